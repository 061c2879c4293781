// The inner loop of the product, for each form of the coefficients.
//
// An arithmetic starts a slice and says how many cells an accumulator needs; accumulates the pairs
// of two blocks; and appends an accumulator to the result, as a coefficient of width() words,
// unless it is no term.
#pragma once

#include <array>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "base/runtime.hpp"
#include "product/plan.hpp"

namespace poisson::product {

// A block as the inner loop reads it.
struct Factor {
    const Operand* operand;
    const Block* block;
    const u64* all_addresses;

    size_t size() const { return block->size; }
    const u64* addresses() const { return all_addresses + block->begin; }
    const i64* limbs() const { return operand->limbs.data() + block->limb_offset; }
};

// Calls add(accumulator, own(i), other(j)) for term i of `a` and term j of `b`. Rows go two at a
// time, to share the reading of `b`.
template <size_t Stride, class Cells, class Own, class Other, class Add>
__attribute__((always_inline)) inline void for_each_pair(Cells& cells, Factor a, Factor b,
                                                         size_t cost, Pace& pace, Own own,
                                                         Other other, Add add) {
    const size_t rows = a.size(), length = b.size();
    const u64 *left = a.addresses(), *right = b.addresses();
    for (size_t i = 0; i < rows; i += 2) {
        pace.spend(2 * length * cost);
        cells.prepare_row(2 * length);
        const auto first = cells.template row<Stride>(left[i]);
        const auto x = own(i);
        if (i + 1 == rows) {
            for (size_t j = 0; j < length; ++j) add(first(right[j]), x, other(j));
            return;
        }
        const auto second = cells.template row<Stride>(left[i + 1]);
        const auto next_x = own(i + 1);
        for (size_t j = 0; j < length; ++j) {
            const u64 address = right[j];
            auto *sum = first(address), *next_sum = second(address);
            const auto y = other(j);
            add(sum, x, y);
            add(next_sum, next_x, y);
        }
    }
}

// A sum of floats and the sum of their magnitudes, side by side in one vector. The second starts
// at -0, whose sign any contribution clears, even one that has underflowed to 0.
struct FloatSums {
    typedef double Vector __attribute__((vector_size(16)));
    Vector lanes = {0.0, -0.0};

    FloatSums& operator+=(const FloatSums& other) {
        lanes += other.lanes;
        return *this;
    }
    FloatSums operator-() const { return {lanes * Vector{-1, 1}}; }
    explicit operator bool() const { return !std::signbit(lanes[1]); }
};

class FloatArithmetic {
  public:
    using Cell = FloatSums;

    explicit FloatArithmetic(const Plan& plan)
        : scale_(plan.trigonometric ? 0.5 : 1), is_tracked_(plan.rounding.postponed) {}
    size_t start(const u64*, const std::vector<Task>&) { return 1; }
    static size_t width(const Plan&) { return 1; }

    template <class Cells>
    __attribute__((noinline)) void accumulate(Cells& cells, Factor a, Factor b, Pace& pace) const {
        using Vector = Cell::Vector;
        auto reader = [](const i64* limbs) {
            return [limbs](size_t term) {
                Vector both;
                std::memcpy(&both, limbs + 2 * term, sizeof both);
                return both;
            };
        };
        for_each_pair<1>(cells, a, b, 1, pace, reader(a.limbs()), reader(b.limbs()),
                         [](Cell* sum, Vector x, Vector y) { sum->lanes += x * y; });
    }
    bool append(const Cell* sums, Piece& piece) const {
        const double sum = sums->lanes[0] * scale_, magnitudes = sums->lanes[1] * scale_;
        if (magnitudes < DBL_MIN) piece.underflowed = true;
        if (sum == 0 || (!is_tracked_ && is_float_noise(sum, magnitudes))) return false;
        if (is_tracked_) piece.cancellation.push_back(float_cancellation(sum, magnitudes));
        piece.values.push_back(as_word(sum));
        return true;
    }

  private:
    double scale_;
    bool is_tracked_;
};

// The sums of the magnitudes alone, which a product in multiple precision forms in a second pass.
class MagnitudeArithmetic {
  public:
    struct Cell : Magnitude {
        Cell operator-() const { return *this; }
        explicit operator bool() const { return scale != 0; }
    };

    explicit MagnitudeArithmetic(const Plan&) {}
    size_t start(const u64*, const std::vector<Task>&) { return 1; }
    static size_t width(const Plan&) { return 2; }

