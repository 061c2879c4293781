// Integers of any size, for denominators and common factors. Loops over terms use words.hpp.
#pragma once

#include <vector>

#include "base/words.hpp"

namespace poisson {

struct Integer {
    std::vector<u64> digits; // the magnitude, with no leading zero
    bool negative = false;

    Integer() = default;
    explicit Integer(u64 value) : digits(value ? 1 : 0, value) {}
    static Integer from_words(const u64* x, size_t width);
    void to_words(u64* x, size_t width) const;

    bool is_zero() const { return digits.empty(); }
    bool is_one() const { return digits.size() == 1 && digits[0] == 1 && !negative; }
    size_t bits() const { return words::bits(digits.data(), digits.size()); }
    size_t trailing_zeros() const;
    void trim() { digits.resize(words::trimmed_length(digits.data(), digits.size())); }
    bool operator==(const Integer& other) const {
        return digits == other.digits && negative == other.negative;
    }

    // x *= *this, where the product fits `width` words.
    void multiply_into(u64* x, size_t width) const {
        words::multiply(x, width, digits.data(), digits.size());
        if (negative) words::negate(x, width);
    }
};

Integer operator*(const Integer& a, const Integer& b);
Integer operator<<(const Integer& a, size_t shift);
Integer operator>>(const Integer& a, size_t shift);

struct Division {
    Integer quotient, remainder;
};

// Truncates toward zero; the remainder is that of the magnitudes.
Division divide(const Integer& a, const Integer& b);
inline Integer operator/(const Integer& a, const Integer& b) { return divide(a, b).quotient; }
Integer gcd(Integer a, Integer b);

// Tests and divides by one positive integer many times, with multiplications alone
// (Jebelean 1993, "An algorithm for exact division").
class ExactDivisor {
  public:
    explicit ExactDivisor(const Integer& divisor);
    // Divides a magnitude in place. If it is no multiple, returns false and leaves garbage.
    bool divide(u64* magnitude, size_t width) const;

  private:
    size_t shift_;
    std::vector<u64> odd_;
    u64 inverse_;
};

// The greatest common divisor of a growing set of numbers.
class CommonFactor {
  public:
    CommonFactor(Integer start, size_t width);
    void include(const u64* x);
    const Integer& value() const { return value_; }

  private:
    Integer value_;
    ExactDivisor divisor_;
    std::vector<u64> scratch_;
};

} // namespace poisson
