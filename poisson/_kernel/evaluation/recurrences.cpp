// Each node is a power series in time. The coefficient k of a product is the sum of a_j b_(k-j),
// and x' = f(x) gives x_(k+1) = f_k / (k + 1). So each order follows from those below it.
#include "evaluation/recurrences.hpp"

#include <cmath>

#include "base/runtime.hpp"

namespace poisson {

Recurrences::Recurrences(std::vector<Operation> operations, std::vector<size_t> rates)
    : operations_(std::move(operations)), rates_(std::move(rates)) {
    size_t known = unknowns() + 1;
    const auto is_known = [&](size_t node) { return node < known; };
    for (const auto& [nodes, weights] : operations_) {
        if (nodes.size() != (weights.empty() ? 2 : weights.size()) ||
            !std::all_of(nodes.begin(), nodes.end(), is_known))
            throw std::invalid_argument("an operation is a sum or a product of earlier nodes");
        ++known;
    }
    if (!std::all_of(rates_.begin(), rates_.end(), is_known))
        throw std::invalid_argument("a rate is a node");
}

void Recurrences::expand(const double* state, double unit, size_t order,
                         double* coefficients) const {
    const size_t length = order + 1, count = unknowns();
    std::vector<double> table(nodes() * length);
    const auto series = [&](size_t node) { return table.data() + node * length; };
    for (size_t i = 0; i < count; ++i) series(i)[0] = coefficients[i] = state[i];
    series(count)[0] = 1;
    Pace pace;
    for (size_t k = 0; k < order; ++k) {
        size_t node = count + 1;
        for (const auto& [nodes, weights] : operations_) {
            double total = 0;
            if (weights.empty()) {
                const double *a = series(nodes[0]), *b = series(nodes[1]);
                for (size_t j = 0; j <= k; ++j) total += a[j] * b[k - j];
            }
            for (size_t j = 0; j < weights.size(); ++j) total += weights[j] * series(nodes[j])[k];
            series(node++)[k] = total;
        }
        for (size_t i = 0; i < count; ++i)
            series(i)[k + 1] = coefficients[(k + 1) * count + i] =
                series(rates_[i])[k] * unit / double(k + 1);
        pace.spend(operations_.size() * (k + 1));
    }
}

void Recurrences::bound(const double* sizes, double* bounds) const {
    std::vector<double> values(sizes, sizes + unknowns());
    values.push_back(1);
    for (const auto& [nodes, weights] : operations_) {
        double total = weights.empty() ? values[nodes[0]] * values[nodes[1]] : 0;
        for (size_t j = 0; j < weights.size(); ++j)
            total += std::abs(weights[j]) * values[nodes[j]];
        values.push_back(total);
    }
    for (size_t i = 0; i < unknowns(); ++i) bounds[i] = values[rates_[i]];
}

} // namespace poisson
