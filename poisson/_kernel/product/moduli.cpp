// With P the product of the primes p, an integer is the sum of m_p P / p, less a multiple of P,
// where m_p is its residue over that of P / p (Knuth, The Art of Computer Programming, vol. 2,
// section 4.3.2). The integer is small beside P, so that multiple is the sum of m_p / p, rounded to
// a whole number.
#include "product/moduli.hpp"

#include <atomic>
#include <cmath>

// Loops over primes work in doubles, on whole numbers below 2^53, so they are exact and vectorise.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

namespace poisson::product {
namespace {

// A stretch adds up its digits, each times a residue, and one product of two residues. A residue is
// at most 2^(most_prime_bits - 1), so each of the two parts is at most 2^52, and the sum is exact.
constexpr size_t digit_bits = 22, digits_in_stretch = 32;
static_assert(digits_in_stretch << (digit_bits + most_prime_bits - 1) <= u64(1) << 52);
static_assert(2 * (most_prime_bits - 1) <= 52);

constexpr double rounder = 0x1.8p52; // adding and subtracting it rounds to a whole number

typedef double Doubles __attribute__((vector_size(32), aligned(8)));
typedef u64 Words __attribute__((vector_size(32)));
typedef std::int32_t Halves __attribute__((vector_size(16), aligned(4)));

// Macros, because vectors cannot be passed between functions built for different processors.
#define LOAD(pointer) (*reinterpret_cast<const Doubles*>(pointer))
#define REDUCE(x) ((x) -= (((x)*reciprocal + rounder) - rounder) * prime)

double reduced(double x, double prime, double reciprocal) { return REDUCE(x); }

bool is_prime(u64 odd) {
    for (u64 factor = 3; factor * factor <= odd; factor += 2)
        if (u32(odd) % u32(factor) == 0) return false;
    return true;
}

// Gives 0 for a multiple of the prime.
double inverse_modulo(i64 number, i64 prime) {
    i64 a = (number % prime + prime) % prime, b = prime, x = 1, y = 0;
    while (b) {
        const i64 quotient = a / b;
        a = std::exchange(b, a - quotient * b);
        x = std::exchange(y, x - quotient * y);
    }
    return a == 1 ? reduced(double(x), double(prime), 1 / double(prime)) : 0;
}

i64 remainder_of(const Integer& number, double prime) {
    u128 rest = 0;
    for (size_t i = number.digits.size(); i-- > 0;)
        rest = (rest << 64 | number.digits[i]) % u64(prime);
    return i64(rest);
}

WIDEST_VECTORS void reduce_digits(const u64* magnitude, size_t width, double sign, size_t count,
                                  const double* primes, const double* reciprocals,
                                  const double* weights, std::int32_t* out) {
    const size_t digits = (words::bits(magnitude, width) + digit_bits - 1) / digit_bits;
    std::fill_n(out, count, 0);
    // Horner's rule, over stretches of digits short enough to add up exactly.
    for (size_t stretch = (digits + digits_in_stretch - 1) / digits_in_stretch; stretch-- > 0;) {
        const size_t first = stretch * digits_in_stretch;
        const size_t length = std::min(digits_in_stretch, digits - first);
        double digit[digits_in_stretch];
        for (size_t k = 0; k < length; ++k) {
            const u64 window = words::window(magnitude, width, (first + k) * digit_bits);
            digit[k] = sign * double(i64(window & ((u64(1) << digit_bits) - 1)));
        }
        for (size_t i = 0; i < count; i += lanes_in_vector) {
            const Doubles prime = LOAD(primes + i), reciprocal = LOAD(reciprocals + i);
            Halves& rest = *reinterpret_cast<Halves*>(out + i);
            Doubles sum = __builtin_convertvector(rest, Doubles) *
                          LOAD(weights + digits_in_stretch * count + i);
            for (size_t k = 0; k < length; ++k) sum += digit[k] * LOAD(weights + k * count + i);
            rest = __builtin_convertvector(REDUCE(sum), Halves);
        }
    }
}

// Writes the multiples of the cofactors, none negative, and returns how many times too often their
// sum holds the product of all the primes.
WIDEST_VECTORS u64 cofactor_multiples(const Lanes* sums, size_t count, const double* primes,
                                      const double* reciprocals, const double* two_to_32,
                                      const double* weights, std::int32_t* multiples) {
    Doubles excess = {};
    for (size_t i = 0; i < count; i += lanes_in_vector) {
        const Doubles prime = LOAD(primes + i), reciprocal = LOAD(reciprocals + i);
        const Words sum = *reinterpret_cast<const Words*>(sums[i / lanes_in_vector].lane);
        // Half a word under the exponent of 2^52 is that double plus its own value.
        constexpr u64 exponent = u64(0x433) << 52;
        Doubles x = Doubles(exponent | ((sum >> 32) ^ 0x80000000)) - (0x1p52 + 0x1p31);
        x = REDUCE(x) * LOAD(two_to_32 + i) + (Doubles(exponent | (sum & 0xffffffff)) - 0x1p52);
        x = REDUCE(x) * LOAD(weights + i);
        x = REDUCE(x) + prime;
        excess += x * reciprocal;
        *reinterpret_cast<Halves*>(multiples + i) = __builtin_convertvector(x, Halves);
    }
    return u64(i64(excess[0] + excess[1] + excess[2] + excess[3] + 0.5));
}

} // namespace

const Moduli& Moduli::get(int prime_bits, size_t count) {
    // No lock, which a fork could leave held: two threads may both build a table, and one loses.
    static std::atomic<const Moduli*> tables[most_prime_bits + 1][most_lanes / lanes_in_vector + 1];
    std::atomic<const Moduli*>& slot = tables[prime_bits][count / lanes_in_vector];
    const Moduli* known = slot;
    if (known) return *known;
    auto built = std::make_unique<const Moduli>(prime_bits, count);
    return slot.compare_exchange_strong(known, built.get()) ? *built.release() : *known;
}

size_t Moduli::count_for(int prime_bits, size_t bits) {
    // The first `most_lanes` primes all exceed 2^(prime_bits - shortfall): the last of them falls
    // short by 0.073 of a bit at 18 bits, and by less above, but by 0.138 at 17.
    constexpr double shortfall = 0.11;
    // One bit holds the sign, and one keeps the rounding in combine() far from a tie.
    constexpr size_t spare_bits = 2;
    // Each count has tables that are kept for good, so only 8 counts are used from one power of two
    // to the next. That wastes at most one lane in 8.
    constexpr size_t counts_per_octave = 8;
    const size_t count = size_t(double(bits + spare_bits) / (prime_bits - shortfall)) + 1;
    const size_t octave = size_t(1) << (bit_length(count) - 1);
    const size_t step = std::max(lanes_in_vector, octave / counts_per_octave);
    return (count + step - 1) / step * step;
}

Moduli::Moduli(int prime_bits, size_t count) {
    Integer product(1);
    for (u64 odd = (u64(1) << prime_bits) - 1; primes_.size() < count; odd -= 2) {
        if (!is_prime(odd)) continue;
        primes_.push_back(double(odd));
        reciprocals_.push_back(1 / double(odd));
        two_to_32_.push_back(reduced(0x1p32, primes_.back(), reciprocals_.back()));
        product = product * Integer(odd);
    }
    digit_weights_.assign((digits_in_stretch + 1) * count, 1.0);
    for (size_t place = count; place < digit_weights_.size(); ++place)
        digit_weights_[place] = reduced(digit_weights_[place - count] * double(1 << digit_bits),
                                        primes_[place % count], reciprocals_[place % count]);
    product_ = product.digits;
    words_ = product_.size();
    cofactors_.resize(words_ * count);
    for (size_t i = 0; i < count; ++i) {
        const Integer cofactor = product / Integer(u64(primes_[i]));
        for (size_t word = 0; word < cofactor.digits.size(); ++word)
            cofactors_[word * count + i] = cofactor.digits[word];
        cofactor_inverses_.push_back(
            inverse_modulo(remainder_of(cofactor, primes_[i]), i64(primes_[i])));
    }
}

void Moduli::residues(const u64* magnitude, size_t width, bool negative, std::int32_t* out) const {
    reduce_digits(magnitude, width, negative ? -1 : 1, count(), primes_.data(), reciprocals_.data(),
                  digit_weights_.data(), out);
}

std::vector<double> Moduli::inverses(const Integer& number) const {
    std::vector<double> result(count(), 1.0);
    if (number.is_one()) return result;
    std::vector<std::int32_t> rests(count());
    residues(number.digits.data(), number.digits.size(), false, rests.data());
    for (size_t i = 0; i < count(); ++i)
        if ((result[i] = inverse_modulo(rests[i], i64(primes_[i]))) == 0) return {};
    return result;
}

void Moduli::weights(const double* inverses, std::vector<double>& out) const {
    out.resize(count());
    for (size_t i = 0; i < count(); ++i)
        out[i] = reduced(inverses[i] * cofactor_inverses_[i], primes_[i], reciprocals_[i]);
}

void Moduli::combine(const Lanes* sums, const double* weights, u64* out, size_t width) const {
    std::int32_t multiples[most_lanes];
    const size_t lanes = count();
    const u64 excess = cofactor_multiples(sums, lanes, primes_.data(), reciprocals_.data(),
                                          two_to_32_.data(), weights, multiples);
    i128 carry = 0;
    for (size_t word = 0; word < width; ++word) {
        if (word < words_) {
            const u64* cofactors = &cofactors_[word * lanes];
            u128 column = 0;
            for (size_t i = 0; i < lanes; ++i) column += u128(cofactors[i]) * u32(multiples[i]);
            carry += i128(column) - i128(u128(product_[word]) * excess);
        }
        out[word] = u64(carry);
        carry >>= 64;
    }
}

} // namespace poisson::product
