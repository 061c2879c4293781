// Integers as residues modulo many small primes, and back by the Chinese remainder theorem.
//
// A product of residues fits a vector lane many times over, so a sum of products needs no carry
// and no reduction. Its cost grows with the length of the numbers, not with its square.
#pragma once

#include <memory>

#include "base/integer.hpp"

namespace poisson::product {

constexpr size_t lanes_in_vector = 4; // words in a vector of AVX2
// A round choice, which serves numbers of up to 26,000 bits. The table of cofactors, 3.4 MB here,
// and the time to recover a number both grow with its square.
constexpr size_t most_lanes = 1024;
// Below 18 bits there are too few primes near 2^bits for count_for(). Above 26 the sums in
// reduce_digits() would pass 2^53. moduli.cpp gives both inequalities.
constexpr int least_prime_bits = 18, most_prime_bits = 26;

struct alignas(32) Lanes {
    i64 lane[lanes_in_vector] = {};

    Lanes& operator+=(const Lanes& other) {
        for (size_t i = 0; i < lanes_in_vector; ++i) lane[i] += other.lane[i];
        return *this;
    }
    Lanes operator-() const { return {{-lane[0], -lane[1], -lane[2], -lane[3]}}; }
    explicit operator bool() const { return lane[0] | lane[1] | lane[2] | lane[3]; }
};

// The largest `count` primes below 2^prime_bits. Residues are kept as near to 0 as they can be.
class Moduli {
  public:
    // Shared and kept for the life of the process.
    static const Moduli& get(int prime_bits, size_t count);
    // The count that tells apart all integers of magnitude below 2^bits.
    static size_t count_for(int prime_bits, size_t bits);

    Moduli(int prime_bits, size_t count);
    size_t count() const { return primes_.size(); }

    // `width` is that of the magnitude, in words.
    void residues(const u64* magnitude, size_t width, bool negative, std::int32_t* out) const;
    // The inverses of a number's residues, or nothing if a prime divides it.
    std::vector<double> inverses(const Integer& number) const;
    // The weights with which combine() gives a quotient by the number that has these inverses.
    void weights(const double* inverses, std::vector<double>& out) const;
    // Writes the integer whose residues these sums are, modulo 2^(64 width).
    void combine(const Lanes* sums, const double* weights, u64* out, size_t width) const;

  private:
    std::vector<double> primes_, reciprocals_;
    std::vector<double> digit_weights_; // [k][prime]: 2^(k digit_bits), through one full stretch
    std::vector<double> two_to_32_, cofactor_inverses_;
    size_t words_;
    std::vector<u64> cofactors_; // [word][prime]: the product of the other primes
    std::vector<u64> product_;
};

} // namespace poisson::product
