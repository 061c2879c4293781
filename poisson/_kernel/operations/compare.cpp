// Equality and hashing of canonical terms. Both read the columns, and not the packed keys, since
// equal terms may be packed differently.
#include "base/runtime.hpp"
#include "operations/operations.hpp"

namespace poisson {

bool equal(const Terms& a, const Terms& b) {
    if (!(a.shape == b.shape && a.size == b.size && a.floating == b.floating &&
          a.width == b.width && a.denominator == b.denominator &&
          std::equal(a.values.begin(), a.values.end(), b.values.begin())))
        return false;
    Pace pace;
    for (size_t term = 0; term < a.size; ++term) {
        for (size_t column = 0; column < a.shape.columns(); ++column)
            if (a.layout.fields[column].get(a.key(term)) !=
                b.layout.fields[column].get(b.key(term)))
                return false;
        pace.spend(a.shape.columns());
    }
    return true;
}

u64 hash(const Terms& terms) {
    u64 state = terms.size;
    // A product carries bits only upward, so the shift brings high ones down. Any near 32 would do.
    constexpr int fold = 29;
    auto mix = [&](u64 word) { state = (state ^ word ^ state >> fold) * golden_multiplier; };
    for (u64 digit : terms.denominator.digits) mix(digit);
    Pace pace;
    for (size_t term = 0; term < terms.size; ++term) {
        for (const Field& field : terms.layout.fields) mix(u64(field.get(terms.key(term))));
        for (size_t word = 0; word < terms.width; ++word) mix(terms.value(term)[word]);
        pace.spend(terms.cost_of_term());
    }
    return state;
}

} // namespace poisson
