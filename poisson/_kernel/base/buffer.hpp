// A growable array that never initialises its memory, and counts it against the budget.
#pragma once

#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

#include "base/memory.hpp"
#include "base/types.hpp"

namespace poisson {

// The size of a huge page on x86-64. A smaller block cannot use a huge page.
constexpr size_t huge_page_bytes = size_t(2) << 20;
// A buffer grows by a half, but from `large_buffer_bytes` on by 1 / large_growth_divisor: spare
// room counts against the budget, and the GNU C library remaps a block of 32 MiB or more,
// without copying it. The divisor is a round choice that wastes at most 6%.
constexpr size_t large_buffer_bytes = size_t(32) << 20, large_growth_divisor = 16;
// In items: the least growth, and the spare room that is not worth giving back. Round choices that
// save short buffers a few calls of realloc.
constexpr size_t least_growth = 32, tolerated_spare = 64;

// Page faults on fresh memory would otherwise cost as much as a pass over it.
inline void prefer_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    const auto page_bytes = std::uintptr_t(sysconf(_SC_PAGESIZE));
    const auto address = reinterpret_cast<std::uintptr_t>(block), offset = address % page_bytes;
    madvise(reinterpret_cast<void*>(address - offset), bytes + offset, MADV_HUGEPAGE);
#endif
}

// Grows by realloc, which remaps large blocks: a result never exists twice while it grows.
template <class T> class Buffer {
  public:
    Buffer() = default;
    explicit Buffer(size_t size) { resize(size); }
    Buffer(const Buffer& other) { append(other.data_, other.size_); }
    Buffer(Buffer&& other) noexcept { swap(other); }
    Buffer& operator=(Buffer other) noexcept {
        swap(other);
        return *this;
    }
    ~Buffer() {
        if (!data_) return;
        std::free(data_);
        memory::release(capacity_ * sizeof(T));
    }

    size_t size() const { return size_; }
    T* data() { return data_; }
    const T* data() const { return data_; }
    T* begin() { return data_; }
    T* end() { return data_ + size_; }
    const T* begin() const { return data_; }
    const T* end() const { return data_ + size_; }
    T& operator[](size_t index) { return data_[index]; }
    const T& operator[](size_t index) const { return data_[index]; }

    void resize(size_t size) {
        if (size > capacity_) reallocate(size);
        size_ = size;
    }
    // Adds `count` uninitialised items and returns the first.
    T* extend(size_t count) {
        if (size_ + count > capacity_) {
            const size_t spare =
                size_ * sizeof(T) < large_buffer_bytes ? size_ / 2 : size_ / large_growth_divisor;
            reallocate(std::max(size_ + count, size_ + spare + least_growth));
        }
        size_ += count;
        return data_ + (size_ - count);
    }
    void push_back(const T& item) { *extend(1) = item; }
    void append(const T* items, size_t count) {
        if (count) std::memcpy(extend(count), items, count * sizeof(T));
    }
    void release_spare() {
        if (capacity_ > size_ + tolerated_spare) reallocate(size_);
    }
    void swap(Buffer& other) noexcept {
        std::swap(data_, other.data_);
        std::swap(size_, other.size_);
        std::swap(capacity_, other.capacity_);
    }

  private:
    void reallocate(size_t capacity) {
        if (capacity > SIZE_MAX / 2 / sizeof(T)) throw std::bad_alloc();
        const size_t most = std::max(capacity, capacity_);
        memory::claim((most - capacity_) * sizeof(T));
        void* moved = std::realloc(data_, std::max<size_t>(capacity, 1) * sizeof(T));
        memory::release((most - (moved ? capacity : capacity_)) * sizeof(T));
        if (!moved) throw std::bad_alloc();
        if (capacity * sizeof(T) >= huge_page_bytes) prefer_huge_pages(moved, capacity * sizeof(T));
        data_ = static_cast<T*>(moved);
        capacity_ = capacity;
    }

    T* data_ = nullptr;
    size_t size_ = 0, capacity_ = 0;
};

} // namespace poisson
