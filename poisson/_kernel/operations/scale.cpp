// Multiplies each coefficient by a number. The keys and their order stay.
#include <atomic>
#include <cfloat>
#include <cmath>

#include "base/runtime.hpp"
#include "operations/operations.hpp"

namespace poisson {
namespace {

// Copies the terms with room for `growth` more bits, and lets scale(term, value, width) work.
template <class Scale> Terms each_scaled(const Terms& terms, size_t growth, Scale scale) {
    const size_t width = terms.floating ? 1 : words::width_for(terms.bits + growth + 1);
    Terms result = blank_like(terms, terms.size, width);
    result.cancellation = terms.cancellation;
    const size_t cost = 2 + width * (growth / 64 + 1);
    for_stretches(terms.size, cost, [&](size_t begin, size_t end) {
        std::copy(terms.key(begin), terms.key(end), result.key(begin));
        Pace pace;
        for (size_t term = begin; term < end; ++term) {
            words::resize(terms.value(term), terms.width, result.value(term), width);
            scale(term, result.value(term), width);
            pace.spend(cost);
        }
    });
    return result;
}

// Takes the powers of two apart, so that only the result can leave the range of floats.
double times_in_full_range(double value, FloatFactor factor, std::atomic<bool>& underflowed) {
    int own = 0, above = 0, below = 0;
    const double fraction = std::frexp(value, &own) * std::frexp(factor.numerator, &above) /
                            std::frexp(factor.denominator, &below);
    const int exponent = own + above - below + factor.exponent;
    const double result = std::ldexp(fraction, exponent);
    if (std::abs(result) < DBL_MIN && std::ldexp(result, -exponent) != fraction) underflowed = true;
    return result;
}

} // namespace

Terms scaled(const Terms& terms, const i64* classes, const std::vector<Integer>& numerators,
             const Integer& denominator) {
    if (terms.floating) throw std::invalid_argument("exact factors for floating terms");
    size_t growth = 0;
    for (const Integer& numerator : numerators) growth = std::max(growth, numerator.bits());
    Terms result = each_scaled(terms, growth, [&](size_t term, u64* value, size_t width) {
        numerators.at(classes ? size_t(classes[term]) : 0).multiply_into(value, width);
    });
    result.denominator = terms.denominator * denominator;
    return canonical_form(std::move(result));
}

Terms scaled(const Terms& terms, const i64* classes, const std::vector<FloatFactor>& factors) {
    if (!terms.floating) throw std::invalid_argument("floating factors for exact terms");
    std::atomic<bool> underflowed{terms.underflowed};
    Terms result = each_scaled(terms, 0, [&](size_t term, u64* value, size_t) {
        const FloatFactor& factor = factors.at(classes ? size_t(classes[term]) : 0);
        const double above = as_double(*value) * factor.numerator;
        const double product = above / factor.denominator;
        const bool is_plain = !factor.exponent && std::isnormal(above) && std::isnormal(product);
        *value = as_word(is_plain ? product
                                  : times_in_full_range(as_double(*value), factor, underflowed));
    });
    result.underflowed = underflowed;
    return canonical_form(std::move(result));
}

Terms times_form(const Terms& terms, const Form& form) {
    const size_t growth = size_t(bit_length(u64(form_bounds(form, terms.ranges).reach())));
    return canonical_form(each_scaled(terms, growth, [&](size_t term, u64* value, size_t width) {
        const i64 factor = apply(form, terms.layout, terms.key(term));
        if (terms.floating) {
            *value = as_word(as_double(*value) * double(factor));
            return;
        }
        const u64 size = u64(std::abs(factor));
        words::multiply(value, width, &size, 1);
        if (factor < 0) words::negate(value, width);
    }));
}

} // namespace poisson