    template <class Cells>
    __attribute__((noinline)) void accumulate(Cells& cells, Factor a, Factor b, Pace& pace) const {
        auto reader = [](Factor factor) {
            return [first = &factor.operand->magnitudes[factor.block->begin]](size_t term) {
                return first[term];
            };
        };
        for_each_pair<1>(cells, a, b, 2, pace, reader(a), reader(b),
                         [](Cell* sum, Magnitude x, Magnitude y) { *sum += x * y; });
    }
    bool append(const Cell* sum, Piece& piece) const {
        piece.values.push_back(as_word(sum->scale));
        piece.values.push_back(u64(sum->exponent));
        return true;
    }
    static Magnitude read(const u64* value) { return {as_double(value[0]), i64(value[1])}; }
};

// Long multiplication, with one 128-bit sum for each place.
class LimbArithmetic {
  public:
    using Cell = i128;

    explicit LimbArithmetic(const Plan& plan) : plan_(plan) {}

    size_t start(const u64*, const std::vector<Task>& tasks) {
        places_ = 1;
        for (const Task& task : tasks)
            places_ = std::max(places_, plan_.left.blocks[task.left].limb_count +
                                            plan_.right.blocks[task.right].limb_count - 1);
        return places_;
    }

    template <class Cells> void accumulate(Cells& cells, Factor a, Factor b, Pace& pace) const {
        const size_t m = a.block->limb_count, n = b.block->limb_count;
        if (places_ == 1) return multiply<1, 1, 1>(cells, a, b, pace);
        if (m == 1 && n == 1) return multiply<1, 1, 0>(cells, a, b, pace);
        if (m == 1 && n == 2) return multiply<1, 2, 0>(cells, a, b, pace);
        if (m == 2 && n == 1) return multiply<2, 1, 0>(cells, a, b, pace);
        if (m == 2 && n == 2) return multiply<2, 2, 0>(cells, a, b, pace);
        multiply<0, 0, 0>(cells, a, b, pace);
    }

    static size_t width(const Plan& plan) { return plan.result_width(); }
    bool append(const i128* places, Piece& piece) const {
        write(places, piece.values.extend(width(plan_)), width(plan_));
        return true;
    }

  private:
    // A product of two very long numbers must be interruptible. Any count would do that ordinary
    // numbers do not reach.
    static constexpr size_t places_between_checks = 256;

    // The sum of places[i] 2^(i radix), modulo 2^(64 width).
    void write(const i128* places, u64* out, size_t width) const {
        if (places_ == 1) {
            const u64 value[2] = {u64(places[0]), u64(places[0] >> 64)};
            return words::resize(value, 2, out, width);
        }
        const size_t radix = plan_.radix;
        i128 carry = 0;
        u128 pending = 0;
        for (size_t place = 0, word = 0, pending_bits = 0; word < width; ++place) {
            if (place < places_) carry += places[place];
            pending |= u128(u64(carry) & ((u64(1) << radix) - 1)) << pending_bits;
            carry >>= radix;
            if ((pending_bits += radix) < 64) continue;
            out[word++] = u64(pending);
            pending >>= 64;
            pending_bits -= 64;
        }
    }

    // M and N are the limbs of a term of `a` and of `b`, or 0 for any number.
    template <size_t M, size_t N, size_t Stride, class Cells>
    __attribute__((noinline)) static void multiply(Cells& cells, Factor a, Factor b, Pace& pace) {
        const size_t own = a.block->limb_count, other = b.block->limb_count;
        auto add = [&](i128* sum, const auto& x, const auto& y) {
            const size_t m = M ? M : own, n = N ? N : other;
            for (size_t place = 0; place < m + n - 1; ++place) {
                const size_t first = place < n ? 0 : place - n + 1, end = std::min(m, place + 1);
                i128 column = 0;
                for (size_t k = first; k < end; ++k) column += i128(x[k]) * y[place - k];
                sum[place] += column;
                if (!M && (place + 1) % places_between_checks == 0)
                    pace.spend(places_between_checks * (end - first));
            }
            if (!M) pace.spend(m * n);
        };
        for_each_pair<Stride>(cells, a, b, 4, pace, reader<M>(a.limbs(), own),
                              reader<N>(b.limbs(), other), add);
    }

    // Gives the limbs of a term: as a copy for the registers if their count is fixed.
    template <size_t Count> static auto reader(const i64* limbs, size_t count) {
        return [=](size_t term) {
            if constexpr (Count == 0) {
                return limbs + term * count;
            } else {
                std::array<i64, Count> copy;
                for (size_t k = 0; k < Count; ++k) copy[k] = limbs[term * Count + k];
                return copy;
            }
        };
    }

    const Plan& plan_;
    size_t places_ = 1;
};

// The residues of one vector, as a processor multiplies them.
struct PlainFactor {
    const std::int32_t* residues;

    void load(const std::int32_t* from) { residues = from; }
    void add_product(const PlainFactor& other, Lanes& sum) const {
        for (size_t i = 0; i < lanes_in_vector; ++i)
            sum.lane[i] += i64(residues[i]) * other.residues[i];
    }
};

#if defined(__x86_64__)
struct Avx2Factor {
    typedef i64 Vector __attribute__((vector_size(32)));
    Vector residues;

