// Pickles Terms. The state is a copy of their memory, and is meant for another process of the same
// program, such as a worker of a cluster. Files are written by poisson/io, in formats that last.
#include "bindings/bindings.hpp"

namespace poisson {

void bind_pickling(nb::class_<Terms>& terms) {
    using Header = std::tuple<size_t, size_t, size_t, size_t, bool, size_t, size_t>;
    using State = std::tuple<Header, Integer, nb::bytes, nb::bytes, nb::bytes, nb::bytes>;
    static const auto as_bytes = [](const auto& items) {
        return nb::bytes(items.data(), items.size() * sizeof items[0]);
    };
    static const auto fill = [](auto& items, size_t count, const nb::bytes& bytes) {
        if (u128(count) * sizeof items[0] != bytes.size())
            throw std::invalid_argument("the pickled terms are damaged");
        items.resize(count);
        if (count) std::memcpy(static_cast<void*>(items.data()), bytes.data(), bytes.size());
    };
    // A share of a product also carries its cancellation and its flag of underflow.
    using UnfinishedState = std::tuple<State, nb::bytes, bool>;
    terms.def("__getstate__", [](const Terms& self) {
        memory::require_room(
            sizeof(u64) * double(self.keys.size() + self.values.size() + self.cancellation.size()));
        const State state{{self.shape.powers, self.shape.angles, self.layout.words, self.size,
                           self.floating, self.width, self.bits},
                          self.denominator,
                          as_bytes(self.layout.fields),
                          as_bytes(self.ranges),
                          as_bytes(self.keys),
                          as_bytes(self.values)};
        if (!self.is_tracked() && !self.underflowed) return nb::cast(state);
        return nb::cast(UnfinishedState{state, as_bytes(self.cancellation), self.underflowed});
    });
    static const auto restored = [](const State& state) {
        Terms made;
        std::tie(made.shape.powers, made.shape.angles, made.layout.words, made.size, made.floating,
                 made.width, made.bits) = std::get<0>(state);
        made.denominator = std::get<1>(state);
        fill(made.layout.fields, made.shape.columns(), std::get<2>(state));
        fill(made.ranges, made.shape.columns(), std::get<3>(state));
        fill(made.keys, made.size * made.layout.words, std::get<4>(state));
        fill(made.values, made.size * made.width, std::get<5>(state));
        return made;
    };
    terms.def("__setstate__",
              [](Terms* self, const State& state) { new (self) Terms(restored(state)); });
    terms.def("__setstate__", [](Terms* self, const UnfinishedState& state) {
        const auto& [finished, cancellation, underflowed] = state;
        Terms made = restored(finished);
        fill(made.cancellation, cancellation.size() ? made.size : 0, cancellation);
        made.underflowed = underflowed;
        new (self) Terms(std::move(made));
    });
}

} // namespace poisson
