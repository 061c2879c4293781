// A slice is formed in three steps: its pairs are added into accumulators, found directly or by
// hashing; those that were used are listed with their keys; and the list is sorted and appended to
// the result.
#include "product/slice.hpp"

namespace poisson::product {
namespace {

// The most that one thread spends on direct accumulators. A round choice, past most third caches.
constexpr double most_dense_bytes = 64e6;
// Direct accumulators are scanned afterwards, so a slice with more than this many for each pair is
// hashed. A hash table starts with room for so many terms, and grows. Round choices.
constexpr size_t most_scanned_per_pair = 6, first_hashed_terms = 256;
// No key has its top bit set, so this one sorts last. It marks sin 0.
constexpr u64 dropped_key = ~u64(0);

template <class Cell> bool all_zero(const Cell* cells, size_t count) {
    for (size_t i = 0; i < count; ++i)
        if (bool(cells[i])) return false;
    return true;
}

} // namespace

template <class Arithmetic>
void SliceWorker<Arithmetic>::form(const u64* outer_key, const std::vector<Task>& tasks,
                                   Piece& piece) {
    const size_t stride = arithmetic_.start(outer_key, tasks);
    size_t pairs = 0;
    u64 begin = ~u64(0), end = 0;
    for (const Task& task : tasks) {
        const Block &a = plan_.left.blocks[task.left], &b = plan_.right.blocks[task.right];
        pairs += a.size * b.size;
        begin = std::min(begin, a.dense_low + b.dense_low);
        end = std::max(end, a.dense_high + b.dense_high + 1);
    }
    pace_.spend(100 * tasks.size());
    found_.resize(0);

    const DenseIndex* index = plan_.dense ? &*plan_.dense : nullptr;
    if (index && index->simplex_axes) {
        begin = index->cells_below[begin];
        end = index->cells_below[end];
    }
    const bool dense = index && end - begin <= most_scanned_per_pair * pairs &&
                       double(index->cells) * double(stride * sizeof(Cell)) <= most_dense_bytes;
    if (!dense) {
        hashed_.start(stride, std::min(pairs, first_hashed_terms));
        run(hashed_, tasks, false);
        Entry* entry = found_.extend(hashed_.used_slots().size());
        for (u64 slot : hashed_.used_slots()) *entry++ = {hashed_.inner_key(slot), 2 * slot};
        return emit(outer_key, hashed_.cells(), stride, piece);
    }
    if (dense_.size() < index->cells * stride) dense_.resize(index->cells * stride);
    if (index->simplex_axes) {
        NumberedCells<Cell> cells{dense_.data(), stride, index->cell_of_place.data()};
        run(cells, tasks, true);
    } else {
        BoxCells<Cell> cells{dense_.data(), stride};
        run(cells, tasks, true);
    }
    collect_dense(outer_key, begin, end, stride);
    emit(outer_key, dense_.data(), stride, piece);
    for (const Entry& entry : found_)
        for (size_t i = 0; i < stride; ++i) dense_[entry.index / 2 * stride + i] = Cell{};
}

template <class Arithmetic>
template <class Cells>
void SliceWorker<Arithmetic>::run(Cells& cells, const std::vector<Task>& tasks, bool dense) {
    const u64* left = (dense ? plan_.left.dense : plan_.left.hashed).data();
    const u64* right = (dense ? plan_.right.dense : plan_.right.hashed).data();
    for (const Task& task : tasks) {
        Factor a{&plan_.left, &plan_.left.blocks[task.left], left};
        Factor b{&plan_.right, &plan_.right.blocks[task.right], right};
        if (a.size() > b.size()) std::swap(a, b); // the longer in the inner loop
        arithmetic_.accumulate(cells, a, b, pace_);
    }
}

template <class Arithmetic>
void SliceWorker<Arithmetic>::collect_dense(const u64* outer_key, u64 begin, u64 end,
                                            size_t stride) {
    const DenseIndex& index = *plan_.dense;
    const Cell* cells = dense_.data();
    found_.resize(end - begin + 1);
    Entry* next = found_.data();
    for (u64 cell = begin; cell < end; ++cell) { // branch-free: occupied cells come irregularly
        next->index = 2 * cell;
        next += stride == 1 ? bool(cells[cell]) : !all_zero(cells + cell * stride, stride);
    }
    found_.resize(size_t(next - found_.data()));
    for (Entry& entry : found_) entry.key = index.key_of_cell[entry.index / 2];
    pace_.spend(end - begin);
    if (!index.implied_column) return;
    u64 rest = u64(plan_.layout.fields[index.implying_grade].get(outer_key));
    for (auto [column, weight] : plan_.grades[index.implying_grade])
        rest -= u64(plan_.layout.fields[plan_.grades.size() + column].get(outer_key)) * u64(weight);
    const u32 shift = plan_.layout.fields[*index.implied_column].shift;
    for (Entry& entry : found_)
        entry.key += (rest - index.grade_of_cell[entry.index / 2]) / u64(index.implied_weight)
                     << shift;
}

// Applies u^2 = -1, and makes the first non-zero multiplier positive.
template <class Arithmetic> void SliceWorker<Arithmetic>::normalise_signs(const u64* outer_key) {
    const size_t last = plan_.layout.words - 1;
    bool outer_angles_vanish = true;
    for (size_t word = 0; word <= last; ++word) {
        const u64 mask = plan_.angle_mask[word] & (word == last ? ~plan_.inner_mask : ~u64(0));
        outer_angles_vanish &= ((outer_key[word] ^ plan_.zero_angles[word]) & mask) == 0;
    }
    const u64 mask = plan_.angle_mask[last] & plan_.inner_mask;
    const u64 zero = plan_.zero_angles[last] & mask;
    const Field sine = plan_.layout.fields[plan_.sine()];
    for (Entry& entry : found_) {
        const u64 power = entry.key >> sine.shift & sine.mask, angles = entry.key & mask;
        entry.key -= (power & 2) << sine.shift;
        entry.index ^= power >> 1;
        if (!outer_angles_vanish) continue;
        const u64 flip = angles < zero;
        entry.key += (2 * (zero - angles)) & -flip;
        entry.index ^= flip & power;
        if (angles == zero && power == 1) entry.key = dropped_key;
    }
}

template <class Arithmetic>
void SliceWorker<Arithmetic>::emit(const u64* outer_key, const Cell* cells, size_t stride,
                                   Piece& piece) {
    if (plan_.trigonometric) normalise_signs(outer_key);
    sort_entries(found_, spare_);
    const size_t key_words = plan_.layout.words, width = Arithmetic::width(plan_);
    total_.resize(stride);
    Cell* total = total_.data();
    for (const Entry *entry = found_.begin(), *end = found_.end(); entry < end;) {
        const u64 inner_key = entry->key;
        if (inner_key == dropped_key) break;
        pace_.spend(16 + width * stride);
        auto signed_cell = [&](size_t i) {
            const Cell cell = cells[entry->index / 2 * stride + i];
            return entry->index & 1 ? -cell : cell;
        };
        for (size_t i = 0; i < stride; ++i) total[i] = signed_cell(i);
        for (++entry; entry < end && entry->key == inner_key; ++entry)
            for (size_t i = 0; i < stride; ++i) total[i] += signed_cell(i);
        if (all_zero(total, stride) || !arithmetic_.append(total, piece)) continue;

        u64* key = piece.keys.extend(key_words);
        words::copy(outer_key, key_words, key);
        key[key_words - 1] |= inner_key;
    }
}

template class SliceWorker<FloatArithmetic>;
template class SliceWorker<MagnitudeArithmetic>;
template class SliceWorker<LimbArithmetic>;
template class SliceWorker<ResidueArithmetic>;

} // namespace poisson::product
