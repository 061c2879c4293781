// Decides whether the accumulators of a slice can be addressed directly, and builds the tables for
// it. Exponents that fill a simplex are numbered as in base/numbering.hpp (Brumberg, chapter 1,
// section 3).
#include "base/numbering.hpp"
#include "product/plan.hpp"

namespace poisson::product {
namespace {

// At 16 bytes a cell this is 64 MiB, about most_dense_bytes in slice.cpp. It also fits a u32.
constexpr double most_box_cells = 1 << 22;
// At 16 bytes a cell this box fits a first cache of 32 KiB, where numbering would save nothing and
// cost a look-up for each pair.
constexpr u64 small_box_cells = 2048;

// A simplex is numbered if it fills at most this part of its box. A triangle fills a little over a
// half, so two exponents are enough.
constexpr double most_simplex_fill = 0.6;
// The pairs that each cell needs to repay its entries in the tables; a numbered cell takes a search
// for its exponents. Round choices.
constexpr double pairs_per_box_cell = 16, pairs_per_numbered_cell = 200;

void find_implied_column(const Plan& plan, size_t split, DenseIndex& index) {
    u64 longest = 0;
    for (size_t grade = 0; grade < plan.grades.size(); ++grade)
        for (auto [stored_column, weight] : plan.grades[grade]) {
            const size_t column = plan.grades.size() + stored_column;
            if (column < split || weight <= 0 || plan.ranges[column].span() <= longest) continue;
            longest = plan.ranges[column].span();
            index.implied_column = column;
            index.implying_grade = grade;
            index.implied_weight = weight;
        }
}

u64 highest_degree(const Plan& plan, const Operand& operand, const DenseIndex& index) {
    u64 highest = 0;
    for (size_t term = 0; term < operand.size(); ++term)
        highest = std::max(highest, index.extent(plan.layout, operand.key(term), 0));
    return highest;
}

} // namespace

u64 DenseIndex::extent(const Layout& layout, const u64* key, u64 place) const {
    if (!simplex_axes) return place;
    u64 degree = 0;
    for (size_t axis = 0; axis < simplex_axes; ++axis)
        degree += layout.fields[axes[axis].column].stored(key);
    return degree;
}

std::optional<DenseIndex> measure_dense_index(const Plan& plan, size_t split) {
    DenseIndex index;
    find_implied_column(plan, split, index);
    for (size_t column = split; column < plan.ranges.size(); ++column) {
        const u64 length = plan.ranges[column].span() + 1;
        if (length == 1 || column == index.implied_column) continue;
        if (double(index.box_cells) * double(length) > most_box_cells) return std::nullopt;
        index.box_cells *= length;
        index.axes.push_back({column, length, 0});
        if (column < plan.first_angle())
            ++index.simplex_axes;
        else
            index.tail_cells *= length;
    }
    u64 stride = index.box_cells;
    for (DenseIndex::Axis& axis : index.axes) axis.stride = stride /= axis.length;

    index.cells = index.box_cells;
    if (index.simplex_axes >= 2 && index.box_cells > small_box_cells) {
        index.simplex_degree =
            highest_degree(plan, plan.left, index) + highest_degree(plan, plan.right, index);
        const u64 sets = numbering::sets_below(index.simplex_axes, index.simplex_degree + 1);
        if (double(sets) * double(index.tail_cells) <= most_simplex_fill * double(index.box_cells))
            index.cells = sets * index.tail_cells;
    }
    if (index.cells == index.box_cells) index.simplex_axes = 0;
    const double pairs_per_cell = index.simplex_axes ? pairs_per_numbered_cell : pairs_per_box_cell;
    if (double(index.cells) * pairs_per_cell > plan.pairs) return std::nullopt;
    return index;
}

void fill_dense_index(const Plan& plan, DenseIndex& index) {
    const size_t numbered = index.simplex_axes;
    const u64 sets = numbered ? index.cells / index.tail_cells : 1, tail = index.cells / sets;
    std::vector<u64> weights(index.axes.size()), entries(index.axes.size());
    if (index.implied_column)
        for (auto [column, weight] : plan.grades[index.implying_grade])
            for (size_t axis = 0; axis < index.axes.size(); ++axis)
                if (index.axes[axis].column == plan.grades.size() + column)
                    weights[axis] += u64(weight);
    if (numbered) {
        index.cell_of_place.resize(index.box_cells);
        for (u64 degree = 0; degree <= index.simplex_degree + 1; ++degree)
            index.cells_below.push_back(numbering::sets_below(numbered, degree) * tail);
    }
    index.key_of_cell.resize(index.cells);
    index.grade_of_cell.resize(index.cells);
    for (u64 cell = 0; cell < index.cells; ++cell) {
        if (numbered && cell % tail == 0)
            numbering::exponents_of(cell / tail, numbered, entries.data());
        u64 key = 0, grade = 0, place = 0;
        bool in_box = true;
        for (size_t axis = 0; axis < entries.size(); ++axis) {
            key += entries[axis] << plan.layout.fields[index.axes[axis].column].shift;
            grade += entries[axis] * weights[axis];
            place += entries[axis] * index.axes[axis].stride;
            in_box &= entries[axis] < index.axes[axis].length;
        }
        index.key_of_cell[cell] = key;
        index.grade_of_cell[cell] = grade;
        if (numbered && in_box) index.cell_of_place[place] = u32(cell);
        for (size_t axis = entries.size(); axis-- > numbered;) {
            if (++entries[axis] < index.axes[axis].length) break;
            entries[axis] = 0;
        }
    }
}

} // namespace poisson::product
