#include "terms/terms.hpp"

#include <atomic>
#include <cmath>
#include <mutex>

#include "base/runtime.hpp"
#include "terms/cancellation.hpp"
#include "terms/sort.hpp"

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
    // A spread of terms nearly always settles the factor, and most often at 1.
    CommonFactor sampled(terms.denominator, terms.width);
    const size_t step = terms.size / 16 + 1;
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
    // The columns [first, last) share a word, and so do their bounds. Few keys pass those, which
    // shows as a borrow out of some field in a subtraction of whole words.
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

bool strictly_ascending(const Terms& terms) {
    for (size_t term = 1; term < terms.size; ++term)
        if (compare_keys(terms.key(term - 1), terms.key(term), terms.layout.words) >= 0)
            return false;
    return true;
}

// Each of these adds the terms [begin, end), which have one key, into sums[output]. Terms that
// have cancelled exactly leave no noise, and do not count against those that follow.
void add_floats(const Terms& terms, const Entry* begin, const Entry* end, Terms& sums,
                size_t output) {
    double sum = 0, magnitudes = 0;
    for (const Entry* entry = begin; entry < end; ++entry) {
        const double value = as_double(*terms.value(entry->index));
        sum += value;
        magnitudes += std::abs(value) * (terms.is_tracked() ? terms.cancellation[entry->index] : 1);
        if (sum == 0) magnitudes = 0;
    }
    if (sums.is_tracked())
        sums.cancellation[output] = float_cancellation(sum, magnitudes);
    else if (is_float_noise(sum, magnitudes))
        sum = 0;
    *sums.value(output) = as_word(sum);
}

void add_integers(const Terms& terms, const Entry* begin, const Entry* end, Terms& sums,
                  size_t output) {
    u64* sum = sums.value(output);
    words::resize(terms.value(begin->index), terms.width, sum, sums.width);
    for (const Entry* entry = begin + 1; entry < end; ++entry) {
        if (sums.is_tracked() && words::is_zero(sum, sums.width)) begin = entry;
        words::add(sum, sums.width, terms.value(entry->index), terms.width);
    }
    if (!sums.is_tracked()) return;
    auto inherited = [&](const Entry* entry) {
        return terms.is_tracked() ? terms.cancellation[entry->index] : 0;
    };
    sums.cancellation[output] = inherited(begin);
    if (end == begin + 1 || words::is_zero(sum, sums.width)) return;
    Magnitude magnitudes;
    for (const Entry* entry = begin; entry < end; ++entry)
        if (!words::is_zero(terms.value(entry->index), terms.width))
            magnitudes += Magnitude::of(terms.value(entry->index), terms.width) *
                          Magnitude::from_log(inherited(entry));
    sums.cancellation[output] = (magnitudes / Magnitude::of(sum, sums.width)).log();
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

Terms finish(Terms terms) {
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

Terms sort_and_finish(Terms terms, Rounding rounding) {
    auto finished = [&](Terms& sums) {
        if (!rounding.postponed) zero_noise(sums, rounding.precision);
        return finish(std::move(sums));
    };
    if (strictly_ascending(terms)) return finished(terms);
    const size_t key_words = terms.layout.words;
    Buffer<Entry> order;
    {
        Buffer<Entry> spare;
        sort_keys(terms.keys.data(), key_words, terms.size, order, spare);
    }
    auto repeats = [&](size_t place) {
        return place && order[place].key == order[place - 1].key &&
               (key_words == 1 || !compare_keys(terms.key(order[place].index),
                                                terms.key(order[place - 1].index), key_words));
    };
    std::vector<size_t> first_output(stretch_count(terms.size) + 1);
    for_stretches(terms.size, 2, [&](size_t begin, size_t end) {
        size_t distinct = 0;
        for (size_t place = begin; place < end; ++place) distinct += !repeats(place);
        first_output[begin / stretch_length + 1] = distinct;
    });
    for (size_t i = 1; i < first_output.size(); ++i) first_output[i] += first_output[i - 1];

    const bool may_carry = !terms.floating && first_output.back() < terms.size;
    Terms sorted = blank_like(terms, first_output.back(), terms.width + may_carry);
    if (terms.floating ? rounding.postponed : terms.is_tracked() || rounding.precision)
        sorted.cancellation.resize(sorted.size);
    for_stretches(terms.size, 8 + 2 * terms.width, [&](size_t begin, size_t end) {
        size_t output = first_output[begin / stretch_length], place = begin;
        while (place < end && repeats(place)) ++place;
        while (place < end) {
            const Entry* first = &order[place++];
            while (place < terms.size && repeats(place)) ++place;
            words::copy(terms.key(first->index), key_words, sorted.key(output));
            if (terms.floating)
                add_floats(terms, first, order.data() + place, sorted, output++);
            else
                add_integers(terms, first, order.data() + place, sorted, output++);
        }
    });
    terms = Terms();
    order = Buffer<Entry>();
    return finished(sorted);
}

void allow_either_sign(Shape shape, std::vector<Range>& ranges) {
    for (size_t column = shape.powers; column < shape.sine(); ++column)
        ranges[column] = {-ranges[column].reach(), ranges[column].reach()};
}

bool equal(const Terms& a, const Terms& b) {
    if (!(a.shape == b.shape && a.size == b.size && a.floating == b.floating &&
          a.width == b.width && a.denominator == b.denominator &&
          std::equal(a.values.begin(), a.values.end(), b.values.begin())))
        return false;
    Pace pace;
    for (size_t term = 0; term < a.size; ++term) {
        for (size_t column = 0; column < a.shape.columns(); ++column)
            if (a.layout.fields[column].get(a.key(term)) !=
                b.layout.fields[column].get(b.key(term)))
                return false;
        pace.spend(a.shape.columns());
    }
    return true;
}

u64 hash(const Terms& terms) {
    u64 state = terms.size;
    auto mix = [&](u64 word) { state = (state ^ word ^ state >> 29) * 0x9e3779b97f4a7c15; };
    for (u64 digit : terms.denominator.digits) mix(digit);
    Pace pace;
    for (size_t term = 0; term < terms.size; ++term) {
        for (const Field& field : terms.layout.fields) mix(u64(field.get(terms.key(term))));
        for (size_t word = 0; word < terms.width; ++word) mix(terms.value(term)[word]);
        pace.spend(terms.cost_of_term());
    }
    return state;
}

} // namespace poisson
