// Forms the slices of a product, one at a time, in one thread's own memory.
#pragma once

#include <unordered_map>

#include "../sort.hpp"
#include "accumulate.hpp"

namespace poisson::product {

// A pair of blocks.
struct Task {
    size_t left, right;
};

// Consecutive terms of the result, still under their working keys.
struct Piece {
    Buffer<u64> keys, values;
};

template <class Cell> class SliceWorker {
  public:
    explicit SliceWorker(const Plan& plan) : plan_(plan) {}

    // Appends the slice that these tasks, and no others, contribute to.
    void form(const u64* outer_key, const std::vector<Task>& tasks, Piece& piece);

  private:
    struct Scaled {
        Buffer<i64> limbs;
        size_t count;
    };

    void enter_grade(const u64* outer_key);
    std::pair<Limbs, Limbs> limbs_of(const Task& task);
    template <class Cells> void run(Cells& cells, const std::vector<Task>& tasks, bool dense);
    void collect_dense(const u64* outer_key, u64 begin, u64 end, size_t stride);
    void settle_signs(const u64* outer_key);
    void emit(const u64* outer_key, const Cell* cells, size_t stride, Piece& piece);

    const Plan& plan_;
    HashedCells<Cell> hashed_;
    std::vector<Cell> dense_, total_;
    std::vector<std::pair<Limbs, Limbs>> limbs_;
    Buffer<Entry> found_, spare_; // inner key; twice the accumulator's number, plus 1 to negate
    const GradeScale* scale_ = nullptr;
    std::unordered_map<size_t, Scaled> scaled_; // blocks times their factor, for this grade
    Pace pace_;
};

} // namespace poisson::product
