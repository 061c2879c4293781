// Key packing: a row of integers in one or more words, which compare as the rows do.
#pragma once

#include <vector>

#include "base/types.hpp"

namespace poisson {

// The top bit of each word of a key stays clear, so that a word of all ones can mark an empty slot.
constexpr u32 bits_in_key_word = 63;
// Entries stay below this in size, so that the span of a column, high - low < 2^63, fits one word.
constexpr i64 entry_bound = i64(1) << (bits_in_key_word - 1);

struct Range {
    i64 low = 0, high = 0;

    static Range checked(i128 low, i128 high) {
        if (low <= -entry_bound || high >= entry_bound)
            throw KernelError("an exponent, a multiplier or a weighted degree has reached 2^62, "
                              "the most that a series holds; rescale the variable");
        return {i64(low), i64(high)};
    }
    bool is_zero() const { return low == 0 && high == 0; }
    i64 reach() const { return std::max(-low, high); }
    u64 span() const { return u64(high - low); }
    void include(Range other) {
        low = std::min(low, other.low);
        high = std::max(high, other.high);
    }
};

// A column is stored as its excess over `low`. No field straddles two words.
struct Field {
    u32 word, shift;
    u64 mask;
    i64 low;

    u64 stored(const u64* key) const { return key[word] >> shift & mask; }
    i64 get(const u64* key) const { return i64(stored(key)) + low; }
    void put(u64* key, i64 value) const { key[word] |= u64(value - low) << shift; }
};

// The first word is the most significant. Fields fill the key from its last column, so
// columns put in front of a layout leave the others in place.
struct Layout {
    std::vector<Field> fields;
    size_t words = 1;

    Layout() = default;
    explicit Layout(const std::vector<Range>& ranges) : fields(ranges.size()) {
        u32 word = 0, used = 0;
        for (size_t column = ranges.size(); column-- > 0;) {
            const u32 bits = u32(bit_length(ranges[column].span()));
            if (used + bits > bits_in_key_word) ++word, used = 0;
            fields[column] = {word, used, (u64(1) << bits) - 1, ranges[column].low};
            used += bits;
        }
        words = word + 1;
        for (Field& field : fields) field.word = word - field.word;
    }

    void unpack(const u64* key, i64* row) const {
        for (size_t column = 0; column < fields.size(); ++column)
            row[column] = fields[column].get(key);
    }
    void pack(const i64* row, u64* key) const {
        std::fill_n(key, words, u64(0));
        for (size_t column = 0; column < fields.size(); ++column)
            fields[column].put(key, row[column]);
    }
    // The bits of the columns in [begin, end).
    std::vector<u64> mask(size_t begin, size_t end) const {
        std::vector<u64> bits(words);
        for (size_t column = begin; column < end; ++column)
            bits[fields[column].word] |= fields[column].mask << fields[column].shift;
        return bits;
    }
};

inline int compare_keys(const u64* a, const u64* b, size_t words) {
    for (size_t i = 0; i < words; ++i)
        if (a[i] != b[i]) return a[i] < b[i] ? -1 : 1;
    return 0;
}

// A linear form in the columns, as (column, weight) pairs: a weighted degree, for instance.
using Form = std::vector<std::pair<size_t, i64>>;

// Bounds the form over a box. Once this has passed, apply() cannot overflow its result.
inline Range form_bounds(const Form& form, const std::vector<Range>& ranges, i64 offset = 0) {
    Range total = Range::checked(offset, offset);
    for (auto [column, weight] : form) {
        const i128 a = i128(ranges.at(column).low) * weight, b = i128(ranges[column].high) * weight;
        total = Range::checked(total.low + std::min(a, b), total.high + std::max(a, b));
    }
    return total;
}

inline i64 apply(const Form& form, const Layout& layout, const u64* key) {
    u64 total = 0;
    for (auto [column, weight] : form) total += u64(layout.fields[column].get(key)) * u64(weight);
    return i64(total);
}

} // namespace poisson
