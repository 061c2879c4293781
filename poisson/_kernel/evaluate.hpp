// Sums several series at many points, sharing their powers and harmonics.
#pragma once

#include <vector>

#include "base.hpp"

namespace poisson {

// Products of integer powers of inputs, each built from an earlier one by one multiplication.
// With exp(i angle) as the inputs, the products are harmonics.
struct ProductTable {
    enum class Kind : u32 { one, input, inverse, product };
    struct Step {
        Kind kind;
        u32 a, b;
        i64 multiple; // of an angle that is input
    };
    std::vector<Step> steps{{Kind::one, 0, 0, 0}};
};

// Rows of (input, exponent) pairs, in compressed sparse form.
struct SparseRows {
    const i64 *starts, *inputs, *exponents;
    size_t count;
};

class Evaluator {
  public:
    // Term i adds coefficients[i] times a monomial times a cosine or sine to outputs[i].
    struct TermList {
        const i64 *outputs, *monomials, *harmonics, *sines;
        const double* coefficients;
        size_t count;
    };

    Evaluator(SparseRows monomials, SparseRows harmonics, TermList terms, size_t outputs);

    // Arrays are [row][point]. With `is_complex`, powers and results hold (real, imaginary) pairs.
    void run(const double* powers, const double* angles, size_t points, bool is_complex,
             double* results) const;

    size_t power_inputs() const { return power_inputs_; }
    size_t angle_inputs() const { return angle_inputs_; }
    size_t outputs() const { return outputs_; }

    struct Term {
        double coefficient;
        u32 wave; // twice the harmonic's step, plus 1 for a sine
    };
    // Consecutive terms that share an output and a monomial.
    struct Run {
        size_t end;
        u32 monomial, output;
    };
    ProductTable monomials, harmonics;
    std::vector<Term> terms;
    std::vector<Run> runs;

  private:
    size_t power_inputs_ = 0, angle_inputs_ = 0, outputs_;
};

} // namespace poisson
