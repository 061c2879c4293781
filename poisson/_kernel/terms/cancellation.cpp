// Magnitudes with an exponent of their own, and the dropping of noise from tracked terms.
#include "terms/cancellation.hpp"

#include "base/runtime.hpp"

namespace poisson {
namespace {

// Exponents are multiples of this, so that most sums meet equal ones and need no shift. A scale is
// then below 2^(step + 64), and the step is the largest power of two for which the product of two
// scales is a float: 2 (step + 64) < 1024.
constexpr i64 exponent_step = 256;

Magnitude from_leading_words(double high, u64 low, size_t words_below) {
    const i64 exponent = 64 * i64(words_below), spare = exponent % exponent_step;
    const double power = as_double(u64(DBL_MAX_EXP - 1 + spare) << (DBL_MANT_DIG - 1));
    return {(high * 0x1p64 + double(low)) * power, exponent - spare};
}

// Past twice the greatest exponent nothing of a scale is left, and `bits` might not fit an int.
double shifted_down(double scale, i64 bits) {
    return bits > 2 * DBL_MAX_EXP ? 0 : std::ldexp(scale, -int(bits));
}

} // namespace

Magnitude Magnitude::of(const u64* x, size_t width) {
    const u64 sign = words::sign_word(x, width);
    while (width > 1 && x[width - 1] == sign) --width;
    if (width == 1) return {double(x[0] ^ sign) + double(sign & 1), 0};
    return from_leading_words(double(x[width - 1] ^ sign), x[width - 2] ^ sign, width - 2);
}

Magnitude Magnitude::of(const Integer& x) {
    const size_t length = x.digits.size();
    if (length < 2) return {length ? double(x.digits[0]) : 0, 0};
    return from_leading_words(double(x.digits[length - 1]), x.digits[length - 2], length - 2);
}

double Magnitude::log() const {
    int power = 0;
    const double fraction = std::frexp(scale, &power); // from 1/2 to 1
    return double(exponent + power - 1) + (2 * fraction - 1);
}

Magnitude Magnitude::from_log(double log) {
    const double whole = std::floor(log);
    return {1 + (log - whole), i64(whole)};
}

Magnitude Magnitude::operator/(Magnitude other) const {
    int above = 0, below = 0;
    const double fraction = std::frexp(scale, &above) / std::frexp(other.scale, &below);
    return {fraction, exponent + above - other.exponent - below};
}

void Magnitude::add_unlike(Magnitude other) {
    if (scale == 0) {
        *this = other;
        return;
    }
    if (other.exponent > exponent) std::swap(*this, other);
    scale += shifted_down(other.scale, exponent - other.exponent);
}

void zero_noise(Terms& terms, size_t precision) {
    const Buffer<double> cancellation = std::move(terms.cancellation);
    if (!terms.floating && !precision) return;
    const double most = terms.floating ? most_float_cancellation : double(precision) - noise_bits;
    for (size_t term = 0; term < cancellation.size(); ++term)
        if (cancellation[term] > most) std::fill_n(terms.value(term), terms.width, u64(0));
}

Terms without_noise(Terms terms, size_t precision) {
    zero_noise(terms, precision);
    return canonical_form(std::move(terms));
}

} // namespace poisson
