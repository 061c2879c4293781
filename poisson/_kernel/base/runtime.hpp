// Threads and interruption.
//
// Callers state the cost of their work in nanoseconds, as in spend(8 * width) or workers_for(cost).
// These are guesses from the number of instructions, and not measurements. They decide only how
// often an interrupt is looked for and how many threads start, so a wrong one changes no result.
#pragma once

#include <functional>

#include "base/types.hpp"

namespace poisson {

void set_thread_count(size_t count);
size_t thread_count();

// `poll` throws if the user has interrupted. Only threads that came from Python call it.
void set_interrupt_poll(void (*poll)());

// Throws if the work is to stop: on an interrupt, or when another thread of the job has failed.
void check_interrupt();

// Calls check_interrupt() at intervals, from a loop that reports its costs.
class Pace {
  public:
    void spend(size_t cost) {
        spent_ += cost;
        if (spent_ < interval) return;
        spent_ = 0;
        check_interrupt();
    }

  private:
    // About a millisecond: far longer than reading the clock, and far shorter than a user notices.
    static constexpr size_t interval = size_t(1) << 20;
    size_t spent_ = 0;
};

// Runs body(item, worker) for every item below `count`, with worker < workers.
// Threads last for one call, so a forked process inherits nothing half-alive.
void parallel_for(size_t count, size_t workers, const std::function<void(size_t, size_t)>& body);

// A thread must have this much work to repay its start. A round choice: less would spend more of a
// short job on starting threads, and more would leave longer jobs to one thread.
constexpr double least_cost_of_thread = 150e3;

// The threads worth starting for a job of about this many nanoseconds.
inline size_t workers_for(double cost) {
    return size_t(std::clamp(cost / least_cost_of_thread, 1.0, double(thread_count())));
}

// The items that a thread takes at a time. At a word each they fill 64 KiB, so several passes over
// a stretch stay in the second cache. A round choice.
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
