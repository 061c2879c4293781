// Forms the slices of a product, one at a time, in one thread's own memory.
#pragma once

#include "product/arithmetic.hpp"
#include "product/cells.hpp"
#include "terms/sort.hpp"

namespace poisson::product {

template <class Arithmetic> class SliceWorker {
  public:
    explicit SliceWorker(const Plan& plan) : plan_(plan), arithmetic_(plan) {}

    // Appends the slice that these tasks, and no others, contribute to.
    void form(const u64* outer_key, const std::vector<Task>& tasks, Piece& piece);

  private:
    using Cell = typename Arithmetic::Cell;

    template <class Cells> void run(Cells& cells, const std::vector<Task>& tasks, bool dense);
    void collect_dense(const u64* outer_key, u64 begin, u64 end, size_t stride);
    void normalise_signs(const u64* outer_key);
    void emit(const u64* outer_key, const Cell* cells, size_t stride, Piece& piece);

    const Plan& plan_;
    Arithmetic arithmetic_;
    HashedCells<Cell> hashed_;
    memory::Vector<Cell> dense_, total_;
    Buffer<Entry> found_, spare_; // inner key; twice the accumulator's number, plus 1 to negate
    Pace pace_;
};

} // namespace poisson::product
