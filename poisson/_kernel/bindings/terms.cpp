// Binds Terms: making them, reading them and operating on them. _native.pyi describes each call.
#include "bindings/bindings.hpp"
#include "product/multiply.hpp"
#include "terms/cancellation.hpp"
#include "terms/forms.hpp"

namespace poisson {
namespace {

double cost_of(const Terms& terms) { return double(terms.size) * double(terms.cost_of_term()); }

// Binds a function of terms and further arguments, to run without the GIL.
template <class Result, class... Arguments>
auto method(Result (*function)(const Terms&, Arguments...)) {
    return [function](const Terms& terms, Arguments... arguments) {
        return without_gil(cost_of(terms), [&] { return function(terms, arguments...); });
    };
}

template <class Array> auto per_term(const Array& array, const Terms& terms) {
    if (array.shape(0) != terms.size) throw std::invalid_argument("one entry for each term");
    return array.data();
}

const i64* per_term(const std::optional<Indices>& array, const Terms& terms) {
    return array ? per_term(*array, terms) : nullptr;
}

Terms terms_from_rows(Terms coefficients, size_t powers, const ArrayIn<i64, 2>& rows) {
    if (rows.shape(1) < powers + Shape::last_columns)
        throw std::invalid_argument("the rows are too short");
    coefficients.shape = {powers, rows.shape(1) - powers - Shape::last_columns};
    const i64* entries = per_term(rows, coefficients);
    return without_gil(cost_of(coefficients),
                       [&] { return with_rows(std::move(coefficients), entries); });
}

Terms exact_coefficients(const std::vector<Integer>& numerators, const Integer& denominator) {
    if (denominator.is_zero() || denominator.negative)
        throw std::invalid_argument("a denominator is positive");
    Terms terms;
    for (const Integer& numerator : numerators)
        terms.width = std::max(terms.width, words::width_for(numerator.bits()));
    terms.resize(numerators.size());
    for (size_t i = 0; i < terms.size; ++i) numerators[i].to_words(terms.value(i), terms.width);
    terms.denominator = denominator;
    return terms;
}

Terms float_coefficients(const double* values, size_t count) {
    Terms terms;
    terms.floating = true;
    terms.resize(count);
    std::transform(values, values + count, terms.values.begin(), as_word);
    return terms;
}

Terms constant(Terms coefficient) {
    const i64 row[Shape::last_columns] = {};
    return with_rows(std::move(coefficient), row);
}

bool uses_every_variable(const Terms& terms) {
    return std::none_of(terms.ranges.begin(), terms.ranges.begin() + long(terms.shape.sine()),
                        [](Range range) { return range.is_zero(); });
}

void bind_construction(nb::module_& module) {
    module.def("exact_terms", [](size_t powers, const ArrayIn<i64, 2>& rows,
                                 const std::vector<Integer>& numerators,
                                 const Integer& denominator) {
        return terms_from_rows(exact_coefficients(numerators, denominator), powers, rows);
    });
    module.def("exact_terms_of_words", [](size_t powers, const ArrayIn<i64, 2>& rows,
                                          const ArrayIn<u64, 2>& numerators,
                                          const Integer& denominator) {
        if (!numerators.shape(1)) throw std::invalid_argument("a numerator has a word");
        Terms terms = exact_coefficients({}, denominator);
        terms.width = numerators.shape(1) + 1; // so that negation cannot overflow
        terms.resize(numerators.shape(0));
        for (size_t i = 0; i < terms.size; ++i)
            words::resize(&numerators(i, 0), terms.width - 1, terms.value(i), terms.width);
        return terms_from_rows(std::move(terms), powers, rows);
    });
    module.def("float_terms", [](size_t powers, const ArrayIn<i64, 2>& rows,
                                 const ArrayIn<double, 1>& values) {
        return terms_from_rows(float_coefficients(values.data(), values.shape(0)), powers, rows);
    });
    module.def("exact_constant", [](const Integer& numerator, const Integer& denominator) {
        return constant(exact_coefficients({numerator}, denominator));
    });
    module.def("float_constant",
               [](double value) { return constant(float_coefficients(&value, 1)); });
    module.def(
        "add",
        [](const std::vector<const Terms*>& operands, size_t precision, bool postponed) {
            double cost = 0;
            for (const Terms* operand : operands) {
                if (!operand) throw std::invalid_argument("an operand is None");
                cost += cost_of(*operand);
            }
            return without_gil(cost, [&] { return sum(operands, {precision, postponed}); });
        },
        nb::arg(), nb::arg("precision") = 0, nb::arg("postponed") = false);
    module.def(
        "multiply",
        [](const Terms& a, const Terms& b, const std::vector<Limit>& limits, size_t index,
           size_t count, size_t precision, bool postponed) {
            return without_gil(cost_of(a) * cost_of(b) / 16, [&] {
                return multiply(a, b, limits, {index, count}, {precision, postponed});
            });
        },
        nb::arg(), nb::arg(), nb::arg(), nb::arg("index") = 0, nb::arg("count") = 1,
        nb::arg("precision") = 0, nb::arg("postponed") = false);
    module.def("count_pairs", [](const Terms& a, const Terms& b, const std::vector<Limit>& limits) {
        return without_gil(cost_of(a) + cost_of(b), [&] { return count_pairs(a, b, limits); });
    });
}

void bind_reading(nb::class_<Terms>& terms) {
    terms.def("__len__", [](const Terms& self) { return self.size; })
        .def_ro("floating", &Terms::floating)
        .def_ro("bits", &Terms::bits)
        .def_ro("denominator", &Terms::denominator)
        .def("uses_every_variable", uses_every_variable)
        .def("fits_floats", fits_floats)
        .def("take_underflow",
             [](Terms& self) { return self.underflowed && std::exchange(self.underflowed, false); })
        .def("ranges",
             [](const Terms& self) {
                 std::vector<std::pair<i64, i64>> ranges;
                 for (Range range : self.ranges) ranges.emplace_back(range.low, range.high);
                 return ranges;
             })
        .def("form_range",
             [](const Terms& self, const Form& form) {
                 const Range range =
                     without_gil(cost_of(self), [&] { return form_range(self, form); });
                 return std::pair{range.low, range.high};
             })
        .def("rows",
             [](const Terms& self) {
                 const size_t columns = self.shape.columns();
                 auto rows = new_array<i64>({self.size, columns});
                 without_gil(cost_of(self), [&] {
                     for_stretches(self.size, columns, [&](size_t begin, size_t end) {
                         for (size_t term = begin; term < end; ++term)
                             self.layout.unpack(self.key(term), rows.data() + term * columns);
                     });
                 });
                 return rows;
             })
        .def("form_values",
             [](const Terms& self, const Form& form) {
                 form_bounds(form, self.ranges);
                 auto values = new_array<i64>({self.size});
                 visit_form(self, form,
                            [out = values.data()](size_t term, i64 value) { out[term] = value; });
                 return values;
             })
        .def("numerators",
             [](const Terms& self) {
                 if (self.floating) throw std::invalid_argument("floats have no numerators");
                 // Python's integer and its place in a list take about 40 bytes, and 32 bits for
                 // every 30.
                 constexpr size_t bytes_of_int = 40, bytes_per_word = 9;
                 memory::require_room(double(self.size) *
                                      double(bytes_of_int + bytes_per_word * self.width));
                 nb::list numerators;
                 Pace pace;
                 for (size_t term = 0; term < self.size; ++term) {
                     numerators.append(Integer::from_words(self.value(term), self.width));
                     pace.spend(100 * self.width);
                 }
                 return numerators;
             })
        .def("words",
             [](const Terms& self) {
                 auto values = new_array<u64>({self.size, self.width});
                 std::copy(self.values.begin(), self.values.end(), values.data());
                 return values;
             })
        .def("floats",
             [](const Terms& self) {
                 auto values = new_array<double>({self.size});
                 without_gil(cost_of(self), [&] { write_floats(self, values.data()); });
                 return values;
             })
        .def("find", find)
        .def("count_without_last_label", count_without_last_label)
        .def("numbers_without_last_label",
             [](const Terms& self) {
                 auto numbers = new_array<i64>({self.size});
                 number_without_last_label(self, numbers.data());
                 return numbers;
             })
        .def("equals", method(equal))
        .def("digest", method(hash));
}

void bind_operations(nb::class_<Terms>& terms) {
    terms.def("truncated", method(truncated))
        .def("sliced", method(sliced))
        .def("turned", method(turned))
        .def("times_form", method(times_form))
        .def("rounded", method(rounded))
        .def("to_floating", method(to_floating))
        .def("without_noise",
             [](const Terms& self, size_t precision) {
                 return without_gil(cost_of(self), [&] { return without_noise(self, precision); });
             })
        .def("with_noise",
             [](Terms self) {
                 self.cancellation = Buffer<double>();
                 return self;
             })
        .def("shifted",
             [](const Terms& self, const Form& offsets) {
                 return without_gil(cost_of(self), [&] { return shifted(self, offsets); });
             })
        .def(
            "repacked",
            [](const Terms& self, size_t powers, size_t angles, const std::vector<Form>& columns,
               const std::optional<Indices>& raised, size_t precision) {
                return without_gil(cost_of(self), [&] {
                    return repacked(self, {powers, angles}, columns, per_term(raised, self),
                                    precision);
                });
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg("raised") = nb::none(),
            nb::arg("precision") = 0)
        .def("selected",
             [](const Terms& self, const ArrayIn<bool, 1>& keep) {
                 return without_gil(cost_of(self),
                                    [&] { return selected(self, per_term(keep, self)); });
             })
        .def("partitioned",
             [](const Terms& self, const Indices& classes, size_t count) {
                 return without_gil(cost_of(self), [&] {
                     return partitioned(self, per_term(classes, self), count);
                 });
             })
        .def(
            "with_column",
            [](const Terms& self, size_t column, const Indices& entries, size_t precision) {
                return without_gil(cost_of(self), [&] {
                    return with_column(self, column, per_term(entries, self), precision);
                });
            },
            nb::arg(), nb::arg(), nb::arg("precision") = 0)
        .def(
            "scaled",
            [](const Terms& self, const std::vector<Integer>& numerators,
               const Integer& denominator, const std::optional<Indices>& classes) {
                return without_gil(cost_of(self), [&] {
                    return scaled(self, per_term(classes, self), numerators, denominator);
                });
            },
            nb::arg(), nb::arg(), nb::arg("classes") = nb::none())
        .def(
            "scaled_floats",
            [](const Terms& self, const std::vector<std::tuple<double, double, int>>& given,
               const std::optional<Indices>& classes) {
                std::vector<FloatFactor> factors;
                factors.reserve(given.size());
                for (auto [above, below, exponent] : given)
                    factors.push_back({above, below, exponent});
                return without_gil(cost_of(self),
                                   [&] { return scaled(self, per_term(classes, self), factors); });
            },
            nb::arg(), nb::arg("classes") = nb::none());
}

} // namespace

void bind_terms(nb::module_& module) {
    nb::class_<Terms> terms(module, "Terms");
    bind_reading(terms);
    bind_operations(terms);
    bind_pickling(terms);
    bind_construction(module);
}

} // namespace poisson
