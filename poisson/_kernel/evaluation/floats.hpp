// Sums in floats, with a bound on the error of each, and with no overflow or underflow.
#pragma once

#include "evaluation/plan.hpp"

namespace poisson {

// Arrays are [row][point]. A number stands for (value +- error) 2^exponent.
struct FloatInputs {
    const double *powers, *angles;
    const double* errors; // of the powers and then the angles; null if all are exact
    const i64* exponents; // of the powers; null if all are 0
    size_t points;
    bool is_complex; // then the powers are (real, imaginary) pairs
};

// The values are pairs if the inputs or the coefficients are complex.
struct FloatSums {
    double *values, *errors;
    i64* exponents;   // 0, unless the sum is near or past the ends of the range of floats
    bool* inaccurate; // whether the error may exceed the plan's tolerance
};

void sum_in_floats(const Evaluator& plan, const FloatInputs& inputs, const FloatSums& sums);

} // namespace poisson
