// The threads of a job take its items from one shared counter. The first error stops them all at
// their next check, and is thrown again in the calling thread.
#include "base/runtime.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace poisson {
namespace {

using Clock = std::chrono::steady_clock;
// A poll takes the GIL, for which a busy Python thread makes it wait 5 ms by default. Ten times
// that keeps the loss to a tenth, and still answers Ctrl-C at once.
constexpr auto poll_interval = std::chrono::milliseconds(50);

std::atomic<size_t> threads{1};
void (*interrupt_poll)() = nullptr;

// Thrown in the other threads of a job when one has failed.
struct Abandoned {};

struct Job {
    std::atomic<size_t> next{0};
    std::atomic<bool> failed{false};
    std::mutex mutex;
    std::condition_variable finished;
    size_t helpers_done = 0;
    std::exception_ptr error;

    void fail() {
        std::lock_guard<std::mutex> lock(mutex);
        if (!error) error = std::current_exception();
        failed = true;
    }
};

thread_local Job* current_job = nullptr;
thread_local bool is_helper = false;
thread_local Clock::time_point last_poll;

void work(Job& job, size_t count, size_t worker, const std::function<void(size_t, size_t)>& body) {
    try {
        for (size_t item; (item = job.next++) < count;) {
            check_interrupt();
            body(item, worker);
        }
    } catch (const Abandoned&) {
    } catch (...) {
        job.fail();
    }
}

// The calling thread stays responsive while the helpers finish their last items.
void await_helpers(Job& job, size_t helpers) {
    try {
        while (true) {
            {
                std::unique_lock<std::mutex> lock(job.mutex);
                auto all_done = [&] { return job.helpers_done == helpers; };
                if (job.finished.wait_for(lock, poll_interval, all_done)) return;
            }
            check_interrupt();
        }
    } catch (const Abandoned&) {
    } catch (...) {
        job.fail();
    }
}

} // namespace

void set_thread_count(size_t count) { threads = std::max<size_t>(count, 1); }
size_t thread_count() { return threads; }
void set_interrupt_poll(void (*poll)()) { interrupt_poll = poll; }

void check_interrupt() {
    if (current_job && current_job->failed) throw Abandoned{};
    if (is_helper || !interrupt_poll) return;
    const auto now = Clock::now();
    if (now - last_poll < poll_interval) return;
    last_poll = now;
    interrupt_poll();
}

void parallel_for(size_t count, size_t workers, const std::function<void(size_t, size_t)>& body) {
    workers = std::min(workers, count);
    if (workers <= 1 || current_job) {
        for (size_t item = 0; item < count; ++item) {
            if (item) check_interrupt();
            body(item, 0);
        }
        return;
    }
    Job job;
    std::vector<std::thread> helpers;
    helpers.reserve(workers);
    try {
        for (size_t worker = 1; worker < workers; ++worker)
            helpers.emplace_back([&, worker] {
                is_helper = true;
                current_job = &job;
                work(job, count, worker, body);
                std::lock_guard<std::mutex> lock(job.mutex);
                ++job.helpers_done;
                job.finished.notify_one();
            });
    } catch (const std::exception&) {
        // The system grants no more threads; those that started do all the work.
    }
    current_job = &job;
    work(job, count, 0, body);
    await_helpers(job, helpers.size());
    current_job = nullptr;
    for (auto& helper : helpers) helper.join();
    if (job.error) std::rethrow_exception(job.error);
}

} // namespace poisson
