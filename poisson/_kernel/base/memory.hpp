// Counts the kernel's memory, and refuses what would pass the budget.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace poisson::memory {

// Reaches Python as a MemoryBudgetError.
struct OverBudget {
    double needed;    // bytes in all, with those in use
    double budget;    // bytes
    double terms = 0; // of the result, where `needed` is an estimate and not just a floor

    // Called once the failed work has been freed.
    void estimate(double terms_of_result, double bytes);
};

// With `whole_process`, the budget also covers what the process holds outside the kernel.
void set_budget(std::size_t bytes, bool whole_process);
std::size_t budget();
double in_use(); // bytes, as the budget counts them

// The first two throw OverBudget unless so many more bytes would fit.
void require_room(double bytes);
void claim(std::size_t bytes);
void release(std::size_t bytes) noexcept;

// An allocator for standard containers.
template <class T> struct Counted {
    using value_type = T;

    Counted() = default;
    template <class U> Counted(const Counted<U>&) {}
    T* allocate(std::size_t count) {
        claim(count * sizeof(T));
        try {
            return std::allocator<T>().allocate(count);
        } catch (...) {
            release(count * sizeof(T));
            throw;
        }
    }
    void deallocate(T* block, std::size_t count) noexcept {
        std::allocator<T>().deallocate(block, count);
        release(count * sizeof(T));
    }
    bool operator==(const Counted&) const { return true; }
    bool operator!=(const Counted&) const { return false; }
};

template <class T> using Vector = std::vector<T, Counted<T>>;

} // namespace poisson::memory
