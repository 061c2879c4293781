// The module `_native`: its errors, its interrupts and its settings. See _native.pyi.
#include "base/numbering.hpp"
#include "base/runtime.hpp"
#include "bindings/bindings.hpp"
#include "terms/cancellation.hpp"

using namespace poisson;

NB_MODULE(_native, module) {
    // Series are often module-level values, alive at exit.
    nb::set_leak_warnings(false);
    set_interrupt_poll([] {
        nb::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals()) throw nb::python_error();
    });
    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const KernelError& error) {
            const char* name =
                dynamic_cast<const FloatOverflow*>(&error) ? "FloatOverflowError" : "PoissonError";
            const nb::object type = nb::module_::import_("poisson._errors").attr(name);
            PyErr_SetString(type.ptr(), error.what());
        } catch (const memory::OverBudget& error) {
            const nb::object made =
                nb::module_::import_("poisson._base.memory")
                    .attr("over_budget")(error.needed, error.budget, error.terms);
            PyErr_SetObject(made.type().ptr(), made.ptr());
        }
    });

    bind_terms(module);
    bind_evaluator(module);
    bind_recurrences(module);
    module.attr("NOISE_BITS") = noise_bits;
    module.def("set_budget", memory::set_budget);
    module.def("get_budget", memory::budget);
    module.def("memory_in_use", memory::in_use);
    module.def("require_room", memory::require_room);
    module.def("set_threads", set_thread_count);
    module.def("get_threads", thread_count);
    module.def("number_of", [](const std::vector<u64>& exponents) {
        return numbering::number_of(exponents.data(), exponents.size());
    });
    module.def("exponents_of", [](u64 number, size_t count) {
        if (!count) throw std::invalid_argument("a set has at least one exponent");
        std::vector<u64> exponents(count);
        numbering::exponents_of(number, count, exponents.data());
        return exponents;
    });
}
