// The sum of any number of series. Their terms are put end to end, in one layout and over the least
// common denominator. Each operand is then an ascending run, which the sort has only to merge.
#include "base/runtime.hpp"
#include "operations/operations.hpp"
#include "terms/cancellation.hpp"
#include "terms/forms.hpp"

namespace poisson {

Terms sum(const std::vector<const Terms*>& operands, Rounding rounding) {
    if (operands.empty()) throw std::invalid_argument("a sum needs an operand");
    Terms total;
    total.shape = operands[0]->shape;
    total.floating = operands[0]->floating;
    std::vector<Range> ranges(total.shape.columns());
    size_t size = 0;
    bool is_tracked = false;
    for (const Terms* operand : operands) {
        if (!(operand->shape == total.shape) || operand->floating != total.floating)
            throw std::invalid_argument("the operands of a sum differ in shape or kind");
        total.underflowed |= operand->underflowed;
        is_tracked |= operand->is_tracked();
        if (!operand->size) continue;
        if (!size) ranges = operand->ranges;
        for (size_t column = 0; column < ranges.size(); ++column)
            ranges[column].include(operand->ranges[column]);
        size += operand->size;
        const Integer& denominator = operand->denominator;
        if (!denominator.is_one() && !(denominator == total.denominator))
            total.denominator =
                total.denominator * (denominator / gcd(total.denominator, denominator));
    }
    for (const Terms* operand : operands) {
        const size_t growth = total.denominator.bits() - operand->denominator.bits() + 1;
        total.width = std::max(total.width, words::width_for(operand->bits + growth + 1));
    }
    total.layout = Layout(ranges);
    total.resize(size);
    if (is_tracked) total.cancellation.resize(size);

    KeyConverter converter(total.layout);
    for (size_t column = 0; column < ranges.size(); ++column) converter.add(column, column);
    size_t start = 0;
    for (const Terms* operand : operands) {
        const bool rescale = !(operand->denominator == total.denominator);
        const Integer factor = rescale ? total.denominator / operand->denominator : Integer();
        for_stretches(operand->size, total.cost_of_term(), [&](size_t begin, size_t end) {
            converter.write(*operand, begin, end, total.key(start + begin));
            Pace pace;
            for (size_t term = begin; term < end; ++term) {
                u64* value = total.value(start + term);
                words::resize(operand->value(term), operand->width, value, total.width);
                if (rescale) factor.multiply_into(value, total.width);
                pace.spend(total.width * factor.digits.size());
            }
        });
        if (operand->is_tracked())
            std::copy_n(operand->cancellation.data(), operand->size, &total.cancellation[start]);
        else if (is_tracked)
            std::fill_n(total.cancellation.data() + start, operand->size, no_cancellation(total));
        start += operand->size;
    }
    return collect_like_terms(std::move(total), rounding);
}

} // namespace poisson
