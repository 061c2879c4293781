#include "operations.hpp"
#include "runtime.hpp"

namespace poisson {
namespace {

// Gives term i the row that write_row(i, row) writes, which must lie within `ranges`.
template <class WriteRow>
Terms rekeyed(Terms terms, std::vector<Range> ranges, WriteRow write_row) {
    const Range sine = ranges[terms.shape.sine()];
    if (sine.low < 0 || sine.high > 1) throw std::invalid_argument("the sine column is 0 or 1");
    allow_either_sign(terms.shape, ranges);
    terms.layout = Layout(ranges);
    terms.keys.resize(terms.size * terms.layout.words);
    for_stretches(terms.size, 3 * ranges.size(), [&](size_t begin, size_t end) {
        std::vector<i64> row(ranges.size());
        for (size_t term = begin; term < end; ++term) {
            write_row(term, row.data());
            store_row(terms, term, row.data());
        }
    });
    return sort_and_finish(std::move(terms));
}

Terms coefficients_of(const Terms& terms) {
    Terms coefficients = blank_like(terms, 0, terms.width);
    coefficients.size = terms.size;
    coefficients.values = terms.values;
    return coefficients;
}

Range range_of(const i64* entries, size_t count, size_t stride) {
    if (!count) return {};
    Range range{*entries, *entries};
    for (size_t i = 0; i < count; ++i) range.include({entries[i * stride], entries[i * stride]});
    return Range::checked(range.low, range.high);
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

Terms repacked(const Terms& terms, Shape shape, const std::vector<Form>& columns) {
    if (columns.size() != shape.columns()) throw std::invalid_argument("one form for each column");
    std::vector<Range> ranges;
    ranges.reserve(columns.size());
    for (const Form& form : columns) ranges.push_back(form_bounds(form, terms.ranges));
    Terms coefficients = coefficients_of(terms);
    coefficients.shape = shape;
    return rekeyed(std::move(coefficients), std::move(ranges), [&](size_t term, i64* row) {
        for (const Form& form : columns) *row++ = apply(form, terms.layout, terms.key(term));
    });
}

Terms with_column(const Terms& terms, size_t column, const i64* entries) {
    std::vector<Range> ranges = terms.ranges;
    ranges.at(column) = range_of(entries, terms.size, 1);
    return rekeyed(coefficients_of(terms), std::move(ranges), [&](size_t term, i64* row) {
        terms.layout.unpack(terms.key(term), row);
        row[column] = entries[term];
    });
}

Terms with_rows(Terms coefficients, const i64* rows) {
    const size_t columns = coefficients.shape.columns();
    std::vector<Range> ranges(columns);
    for (size_t column = 0; column < columns && coefficients.size; ++column)
        ranges[column] = range_of(rows + column, coefficients.size, columns);
    return rekeyed(std::move(coefficients), std::move(ranges), [=](size_t term, i64* row) {
        std::copy_n(rows + term * columns, columns, row);
    });
}

Terms turned(const Terms& terms) {
    const size_t sine = terms.shape.sine();
    std::vector<Range> ranges = terms.ranges;
    ranges[sine] = {0, 1};
    Terms coefficients = coefficients_of(terms);
    for (size_t term = 0; term < terms.size; ++term)
        if (!terms.layout.fields[sine].get(terms.key(term))) coefficients.negate(term);
    return rekeyed(std::move(coefficients), std::move(ranges), [&](size_t term, i64* row) {
        terms.layout.unpack(terms.key(term), row);
        row[sine] = 1 - row[sine];
    });
}

} // namespace poisson
