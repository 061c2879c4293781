// The product of two series. plan.hpp describes the method.
#pragma once

#include "operations/operations.hpp"

namespace poisson {

// One of `count` parts of a product, which have no row in common and do not depend on the machine.
struct Share {
    size_t index = 0, count = 1;

    size_t begin(size_t items) const { return size_t(u128(items) * index / count); }
    size_t end(size_t items) const { return size_t(u128(items) * (index + 1) / count); }
};

// The operands have one shape, and are both exact or both floating. Pairs past a limit are skipped.
Terms multiply(const Terms& a, const Terms& b, const std::vector<Limit>& limits, Share share,
               Rounding rounding);
// The number of pairs of terms that the product forms.
double count_pairs(const Terms& a, const Terms& b, const std::vector<Limit>& limits);

} // namespace poisson
