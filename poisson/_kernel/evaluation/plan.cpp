// Builds the tables of monomials and harmonics, groups the terms in runs, and bounds the rounding
// error of each run (Higham, "Accuracy and Stability of Numerical Algorithms", chapters 3 and 4).
#include "evaluation/plan.hpp"

#include <cfloat>
#include <cmath>
#include <map>
#include <unordered_map>

#include "base/runtime.hpp"

namespace poisson {
namespace {

using Kind = ProductTable::Kind;

// Errors in roundoffs. A complex product errs by at most sqrt(5) (Brent, Percival and Zimmermann).
constexpr double complex_product_error = 2.25;
// A cosine and a sine that are each right to the last place give exp(i angle) to sqrt(2).
constexpr double angle_error = 1.5;
// That of a multiple is a product of two such, for the rounded angle and for its rounding error.
constexpr double multiple_error = 5.5;
static_assert(multiple_error >= 2 * angle_error + complex_product_error);
// exp(i k angle) is formed by products up to this k, and beyond it by a sine and a cosine, which
// are slower. The products err by 3.75 k roundoffs, here 2^-42. A round choice, which keeps that
// well below the least tolerance of a sum, 2^-36 in _numerical/program.py.
constexpr i64 longest_chain = 512;
// A Term holds twice the number of a step in 32 bits, and a Run the number of a term.
constexpr size_t most_steps = size_t(1) << 31, most_terms = UINT32_MAX;

class TableBuilder {
  public:
    TableBuilder(ProductTable& table, bool of_angles) : table_(table), of_angles_(of_angles) {}

    std::vector<u32> add(SparseRows rows, size_t inputs) {
        table_.spans.resize(inputs);
        std::vector<u32> steps(rows.count);
        Pace pace;
        for (size_t row = 0; row < rows.count; ++row)
            for (i64 entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
                if (!rows.exponents[entry]) continue; // Run::b takes the step 0 for no factor
                auto& [low, high] = table_.spans.at(size_t(rows.inputs[entry]));
                low = std::min(low, double(rows.exponents[entry]));
                high = std::max(high, double(rows.exponents[entry]));
                const u32 factor = power(u32(rows.inputs[entry]), rows.exponents[entry]);
                steps[row] = steps[row] ? product(steps[row], factor) : factor;
                pace.spend(100);
            }
        return steps;
    }

  private:
    u32 append(ProductTable::Step step, double error, double degree) {
        if (table_.steps.size() >= most_steps)
            throw KernelError("the series is too long to evaluate");
        table_.steps.push_back(step);
        table_.errors.push_back(error);
        table_.degrees.push_back(degree);
        return u32(table_.steps.size() - 1);
    }
    u32 product(u32 a, u32 b) {
        auto [place, is_new] = products_.try_emplace(u64(a) << 32 | b);
        const double own = (of_angles_ ? complex_product_error : 1) * roundoff;
        if (is_new)
            place->second =
                append({Kind::product, a, b, 0}, table_.errors[a] + table_.errors[b] + own,
                       table_.degrees[a] + table_.degrees[b]);
        return place->second;
    }
    double error_of_input(i64 multiple) const {
        if (!of_angles_) return 0;
        // If a float does not hold the multiple, the value may be anywhere on the unit circle.
        if (multiple >> DBL_MANT_DIG) return 2;
        return (multiple == 1 ? angle_error : multiple_error) * roundoff;
    }
    u32 power(u32 input, i64 exponent) {
        const auto known = powers_.find({input, exponent});
        if (known != powers_.end()) return known->second;
        u32 step;
        if (exponent == 1 || (of_angles_ && exponent > longest_chain)) {
            step = append({Kind::input, input, 0, exponent}, error_of_input(exponent),
                          double(exponent));
        } else if (exponent == -1 || (of_angles_ && exponent < 0)) {
            const u32 base = power(input, -exponent);
            step = append({Kind::inverse, base, 0, 0},
                          of_angles_ ? table_.errors[base] : 2 * roundoff, table_.degrees[base]);
        } else {
            const u32 half = power(input, exponent / 2);
            step = product(half, power(input, exponent - exponent / 2));
        }
        return powers_[{input, exponent}] = step;
    }

