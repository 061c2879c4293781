// Carries out a product: makes the plan, shares its chunks among the threads, and brings the joined
// result to canonical form. If memory runs out, it estimates how much the product needs.
#include "product/multiply.hpp"

#include "product/chunks.hpp"
#include "product/joiner.hpp"
#include "product/slice.hpp"

namespace poisson::product {
namespace {

// Two cache lines, which processors fetch as a pair. So no two threads write to the same pair.
constexpr size_t worker_alignment = 128;

template <class Arithmetic> struct alignas(worker_alignment) ChunkWorker {
    SliceWorker<Arithmetic> slices;
    Buffer<Task> tasks;
    Buffer<u64> keys;
    Buffer<Entry> order, spare;
    std::vector<Task> slice_tasks;
    Piece piece;

    explicit ChunkWorker(const Plan& plan) : slices(plan) {}

    void form(const Chunks& chunks, size_t chunk, size_t key_words) {
        chunks.list_tasks(chunk, tasks, keys);
        sort_keys(keys.data(), key_words, tasks.size(), order, spare);
        auto key_at = [&](size_t place) { return &keys[order[place].index * key_words]; };
        for (size_t begin = 0, end = 0; begin < order.size(); begin = end) {
            slice_tasks.clear();
            while (end < order.size() && !compare_keys(key_at(begin), key_at(end), key_words))
                slice_tasks.push_back(tasks[order[end++].index]);
            slices.form(key_at(begin), slice_tasks, piece);
        }
    }
};

template <class Arithmetic> Terms form_share(const Plan& plan, const Chunks& chunks, Share share) {
    const size_t first = share.begin(chunks.count()), count = share.end(chunks.count()) - first;
    Joiner joiner(plan, Arithmetic::width(plan), count);
    std::vector<std::optional<ChunkWorker<Arithmetic>>> workers(
        workers_for(chunks.cost() / double(share.count)));
    parallel_for(count, workers.size(), [&](size_t chunk, size_t number) {
        auto& worker = workers[number];
        if (!worker) worker.emplace(plan);
        worker->form(chunks, first + chunk, plan.layout.words);
        joiner.deliver(chunk, worker->piece);
    });
    return joiner.take_result();
}

// Counts the terms of an even spread of chunks, one at a time, for a product that did not fit.
template <class Arithmetic>
double estimate_terms(const Plan& plan, const Chunks& chunks, Share share) {
    const size_t first = share.begin(chunks.count()), count = share.end(chunks.count()) - first;
    constexpr size_t most_samples = 32; // a round choice: more would delay the error message
    const size_t samples = std::min(count, most_samples);
    ChunkWorker<Arithmetic> worker(plan);
    double terms = 0;
    for (size_t sample = 0; sample < samples; ++sample) {
        worker.piece = Piece();
        worker.form(chunks, first + (2 * sample + 1) * count / (2 * samples), plan.layout.words);
        terms += double(worker.piece.values.size() / Arithmetic::width(plan));
    }
    return terms * double(count) / double(samples);
}

// The most that a term of the result takes, while it is made or put in order.
double bytes_of_term(const Plan& plan) {
    const bool is_tracked = plan.rounding.postponed || plan.rounding.precision;
    const double stored =
        sizeof(u64) * double(plan.layout.words + plan.result_width() + is_tracked);
    if (plan.grades.empty()) return stored + stored / large_growth_divisor;
    // The sort needs two entries for each term, and then one entry and a copy of the term.
    return stored + std::max(stored + sizeof(Entry), 2.0 * sizeof(Entry));
}

template <class Arithmetic> Terms form_all(const Plan& plan, Share share) {
    const Chunks chunks(plan, share.count);
    try {
        return form_share<Arithmetic>(plan, chunks, share);
    } catch (memory::OverBudget& error) {
        const double terms = estimate_terms<Arithmetic>(plan, chunks, share);
        error.estimate(terms, terms * bytes_of_term(plan));
        throw;
    }
}

// Compares each term of a product in multiple precision with the magnitudes of its pairs.
void track_cancellation(Plan& plan, Share share, Terms& product) {
    load_magnitudes(plan.left);
    load_magnitudes(plan.right);
    const Terms sums = form_all<MagnitudeArithmetic>(plan, share);
    const Magnitude unit = Magnitude::of(plan.left.terms->denominator) *
                           Magnitude::of(plan.right.terms->denominator) /
                           Magnitude::of(product.denominator) * Magnitude{1, plan.trigonometric};
    product.cancellation.resize(product.size);
    Pace pace;
    // Both are in the same order, and the product lacks only the terms that cancel exactly.
    for (size_t term = 0, place = 0; term < product.size; ++term) {
        while (compare_keys(sums.key(place), product.key(term), product.layout.words)) ++place;
        const Magnitude own = Magnitude::of(product.value(term), product.width) * unit;
        product.cancellation[term] =
            own.scale == 0 ? 0 : (MagnitudeArithmetic::read(sums.value(place)) / own).log();
        pace.spend(32);
    }
}

// A single term with no angle shifts and scales the other operand, and leaves it in order.
Terms times_monomial(const Terms& terms, const Terms& monomial, const std::vector<Limit>& limits) {
    Form offsets;
    for (size_t column = 0; column < monomial.ranges.size(); ++column)
        if (monomial.ranges[column].low) offsets.emplace_back(column, monomial.ranges[column].low);
    const u64* value = monomial.value(0);
    auto times_coefficient = [&](const Terms& factor) {
        return factor.floating
                   ? scaled(factor, nullptr, {FloatFactor{as_double(*value)}})
                   : scaled(factor, nullptr, {Integer::from_words(value, monomial.width)},
                            monomial.denominator);
    };
    if (limits.empty()) return shifted(times_coefficient(terms), offsets);
    // The terms past a limit are dropped first, so that none of them can leave the range of floats.
    return times_coefficient(truncated(shifted(terms, offsets), limits));
}

} // namespace
} // namespace poisson::product