    __attribute__((target("avx2"))) void load(const std::int32_t* from) {
        const __m128i packed = _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
        residues = Vector(_mm256_cvtepu32_epi64(packed));
    }
    __attribute__((target("avx2"))) void add_product(const Avx2Factor& other, Lanes& sum) const {
        *reinterpret_cast<Vector*>(sum.lane) +=
            Vector(_mm256_mul_epi32(__m256i(residues), __m256i(other.residues)));
    }
};
#endif

// One lane for each prime; see moduli.hpp.
class ResidueArithmetic {
  public:
    using Cell = Lanes;

    explicit ResidueArithmetic(const Plan& plan) : plan_(plan), residues_(*plan.residues) {}

    size_t start(const u64* outer_key, const std::vector<Task>& tasks) {
        size_t bits = 0, summands = 0;
        for (const Task& task : tasks) {
            const Block &a = plan_.left.blocks[task.left], &b = plan_.right.blocks[task.right];
            bits = std::max(bits, a.bits + b.bits);
            summands += std::min(a.size, b.size);
        }
        bits +=
            std::min(plan_.summand_bits, size_t(bit_length(summands)) + 2 * plan_.trigonometric);
        const GradeContent* content =
            &residues_.content_of(plan_.layout.fields[0].stored(outer_key));
        const size_t lanes = Moduli::count_for(residues_.prime_bits, content->bits_left(bits));
        if (content != content_ || lanes != moduli_->count()) {
            content_ = content;
            moduli_ = &Moduli::get(residues_.prime_bits, lanes);
            moduli_->weights(content->inverses.data(), weights_);
        }
        return lanes / lanes_in_vector;
    }

    template <class Cells> void accumulate(Cells& cells, Factor a, Factor b, Pace& pace) const {
#if defined(__x86_64__)
        if (__builtin_cpu_supports("avx2")) return with_avx2(cells, a, b, pace);
#endif
        multiply<PlainFactor, 0>(cells, a, b, pace);
    }

    static size_t width(const Plan& plan) { return plan.result_width(); }
    bool append(const Lanes* sums, Piece& piece) const {
        const size_t width = plan_.result_width();
        u64* out = piece.values.extend(width);
        moduli_->combine(sums, weights_.data(), out, width);
        if (!content_->factor.is_one()) content_->factor.multiply_into(out, width);
        return true;
    }

  private:
#if defined(__x86_64__)
    template <class Cells>
    __attribute__((target("avx2"), flatten)) void with_avx2(Cells& cells, Factor a, Factor b,
                                                            Pace& pace) const {
        if (cells.stride == 1) return multiply<Avx2Factor, 1>(cells, a, b, pace);
        if (cells.stride == 2) return multiply<Avx2Factor, 2>(cells, a, b, pace);
        if (cells.stride == 3) return multiply<Avx2Factor, 3>(cells, a, b, pace);
        multiply<Avx2Factor, 0>(cells, a, b, pace);
    }
#endif

    template <class Unit, size_t Stride, class Cells>
    void multiply(Cells& cells, Factor a, Factor b, Pace& pace) const {
        const size_t kept = residues_.moduli->count(), vectors = cells.stride;
        // With a fixed stride a term is loaded whole; otherwise a vector at a time.
        struct Term {
            const std::int32_t* residues;
            std::array<Unit, Stride> loaded;
        };
        auto reader = [kept](Factor factor) {
            return [kept, first = factor.operand->residues.data() +
                                  factor.block->begin * kept](size_t index) {
                Term term;
                term.residues = first + index * kept;
                if constexpr (Stride > 0)
                    for (size_t v = 0; v < Stride; ++v)
                        term.loaded[v].load(term.residues + v * lanes_in_vector);
                return term;
            };
        };
        auto add = [vectors](Lanes* sum, const Term& x, const Term& y) {
            for (size_t v = 0; v < (Stride ? Stride : vectors); ++v) {
                if constexpr (Stride > 0) {
                    x.loaded[v].add_product(y.loaded[v], sum[v]);
                } else {
                    Unit left, right;
                    left.load(x.residues + v * lanes_in_vector);
                    right.load(y.residues + v * lanes_in_vector);
                    left.add_product(right, sum[v]);
                }
            }
        };
        for_each_pair<Stride>(cells, a, b, vectors, pace, reader(a), reader(b), add);
    }

    const Plan& plan_;
    const Residues& residues_;
    const GradeContent* content_ = nullptr;
    const Moduli* moduli_ = nullptr;
    std::vector<double> weights_;
};

} // namespace poisson::product
