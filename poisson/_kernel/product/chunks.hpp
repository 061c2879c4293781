// Cuts the result of a product into chunks of consecutive slices, with about as many pairs in each.
// A chunk is what one thread takes at a time. The boundaries are quantiles of a sample of the
// pairs, as in a sample sort, and do not depend on the machine or on the number of threads.
#pragma once

#include "base/runtime.hpp"
#include "product/plan.hpp"
#include "terms/sort.hpp"

namespace poisson::product {

// There are enough chunks for four purposes. All the numbers are round choices, and none changes a
// term. But they fix which terms a Share holds, and so the shards of a product that is resumed.
// For threads: a chunk for every 0.2 ms of work, up to a dozen each for eight threads.
constexpr double chunk_cost = 200e3, chunks_for_threads = 96;
// For memory: a task takes 56 bytes or more while it is sorted, so those of a chunk take about 2
// MB. But each chunk searches the partners of every left block, and needs enough tasks to repay
// that.
constexpr double tasks_in_chunk = 32768, tasks_per_left_block = 32;
// For even shares.
constexpr double chunks_per_share = 8;
// For short pieces, which wait in memory until they are joined: a chunk for every so many pairs, if
// that leaves it enough tasks.
constexpr double pairs_in_chunk = 4e6, least_tasks_in_chunk = 64;
// With n samples for each, the work of a chunk varies by about 1 / sqrt(n), here 30%. The bound on
// the chunks keeps the samples within some hundreds of megabytes.
constexpr size_t samples_per_chunk = 12;
constexpr double most_chunks = 1e6;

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

        const double most_tasks =
            std::max(tasks_in_chunk, tasks_per_left_block * double(left.blocks.size()));
        const double for_shares =
            shares > 1 ? std::min(chunks_per_share * double(shares), plan.tasks) : 0;
        const double wanted = std::max(
            {std::min(cost() / chunk_cost, chunks_for_threads), plan.tasks / most_tasks, for_shares,
             std::min(plan.pairs / pairs_in_chunk, plan.tasks / least_tasks_in_chunk)});
        if (wanted >= 2) choose_boundaries(size_t(std::min(wanted, most_chunks)));
    }

    size_t count() const { return boundaries_.size() / words_ + 1; }

    // In nanoseconds: one for each pair, and a half for each product of limbs or of vectors.
    double cost() const {
        auto limbs = [](const Operand& operand) {
            if (operand.terms->floating) return 1.0;
            return double(operand.limbs.size()) / double(operand.size());
        };
        const double products = plan_.residues
                                    ? double(plan_.residues->moduli->count()) / lanes_in_vector
                                    : limbs(plan_.left) * limbs(plan_.right);
        return plan_.pairs * (1 + products / 2) + task_cost * plan_.tasks;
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
        const double step = total / double(wanted * samples_per_chunk);
        Buffer<u64> samples;
        double due = 0;
        u64 spread = 0;
        for (size_t i = 0; i < left.size(); ++i)
            for (due += double(left[i].size) * double(partner_terms(i)); due > step; due -= step) {
                const u64 term = u64(u128(spread += golden_multiplier) * partner_terms(i) >> 64);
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

} // namespace poisson::product
