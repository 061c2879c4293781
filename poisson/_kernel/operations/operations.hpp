// The loops over terms that Python calls. Each leaves its operands alone.
#pragma once

#include "terms/terms.hpp"

namespace poisson {

// A term is within the limit when its form is below the bound.
using Limit = std::pair<Form, i64>;

// compare.cpp
bool equal(const Terms& a, const Terms& b);
u64 hash(const Terms& terms);

// sum.cpp. Operands have one shape, and are all exact or all floating.
Terms sum(const std::vector<const Terms*>& operands, Rounding rounding);

// select.cpp
Terms truncated(const Terms& terms, const std::vector<Limit>& limits);
Terms selected(const Terms& terms, const bool* keep);
Range form_range(const Terms& terms, const Form& form);
// The terms for each class from 0 to count - 1.
std::vector<Terms> partitioned(const Terms& terms, const i64* classes, size_t count);
// The terms that have these first entries in their rows, as a stretch [first, second).
std::pair<size_t, size_t> find(const Terms& terms, const std::vector<i64>& prefix);
Terms sliced(const Terms& terms, size_t begin, size_t end);
// The number of different rows when the last column is ignored.
size_t count_without_last_label(const Terms& terms);
// The place of each term among those rows.
void number_without_last_label(const Terms& terms, i64* numbers);

// repack.cpp
Terms shifted(Terms terms, const Form& offsets);
// Column j of the result is columns[j] of the old row. Then term i gains 1 in the exponent of
// column raised[i], if those are given.
Terms repacked(const Terms& terms, Shape shape, const std::vector<Form>& columns, const i64* raised,
               size_t precision);
Terms with_column(const Terms& terms, size_t column, const i64* entries, size_t precision);
// Gives rows to coefficients that have none yet.
Terms with_rows(Terms coefficients, const i64* rows);
// Adds a right angle to every argument: cos x becomes -sin x, and sin x becomes cos x.
Terms turned(const Terms& terms);

// The number numerator / denominator * 2^exponent, which may lie past the range of floats.
struct FloatFactor {
    double numerator, denominator = 1;
    int exponent = 0;
};

// scale.cpp. Term i takes factor classes[i], or factor 0 if there are no classes.
Terms scaled(const Terms& terms, const i64* classes, const std::vector<Integer>& numerators,
             const Integer& denominator);
Terms scaled(const Terms& terms, const i64* classes, const std::vector<FloatFactor>& factors);
Terms times_form(const Terms& terms, const Form& form);

// rounding.cpp. All round to nearest, ties to even.
Terms rounded(const Terms& terms, size_t precision);
void write_floats(const Terms& terms, double* out);
Terms to_floating(const Terms& terms);
// Whether every coefficient is well within the range in which floats have all their digits.
bool fits_floats(const Terms& terms);

} // namespace poisson