namespace poisson {

namespace {

void require_alike(const Terms& a, const Terms& b) {
    if (!(a.shape == b.shape) || a.floating != b.floating)
        throw std::invalid_argument("the operands of a product differ in shape or kind");
}

} // namespace

double count_pairs(const Terms& a, const Terms& b, const std::vector<Limit>& limits) {
    require_alike(a, b);
    const std::optional<product::Plan> plan = product::make_plan(a, b, limits);
    return plan ? plan->pairs : 0;
}

Terms multiply(const Terms& a, const Terms& b, const std::vector<Limit>& limits, Share share,
               Rounding rounding) {
    require_alike(a, b);
    if (share.index >= share.count) throw std::invalid_argument("there is no such share");
    if (share.count == 1) {
        if (b.size == 1 && !b.has_harmonics()) return product::times_monomial(a, b, limits);
        if (a.size == 1 && !a.has_harmonics()) return product::times_monomial(b, a, limits);
    }
    std::optional<product::Plan> plan = product::make_plan(a, b, limits);
    if (!plan) return canonical_form(blank_like(a, 0, 1));
    plan->rounding = rounding;
    const bool in_order = plan->grades.empty();
    Terms result = a.floating       ? product::form_all<product::FloatArithmetic>(*plan, share)
                   : plan->residues ? product::form_all<product::ResidueArithmetic>(*plan, share)
                                    : product::form_all<product::LimbArithmetic>(*plan, share);
    if (!a.floating && rounding.precision) product::track_cancellation(*plan, share, result);
    const double terms = double(result.size), bytes = terms * product::bytes_of_term(*plan);
    plan.reset();
    try {
        if (!rounding.postponed) zero_noise(result, rounding.precision);
        return in_order ? canonical_form(std::move(result))
                        : collect_like_terms(std::move(result), {0, rounding.postponed});
    } catch (memory::OverBudget& error) {
        error.estimate(terms, bytes);
        throw;
    }
}

} // namespace poisson
