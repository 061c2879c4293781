// Shares the points among threads, in batches. Each batch is summed in plain floats
// (plain_sum.hpp). If a bound on the error then exceeds the tolerance, the batch is summed again
// with the binary exponents kept apart (scaled_sum.hpp). Which sum a point gets depends on that
// point alone.
#include "evaluation/floats.hpp"

#include <memory>

#include "base/buffer.hpp"
#include "base/runtime.hpp"
#include "evaluation/plain_sum.hpp"
#include "evaluation/scaled_sum.hpp"

namespace poisson {
namespace {

using namespace floats;

// The points of a batch: four vectors of AVX2, so that four chains of additions run at once. Fewer
// points than one vector holds are summed one by one. Neither choice changes a bit.
constexpr size_t batch_points = 16, least_batched_points = 4;
// Guesses in nanoseconds: a term or a step at one point, and a sine with its cosine. A thread takes
// batches for about `item_cost` at a time, which is a third of the least work that starts it.
constexpr double step_cost = 0.2, sine_cost = 30, item_cost = 50e3;
constexpr size_t cache_line_bytes = 64; // the tables are aligned, so that no vector straddles two

using Routine = void (*)(const Evaluator&, const FloatInputs&, const FloatSums&, size_t, double*);

template <size_t Lanes, bool Complex> INLINE void sum_batch(const Batch<Lanes, Complex>& batch) {
    batch.form_harmonics();
    if (!PlainSum<Lanes, Complex>{batch}.sum()) ScaledSum<Lanes, Complex>{batch}.sum();
}

template <size_t Lanes, bool Complex>
void run_portable(const Evaluator& plan, const FloatInputs& in, const FloatSums& out, size_t first,
                  double* scratch) {
    sum_batch(Batch<Lanes, Complex>(plan, in, out, first, scratch));
}

#if defined(__x86_64__)
template <bool Complex>
__attribute__((target("avx2"))) void run_avx2(const Evaluator& plan, const FloatInputs& in,
                                              const FloatSums& out, size_t first, double* scratch) {
    sum_batch(Batch<batch_points, Complex>(plan, in, out, first, scratch));
}
#endif

// No routine fuses a multiplication and an addition, so all of them give the same bits.
template <bool Complex> Routine choose_routine(size_t lanes) {
    if (lanes == 1) return run_portable<1, Complex>;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) return run_avx2<Complex>;
#endif
    return run_portable<batch_points, Complex>;
}

} // namespace

void sum_in_floats(const Evaluator& plan, const FloatInputs& in, const FloatSums& out) {
    const size_t lanes = in.points < least_batched_points ? 1 : batch_points,
                 batches = (in.points + lanes - 1) / lanes;
    const Routine routine =
        in.is_complex ? choose_routine<true>(lanes) : choose_routine<false>(lanes);
    const double steps =
        double(plan.terms.size() + plan.monomials.steps.size() + plan.harmonics.steps.size());
    const double batch_cost =
        double(lanes) * (step_cost * steps + sine_cost * double(plan.harmonics.inputs()) + 1);
    const size_t batches_per_item = size_t(std::max(1.0, item_cost / batch_cost));
    std::vector<Buffer<double>> scratch(workers_for(batch_cost * double(batches)));
    const size_t items = (batches + batches_per_item - 1) / batches_per_item;
    parallel_for(items, scratch.size(), [&](size_t item, size_t worker) {
        const size_t size = scratch_size(plan, lanes, in.is_complex);
        scratch[worker].resize(size + cache_line_bytes / sizeof(double));
        void* aligned = scratch[worker].data();
        size_t room = scratch[worker].size() * sizeof(double);
        std::align(cache_line_bytes, size * sizeof(double), aligned, room);
        const size_t end = std::min(batches, (item + 1) * batches_per_item);
        for (size_t batch = item * batches_per_item; batch < end; ++batch)
            routine(plan, in, out, batch * lanes, static_cast<double*>(aligned));
    });
}

} // namespace poisson
