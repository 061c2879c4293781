// Stable, interruptible sorting of keys.
#pragma once

#include "base/buffer.hpp"

namespace poisson {

struct Entry {
    u64 key;   // the key, or its first word
    u64 index; // where it came from
};

// Sorts by Entry::key. `spare` is working room, kept by callers that sort many times.
void sort_entries(Buffer<Entry>& entries, Buffer<Entry>& spare);

// Fills `order` with the entries of `count` keys of `words` words, in ascending order.
void sort_keys(const u64* keys, size_t words, size_t count, Buffer<Entry>& order,
               Buffer<Entry>& spare);

} // namespace poisson