    ProductTable& table_;
    const bool of_angles_;
    std::map<std::pair<u32, i64>, u32> powers_;
    std::unordered_map<u64, u32> products_;
};

bool is_power_of_two(double x) { return as_word(x) % (u64(1) << (DBL_MANT_DIG - 1)) == 0; }

} // namespace

Evaluator::Evaluator(SparseRows monomial_rows, SparseRows harmonic_rows, TermList list,
                     size_t outputs, size_t powers, size_t angles)
    : part_starts{0} {
    if (list.count > most_terms) throw KernelError("the series is too long to evaluate");
    const auto monomial_steps = TableBuilder(monomials, false).add(monomial_rows, powers);
    const auto harmonic_steps = TableBuilder(harmonics, true).add(harmonic_rows, angles);
    degree = *std::max_element(monomials.degrees.begin(), monomials.degrees.end());
    terms.reserve(list.count);
    i64 last_band = 0;
    for (size_t i = 0; i < list.count; ++i) {
        const size_t part = size_t(list.parts[i]);
        if (part >= 2 * outputs || part + 1 < part_starts.size())
            throw std::invalid_argument("no such part, or one out of order");
        has_imaginary |= part % 2 == 1;
        part_starts.resize(part + 1, runs.size());
        const u32 trig = 2 * harmonic_steps.at(size_t(list.harmonics[i])) + (list.sines[i] != 0);
        const u32 monomial = monomial_steps.at(size_t(list.monomials[i]));

        int own_bits;
        const double mantissa = std::frexp(list.coefficients[i], &own_bits);
        const i64 bits = own_bits + list.exponents[i];
        lowest_bits = std::min(lowest_bits, double(bits - 1));
        highest_bits = std::max(highest_bits, double(bits));
        const i64 band = i64(std::floor(double(bits) / band_width + 0.5) * band_width);
        const i64 exponent = std::abs(double(bits)) > plain_bits ? band : 0;
        has_scaled_coefficients |= exponent != 0;

        if (runs.size() == part_starts.back() || runs.back().monomial != monomial ||
            band != last_band || exponent != scales.back().exponent ||
            terms.size() - first_term(runs.size() - 1) == longest_run) {
            runs.push_back({0, monomial, 0, 0, 0, 0, 0});
            scales.push_back({1, exponent});
        }
        last_band = band;
        terms.push_back({list.exponents[i] || exponent ? std::ldexp(mantissa, int(bits - exponent))
                                                       : list.coefficients[i],
                         trig});
        runs.back().end = u32(terms.size());
    }
    part_starts.resize(2 * outputs + 1, runs.size());
    choose_stored();

    for (size_t part = 0; part < 2 * outputs; ++part) {
        const size_t count = part_starts[part + 1] - part_starts[part];
        for (size_t index = 0; index < count; ++index) {
            const size_t place = index % block_length;
            const size_t length = std::min(block_length, count - (index - place));
            const size_t additions = length - std::max<size_t>(place, 1) + (count > block_length);
            bound_error(part_starts[part] + index, double(additions), list.roundings);
        }
    }
}

// A monomial that only one run uses is formed there, and takes no room in the cache.
void Evaluator::choose_stored() {
    std::vector<size_t> uses(monomials.steps.size());
    for (const ProductTable::Step& step : monomials.steps)
        if (step.kind == Kind::product) uses[step.a] = uses[step.b] = 2;
    for (const Run& run : runs) ++uses[run.monomial];
    for (size_t index = 0; index < uses.size(); ++index)
        if (uses[index] > 1 || monomials.steps[index].kind != Kind::product)
            stored.push_back(u32(index));
    for (Run& run : runs)
        if (const ProductTable::Step& step = monomials.steps[run.monomial];
            uses[run.monomial] == 1 && step.kind == Kind::product)
            run.a = step.a, run.b = step.b;
}

// Each term's error is its size times the roundings that it passes through on its way to the sum.
void Evaluator::bound_error(size_t index, double additions, const i64* roundings) {
    Run& run = runs[index];
    const size_t first = first_term(index);
    for (size_t term = first; term < run.end; ++term) {
        const double size = std::abs(terms[term].coefficient);
        const u32 harmonic = terms[term].trig / 2;
        const bool is_shift = run.end == first + 1 && is_power_of_two(size);
        const int products = std::max(0, (harmonic != 0) + (run.monomial != 0) - is_shift);
        const double count = double(roundings[term]) + products + additions +
                             double(run.end - std::max(term, first + 1));
        run.size += size;
        run.error +=
            size * (count * roundoff + harmonics.errors[harmonic] + monomials.errors[run.monomial]);
        run.slope += size * harmonics.degrees[harmonic];
    }
    int bits;
    std::frexp(run.size, &bits);
    scales[index] = {std::ldexp(1, -bits), scales[index].exponent + bits};
}

} // namespace poisson
