// Operations that change the rows. Each writes new keys, makes the first non-zero multiplier of
// every argument positive, and collects like terms. Only shifted() keeps the keys, and moves their
// origin.
#include "base/runtime.hpp"
#include "operations/operations.hpp"
#include "terms/forms.hpp"

namespace poisson {
namespace {

// Applies cos(-x) = cos x, sin(-x) = -sin x and sin 0 = 0, where the angles may take either sign.
void normalise_signs(Terms& terms) {
    const Layout& layout = terms.layout;
    const Field sine = layout.fields[terms.shape.sine()];
    const std::vector<u64> mask = layout.mask(terms.shape.powers, terms.shape.sine());
    std::vector<u64> zero(layout.words);
    for (size_t column = terms.shape.powers; column < terms.shape.sine(); ++column)
        layout.fields[column].put(zero.data(), 0);
    for_stretches(terms.size, 3 * layout.words, [&](size_t begin, size_t end) {
        for (size_t term = begin; term < end; ++term) {
            u64* key = terms.key(term);
            size_t word = 0;
            while (word < layout.words && (key[word] & mask[word]) == zero[word]) ++word;
            if (word == layout.words) {
                if (sine.get(key)) std::fill_n(terms.value(term), terms.width, u64(0));
            } else if ((key[word] & mask[word]) < zero[word]) {
                for (; word < layout.words; ++word)
                    key[word] += 2 * (zero[word] - (key[word] & mask[word]));
                if (sine.get(key)) terms.negate(term);
            }
        }
    });
}

// Makes room for keys whose rows lie within `ranges`.
void lay_out(Terms& terms, std::vector<Range> ranges) {
    const Range sine = ranges[terms.shape.sine()];
    if (sine.low < 0 || sine.high > 1) throw std::invalid_argument("the sine column is 0 or 1");
    allow_either_sign(terms.shape, ranges);
    terms.layout = Layout(ranges);
    terms.keys.resize(terms.size * terms.layout.words);
}

// The canonical form of terms whose keys come from write_keys(begin, end), in any order and with
// any signs.
template <class WriteKeys> Terms rekeyed(Terms& terms, size_t precision, WriteKeys write_keys) {
    for_stretches(terms.size, terms.shape.columns(), write_keys);
    const Field sine = terms.layout.fields[terms.shape.sine()];
    if (terms.shape.angles || sine.mask || sine.low) normalise_signs(terms);
    const Rounding rounding{precision, terms.is_tracked()};
    return collect_like_terms(std::move(terms), rounding);
}

Terms coefficients_of(const Terms& terms) {
    Terms coefficients = blank_like(terms, 0, terms.width);
    coefficients.size = terms.size;
    coefficients.values = terms.values;
    coefficients.cancellation = terms.cancellation;
    return coefficients;
}

Range range_of(const i64* entries, size_t count, size_t stride) {
    if (!count) return {};
    Range range{*entries, *entries};
    for (size_t i = 0; i < count; ++i) range.include({entries[i * stride], entries[i * stride]});
    return Range::checked(range.low, range.high);
}

// Gives the coefficients the rows of `terms`, but with entry(term) in one column.
template <class Entry>
Terms with_entries(Terms result, const Terms& terms, size_t column, Range range, size_t precision,
                   Entry entry) {
    std::vector<Range> ranges = terms.ranges;
    ranges.at(column) = range;
    lay_out(result, std::move(ranges));
    KeyConverter converter(result.layout);
    for (size_t other = 0; other < terms.ranges.size(); ++other)
        if (other != column) converter.add(other, other);
    const Field field = result.layout.fields[column];
    return rekeyed(result, precision, [&](size_t begin, size_t end) {
        converter.write(terms, begin, end, result.key(begin));
        for (size_t term = begin; term < end && field.mask; ++term)
            result.key(term)[field.word] += u64(entry(term)) << field.shift;
    });
}

} // namespace

Terms shifted(Terms terms, const Form& offsets) {
    if (!terms.size) return terms;
    for (auto [column, offset] : offsets) {
        Range& range = terms.ranges.at(column);
        Field& field = terms.layout.fields[column];
        range = Range::checked(i128(range.low) + offset, i128(range.high) + offset);
        field.low = Range::checked(i128(field.low) + offset, range.high).low;
    }
    return terms;
}

Terms repacked(const Terms& terms, Shape shape, const std::vector<Form>& columns, const i64* raised,
               size_t precision) {
    if (columns.size() != shape.columns()) throw std::invalid_argument("one form for each column");
    std::vector<Range> ranges;
    ranges.reserve(columns.size());
    for (const Form& form : columns) ranges.push_back(form_bounds(form, terms.ranges));
    if (raised) {
        std::vector<bool> is_raised(shape.powers);
        for (size_t term = 0; term < terms.size; ++term) is_raised.at(size_t(raised[term])) = true;
        for (size_t column = 0; column < shape.powers; ++column)
            ranges[column] =
                Range::checked(ranges[column].low, ranges[column].high + is_raised[column]);
    }
    Terms result = coefficients_of(terms);
    result.shape = shape;
    lay_out(result, std::move(ranges));
    KeyConverter converter(result.layout);
    for (size_t column = 0; column < columns.size(); ++column)
        converter.add(column, columns[column]);
    return rekeyed(result, precision, [&](size_t begin, size_t end) {
        converter.write(terms, begin, end, result.key(begin));
        for (size_t term = begin; term < end && raised; ++term) {
            const Field& field = result.layout.fields[size_t(raised[term])];
            result.key(term)[field.word] += u64(1) << field.shift;
        }
    });
}

Terms with_column(const Terms& terms, size_t column, const i64* entries, size_t precision) {
    return with_entries(coefficients_of(terms), terms, column, range_of(entries, terms.size, 1),
                        precision, [=](size_t term) { return entries[term]; });
}

Terms with_rows(Terms coefficients, const i64* rows) {
    const size_t columns = coefficients.shape.columns();
    std::vector<Range> ranges(columns);
    for (size_t column = 0; column < columns && coefficients.size; ++column)
        ranges[column] = range_of(rows + column, coefficients.size, columns);
    lay_out(coefficients, std::move(ranges));
    return rekeyed(coefficients, 0, [&](size_t begin, size_t end) {
        for (size_t term = begin; term < end; ++term)
            coefficients.layout.pack(rows + term * columns, coefficients.key(term));
    });
}

Terms turned(const Terms& terms) {
    const Field sine = terms.layout.fields[terms.shape.sine()];
    Terms coefficients = coefficients_of(terms);
    for (size_t term = 0; term < terms.size; ++term)
        if (!sine.get(terms.key(term))) coefficients.negate(term);
    return with_entries(std::move(coefficients), terms, terms.shape.sine(), {0, 1}, 0,
                        [&](size_t term) { return 1 - sine.get(terms.key(term)); });
}

} // namespace poisson
