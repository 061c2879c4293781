// Machine words, and the errors that the kernel raises.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace poisson {

using std::size_t;
using i64 = std::int64_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
__extension__ typedef __int128 i128;
__extension__ typedef unsigned __int128 u128;

// 2^64 over the golden ratio, rounded to an odd number. Its multiples are spread evenly, which
// serves for hashing and for sampling (Knuth, The Art of Computer Programming, vol. 3,
// section 6.4).
constexpr u64 golden_multiplier = 0x9e3779b97f4a7c15;

// Reaches Python as a PoissonError.
struct KernelError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Reaches Python as a FloatOverflowError.
struct FloatOverflow : KernelError {
    using KernelError::KernelError;
};

inline int bit_length(u64 word) { return word ? 64 - __builtin_clzll(word) : 0; }

inline double as_double(u64 word) {
    double value;
    std::memcpy(&value, &word, sizeof value);
    return value;
}

inline u64 as_word(double value) {
    u64 word;
    std::memcpy(&word, &value, sizeof word);
    return word;
}

} // namespace poisson
