// Arithmetic on several points side by side, written so that the compiler vectorises it.
#pragma once

#include <cfloat>
#include <cmath>
#include <limits>

#include "base/types.hpp"

namespace poisson::floats {

constexpr double infinity = std::numeric_limits<double>::infinity();
// A float has 52 bits of fraction below an exponent biased by 1023. From 2^-1022 up it is normal.
constexpr int fraction_bits = DBL_MANT_DIG - 1, exponent_bias = DBL_MAX_EXP - 1;
constexpr double normal_bits = 1 - DBL_MIN_EXP;

// `Lanes` points side by side. The loops over lanes become vector instructions.
#ifdef __clang__ // whose own pragma warns wherever it fails
#define EACH_LANE for (size_t lane = 0; lane < Lanes; ++lane)
#else
#define EACH_LANE _Pragma("GCC ivdep") for (size_t lane = 0; lane < Lanes; ++lane)
#endif
#define INLINE __attribute__((always_inline)) inline

// These choose by masks, since a branch would keep a loop from becoming vector instructions.
INLINE double where_negative(double x, double a, double b) {
    const u64 mask = 0 - (as_word(x) >> 63);
    return as_double((as_word(a) & mask) | (as_word(b) & ~mask));
}
INLINE double where_zero(double size, double a, double b) {
    return where_negative(as_double(as_word(size) - 1), a, b);
}
// With a NaN, these give either of the two.
INLINE double larger(double a, double b) { return where_negative(a - b, b, a); }
INLINE double smaller(double a, double b) { return where_negative(a - b, a, b); }

// These two pass a whole number through the low bits of 2^52, as vector instructions can.
// The first is floor(log2 x) for a normal x > 0, and the second 2^n for |n| < 1023.
INLINE double exponent_of(double x) {
    return as_double(as_word(x) >> fraction_bits | as_word(0x1p52)) - (0x1p52 + exponent_bias);
}
INLINE double two_to(double n) {
    return as_double(as_word(n + (0x1p52 + exponent_bias)) << fraction_bits);
}

template <size_t Lanes> INLINE void multiply_complex(const double* a, const double* b, double* to) {
    EACH_LANE {
        to[lane] = a[lane] * b[lane] - a[Lanes + lane] * b[Lanes + lane];
        to[Lanes + lane] = a[lane] * b[Lanes + lane] + a[Lanes + lane] * b[lane];
    }
}

// A sum of blocks that keeps what each addition rounds off (Knuth's TwoSum).
template <size_t Lanes> struct Total {
    double high[Lanes] = {}, low[Lanes] = {};

    INLINE void add(const double* block) {
        EACH_LANE {
            const double sum = high[lane] + block[lane], taken = sum - high[lane];
            low[lane] += (high[lane] - (sum - taken)) + (block[lane] - taken);
            high[lane] = sum;
        }
    }
    INLINE double value(size_t lane) const {
        return std::abs(high[lane]) < infinity ? high[lane] + low[lane] : high[lane];
    }
};

} // namespace poisson::floats
