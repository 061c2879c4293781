// Chooses where the key is split. Long blocks make few tasks; short ones keep a slice in cache.
// The choice never looks at the thread count, because it fixes the order of float sums.
#include <cmath>

#include "base/runtime.hpp"
#include "product/plan.hpp"

namespace poisson::product {
namespace {

// The estimated cost of a split, in nanoseconds, is
//
//     task_cost * tasks + row_cost * pairs / sqrt(pairs of a task) + access * pairs,
//
// where the middle term counts the rows of square tasks. The constants are estimates and round
// choices, which have only to rank the splits. Changing one may change the last bits of floats.
constexpr double row_cost = 3;
constexpr double least_pairs_to_split = 2000; // below this the choice costs more than it saves
// Hashing reads a key as well as the accumulator, and a sparse table takes a cache line for each.
constexpr double hash_penalty = 2, cache_line_bytes = 64;
// A hashed slice works on the accumulators of about this many tasks at a time.
constexpr double tasks_in_cache = 4;
// A dense index is expected to serve if a mean slice has a pair for every so many cells. It is not
// built if it has too many cells both for the pairs of a task and for those of a slice.
constexpr double cells_per_pair = 4, most_cells_per_task_pair = 8, most_cells_per_slice_pair = 40;
// Outer angles bring in the mirrored blocks, whose tasks are listed and often discarded.
constexpr double mirror_penalty = 1.3;
// From a millisecond or so of work, threads count. They may all wait for the last slice, which
// makes the time 1 + threads / slices times as long. The same number of them is assumed on every
// machine.
constexpr double least_parallel_pairs = 1e6, assumed_threads = 8;
// Far above any count of pairs, and low enough that the estimates stay finite.
constexpr double endless_volume = 1e100;

// blocks[group * columns + split] is the number of blocks that the group has under that split.
std::vector<size_t> count_blocks(const Plan& plan, const Operand& operand) {
    const size_t columns = plan.ranges.size(), key_words = plan.layout.words;
    std::vector<size_t> column_of_bit(64 * key_words);
    for (size_t column = 0; column < columns; ++column) {
        const Field& field = plan.layout.fields[column];
        std::fill_n(&column_of_bit[64 * field.word + field.shift], bit_length(field.mask), column);
    }
    std::vector<size_t> blocks(operand.groups.size() * columns);
    Pace pace;
    for (size_t group = 0; group < operand.groups.size(); ++group) {
        size_t* counts = &blocks[group * columns];
        for (size_t term = operand.groups[group].begin + 1; term < operand.groups[group].end;
             ++term)
            for (size_t word = 0; word < key_words; ++word) {
                pace.spend(4);
                const u64 change = operand.key(term)[word] ^ operand.key(term - 1)[word];
                if (!change) continue;
                ++counts[column_of_bit[64 * word + size_t(bit_length(change)) - 1]];
                break;
            }
        size_t total = 1;
        for (size_t column = 0; column < columns; ++column)
            total += std::exchange(counts[column], total);
    }
    return blocks;
}

// The sum of left(i) * right(j) over the pairs of groups within the first limit.
template <class Left, class Right> double over_pairs(const Plan& plan, Left left, Right right) {
    double total = 0, partners = 0;
    size_t j = 0;
    for (size_t i = plan.left.groups.size(); i-- > 0;) {
        while (j < plan.right.groups.size() &&
               plan.within_first_limit(plan.left.groups[i].grade + plan.right.groups[j].grade))
            partners += double(right(j++));
        total += double(left(i)) * partners;
    }
    return total;
}

double volume(const Plan& plan, size_t begin, size_t end) {
    double cells = 1;
    for (size_t column = begin; column < end; ++column)
        cells = std::min(cells * (double(plan.ranges[column].span()) + 1), endless_volume);
    return cells;
}

// Nanoseconds to reach one accumulator in a working set of this many bytes. The sizes fit a common
// processor: a first cache of 32 KiB, a second of 512 KiB, and one core's share of the third.
double access_cost(double bytes) {
    constexpr double first_cache = 32e3, second_cache = 400e3, third_cache = 8e6;
    constexpr double in_first = 0.6, in_second = 0.9, in_third = 2.5, in_memory = 10;
    if (bytes <= first_cache) return in_first;
    if (bytes <= second_cache) return in_second;
    return bytes <= third_cache ? in_third : in_memory;
}

} // namespace

void choose_split(Plan& plan) {
    auto size_in = [](const Operand& operand) {
        return
            [&](size_t group) { return operand.groups[group].end - operand.groups[group].begin; };
    };
    plan.pairs = over_pairs(plan, size_in(plan.left), size_in(plan.right));
    size_t first = plan.grades.size();
    while (plan.layout.fields[first].word != plan.layout.words - 1) ++first;
    plan.split = first;
    plan.tasks = 1;

    if (plan.pairs > least_pairs_to_split) {
        const size_t columns = plan.ranges.size();
        const auto left = count_blocks(plan, plan.left), right = count_blocks(plan, plan.right);
        const size_t limbs = (plan.left.terms->bits + plan.right.terms->bits) / plan.radix;
        const double cell_bytes =
            double(plan.floating ? sizeof(double) : sizeof(i128) * std::max<size_t>(limbs, 1));
        double least = HUGE_VAL;
        for (size_t split = first; split <= plan.sine(); ++split) {
            if (split > first && !plan.ranges[split - 1].span()) continue;
            double tasks = over_pairs(
                plan, [&](size_t group) { return left[group * columns + split]; },
                [&](size_t group) { return right[group * columns + split]; });
            const double per_task = plan.pairs / tasks;
            const double slices = std::min(tasks, volume(plan, 0, split));
            std::optional<DenseIndex> dense = measure_dense_index(plan, split);
            const double room = dense ? double(dense->cells) : volume(plan, split, columns);
            const double reached = std::min({room, tasks_in_cache * per_task, plan.pairs / slices});
            double per_pair = hash_penalty * access_cost(reached * (cell_bytes + cache_line_bytes));
            if (dense && room <= cells_per_pair * plan.pairs / slices)
                per_pair = access_cost(room * cell_bytes);
            if (room > most_cells_per_task_pair * per_task &&
                room > most_cells_per_slice_pair * plan.pairs / slices)
                dense.reset();
            if (plan.trigonometric && split > plan.first_angle()) tasks *= mirror_penalty;
            double cost = task_cost * tasks + row_cost * plan.pairs / std::sqrt(per_task) +
                          per_pair * plan.pairs;
            if (plan.pairs > least_parallel_pairs) cost *= 1 + assumed_threads / slices;
            if (cost >= least) continue;
            least = cost;
            plan.split = split;
            plan.tasks = tasks;
            plan.dense = std::move(dense);
        }
    }
    const Field& top = plan.layout.fields[plan.split];
    plan.inner_mask = (u64(1) << (top.shift + u32(bit_length(top.mask)))) - 1;
}

} // namespace poisson::product
