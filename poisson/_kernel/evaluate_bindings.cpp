#include "evaluate_bindings.hpp"

#include <nanobind/stl/vector.h>

#include "casters.hpp"
#include "evaluate.hpp"

namespace nb = nanobind;

namespace poisson {
namespace {

using Indices = ArrayIn<i64, 1>;

SparseRows sparse_rows(const std::vector<Indices>& arrays) {
    if (arrays.size() != 3 || !arrays[0].size() || arrays[1].size() != arrays[2].size() ||
        size_t(arrays[0](arrays[0].size() - 1)) != arrays[1].size())
        throw std::invalid_argument("sparse rows are starts, inputs and exponents");
    return {arrays[0].data(), arrays[1].data(), arrays[2].data(), arrays[0].size() - 1};
}

} // namespace

void bind_evaluator(nb::module_& module) {
    nb::class_<Evaluator>(module, "Evaluator")
        .def("__init__",
             [](Evaluator* self, const std::vector<Indices>& monomials,
                const std::vector<Indices>& harmonics, const ArrayIn<i64, 2>& terms,
                const ArrayIn<double, 1>& coefficients, size_t outputs) {
                 const size_t count = coefficients.size();
                 if (terms.shape(0) != 4 || terms.shape(1) != count)
                     throw std::invalid_argument("four indices for each term");
                 const i64* rows = terms.data();
                 new (self) Evaluator(sparse_rows(monomials), sparse_rows(harmonics),
                                      {rows, rows + count, rows + 2 * count, rows + 3 * count,
                                       coefficients.data(), count},
                                      outputs);
             })
        .def("run", [](const Evaluator& self, const ArrayIn<double, 2>& powers,
                       const ArrayIn<double, 2>& angles, bool is_complex) {
            const size_t points = angles.shape(1), length = points * (is_complex ? 2 : 1);
            if (powers.shape(0) < self.power_inputs() || angles.shape(0) < self.angle_inputs() ||
                powers.shape(1) != length)
                throw std::invalid_argument("the inputs do not fit the series");
            auto results = new_array<double>({self.outputs(), length});
            unlocked(double(points) * double(self.terms.size() + 30), [&] {
                self.run(powers.data(), angles.data(), points, is_complex, results.data());
            });
            return results;
        });
}

} // namespace poisson
