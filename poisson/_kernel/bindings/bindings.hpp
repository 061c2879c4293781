// The Python face of the evaluator. _evaluator.pyi describes each call.
#pragma once

#include <nanobind/nanobind.h>

namespace poisson {

void bind_evaluator(nanobind::module_& module);

} // namespace poisson
