// Rounds exact coefficients to a number of bits, or to floats. A multiple-precision coefficient is
// an exact one over a power of two, rounded after each operation.
//
// A quotient is formed with at least two bits more than are kept, and its last bit is set if the
// division left a remainder. Rounding that once gives the correctly rounded quotient.
#include <cfloat>
#include <cmath>

#include "base/runtime.hpp"
#include "operations/operations.hpp"

namespace poisson {
namespace {

constexpr size_t float_bits = DBL_MANT_DIG;
constexpr size_t least_float_bit = DBL_MANT_DIG - DBL_MIN_EXP; // the least float is 2^-1074
// The bit that decides a rounding, and the one that stands for all below it.
constexpr size_t guard_bits = 2;
// A guess at the nanoseconds of one long division, which allocates several integers.
constexpr size_t division_cost = 200;

// Rounds a magnitude to a multiple of 2^dropped. The caller leaves room for the carry.
void round_off(u64* x, size_t width, size_t dropped) {
    if (!dropped) return;
    const size_t word = (dropped - 1) / 64;
    const u64 half = u64(1) << (dropped - 1) % 64;
    const bool odd = words::window(x, width, dropped) & 1;
    const bool up = (x[word] & half) && (odd || (x[word] & (half - 1)) || !words::is_zero(x, word));
    std::fill_n(x, word, u64(0));
    x[word] &= ~(half | (half - 1));
    if (!up) return;
    x[word] |= half;
    const u64 increment[2] = {half, 0};
    words::add(x + word, width - word, increment, 2);
}

// numerator * 2^shift / denominator, with its last bit set if anything was lost.
Integer sticky_quotient(const Integer& numerator, size_t shift, const Integer& denominator) {
    Division division = divide(numerator << shift, denominator);
    if (!division.remainder.is_zero()) division.quotient.digits.at(0) |= 1;
    return std::move(division.quotient);
}

double to_float(const Integer& numerator, const Integer& denominator) {
    const size_t shift =
        std::max<size_t>(denominator.bits() + float_bits + guard_bits + 1, numerator.bits()) -
        numerator.bits();
    Integer quotient = sticky_quotient(numerator, shift, denominator);
    const size_t below_subnormal = shift > least_float_bit ? shift - least_float_bit : 0;
    const size_t dropped = std::max(quotient.bits() - float_bits, below_subnormal);
    if (dropped > quotient.bits()) return 0;
    quotient.digits.push_back(0);
    round_off(quotient.digits.data(), quotient.digits.size(), dropped);
    const u64 mantissa = words::window(quotient.digits.data(), quotient.digits.size(), dropped);
    const i64 exponent = std::min<i64>(i64(dropped) - i64(shift), 2 * DBL_MAX_EXP); // fits an int
    return std::ldexp(numerator.negative ? -double(mantissa) : double(mantissa), int(exponent));
}

// Whether a float too small to have all its digits is still the quotient to 53 bits.
bool has_every_digit(double value, const Integer& numerator, const Integer& denominator) {
    constexpr int lift = 2 * DBL_MANT_DIG;
    return value != 0 && to_float(numerator << lift, denominator) == std::ldexp(value, lift);
}

} // namespace

Terms rounded(const Terms& terms, size_t precision) {
    if (terms.floating || precision < 2) throw std::invalid_argument("cannot round these terms");
    const Integer& denominator = terms.denominator;
    const bool binary = denominator.trailing_zeros() + 1 == denominator.bits();
    const size_t shift = binary ? 0 : denominator.bits() + precision + guard_bits;
    // A quotient is at most 2^(terms.bits + precision + guard_bits + 1), and rounding may carry.
    const size_t width =
        words::width_for(terms.bits + (binary ? 0 : precision + guard_bits + 2) + 2);
    Terms result = blank_like(terms, terms.size, width);
    result.cancellation = terms.cancellation;
    if (!binary) result.denominator = Integer(1) << shift;
    for_stretches(terms.size, binary ? 4 * width : division_cost, [&](size_t begin, size_t end) {
        std::copy(terms.key(begin), terms.key(end), result.key(begin));
        for (size_t term = begin; term < end; ++term) {
            u64* value = result.value(term);
            if (binary)
                words::resize(terms.value(term), terms.width, value, width);
            else
                sticky_quotient(Integer::from_words(terms.value(term), terms.width), shift,
                                denominator)
                    .to_words(value, width);
            const bool negative = words::magnitude(value, width, value);
            round_off(value, width, std::max(words::bits(value, width), precision) - precision);
            if (negative) words::negate(value, width);
        }
    });
    return canonical_form(std::move(result));
}

void write_floats(const Terms& terms, double* out) {
    // Here both convert exactly, so one division rounds correctly.
    const bool small = terms.bits <= float_bits && terms.denominator.bits() <= float_bits;
    for_stretches(
        terms.size, terms.floating || small ? 2 : division_cost, [&](size_t begin, size_t end) {
            for (size_t term = begin; term < end; ++term) {
                const u64* value = terms.value(term);
                if (terms.floating)
                    out[term] = as_double(*value);
                else if (small)
                    out[term] = double(i64(*value)) / double(terms.denominator.digits[0]);
                else
                    out[term] =
                        to_float(Integer::from_words(value, terms.width), terms.denominator);
            }
        });
}

Terms to_floating(const Terms& terms) {
    Terms result = blank_like(terms, terms.size, 1);
    result.floating = true;
    result.denominator = Integer(1);
    result.keys = terms.keys;
    Buffer<double> values(terms.size);
    write_floats(terms, values.data());
    std::transform(values.begin(), values.end(), result.values.begin(), as_word);
    for (size_t term = 0; term < terms.size && !terms.floating && !result.underflowed; ++term)
        result.underflowed =
            std::abs(values[term]) < DBL_MIN &&
            !has_every_digit(values[term], Integer::from_words(terms.value(term), terms.width),
                             terms.denominator);
    return canonical_form(std::move(result));
}

bool fits_floats(const Terms& terms) {
    // In bits, on either side of 1. A round number below 1022, where floats begin to lose digits.
    constexpr size_t reach = 1000;
    const size_t below = terms.denominator.bits();
    if (terms.floating) return true;
    if (terms.bits > below + reach) return false;
    for (size_t term = 0; term < terms.size && below > reach; ++term)
        if (words::signed_bits(terms.value(term), terms.width) + reach < below) return false;
    return true;
}

} // namespace poisson
