// Ball arithmetic in any number of words: each number carries a bound on its error.
//
// The one operation is a sum of products, added up in fixed point at the scale of its largest
// product (Johansson 2019, "Faster arbitrary-precision dot product and matrix multiplication").
// If no bit is cut off, the sum is marked as exact. That is how a true zero is recognised.
#pragma once

#include <tuple>

#include "base/buffer.hpp"
#include "base/integer.hpp"
#include "base/runtime.hpp"

namespace poisson {

// (m, exponent, radius) stands for m 2^exponent +- 2^radius.
using Ball = std::tuple<Integer, i64, i64>;
// The radius of an exact number, and that of a number of which nothing is known. A sum of a few
// such fits a signed word.
constexpr i64 exact_radius = -(i64(1) << 60), unknown_radius = i64(1) << 60;

namespace balls {

// Past this binary exponent a number counts as unknown, or as zero with an error. It is far enough
// within 2^60 that exact_radius plus any true exponent is below exact_radius / 2, and so still
// exact.
constexpr i64 highest_exponent = i64(1) << 56;

// A number is a row of words. Its value is +-0.mantissa 2^exponent, and the top bit of the
// mantissa is set. Zero has the exponent `exact_radius`.
enum Field : size_t { exponent_at, radius_at, sign_at, mantissa_at };

inline i64 exponent(const u64* x) { return i64(x[exponent_at]); }
inline i64 radius(const u64* x) { return i64(x[radius_at]); }
inline bool is_zero(const u64* x) { return exponent(x) == exact_radius; }

// A sum of errors, each of them a power of two.
class ErrorSum {
  public:
    void add(i64 bits) {
        if (bits < exact_radius / 2) return;
        if (bits > top_) {
            count_ = shrunk(count_, bits - top_);
            top_ = bits;
        }
        count_ += shrunk(unit, top_ - bits);
    }
    i64 radius() const {
        if (!count_) return exact_radius;
        const i64 bits = top_ + bit_length(count_ - 1) - unit_bits;
        return bits > highest_exponent ? unknown_radius : std::max(bits, -highest_exponent);
    }

