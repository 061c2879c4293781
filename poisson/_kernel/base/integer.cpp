// Long multiplication, long division and Lehmer's greatest common divisor (Knuth, The Art of
// Computer Programming, vol. 2, sections 4.3.1 and 4.5.2). All take time quadratic in the length.
#include "base/integer.hpp"

#include <numeric>

#include "base/runtime.hpp"

namespace poisson {
namespace {

// x -= digit * y over `length` words; returns what is still to be taken from the next word.
u64 subtract_multiple(u64* x, const u64* y, size_t length, u64 digit) {
    u64 borrow = 0;
    for (size_t i = 0; i < length; ++i) {
        const u128 taken = u128(digit) * y[i] + borrow;
        borrow = u64(taken >> 64) + (x[i] < u64(taken));
        x[i] -= u64(taken);
    }
    return borrow;
}

} // namespace

Integer Integer::from_words(const u64* x, size_t width) {
    Integer result;
    result.digits.resize(width);
    result.negative = words::magnitude(x, width, result.digits.data());
    result.trim();
    return result;
}

void Integer::to_words(u64* x, size_t width) const {
    for (size_t i = 0; i < width; ++i) x[i] = i < digits.size() ? digits[i] : 0;
    if (negative) words::negate(x, width);
}

size_t Integer::trailing_zeros() const {
    for (size_t i = 0; i < digits.size(); ++i)
        if (digits[i]) return 64 * i + size_t(__builtin_ctzll(digits[i]));
    return 0;
}

Integer operator*(const Integer& a, const Integer& b) {
    Integer product;
    if (a.is_zero() || b.is_zero()) return product;
    product.digits.assign(a.digits.size() + b.digits.size(), 0);
    Pace pace;
    for (size_t i = 0; i < a.digits.size(); ++i) {
        if (!a.digits[i]) continue;
        u128 carry = 0;
        for (size_t j = 0; j < b.digits.size(); ++j) {
            carry += u128(a.digits[i]) * b.digits[j] + product.digits[i + j];
            product.digits[i + j] = u64(carry);
            carry >>= 64;
        }
        product.digits[i + b.digits.size()] = u64(carry);
        pace.spend(b.digits.size());
    }
    product.negative = a.negative != b.negative;
    product.trim();
    return product;
}

Integer operator<<(const Integer& a, size_t shift) {
    Integer result;
    result.negative = a.negative;
    result.digits.assign(a.digits.size() + shift / 64 + 1, 0);
    for (size_t i = 0; i < a.digits.size(); ++i) {
        const u128 moved = u128(a.digits[i]) << (shift % 64);
        result.digits[i + shift / 64] |= u64(moved);
        result.digits[i + shift / 64 + 1] = u64(moved >> 64);
    }
    result.trim();
    return result;
}

Integer operator>>(const Integer& a, size_t shift) {
    Integer result = a;
    for (size_t i = 0; i < a.digits.size(); ++i)
        result.digits[i] = words::window(a.digits.data(), a.digits.size(), shift + 64 * i);
    result.trim();
    return result;
}

// Knuth 4.3.1, algorithm D.
Division divide(const Integer& a, const Integer& b) {
    if (b.is_zero()) throw KernelError("division by zero");
    Division result;
    const size_t length = b.digits.size();
    const size_t shift = size_t(__builtin_clzll(b.digits.back()));
    const std::vector<u64> divisor = (b << shift).digits;
    Integer rest = a << shift;
    rest.digits.resize(std::max(a.digits.size(), length) + 1);
    result.quotient.digits.resize(rest.digits.size() - length);
    const size_t zeros = words::lowest_word(divisor.data(), length);
    Pace pace;
    for (size_t i = result.quotient.digits.size(); i-- > 0;) {
        u64* part = rest.digits.data() + i;
        const u128 leading = u128(part[length]) << 64 | part[length - 1];
        u64 digit = u64(std::min<u128>(leading / divisor.back(), ~u64(0)));
        part[length] -= subtract_multiple(part + zeros, &divisor[zeros], length - zeros, digit);
        while (part[length]) { // the estimate is at most two too large
            --digit;
            u128 carry = 0;
            for (size_t j = zeros; j <= length; ++j) {
                carry += u128(part[j]) + (j < length ? divisor[j] : 0);
                part[j] = u64(carry);
                carry >>= 64;
            }
        }
        result.quotient.digits[i] = digit;
        pace.spend(length - zeros);
    }
    result.quotient.trim();
    result.quotient.negative = a.negative != b.negative && !result.quotient.is_zero();
    rest.negative = false;
    result.remainder = rest >> shift;
    return result;
}

namespace {

// x * a - y * b, known not to be negative.
Integer difference_of_multiples(u64 x, const Integer& a, u64 y, const Integer& b) {
    Integer result = a;
    const size_t width = std::max(a.digits.size(), b.digits.size()) + 1;
    result.digits.resize(width);
    words::multiply(result.digits.data(), width, &x, 1);
    u64 borrow = subtract_multiple(result.digits.data(), b.digits.data(), b.digits.size(), y);
    for (size_t i = b.digits.size(); borrow && i < width; ++i)
        borrow = std::exchange(result.digits[i], result.digits[i] - borrow) < borrow;
    result.trim();
    return result;
}

// Takes as many of Euclid's steps as the leading words decide (Knuth 4.5.2, algorithm L).
bool lehmer_step(Integer& a, Integer& b) {
    // No cofactor exceeds x < 2^leading_bits, so the sums below fit a signed word with a bit to
    // spare.
    constexpr size_t leading_bits = 61;
    const size_t position = std::max(a.bits(), b.bits()) - leading_bits;
    i64 x = i64(words::window(a.digits.data(), a.digits.size(), position));
    i64 y = i64(words::window(b.digits.data(), b.digits.size(), position));
    i64 A = 1, B = 0, C = 0, D = 1;
    while (y + C > 0 && y + D > 0) {
        const i64 quotient = (x + A) / (y + C);
        if (quotient != (x + B) / (y + D)) break;
        A = std::exchange(C, A - quotient * C);
        B = std::exchange(D, B - quotient * D);
        x = std::exchange(y, x - quotient * y);
    }
    if (B == 0) return false;
    auto combine = [&](i64 p, i64 q) {
        return q <= 0 ? difference_of_multiples(u64(p), a, u64(-q), b)
                      : difference_of_multiples(u64(q), b, u64(-p), a);
    };
    Integer first = combine(A, B);
    b = combine(C, D);
    a = std::move(first);
    return true;
}

} // namespace

Integer gcd(Integer a, Integer b) {
    a.negative = b.negative = false;
    // Multiple precision divides by powers of two, on which Euclid's steps would be wasted.
    auto is_power_of_two = [](const Integer& x) { return x.trailing_zeros() + 1 == x.bits(); };
    if (a.digits.size() > 1 && b.digits.size() > 1 && (is_power_of_two(a) || is_power_of_two(b)))
        return Integer(1) << std::min(a.trailing_zeros(), b.trailing_zeros());
    Pace pace;
    for (bool ordered = false; !b.is_zero(); ordered = true) {
        if (a.digits.size() == 1 && b.digits.size() == 1)
            return Integer(std::gcd(a.digits[0], b.digits[0]));
        pace.spend(200 + 8 * a.digits.size());
        if (ordered && lehmer_step(a, b)) continue;
        a = std::exchange(b, divide(a, b).remainder);
    }
    return a;
}

ExactDivisor::ExactDivisor(const Integer& divisor)
    : shift_(divisor.trailing_zeros()), odd_((divisor >> shift_).digits) {
    if (odd_.empty()) odd_.push_back(1);
    // An odd number is its own inverse modulo 2^3, and each of Newton's steps doubles the bits.
    inverse_ = odd_[0];
    for (int bits = 3; bits < 64; bits *= 2) inverse_ *= 2 - odd_[0] * inverse_;
}

bool ExactDivisor::divide(u64* x, size_t width) const {
    size_t length = words::trimmed_length(x, width);
    if (!length) return true;
    if (shift_) {
        const size_t whole = shift_ / 64;
        if (whole >= length || !words::is_zero(x, whole)) return false;
        if (x[whole] & ((u64(1) << shift_ % 64) - 1)) return false;
        for (size_t i = 0; i < length; ++i) x[i] = words::window(x, length, shift_ + 64 * i);
        length = words::trimmed_length(x, length);
    }
    const size_t size = odd_.size();
    if (length < size) return false;
    if (size == 1 && odd_[0] == 1) return true;
    for (size_t i = 0; i + size <= length; ++i) {
        const u64 digit = x[i] * inverse_;
        u64 borrow = subtract_multiple(x + i, odd_.data(), size, digit);
        for (size_t j = i + size; borrow && j < length; ++j)
            borrow = std::exchange(x[j], x[j] - borrow) < borrow;
        if (borrow) return false;
        x[i] = digit;
    }
    return words::is_zero(x + (length - size + 1), size - 1);
}

CommonFactor::CommonFactor(Integer start, size_t width)
    : value_(std::move(start)), divisor_(value_), scratch_(width) {}

void CommonFactor::include(const u64* x) {
    words::magnitude(x, scratch_.size(), scratch_.data());
    if (!value_.is_zero() && divisor_.divide(scratch_.data(), scratch_.size())) return;
    value_ = gcd(Integer::from_words(x, scratch_.size()), value_);
    divisor_ = ExactDivisor(value_);
}

} // namespace poisson
