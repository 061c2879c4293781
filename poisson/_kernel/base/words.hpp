// Integers of a fixed number of words, two's complement, least significant word first.
#pragma once

#include "base/types.hpp"

namespace poisson::words {

inline bool is_negative(const u64* x, size_t width) { return x[width - 1] >> 63; }
inline u64 sign_word(const u64* x, size_t width) { return is_negative(x, width) ? ~u64(0) : 0; }

inline bool is_zero(const u64* x, size_t width) {
    for (size_t i = 0; i < width; ++i)
        if (x[i]) return false;
    return true;
}

// The place of the first word that is not zero.
inline size_t lowest_word(const u64* x, size_t width) {
    size_t place = 0;
    while (place < width && !x[place]) ++place;
    return place;
}

// The words that hold any integer of magnitude below 2^bits, and its sign.
inline size_t width_for(size_t bits) { return bits / 64 + 1; }

inline void copy(const u64* from, size_t count, u64* to) {
    to[0] = from[0];
    for (size_t i = 1; i < count; ++i) to[i] = from[i];
}

inline void negate(u64* x, size_t width) {
    bool carry = true;
    for (size_t i = 0; i < width; ++i) {
        x[i] = ~x[i] + carry;
        carry = carry && x[i] == 0;
    }
}

// Widens with the sign, or drops leading words. `to` may overlap `from` from below.
inline void resize(const u64* from, size_t from_width, u64* to, size_t to_width) {
    const u64 sign = sign_word(from, from_width);
    for (size_t i = 0; i < to_width; ++i) to[i] = i < from_width ? from[i] : sign;
}

inline void add(u64* sum, size_t width, const u64* x, size_t x_width) {
    const u64 sign = sign_word(x, x_width);
    u128 carry = 0;
    for (size_t i = 0; i < width; ++i) {
        carry += u128(sum[i]) + (i < x_width ? x[i] : sign);
        sum[i] = u64(carry);
        carry >>= 64;
    }
}

// x *= factor modulo 2^(64 width), for an unsigned factor.
inline void multiply(u64* x, size_t width, const u64* factor, size_t length) {
    if (length == 1) {
        u128 carry = 0;
        for (size_t i = 0; i < width; ++i) {
            carry += u128(x[i]) * factor[0];
            x[i] = u64(carry);
            carry >>= 64;
        }
        return;
    }
    const size_t zeros = lowest_word(factor, length);
    for (size_t i = width; i-- > 0;) {
        const u64 digit = std::exchange(x[i], 0);
        if (!digit) continue;
        u128 carry = 0;
        for (size_t j = zeros; i + j < width && (j < length || carry); ++j) {
            carry += x[i + j];
            if (j < length) carry += u128(digit) * factor[j];
            x[i + j] = u64(carry);
            carry >>= 64;
        }
    }
}

inline size_t trimmed_length(const u64* magnitude, size_t length) {
    while (length && !magnitude[length - 1]) --length;
    return length;
}

inline size_t bits(const u64* magnitude, size_t length) {
    length = trimmed_length(magnitude, length);
    return length ? 64 * (length - 1) + size_t(bit_length(magnitude[length - 1])) : 0;
}

// The least b for which -2^b <= x < 2^b.
inline size_t signed_bits(const u64* x, size_t width) {
    const u64 sign = sign_word(x, width);
    while (width > 1 && x[width - 1] == sign) --width;
    return 64 * (width - 1) + size_t(bit_length(x[width - 1] ^ sign));
}

// Writes |x| into `width` words and says whether x was negative.
inline bool magnitude(const u64* x, size_t width, u64* out) {
    const bool negative = is_negative(x, width);
    copy(x, width, out);
    if (negative) negate(out, width);
    return negative;
}

// The 64 bits of a magnitude from `position` upward.
inline u64 window(const u64* magnitude, size_t length, size_t position) {
    const size_t word = position / 64, shift = position % 64;
    if (word >= length) return 0;
    const u64 above = shift && word + 1 < length ? magnitude[word + 1] << (64 - shift) : 0;
    return magnitude[word] >> shift | above;
}

} // namespace poisson::words