  private:
    // Each addition rounds up by 2^-20 of the largest error, and the count holds 2^44 errors. A
    // round choice.
    static constexpr int unit_bits = 20;
    static constexpr u64 unit = u64(1) << unit_bits; // the count of 2^top_
    static u64 shrunk(u64 count, i64 shift) {        // rounds up
        return count ? ((count - 1) >> std::min<i64>(shift, 63)) + 1 : 0;
    }
    i64 top_ = exact_radius;
    u64 count_ = 0;
};

// Writes the magnitude `digits` 2^scale as a number of `length` words.
inline void write(const u64* digits, size_t count, i64 scale, bool negative, ErrorSum errors,
                  size_t length, u64* to) {
    const i64 bits = i64(words::bits(digits, count)), cut = bits - 64 * i64(length);
    i64 top = bits ? scale + bits : exact_radius;
    for (size_t i = 0; i < length; ++i) {
        const i64 position = cut + 64 * i64(i);
        to[mantissa_at + i] = !bits || position <= -64 ? 0
                              : position < 0           ? digits[0] << -position
                                             : words::window(digits, count, size_t(position));
    }
    if (cut > 0 && (!words::is_zero(digits, size_t(cut) / 64) ||
                    (digits[cut / 64] & ((u64(1) << cut % 64) - 1))))
        errors.add(scale + cut);
    if (bits && std::abs(top) > highest_exponent) errors.add(top), top = exact_radius;
    to[exponent_at] = u64(top), to[radius_at] = u64(errors.radius()), to[sign_at] = negative;
}

inline void read(const Ball& ball, size_t length, u64* to) {
    const auto& [mantissa, scale, given_radius] = ball;
    if (std::abs(scale) > highest_exponent || std::abs(given_radius) > unknown_radius)
        throw std::invalid_argument("an exponent is out of range");
    ErrorSum errors;
    errors.add(given_radius);
    write(mantissa.digits.data(), mantissa.digits.size(), scale, mantissa.negative, errors, length,
          to);
}

inline Ball as_ball(const u64* x, size_t length) {
    Integer mantissa;
    if (is_zero(x)) return {mantissa, 0, radius(x)};
    mantissa.digits.assign(x + mantissa_at, x + mantissa_at + length);
    mantissa.negative = x[sign_at];
    return {mantissa, exponent(x) - 64 * i64(length), radius(x)};
}

struct Pair {
    const u64 *a, *b;
    bool subtracts;
};

// A sum takes n + 2 words. A product takes 2 n, and is followed by zeros, of which n + 2 may be
// read.
constexpr size_t scratch_words(size_t n) { return (n + 2) + 2 * (2 * n + 2); }

// `Words` is the length of a mantissa where the compiler is to know it, and otherwise 0.
template <size_t Words> class Arithmetic {
  public:
    explicit Arithmetic(size_t words) : words_(words), scratch_(scratch_words(words)) {}

    size_t length() const { return Words ? Words : words_; }

    void dot(const Pair* pairs, size_t count, u64* to) {
        const size_t n = length();
        // The sum has a word below those of the largest product, and one above for carries.
        u64 on_stack[scratch_words(Words)];
        u64 *sum = Words ? on_stack : scratch_.data(), *product = sum + n + 2;
        std::fill_n(sum, scratch_words(n), u64(0));
        i64 top = exact_radius;
        ErrorSum errors;
        for (const Pair* pair = pairs; pair < pairs + count; ++pair) {
            const u64 *a = pair->a, *b = pair->b;
            top = std::max(top, exponent(a) + exponent(b));
            if (radius(a) == unknown_radius || radius(b) == unknown_radius)
                errors.add(unknown_radius);
            errors.add(exponent(a) + radius(b));
            errors.add(exponent(b) + radius(a));
            errors.add(radius(a) + radius(b));
        }
        const i64 scale = top - 64 * i64(n + 1);
        for (const Pair* pair = pairs; pair < pairs + count; ++pair) {
            const u64 *a = pair->a, *b = pair->b;
            if (is_zero(a) || is_zero(b)) continue;
            const u64 cut = u64(top - exponent(a) - exponent(b)) + 64 * (n - 1);
            if (cut >= 128 * n) {
                errors.add(scale);
                continue;
            }
            multiply(a + mantissa_at, b + mantissa_at, product);
            const size_t word = cut / 64, shift = cut % 64;
            if (!words::is_zero(product, word) || (product[word] & ((u64(1) << shift) - 1)))
                errors.add(scale);
            const u64 flip = (a[sign_at] ^ b[sign_at] ^ pair->subtracts) ? ~u64(0) : 0;
            u128 carry = flip & 1;
            for (size_t i = 0; i < n + 2; ++i) { // the words above the product stay zero
                const u64 piece = product[word + i] >> shift | product[word + i + 1]
                                                                   << 1 << (63 - shift);
                carry += u128(sum[i]) + (piece ^ flip);
                sum[i] = u64(carry);
                carry >>= 64;
            }
        }
        const bool negative = words::is_negative(sum, n + 2);
        if (negative) words::negate(sum, n + 2);
        write(sum, n + 2, scale, negative, errors, n, to);
    }

  private:
    void multiply(const u64* a, const u64* b, u64* product) {
        const size_t n = length();
        std::fill_n(product, n, u64(0));
        for (size_t i = 0; i < n; ++i) {
            u128 carry = 0;
            if (Words || a[i]) // most words of a short number are zero
                for (size_t j = 0; j < n; ++j) {
                    carry += u128(a[i]) * b[j] + product[i + j];
                    product[i + j] = u64(carry);
                    carry >>= 64;
                }
            product[i + n] = u64(carry);
            if (!Words) pace_.spend(n);
        }
    }

    size_t words_;
    Buffer<u64> scratch_;
    Pace pace_;
};

} // namespace balls
} // namespace poisson
