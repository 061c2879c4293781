// The count is one atomic total for all threads. The size of the process is read from /proc, and
// counts as 0 on a system that has no such file.
#include "base/memory.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdio>

namespace poisson::memory {
namespace {

// Small blocks always pass, so that a full process can still report, save and free. The size is
// a round choice, far below any useful budget.
constexpr double smallest_checked = 1 << 16;
// Asking the system takes microseconds, so it is done once in so many bytes, which take
// milliseconds to fill. A round choice; the process may pass its budget by as much unnoticed.
constexpr std::size_t bytes_between_readings = std::size_t(32) << 20;

std::atomic<std::size_t> held{0}, allowed{SIZE_MAX}, since_reading{0};
std::atomic<bool> counts_process{false};

double resident_bytes() {
    unsigned long pages = 0;
    if (std::FILE* file = std::fopen("/proc/self/statm", "r")) {
        if (std::fscanf(file, "%*u %lu", &pages) != 1) pages = 0;
        std::fclose(file);
    }
    return double(pages) * double(sysconf(_SC_PAGESIZE));
}

} // namespace

void set_budget(std::size_t bytes, bool whole_process) {
    allowed = bytes;
    counts_process = whole_process;
}

std::size_t budget() { return allowed; }

double in_use() { return std::max(double(held), counts_process ? resident_bytes() : 0); }

void OverBudget::estimate(double terms_of_result, double bytes) {
    terms = terms_of_result;
    needed = std::max(needed, in_use() + bytes);
}

void require_room(double bytes) {
    if (bytes < smallest_checked) return;
    double used = double(held);
    if (bytes > double(bytes_between_readings) ||
        (since_reading += std::size_t(bytes)) > bytes_between_readings) {
        since_reading = 0;
        used = in_use();
    }
    if (used + bytes > double(allowed)) throw OverBudget{used + bytes, double(allowed)};
}

void claim(std::size_t bytes) {
    require_room(double(bytes));
    held.fetch_add(bytes, std::memory_order_relaxed);
}

void release(std::size_t bytes) noexcept { held.fetch_sub(bytes, std::memory_order_relaxed); }

} // namespace poisson::memory
