// Threads and interruption.
#pragma once

#include <functional>

#include "base/types.hpp"

namespace poisson {

void set_thread_count(size_t count);
size_t thread_count();

// `poll` throws if the user has interrupted. Only threads that came from Python call it.
void set_interrupt_poll(void (*poll)());

// Throws if the work is to stop: on an interrupt, or when another thread of the job has failed.
void checkpoint();

// Calls checkpoint() about once a millisecond, given costs in nanoseconds or so.
class Pace {
  public:
    void spend(size_t cost) {
        spent_ += cost;
        if (spent_ < (size_t(1) << 20)) return;
        spent_ = 0;
        checkpoint();
    }

  private:
    size_t spent_ = 0;
};

// Runs body(item, worker) for every item below `count`, with worker < workers.
// Threads last for one call, so a forked process inherits nothing half-alive.
void parallel_for(size_t count, size_t workers, const std::function<void(size_t, size_t)>& body);

// The threads worth starting for a job of about this many nanoseconds.
inline size_t workers_for(double cost) {
    return size_t(std::clamp(cost / 150e3, 1.0, double(thread_count())));
}

constexpr size_t stretch_length = 8192;

inline size_t stretch_count(size_t size) { return (size + stretch_length - 1) / stretch_length; }

// Runs body(begin, end) over fixed stretches of [0, size), where one item costs `cost`.
template <class Body> void for_stretches(size_t size, size_t cost, Body body) {
    if (size <= stretch_length) return body(size_t(0), size);
    parallel_for(stretch_count(size), workers_for(double(size) * double(cost)),
                 [&](size_t item, size_t) {
                     body(item * stretch_length, std::min(size, (item + 1) * stretch_length));
                 });
}

} // namespace poisson
