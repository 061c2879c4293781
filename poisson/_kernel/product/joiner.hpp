// Joins the pieces of a product, which threads deliver in any order.
#pragma once

#include <mutex>

#include "product/plan.hpp"

namespace poisson::product {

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

} // namespace poisson::product
