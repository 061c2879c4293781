// Cuts the result into chunks of consecutive slices, shares them among threads, and joins them.
#include <mutex>

#include "product/slice.hpp"

namespace poisson::product {
namespace {

class Chunks {
  public:
    Chunks(const Plan& plan, size_t shares) : plan_(plan), words_(plan.layout.words) {
        const Operand &left = plan.left, &right = plan.right;
        partners_.reserve(left.blocks.size());
        for (const Block& a : left.blocks) {
            auto within = [&](const Block& b) {
                return plan.within_first_limit(left.groups[a.group].grade +
                                               right.groups[b.group].grade);
            };
            const auto end = std::partition_point(right.blocks.begin(), right.blocks.end(), within);
            partners_.push_back(size_t(end - right.blocks.begin()));
        }
        // Enough for threads to share, to bound the tasks held at once, and for even shares.
        const double most_tasks = std::max(32768.0, 32 * double(left.blocks.size()));
        const double for_shares = shares > 1 ? std::min(8 * double(shares), plan.tasks) : 0;
        const double wanted = std::max({std::min(cost() / 200e3, 96.0), plan.tasks / most_tasks,
                                        for_shares, std::min(plan.pairs / 4e6, plan.tasks / 64)});
        if (wanted >= 2) choose_boundaries(size_t(std::min(wanted, 1e6)));
    }

    size_t count() const { return boundaries_.size() / words_ + 1; }

    double cost() const {
        auto limbs = [](const Operand& operand) {
            if (operand.terms->floating) return 1.0;
            return double(operand.limbs.size()) / double(operand.size());
        };
        const double products = plan_.residues ? double(plan_.residues->moduli->count()) / 4
                                               : limbs(plan_.left) * limbs(plan_.right);
        return plan_.pairs * (1 + products / 2) + 30 * plan_.tasks;
    }

    // Lists the tasks of a chunk, and the outer key that each contributes to.
    void list_tasks(size_t chunk, Buffer<Task>& tasks, Buffer<u64>& keys) const {
        tasks.resize(0);
        keys.resize(0);
        Pace pace;
        for (size_t i = 0; i < partners_.size(); ++i) {
            const size_t begin = chunk ? first_reaching(i, chunk - 1) : 0;
            const size_t end = chunk + 1 < count() ? first_reaching(i, chunk) : partners_[i];
            for (size_t j = begin; j < end; ++j) {
                u64* key = keys.extend(words_);
                add_keys(i, j, key);
                if (contributes(plan_.left.blocks[i], key))
                    tasks.push_back({i, j});
                else
                    keys.resize(keys.size() - words_);
            }
            pace.spend(32 + 8 * (end - begin));
        }
    }

  private:
    void add_keys(size_t i, size_t j, u64* key) const {
        for (size_t word = 0; word < words_; ++word)
            key[word] = plan_.left.outer_key(i)[word] + plan_.right.outer_key(j)[word];
    }

    // A pair whose outer multipliers come out negative is left to the mirrored block, which gives
    // the same terms with them positive.
    bool contributes(const Block& block, const u64* key) const {
        for (size_t grade = 1; grade < plan_.grade_bounds.size(); ++grade)
            if (plan_.layout.fields[grade].stored(key) >= plan_.grade_bounds[grade]) return false;
        if (!plan_.outer_has_angles()) return true;
        for (size_t word = 0; word < words_; ++word) {
            const u64 mask = plan_.angle_mask[word] & ~(word + 1 == words_ ? plan_.inner_mask : 0);
            const u64 angles = key[word] & mask, zero = plan_.zero_angles[word] & mask;
            if (angles != zero) return angles > zero;
        }
        return !block.mirrored;
    }

    // The first right block that, with left block i, reaches the boundary.
    size_t first_reaching(size_t i, size_t boundary) const {
        const u64 *a = plan_.left.outer_key(i), *target = &boundaries_[boundary * words_];
        auto reaches = [&](size_t j) {
            const u64* b = plan_.right.outer_key(j);
            size_t word = 0;
            while (word + 1 < words_ && a[word] + b[word] == target[word]) ++word;
            return a[word] + b[word] >= target[word];
        };
        size_t low = 0, high = partners_[i];
        if (!high || reaches(0)) return 0;
        if (!reaches(high - 1)) return high;
        while (low < high) {
            const size_t middle = low + (high - low) / 2;
            if (reaches(middle))
                high = middle;
            else
                low = middle + 1;
        }
        return low;
    }

