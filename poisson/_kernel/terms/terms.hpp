// The terms of a series: sorted packed keys, with coefficients beside them.
#pragma once

#include "base/buffer.hpp"
#include "base/integer.hpp"
#include "terms/layout.hpp"

namespace poisson {

// A row holds the exponents, the multipliers of the angles, 1 for a sine or 0 for a cosine, and
// two labels. To the kernel a label is one more exponent; Python gives it its meaning.
struct Shape {
    static constexpr size_t last_columns = 3; // the sine and the labels
    size_t powers = 0, angles = 0;

    size_t sine() const { return powers + angles; }
    size_t columns() const { return powers + angles + last_columns; }
    bool operator==(const Shape& other) const {
        return powers == other.powers && angles == other.angles;
    }
};

// In canonical form the keys ascend, the first non-zero multiplier is positive, no
// coefficient is zero, and no factor is common to the denominator and every numerator.
struct Terms {
    Shape shape;
    Layout layout;
    size_t size = 0;
    Buffer<u64> keys;
    bool floating = false; // if so, each value is the bits of a double
    size_t width = 1;      // words of a numerator
    Buffer<u64> values;
    Integer denominator{1};
    std::vector<Range> ranges; // of each column, tight
    size_t bits = 0;           // no numerator exceeds 2^bits in size
    // Of each term, while it is tracked through the steps of one operation; see cancellation.hpp.
    // Multiple precision holds its logarithm.
    Buffer<double> cancellation;
    // A float has lost digits to underflow. Results inherit the flag until Python reads it.
    bool underflowed = false;

    bool is_tracked() const { return cancellation.size(); }

    const u64* key(size_t term) const { return keys.data() + term * layout.words; }
    u64* key(size_t term) { return keys.data() + term * layout.words; }
    const u64* value(size_t term) const { return values.data() + term * width; }
    u64* value(size_t term) { return values.data() + term * width; }
    size_t cost_of_term() const { return shape.columns() + 2 * width; }

    void resize(size_t count) {
        size = count;
        keys.resize(count * layout.words);
        values.resize(count * width);
    }
    void negate(size_t term) {
        if (floating)
            *value(term) = as_word(-as_double(*value(term)));
        else
            words::negate(value(term), width);
    }
    bool has_harmonics() const {
        return !std::all_of(ranges.begin() + long(shape.powers),
                            ranges.begin() + long(shape.sine()),
                            [](Range range) { return range.is_zero(); });
    }
};

// How an operation treats sums that cancel.
struct Rounding {
    size_t precision = 0;   // of integers that are not exact, in bits; floats need none
    bool postponed = false; // more will be added, so track the cancellation and drop no noise yet
};

// Room for `size` terms of the same shape, layout and kind, over the same denominator.
Terms blank_like(const Terms& model, size_t size, size_t width);

// For terms whose keys already ascend.
Terms canonical_form(Terms terms);

// The canonical form for keys in any order, with repeats. Floats are added in the order given.
Terms collect_like_terms(Terms terms, Rounding rounding);

// Widens the ranges of the angles to hold either sign, so that a key can be mirrored in place.
void allow_either_sign(Shape shape, std::vector<Range>& ranges);

} // namespace poisson
