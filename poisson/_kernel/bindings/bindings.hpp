// The parts of the module `_native`. All of them include the same converters, as nanobind requires.
#pragma once

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/casters.hpp"
#include "terms/terms.hpp"

namespace nb = nanobind;

namespace poisson {

using Indices = ArrayIn<i64, 1>;

void bind_terms(nb::module_& module);
void bind_pickling(nb::class_<Terms>& terms);
void bind_evaluator(nb::module_& module);
void bind_recurrences(nb::module_& module);

} // namespace poisson
