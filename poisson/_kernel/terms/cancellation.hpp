// The one rule by which inexact terms that cancel are dropped; see docs/floats.md.
//
// The cancellation of a sum is the sum of the magnitudes of its contributions, over its own
// magnitude. Past 2^(precision - noise_bits), the sum is noise: what rounding has left of a zero.
#pragma once

#include <cfloat>
#include <cmath>

#include "terms/terms.hpp"

namespace poisson {

// The last bits of the contributions, which are taken to be rounding errors of earlier operations.
// A round choice that allows for 2^5 roundings. More would drop true terms, and fewer keep false
// ones.
constexpr int noise_bits = 5;
constexpr double most_float_cancellation = double(u64(1) << (DBL_MANT_DIG - noise_bits));

// Magnitudes may add up to infinity where their signed sum is finite.
inline double float_cancellation(double sum, double magnitudes) {
    return std::min(magnitudes, DBL_MAX) / std::abs(sum);
}

inline bool is_float_noise(double sum, double magnitudes) {
    return std::abs(sum) * most_float_cancellation < std::min(magnitudes, DBL_MAX);
}

// The magnitude scale * 2^exponent, for multiple precision, whose range has no bounds.
struct Magnitude {
    double scale = 0;
    i64 exponent = 0;

    // Of an integer in two's complement.
    static Magnitude of(const u64* x, size_t width);
    static Magnitude of(const Integer& x);
    // A logarithm to the base 2, interpolated linearly between powers of two. It needs no library
    // function that rounds, so it has the same bits on every machine.
    double log() const;
    static Magnitude from_log(double log);

    Magnitude operator*(Magnitude other) const {
        return {scale * other.scale, exponent + other.exponent};
    }
    Magnitude operator/(Magnitude other) const; // its scale is near 1
    Magnitude& operator+=(Magnitude other) {
        if (exponent == other.exponent)
            scale += other.scale;
        else
            add_unlike(other);
        return *this;
    }

  private:
    void add_unlike(Magnitude other);
};

// The entry of Terms::cancellation for a term that has lost nothing.
inline double no_cancellation(const Terms& terms) { return terms.floating ? 1 : 0; }

// Applies the rule to terms whose cancellation is tracked, and ends the tracking. The noise is
// left as zeros, for canonical_form() to drop.
void zero_noise(Terms& terms, size_t precision);

// The same, with the zeros dropped.
Terms without_noise(Terms terms, size_t precision);

} // namespace poisson
