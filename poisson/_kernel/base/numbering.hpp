// Brumberg's numbering of exponent sets (Analytical Algorithms of Celestial Mechanics, chapter 1,
// section 3): by total degree, and within a degree as numbers whose digits are the exponents.
#pragma once

#include "base/types.hpp"

namespace poisson::numbering {

// The number of sets of `count` exponents with a sum below `degree`; saturates at `too_many`.
constexpr u64 too_many = u64(1) << 63;

inline u64 sets_below(size_t count, u64 degree) {
    if (!degree) return 0;
    const u64 smaller = std::min<u64>(count, degree - 1), larger = std::max<u64>(count, degree - 1);
    u128 binomial = 1;
    for (u64 i = 1; i <= smaller; ++i) {
        binomial = binomial * (u128(larger) + i) / i;
        if (binomial >= too_many) return too_many;
    }
    return u64(binomial);
}

// Counts from 0: the last set of the degree, less the sets of that degree that come later.
inline u64 number_of(const u64* exponents, size_t count) {
    u64 later = 0, tail = 0;
    for (size_t i = count; i-- > 0;) {
        tail = u64(std::min<u128>(u128(tail) + exponents[i], too_many));
        if (i) later += sets_below(count - i, tail);
    }
    const u64 through_degree = sets_below(count, tail + 1);
    if (through_degree == too_many)
        throw KernelError("the exponent sets through this degree number 2^63 or more");
    return through_degree - 1 - later;
}

// The greatest degree that has at most `number` sets below it.
inline u64 degree_at(size_t count, u64 number) {
    u64 low = 0, high = 1;
    while (sets_below(count, high) <= number) low = high, high *= 2;
    while (high - low > 1) {
        const u64 middle = low + (high - low) / 2;
        (sets_below(count, middle) <= number ? low : high) = middle;
    }
    return low;
}

inline void exponents_of(u64 number, size_t count, u64* exponents) {
    u64 tail = number < too_many ? degree_at(count, number) : too_many;
    const u64 through_degree = sets_below(count, tail + 1);
    if (through_degree == too_many)
        throw KernelError("the exponent sets through this number's degree number 2^63 or more");
    u64 later = through_degree - 1 - number;
    for (size_t i = 0; i + 1 < count; ++i) {
        const u64 next_tail = degree_at(count - 1 - i, later);
        later -= sets_below(count - 1 - i, next_tail);
        exponents[i] = tail - next_tail;
        tail = next_tail;
    }
    exponents[count - 1] = tail;
}

} // namespace poisson::numbering
