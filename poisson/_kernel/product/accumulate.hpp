// The inner loop of the product, and the three ways in which it finds an accumulator.
#pragma once

#include "../runtime.hpp"
#include "plan.hpp"

namespace poisson::product {

// A block as the inner loop reads it.
struct Factor {
    const u64* addresses;
    Limbs limbs;
    size_t size;
};

// An accumulator is `stride` cells: one double, or a 128-bit sum for each place of a limb product.
template <class Cell> struct BoxCells {
    Cell* cells;
    size_t stride;

    void prepare_row(size_t) {}
    template <bool Single> auto row(u64 address) const {
        const size_t step = Single ? 1 : stride;
        return [base = cells + address * step, step](u64 other) { return base + other * step; };
    }
};

template <class Cell> struct NumberedCells {
    Cell* cells;
    size_t stride;
    const u32* cell_of_place;

    void prepare_row(size_t) {}
    template <bool Single> auto row(u64 address) const {
        return [base = cells, step = Single ? 1 : stride, table = cell_of_place + address](
                   u64 other) { return base + table[other] * step; };
    }
};

// Open addressing, kept sparse so that the first probe nearly always settles the matter.
template <class Cell> class HashedCells {
  public:
    size_t stride = 1;

    void start(size_t cells_of_accumulator, size_t expected) {
        for (u64 slot : used_) keys_[slot] = vacant;
        used_.resize(0);
        stride = cells_of_accumulator;
        if (keys_.size() < 4 * expected) allocate(4 * expected);
        cells_.resize(keys_.size() * stride);
    }
    void prepare_row(size_t length) {
        const bool small = keys_.size() * stride < (size_t(1) << 16);
        if (used_.size() * (small ? 16 : 3) + 2 * length > keys_.size()) grow(length);
    }
    template <bool Single> auto row(u64 address) {
        return [this, address, keys = keys_.data(), base = cells_.data(), shift = shift_,
                step = Single ? 1 : stride](u64 other) {
            const u64 key = address + other;
            u64 slot = key >> shift;
            if (__builtin_expect(keys[slot] != key, 0)) slot = probe(key);
            return base + slot * step;
        };
    }

    const Buffer<u64>& used_slots() const { return used_; }
    u64 inner_key(u64 slot) const { return keys_[slot] * hash_inverse; }
    Cell* cells() { return cells_.data(); }

  private:
    static constexpr u64 vacant = ~u64(0) * hash_multiplier;

    __attribute__((noinline)) u64 probe(u64 key) {
        u64 slot = key >> shift_;
        for (; keys_[slot] != vacant; slot = (slot + 1) & (keys_.size() - 1))
            if (keys_[slot] == key) return slot;
        keys_[slot] = key;
        used_.push_back(slot);
        cells_[slot * stride] = 0;
        for (size_t i = 1; i < stride; ++i) cells_[slot * stride + i] = 0;
        return slot;
    }
    void allocate(size_t at_least) {
        const int bits = bit_length(std::max<size_t>(at_least, 16) - 1);
        shift_ = 64 - bits;
        keys_ = Buffer<u64>(size_t(1) << bits);
        std::fill(keys_.begin(), keys_.end(), vacant);
    }
    __attribute__((noinline)) void grow(size_t length) {
        const Buffer<u64> keys = std::move(keys_), used = std::move(used_);
        const Buffer<Cell> cells = std::move(cells_);
        allocate(std::max(2 * keys.size(), 4 * (used.size() + length)));
        cells_.resize(keys_.size() * stride);
        Pace pace;
        for (u64 slot : used) {
            std::copy_n(&cells[slot * stride], stride, &cells_[probe(keys[slot]) * stride]);
            pace.spend(32);
        }
    }

    Buffer<u64> keys_, used_;
    Buffer<Cell> cells_;
    int shift_ = 0;
};

// M and N are the limbs of a term of `a` and of `b`.
template <size_t M, size_t N, bool Single, class Cell, class Cells>
__attribute__((noinline)) void accumulate_fixed(Cells& cells, Factor a, Factor b, Pace& pace) {
    for (size_t i = 0; i < a.size; ++i) {
        pace.spend(b.size * M * N);
        cells.prepare_row(b.size);
        const auto locate = cells.template row<Single>(a.addresses[i]);
        i64 x[M];
        std::copy_n(a.limbs.data + i * M, M, x);
#pragma GCC unroll 4
        for (size_t j = 0; j < b.size; ++j) {
            Cell* sum = locate(b.addresses[j]);
            const i64* y = b.limbs.data + j * N;
            if constexpr (std::is_same_v<Cell, double>) {
                *sum += as_double(u64(x[0])) * as_double(u64(y[0]));
            } else {
#pragma GCC unroll 8
                for (size_t place = 0; place < M + N - 1; ++place) {
                    i128 column = 0;
#pragma GCC unroll 4
                    for (size_t m = 0; m < M; ++m)
                        if (m <= place && place - m < N) column += i128(x[m]) * y[place - m];
                    sum[place] += column;
                }
            }
        }
    }
}

template <class Cells> void accumulate_long(Cells& cells, Factor a, Factor b, Pace& pace) {
    const size_t M = a.limbs.count, N = b.limbs.count;
    for (size_t i = 0; i < a.size; ++i) {
        cells.prepare_row(b.size);
        const auto locate = cells.template row<false>(a.addresses[i]);
        const i64* x = a.limbs.data + i * M;
        for (size_t j = 0; j < b.size; ++j) {
            i128* sum = locate(b.addresses[j]);
            const i64* y = b.limbs.data + j * N;
            for (size_t place = 0; place < M + N - 1; ++place) {
                const size_t first = place < N ? 0 : place - N + 1, last = std::min(M, place + 1);
                i128 column = sum[place];
                for (size_t m = first; m < last; ++m) column += i128(x[m]) * y[place - m];
                sum[place] = column;
                if (place % 256 == 255) pace.spend(256 * (last - first));
            }
            pace.spend(M * N);
        }
    }
}

template <class Cell, class Cells> void accumulate(Cells& cells, Factor a, Factor b, Pace& pace) {
    if (a.size > b.size) std::swap(a, b);
    if (cells.stride == 1) return accumulate_fixed<1, 1, true, Cell>(cells, a, b, pace);
    if constexpr (!std::is_same_v<Cell, double>) {
        const size_t M = a.limbs.count, N = b.limbs.count;
        if (M > 3 || N > 3) return accumulate_long(cells, a, b, pace);
        using Loop = void (*)(Cells&, Factor, Factor, Pace&);
        static constexpr Loop loops[3][3] = {
            {accumulate_fixed<1, 1, false, Cell, Cells>, accumulate_fixed<1, 2, false, Cell, Cells>,
             accumulate_fixed<1, 3, false, Cell, Cells>},
            {accumulate_fixed<2, 1, false, Cell, Cells>, accumulate_fixed<2, 2, false, Cell, Cells>,
             accumulate_fixed<2, 3, false, Cell, Cells>},
            {accumulate_fixed<3, 1, false, Cell, Cells>, accumulate_fixed<3, 2, false, Cell, Cells>,
             accumulate_fixed<3, 3, false, Cell, Cells>}};
        loops[M - 1][N - 1](cells, a, b, pace);
    }
}

} // namespace poisson::product
