// Operations that pick out terms. They keep the order, so nothing is sorted.
#include "base/runtime.hpp"
#include "operations/operations.hpp"
#include "terms/forms.hpp"

namespace poisson {
namespace {

void append_term(Terms& to, const Terms& from, size_t term) {
    words::copy(from.key(term), from.layout.words, to.keys.extend(from.layout.words));
    words::copy(from.value(term), from.width, to.values.extend(from.width));
    ++to.size;
}

template <class Keep> Terms filtered(const Terms& terms, size_t begin, size_t end, Keep keep) {
    Terms kept = blank_like(terms, 0, terms.width);
    Pace pace;
    for (size_t term = begin; term < end; ++term) {
        if (keep(term)) append_term(kept, terms, term);
        pace.spend(terms.cost_of_term());
    }
    return canonical_form(std::move(kept));
}

// Calls visit(term, place of its row) and counts the rows, with the last column ignored.
template <class Visit> size_t visit_without_last_label(const Terms& terms, Visit visit) {
    const std::vector<u64> mask = terms.layout.mask(0, terms.shape.columns() - 1);
    size_t count = 0;
    for (size_t term = 0; term < terms.size; ++term) {
        u64 difference = !term;
        for (size_t word = 0; word < mask.size() && term; ++word)
            difference |= (terms.key(term)[word] ^ terms.key(term - 1)[word]) & mask[word];
        count += difference != 0;
        visit(term, count - 1);
    }
    return count;
}

} // namespace

Terms truncated(const Terms& terms, const std::vector<Limit>& limits) {
    Buffer<bool> keep(terms.size);
    std::fill(keep.begin(), keep.end(), true);
    for (const Limit& limit : limits)
        if (form_bounds(limit.first, terms.ranges).high >= limit.second)
            visit_form(terms, limit.first,
                       [&](size_t term, i64 value) { keep[term] &= value < limit.second; });
    return selected(terms, keep.data());
}

Terms selected(const Terms& terms, const bool* keep) {
    return filtered(terms, 0, terms.size, [=](size_t term) { return keep[term]; });
}

Terms sliced(const Terms& terms, size_t begin, size_t end) {
    return filtered(terms, begin, std::min(end, terms.size), [](size_t) { return true; });
}

Range form_range(const Terms& terms, const Form& form) {
    const Range bounds = form_bounds(form, terms.ranges);
    if (form.size() <= 1 || !terms.size) return bounds;
    Range range{bounds.high, bounds.low};
    visit_form(terms, form, [&](size_t, i64 value) { range.include({value, value}); });
    return range;
}

std::vector<Terms> partitioned(const Terms& terms, const i64* classes, size_t count) {
    std::vector<Terms> parts(count, blank_like(terms, 0, terms.width));
    Pace pace;
    for (size_t term = 0; term < terms.size; ++term) {
        append_term(parts.at(size_t(classes[term])), terms, term);
        pace.spend(terms.cost_of_term());
    }
    for (Terms& part : parts) {
        pace.spend(500 + part.size * part.cost_of_term());
        part = canonical_form(std::move(part));
    }
    return parts;
}

std::pair<size_t, size_t> find(const Terms& terms, const std::vector<i64>& prefix) {
    auto first_where_comparison_reaches = [&](int threshold) {
        size_t low = 0, high = terms.size;
        while (low < high) {
            const size_t middle = low + (high - low) / 2;
            int comparison = 0;
            for (size_t column = 0; column < prefix.size() && !comparison; ++column) {
                const i64 entry = terms.layout.fields.at(column).get(terms.key(middle));
                comparison = (entry > prefix[column]) - (entry < prefix[column]);
            }
            if (comparison >= threshold)
                high = middle;
            else
                low = middle + 1;
        }
        return low;
    };
    return {first_where_comparison_reaches(0), first_where_comparison_reaches(1)};
}

size_t count_without_last_label(const Terms& terms) {
    return visit_without_last_label(terms, [](size_t, size_t) {});
}

void number_without_last_label(const Terms& terms, i64* numbers) {
    visit_without_last_label(terms, [=](size_t term, size_t place) { numbers[term] = i64(place); });
}

} // namespace poisson
