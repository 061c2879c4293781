// Binds the sums at numbers and the Taylor recurrences. See _evaluator.pyi and _native.pyi.
#include "bindings/bindings.hpp"
#include "evaluation/floats.hpp"
#include "evaluation/precise.hpp"
#include "evaluation/recurrences.hpp"

namespace poisson {
namespace {

template <class T> using Rows = ArrayIn<T, 2>;

SparseRows sparse_rows(const std::vector<Indices>& arrays) {
    if (arrays.size() != 3 || !arrays[0].size() || arrays[1].size() != arrays[2].size() ||
        size_t(arrays[0](arrays[0].size() - 1)) != arrays[1].size())
        throw std::invalid_argument("sparse rows are starts, inputs and exponents");
    return {arrays[0].data(), arrays[1].data(), arrays[2].data(), arrays[0].size() - 1};
}

void construct(Evaluator* self, const std::vector<Indices>& monomials,
               const std::vector<Indices>& harmonics, const Rows<i64>& terms,
               const ArrayIn<double, 1>& coefficients, size_t outputs, size_t powers,
               size_t angles) {
    constexpr size_t integers_of_term = 6; // see Evaluator::TermList
    const size_t count = coefficients.size();
    if (terms.shape(0) != integers_of_term || terms.shape(1) != count)
        throw std::invalid_argument("six integers for each term");
    const auto row = [&](size_t index) { return terms.data() + index * count; };
    new (self)
        Evaluator(sparse_rows(monomials), sparse_rows(harmonics),
                  {row(0), row(1), row(2), row(3), row(4), row(5), coefficients.data(), count},
                  outputs, powers, angles);
}

template <class T> const T* data_of_shape(const Rows<T>& array, size_t rows, size_t length) {
    if (array.shape(0) != rows || array.shape(1) != length)
        throw std::invalid_argument("the inputs do not fit the series");
    return array.data();
}

template <class T>
const T* data_of_shape(const std::optional<Rows<T>>& array, size_t rows, size_t length) {
    return array ? data_of_shape(*array, rows, length) : nullptr;
}

template <class T> std::optional<ArrayOut<T>> unless_all_zero(const ArrayOut<T>& array) {
    if (std::all_of(array.data(), array.data() + array.size(), [](T x) { return !x; })) return {};
    return array;
}

void run(const Evaluator& plan, const FloatInputs& inputs, const FloatSums& sums) {
    without_gil(double(inputs.points) * double(plan.terms.size() + 30),
                [&] { sum_in_floats(plan, inputs, sums); });
}

auto at_arrays(const Evaluator& plan, const Rows<double>& powers, const Rows<double>& angles,
               const std::optional<Rows<double>>& errors, const std::optional<Rows<i64>>& exponents,
               bool is_complex) {
    const size_t points = angles.shape(1), outputs = plan.outputs();
    const size_t power_rows = plan.monomials.inputs(), angle_rows = plan.harmonics.inputs();
    const FloatInputs inputs{data_of_shape(powers, power_rows, points * (is_complex ? 2 : 1)),
                             data_of_shape(angles, angle_rows, points),
                             data_of_shape(errors, power_rows + angle_rows, points),
                             data_of_shape(exponents, power_rows, points),
                             points,
                             is_complex};
    auto values = new_array<double>({outputs, points * (is_complex || plan.has_imaginary ? 2 : 1)});
    auto bounds = new_array<double>({outputs, points});
    auto scales = new_array<i64>({outputs, points});
    auto inaccurate = new_array<bool>({outputs, points});
    run(plan, inputs, {values.data(), bounds.data(), scales.data(), inaccurate.data()});
    return std::tuple{values, bounds, unless_all_zero(scales), unless_all_zero(inaccurate)};
}

using Floats = std::vector<double>;

std::optional<std::tuple<Floats, Floats, bool>>
at_point(const Evaluator& plan, const Floats& values, const Floats& errors) {
    const size_t powers = plan.monomials.inputs(), outputs = plan.outputs();
    if (plan.has_imaginary || values.size() != powers + plan.harmonics.inputs() ||
        (!errors.empty() && errors.size() != values.size()))
        throw std::invalid_argument("the inputs do not fit the series");
    Floats sums(outputs), bounds(outputs);
    std::vector<i64> exponents(outputs);
    const auto inaccurate = std::make_unique<bool[]>(outputs);
    run(plan,
        {values.data(), values.data() + powers, errors.empty() ? nullptr : errors.data(), nullptr,
         1, false},
        {sums.data(), bounds.data(), exponents.data(), inaccurate.get()});
    if (std::any_of(exponents.begin(), exponents.end(), [](i64 x) { return x != 0; })) return {};
    const bool is_accurate = !std::count(inaccurate.get(), inaccurate.get() + outputs, true);
    return std::tuple{std::move(sums), std::move(bounds), is_accurate};
}

} // namespace

void bind_evaluator(nb::module_& module) {
    nb::class_<Evaluator>(module, "Evaluator")
        .def("__init__", construct)
        .def("at_arrays", at_arrays, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(),
             nb::arg())
        .def("at_point", at_point)
        .def_rw("tolerance", &Evaluator::tolerance)
        .def("leaves", leaves)
        .def(
            "precise",
            [](const Evaluator& self, const std::vector<Ball>& coefficients, size_t words) {
                return PreciseEvaluator(self, coefficients, words);
            },
            nb::keep_alive<0, 1>());
    nb::class_<PreciseEvaluator>(module, "PreciseEvaluator")
        .def(
            "sum",
            [](const PreciseEvaluator& self, const std::vector<std::vector<Ball>>& inputs,
               size_t points, bool is_complex, const std::optional<Rows<bool>>& wanted) {
                const bool* flags = data_of_shape(wanted, self.plan.outputs(), points);
                return without_gil(30 * double(points) * double(self.plan.terms.size() + 30),
                                   [&] { return self.sum(inputs, points, is_complex, flags); });
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
}

void bind_recurrences(nb::module_& module) {
    using Values = ArrayIn<double, 1>;
    using Operations = std::vector<std::pair<std::vector<size_t>, std::vector<double>>>;
    static const auto per_unknown = [](const Values& values, const Recurrences& system) {
        if (values.size() != system.unknowns())
            throw std::invalid_argument("one value for each unknown");
        return values.data();
    };
    nb::class_<Recurrences>(module, "Recurrences")
        .def("__init__",
             [](Recurrences* self, const Operations& given, const std::vector<size_t>& rates) {
                 std::vector<Recurrences::Operation> operations;
                 for (const auto& [nodes, weights] : given) operations.push_back({nodes, weights});
                 new (self) Recurrences(std::move(operations), rates);
             })
        .def("expand",
             [](const Recurrences& self, const Values& state, double unit, u32 order) {
                 auto coefficients = new_array<double>({size_t(order) + 1, self.unknowns()});
                 without_gil(double(self.nodes()) * order * order / 4, [&] {
                     self.expand(per_unknown(state, self), unit, order, coefficients.data());
                 });
                 return coefficients;
             })
        .def("bound", [](const Recurrences& self, const Values& sizes) {
            auto bounds = new_array<double>({self.unknowns()});
            self.bound(per_unknown(sizes, self), bounds.data());
            return bounds;
        });
}

} // namespace poisson
