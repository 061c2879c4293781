// The three ways in which the inner loop finds an accumulator.
#pragma once

#include "base/runtime.hpp"
#include "product/plan.hpp"

namespace poisson::product {

// An accumulator is `stride` cells: a row() gives the first for each partner of one term.
// Stride is that same number where it is known beforehand, and otherwise 0.
template <class Cell> struct BoxCells {
    Cell* cells;
    size_t stride;

    void prepare_row(size_t) {}
    template <size_t Stride> auto row(u64 address) const {
        return [base = cells + address * stride, step = stride](u64 other) {
            return base + other * (Stride ? Stride : step);
        };
    }
};

template <class Cell> struct NumberedCells {
    Cell* cells;
    size_t stride;
    const u32* cell_of_place;

    void prepare_row(size_t) {}
    template <size_t Stride> auto row(u64 address) const {
        return [base = cells, step = stride, table = cell_of_place + address](u64 other) {
            return base + table[other] * (Stride ? Stride : step);
        };
    }
};

// Open addressing with linear probing. The table is kept sparse, since the inner loop is fast only
// when the first probe finds the key.
template <class Cell> class HashedCells {
  public:
    size_t stride = 1;

    void start(size_t cells_of_accumulator, size_t expected) {
        for (u64 slot : used_) keys_[slot] = vacant;
        used_.resize(0);
        stride = cells_of_accumulator;
        if (keys_.size() < fresh_slots * expected) allocate(fresh_slots * expected);
        if (cells_.size() < keys_.size() * stride) cells_.resize(keys_.size() * stride);
    }
    void prepare_row(size_t length) {
        const bool small = keys_.size() * stride < small_table_cells;
        if (used_.size() * (small ? slots_if_small : slots_if_large) + 2 * length > keys_.size())
            grow(length);
    }
    template <size_t Stride> auto row(u64 address) {
        return [this, address, keys = keys_.data(), base = cells_.data(), shift = shift_,
                step = stride](u64 other) {
            const u64 key = address + other;
            u64 slot = key >> shift;
            if (__builtin_expect(keys[slot] != key, 0)) slot = probe(key);
            return base + slot * (Stride ? Stride : step);
        };
    }

    const Buffer<u64>& used_slots() const { return used_; }
    u64 inner_key(u64 slot) const { return keys_[slot] * golden_inverse; }
    Cell* cells() { return cells_.data(); }

  private:
    // Slots for each key. With n of them, about one key in 2 n is not in its first slot, and costs
    // a mispredicted branch. A table is kept very sparse until it has 2^16 cells, a megabyte or so;
    // beyond that, cache misses cost more. Round choices, which trade time for memory.
    static constexpr size_t slots_if_small = 16, slots_if_large = 3, fresh_slots = 4;
    static constexpr size_t small_table_cells = 1 << 16, least_slots = 16;
    static constexpr u64 vacant = ~u64(0) * golden_multiplier;

    __attribute__((noinline)) u64 probe(u64 key) {
        u64 slot = key >> shift_;
        for (; keys_[slot] != vacant; slot = (slot + 1) & (keys_.size() - 1))
            if (keys_[slot] == key) return slot;
        keys_[slot] = key;
        used_.push_back(slot);
        cells_[slot * stride] = Cell{};
        for (size_t i = 1; i < stride; ++i) cells_[slot * stride + i] = Cell{};
        return slot;
    }
    void allocate(size_t at_least) {
        const int bits = bit_length(std::max<size_t>(at_least, least_slots) - 1);
        shift_ = 64 - bits;
        keys_ = Buffer<u64>(size_t(1) << bits);
        std::fill(keys_.begin(), keys_.end(), vacant);
    }
    __attribute__((noinline)) void grow(size_t length) {
        const Buffer<u64> keys = std::move(keys_), used = std::move(used_);
        const memory::Vector<Cell> cells = std::exchange(cells_, {});
        allocate(std::max(2 * keys.size(), fresh_slots * (used.size() + length)));
        cells_.resize(keys_.size() * stride);
        Pace pace;
        for (u64 slot : used) {
            std::copy_n(&cells[slot * stride], stride, &cells_[probe(keys[slot]) * stride]);
            pace.spend(32);
        }
    }

    Buffer<u64> keys_, used_;
    memory::Vector<Cell> cells_;
    int shift_ = 0;
};

} // namespace poisson::product
