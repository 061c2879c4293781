// Sums several series at many points, sharing their powers and harmonics.
//
// This is the plan of the sums. floats.hpp carries it out in floats, and precise.hpp in
// any number of words. Both bound the error of each sum.
#pragma once

#include <vector>

#include "base/types.hpp"

namespace poisson {

// The greatest relative error of one operation on floats.
constexpr double roundoff = 0x1p-53;
// Numbers from 2^-plain_bits to 2^plain_bits need no exponent of their own. This is a round number
// with plain_bits + 53 < 1022, so that their rounding errors are normal floats too.
constexpr double plain_bits = 900;
// Coefficients may share a run if their binary exponents round to the same multiple of this. It is
// the largest power of two for which nothing underflows in scaled_sum.hpp, which asserts that.
constexpr double band_width = 512;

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
    // For each step, the error that floats leave in it, and the sum of |exponent| over its inputs.
    std::vector<double> errors{0}, degrees{0};
    // For each input, its lowest and highest exponents.
    std::vector<std::pair<double, double>> spans;

    size_t inputs() const { return spans.size(); }
};

// Rows of (input, exponent) pairs, in compressed sparse form.
struct SparseRows {
    const i64 *starts, *inputs, *exponents;
    size_t count;
};

struct Evaluator {
    // Term i adds coefficients[i] 2^exponents[i] times a monomial times a cosine or sine to
    // parts[i], which is twice its output, plus 1 if it is imaginary. Terms come by part and
    // monomial. roundings[i] is the number of times that the coefficient has been rounded, at
    // most 4.
    struct TermList {
        const i64 *parts, *monomials, *harmonics, *sines, *exponents, *roundings;
        const double* coefficients;
        size_t count;
    };

    Evaluator(SparseRows monomials, SparseRows harmonics, TermList terms, size_t outputs,
              size_t powers, size_t angles);

    // Terms are added up in runs, runs in blocks, and blocks with compensation. So the bound on
    // the error does not grow with the length of a series: a term passes through fewer than
    // longest_run + block_length roundings. Round choices; shorter ones tighten the bound, and take
    // more time for the products and the compensated additions.
    static constexpr size_t longest_run = 32, block_length = 16;

    struct Term {
        double coefficient;
        u32 trig; // twice the harmonic's step, plus 1 for a sine
    };
    // Consecutive terms that share a part and a monomial, and whose coefficients c are of like
    // size.
    struct Run {
        u32 end, monomial;
        u32 a, b;     // the factors of a monomial that plain floats do not store; else b is 0
        double size;  // the sum of |c|
        double error; // bounds the run's rounding error over |monomial|, at exact inputs
        double slope; // the sum of |c| times the harmonic's degree; bounds d/d(angle)
    };
    // The coefficients of a run stand for c factor 2^exponent, and size times factor is near 1.
    struct Scale {
        double factor;
        i64 exponent;
    };
    ProductTable monomials, harmonics;
    std::vector<Term> terms;
    std::vector<Run> runs;
    std::vector<Scale> scales;
    std::vector<size_t> part_starts; // in the runs
    bool has_imaginary = false;
    // Bounds on log2 |c|, which take in 0, and the highest degree of a monomial.
    double lowest_bits = 0, highest_bits = 0, degree = 0;
    bool has_scaled_coefficients = false;
    // The monomials that plain floats store: those used more than once, or as factors.
    std::vector<u32> stored;
    // A sum in floats is marked as inaccurate if its relative error may exceed this.
    double tolerance = 0;

    size_t outputs() const { return part_starts.size() / 2; }
    size_t first_term(size_t run) const { return run ? runs[run - 1].end : 0; }

  private:
    void choose_stored();
    void bound_error(size_t run, double additions, const i64* roundings);
};

} // namespace poisson