    // Quantiles of the outer keys of an even spread of pairs.
    void choose_boundaries(size_t wanted) {
        const auto &left = plan_.left.blocks, &right = plan_.right.blocks;
        auto partner_terms = [&](size_t i) {
            return partners_[i] ? right[partners_[i] - 1].begin + right[partners_[i] - 1].size : 0;
        };
        double total = 0;
        for (size_t i = 0; i < left.size(); ++i)
            total += double(left[i].size) * double(partner_terms(i));
        constexpr size_t samples_per_chunk = 12;
        const double step = total / double(wanted * samples_per_chunk);
        Buffer<u64> samples;
        double due = 0;
        u64 spread = 0;
        for (size_t i = 0; i < left.size(); ++i)
            for (due += double(left[i].size) * double(partner_terms(i)); due > step; due -= step) {
                const u64 term = u64(u128(spread += hash_multiplier) * partner_terms(i) >> 64);
                const auto block =
                    std::partition_point(right.begin(), right.end(),
                                         [=](const Block& b) { return b.begin + b.size <= term; });
                add_keys(i, size_t(block - right.begin()), samples.extend(words_));
            }
        Buffer<Entry> order, spare;
        sort_keys(samples.data(), words_, samples.size() / words_, order, spare);
        for (size_t place = samples_per_chunk; place < order.size(); place += samples_per_chunk) {
            const u64* key = &samples[order[place].index * words_];
            if (!boundaries_.size() || compare_keys(key, boundaries_.end() - words_, words_))
                boundaries_.append(key, words_);
        }
    }

    const Plan& plan_;
    const size_t words_;
    std::vector<size_t> partners_; // how many right blocks each left one meets
    Buffer<u64> boundaries_;
};

// Appends pieces in their order as soon as it can, so that few of them wait in memory.
class Joiner {
  public:
    Joiner(const Plan& plan, size_t width, size_t pieces)
        : waiting_(pieces), working_words_(plan.layout.words) {
        result_.shape = plan.shape;
        result_.floating = plan.floating;
        result_.width = width;
        result_.denominator = plan.denominator;
        result_.layout = plan.layout;
        if (plan.grades.empty()) return;
        result_.layout =
            Layout({plan.ranges.begin() + long(plan.grades.size()), plan.ranges.end()});
        key_mask_ = result_.layout.mask(0, plan.shape.columns());
    }

    void deliver(size_t number, Piece& piece) {
        if (!key_mask_.empty()) drop_grades(piece.keys);
        std::unique_lock<std::mutex> lock(mutex_);
        waiting_[number] = std::exchange(piece, Piece());
        if (appending_) return;
        appending_ = true;
        while (next_ < waiting_.size() && waiting_[next_]) {
            Piece ready = std::move(*waiting_[next_++]);
            lock.unlock();
            append(result_.keys, ready.keys);
            append(result_.values, ready.values);
            append(result_.cancellation, ready.cancellation);
            result_.underflowed |= ready.underflowed;
            piece = std::move(ready);
            lock.lock();
        }
        appending_ = false;
    }

    Terms take_result() {
        result_.size = result_.values.size() / result_.width;
        return std::move(result_);
    }

  private:
    template <class T> static void append(Buffer<T>& whole, Buffer<T>& part) {
        if (whole.size())
            whole.append(part.data(), part.size());
        else
            whole.swap(part);
        part.resize(0);
    }

    void drop_grades(Buffer<u64>& keys) const {
        size_t kept = 0;
        for (size_t end = working_words_; end <= keys.size(); end += working_words_)
            for (size_t word = 0; word < key_mask_.size(); ++word)
                keys[kept++] = keys[end - key_mask_.size() + word] & key_mask_[word];
        keys.resize(kept);
    }

    Terms result_;
    std::vector<std::optional<Piece>> waiting_;
    const size_t working_words_;
    std::vector<u64> key_mask_;
    std::mutex mutex_;
    size_t next_ = 0;
    bool appending_ = false;
};

template <class Arithmetic> struct alignas(128) ChunkWorker {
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
    const size_t samples = std::min<size_t>(count, 32);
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
    const double stored = 8 * double(plan.layout.words + plan.result_width() + is_tracked);
    return plan.grades.empty() ? stored * 17 / 16 : stored + std::max(stored + 16, 32.0);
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

// A lone term with no angle moves and scales the other operand, and leaves it in order.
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
    // The terms past a limit go first, so that none of them can leave the range of floats.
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
    if (!plan) return finish(blank_like(a, 0, 1));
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
        return in_order ? finish(std::move(result))
                        : sort_and_finish(std::move(result), {0, rounding.postponed});
    } catch (memory::OverBudget& error) {
        error.estimate(terms, bytes);
        throw;
    }
}

} // namespace poisson
