// Brings sorted terms to canonical form: drops the zeros, reduces the fractions to lowest terms,
// and measures the numerators and the columns.
#include "terms/terms.hpp"

#include <atomic>
#include <cmath>
#include <mutex>

#include "base/runtime.hpp"

namespace poisson {
namespace {

void drop_zeros(Terms& terms) {
    auto is_zero = [&](size_t term) {
        return terms.floating ? as_double(*terms.value(term)) == 0
                              : words::is_zero(terms.value(term), terms.width);
    };
    size_t kept = 0;
    while (kept < terms.size && !is_zero(kept)) ++kept;
    Pace pace;
    for (size_t term = kept; term < terms.size; ++term) {
        pace.spend(terms.width);
        if (is_zero(term)) continue;
        words::copy(terms.key(term), terms.layout.words, terms.key(kept));
        if (terms.is_tracked()) terms.cancellation[kept] = terms.cancellation[term];
        words::copy(terms.value(term), terms.width, terms.value(kept++));
    }
    terms.resize(kept);
    if (terms.is_tracked()) terms.cancellation.resize(kept);
}

Integer factor_shared_with_denominator(const Terms& terms) {
    // A few terms nearly always give the factor, which is most often 1. Their number is a round
    // choice: 16 random integers share the prime p only once in p^16 times.
    constexpr size_t samples = 16;
    CommonFactor sampled(terms.denominator, terms.width);
    const size_t step = terms.size / samples + 1;
    for (size_t back = 0; back < terms.size && !sampled.value().is_one(); back += step)
        sampled.include(terms.value(terms.size - 1 - back));
    Integer shared = sampled.value();
    if (step == 1 || shared.is_one()) return shared;
    std::mutex mutex;
    for_stretches(terms.size, 8 * terms.width, [&](size_t begin, size_t end) {
        std::unique_lock<std::mutex> lock(mutex);
        CommonFactor factor(shared, terms.width);
        lock.unlock();
        Pace pace;
        for (size_t term = begin; term < end && !factor.value().is_one(); ++term) {
            factor.include(terms.value(term));
            pace.spend(terms.width * terms.width);
        }
        lock.lock();
        shared = gcd(shared, factor.value());
    });
    return shared;
}

void reduce_to_lowest_terms(Terms& terms) {
    if (terms.denominator.is_one()) return;
    const Integer shared = factor_shared_with_denominator(terms);
    if (shared.is_one()) return;
    terms.denominator = terms.denominator / shared;
    const ExactDivisor divisor(shared);
    for_stretches(terms.size, 8 * terms.width, [&](size_t begin, size_t end) {
        Pace pace;
        for (size_t term = begin; term < end; ++term) {
            u64* value = terms.value(term);
            const bool negative = words::magnitude(value, terms.width, value);
            divisor.divide(value, terms.width);
            if (negative) words::negate(value, terms.width);
            pace.spend(terms.width * terms.width);
        }
    });
}

void narrow_numerators(Terms& terms) {
    std::atomic<size_t> longest{0};
    for_stretches(terms.size, terms.width, [&](size_t begin, size_t end) {
        for (size_t word = terms.width; word-- > 0;) {
            u64 any = 0;
            for (size_t term = begin; term < end; ++term)
                any |= terms.value(term)[word] ^ words::sign_word(terms.value(term), terms.width);
            if (!any) continue;
            const size_t bits = 64 * word + size_t(bit_length(any));
            for (size_t seen = longest;
                 seen < bits && !longest.compare_exchange_weak(seen, bits);) {
            }
            return;
        }
    });
    terms.bits = longest;
    const size_t width = words::width_for(terms.bits + 1); // so that negation cannot overflow
    if (width == terms.width) return;
    Buffer<u64> widened(width > terms.width ? terms.size * width : 0);
    u64* to = width > terms.width ? widened.data() : terms.values.data();
    Pace pace;
    for (size_t term = 0; term < terms.size; ++term) {
        words::resize(terms.value(term), terms.width, to + term * width, width);
        pace.spend(width);
    }
    if (width > terms.width) terms.values.swap(widened);
    terms.width = width;
    terms.resize(terms.size);
}

void require_finite(const Terms& terms) {
    for (u64 value : terms.values)
        if (!std::isfinite(as_double(value)))
            throw FloatOverflow("a coefficient has left the range of floats; use exact "
                                "coefficients or with_precision(), or rescale the variables");
}

void measure_ranges(Terms& terms) {
    terms.ranges.assign(terms.shape.columns(), Range{});
    if (!terms.size) return;
    const std::vector<Field>& fields = terms.layout.fields;
    for (size_t column = 0; column < fields.size(); ++column) {
        const i64 first = fields[column].get(terms.key(0));
        terms.ranges[column] = {first, first};
    }
    std::mutex mutex;
    // The columns [first, last) share a word, so their bounds are packed into two words. Few keys
    // are out of the bounds so far, and for those key - low or high - key borrows out of some
    // field.
    auto measure_word = [&](size_t first, size_t last, size_t begin, size_t end) {
        const size_t word = fields[first].word;
        u64 borrows = 0, low = terms.key(end - 1)[word], high = low;
        for (size_t column = first; column < last; ++column)
            borrows |= (fields[column].mask + 1) << fields[column].shift;
        for (size_t term = begin; term < end; ++term) {
            const u64 key = terms.key(term)[word];
            if (!(((key ^ low ^ (key - low)) | (high ^ key ^ (high - key))) & borrows)) continue;
            for (size_t column = first; column < last; ++column) {
                const u64 mask = fields[column].mask << fields[column].shift;
                low = (low & ~mask) | std::min(low & mask, key & mask);
                high = (high & ~mask) | std::max(high & mask, key & mask);
            }
        }
        std::lock_guard<std::mutex> lock(mutex);
        for (size_t column = first; column < last; ++column) {
            const Field& field = fields[column];
            terms.ranges[column].include({i64(low >> field.shift & field.mask) + field.low,
                                          i64(high >> field.shift & field.mask) + field.low});
        }
    };
    for_stretches(terms.size, 2 * terms.layout.words, [&](size_t begin, size_t end) {
        for (size_t first = 0, last = 0; first < fields.size(); first = last) {
            while (last < fields.size() && fields[last].word == fields[first].word) ++last;
            measure_word(first, last, begin, end);
        }
    });
}

} // namespace

Terms blank_like(const Terms& model, size_t size, size_t width) {
    Terms terms;
    terms.shape = model.shape;
    terms.layout = model.layout;
    terms.floating = model.floating;
    terms.denominator = model.denominator;
    terms.underflowed = model.underflowed;
    terms.width = width;
    terms.resize(size);
    return terms;
}

Terms canonical_form(Terms terms) {
    drop_zeros(terms);
    if (terms.floating) {
        require_finite(terms);
    } else {
        reduce_to_lowest_terms(terms);
        narrow_numerators(terms);
    }
    measure_ranges(terms);
    terms.keys.release_spare();
    terms.values.release_spare();
    return terms;
}

void allow_either_sign(Shape shape, std::vector<Range>& ranges) {
    for (size_t column = shape.powers; column < shape.sine(); ++column)
        ranges[column] = {-ranges[column].reach(), ranges[column].reach()};
}

} // namespace poisson
