// Word types, the kernel's error, and a growable array that never initialises its memory.
#pragma once

#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "base/memory.hpp"
#include "base/types.hpp"

namespace poisson {

// Page faults on fresh memory would otherwise cost as much as a pass over it.
inline void prefer_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    const auto address = reinterpret_cast<std::uintptr_t>(block), offset = address % 4096;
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
            // Spare room counts against the budget, and remapping a large block costs little.
            const size_t spare = size_ * sizeof(T) < size_t(32) << 20 ? size_ / 2 : size_ / 16;
            reallocate(std::max(size_ + count, size_ + spare + 32));
        }
        size_ += count;
        return data_ + (size_ - count);
    }
    void push_back(const T& item) { *extend(1) = item; }
    void append(const T* items, size_t count) {
        if (count) std::memcpy(extend(count), items, count * sizeof(T));
    }
    void release_spare() {
        if (capacity_ > size_ + 64) reallocate(size_);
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
        if (capacity * sizeof(T) >= size_t(2) << 20) prefer_huge_pages(moved, capacity * sizeof(T));
        data_ = static_cast<T*>(moved);
        capacity_ = capacity;
    }

    T* data_ = nullptr;
    size_t size_ = 0, capacity_ = 0;
};

} // namespace poisson
