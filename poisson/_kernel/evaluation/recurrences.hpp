// The Taylor coefficients of the solution of x' = f(x), where f is made of sums and products.
#pragma once

#include <vector>

#include "base/types.hpp"

namespace poisson {

// Nodes are the unknowns, then the constant 1, then operations on earlier nodes.
class Recurrences {
  public:
    // A sum of weights times nodes or, with no weights, the product of two nodes.
    struct Operation {
        std::vector<size_t> nodes;
        std::vector<double> weights;
    };

    // rates[i] is the node that equals the derivative of unknown i.
    Recurrences(std::vector<Operation> operations, std::vector<size_t> rates);

    // Writes [power][unknown] for powers 0..order of (time / unit).
    void expand(const double* state, double unit, size_t order, double* coefficients) const;

    // Writes f with every weight made positive.
    void bound(const double* sizes, double* bounds) const;

    size_t unknowns() const { return rates_.size(); }
    size_t nodes() const { return unknowns() + 1 + operations_.size(); }

  private:
    std::vector<Operation> operations_;
    std::vector<size_t> rates_;
};

} // namespace poisson
