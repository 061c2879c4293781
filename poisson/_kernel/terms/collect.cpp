// Collects like terms: sorts the keys, and adds the coefficients of equal ones. The sort is stable,
// so floats are added in the order given, whatever the number of threads.
#include "base/runtime.hpp"
#include "terms/cancellation.hpp"
#include "terms/sort.hpp"
#include "terms/terms.hpp"

namespace poisson {
namespace {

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

Terms collect_like_terms(Terms terms, Rounding rounding) {
    auto canonical = [&](Terms& sums) {
        if (!rounding.postponed) zero_noise(sums, rounding.precision);
        return canonical_form(std::move(sums));
    };
    if (strictly_ascending(terms)) return canonical(terms);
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
    return canonical(sorted);
}

} // namespace poisson
