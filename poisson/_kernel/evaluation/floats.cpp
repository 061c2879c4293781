// Each batch of points is summed in plain floats, with weights fixed beforehand for the bound. If
// that leaves a sum in doubt, the batch is summed again with the binary exponents kept apart, and
// with a running bound. Which sum a point gets depends on that point alone.
#include "evaluation/floats.hpp"

#include <cmath>
#include <limits>
#include <memory>

#include "base/runtime.hpp"

namespace poisson {
namespace {

using Kind = ProductTable::Kind;

constexpr double infinity = std::numeric_limits<double>::infinity();
// The bounds count real operations. Complex ones err by at most this many times as much.
constexpr double complex_excess = 2.5;
// The exponent that a zero carries, and one that no number may pass.
constexpr double zero_exponent = -0x1p50, highest_exponent = 0x1p40;
// Chains of products past this degree lose three digits, so a second sum is left to more bits.
constexpr double highest_scaled_degree = 512;

// `Lanes` points side by side. The loops over lanes become vector instructions.
#ifdef __clang__ // whose own pragma warns wherever it fails
#define EACH_LANE for (size_t lane = 0; lane < Lanes; ++lane)
#else
#define EACH_LANE _Pragma("GCC ivdep") for (size_t lane = 0; lane < Lanes; ++lane)
#endif
#define INLINE __attribute__((always_inline)) inline

// These choose by masks, for a branch would keep a loop from becoming vector instructions.
INLINE double where_negative(double x, double a, double b) {
    const u64 mask = 0 - (as_word(x) >> 63);
    return as_double((as_word(a) & mask) | (as_word(b) & ~mask));
}
INLINE double where_zero(double size, double a, double b) {
    return where_negative(as_double(as_word(size) - 1), a, b);
}
// With a NaN, these give either of the two.
INLINE double larger(double a, double b) { return where_negative(a - b, b, a); }
INLINE double smaller(double a, double b) { return where_negative(a - b, a, b); }

// These two pass a whole number through the low bits of 2^52, as vector instructions can.
// The first is floor(log2 x) for a normal x > 0, and the second 2^n for |n| < 1023.
INLINE double exponent_of(double x) {
    return as_double(as_word(x) >> 52 | as_word(0x1p52)) - (0x1p52 + 1023);
}
INLINE double two_to(double n) { return as_double(as_word(n + (0x1p52 + 1023)) << 52); }

template <size_t Lanes> INLINE void multiply_complex(const double* a, const double* b, double* to) {
    EACH_LANE {
        to[lane] = a[lane] * b[lane] - a[Lanes + lane] * b[Lanes + lane];
        to[Lanes + lane] = a[lane] * b[Lanes + lane] + a[Lanes + lane] * b[lane];
    }
}

// A sum of blocks that keeps what each addition rounds off (Knuth's TwoSum).
template <size_t Lanes> struct Total {
    double high[Lanes] = {}, low[Lanes] = {};

    INLINE void add(const double* block) {
        EACH_LANE {
            const double sum = high[lane] + block[lane], taken = sum - high[lane];
            low[lane] += (high[lane] - (sum - taken)) + (block[lane] - taken);
            high[lane] = sum;
        }
    }
    INLINE double value(size_t lane) const {
        return std::abs(high[lane]) < infinity ? high[lane] + low[lane] : high[lane];
    }
};

size_t scratch_size(const Evaluator& plan, size_t lanes, bool is_complex) {
    return lanes *
           (4 * plan.harmonics.steps.size() + (is_complex ? 4 : 3) * plan.monomials.steps.size());
}

template <size_t Lanes, bool Complex> class Batch {
  public:
    INLINE Batch(const Evaluator& plan, const FloatInputs& in, const FloatSums& out, size_t first,
                 double* scratch)
        : plan_(plan), in_(in), out_(out), first_(first),
          count_(std::min(Lanes, in.points - first)), waves_(scratch),
          monomials_(waves_ + 2 * Lanes * plan.harmonics.steps.size()),
          errors_(monomials_ + width * plan.monomials.steps.size()),
          exponents_(errors_ + Lanes * plan.monomials.steps.size()),
          wave_errors_(exponents_ + Lanes * plan.monomials.steps.size()) {}

    INLINE void sum() {
        form_waves();
        if (plan_.harmonics.inputs()
                ? (in_.errors ? sum_plainly<true, true>() : sum_plainly<false, true>())
                : (in_.errors ? sum_plainly<true, false>() : sum_plainly<false, false>()))
            return;
        bound_waves();
        form_monomials<true, true>();
        for (size_t output = 0; output < plan_.outputs(); ++output) {
            const bool* doubtful = out_.doubtful + output * in_.points + first_;
            if (std::count(doubtful, doubtful + count_, true)) sum_scaled(output);
        }
    }

  private:
    static constexpr size_t parts = Complex ? 2 : 1, width = parts * Lanes;

    INLINE size_t place(size_t row, size_t lane) const {
        return row * in_.points + first_ + std::min(lane, count_ - 1);
    }
    INLINE double input_error(size_t row, size_t lane) const {
        return in_.errors ? in_.errors[place(row, lane)] : 0;
    }
    INLINE double angle_error(size_t angle, size_t lane) const {
        return input_error(plan_.monomials.inputs() + angle, lane);
    }
    INLINE static double size_of(const double* x, size_t lane) {
        return Complex ? std::abs(x[lane]) + std::abs(x[Lanes + lane]) : std::abs(x[lane]);
    }

    // The size |real| + |imaginary| may be sqrt(2) times the modulus.
    INLINE bool is_sure(double size, double error) const {
        return 1.5 * error <= plan_.tolerance * size && size < infinity;
    }

    INLINE void form_waves() {
        double* to = waves_;
        for (const ProductTable::Step& step : plan_.harmonics.steps) {
            if (step.kind == Kind::product) {
                multiply_complex<Lanes>(waves_ + step.a * 2 * Lanes, waves_ + step.b * 2 * Lanes,
                                        to);
            } else if (step.kind == Kind::inverse) {
                const double* a = waves_ + step.a * 2 * Lanes;
                EACH_LANE to[lane] = a[lane], to[Lanes + lane] = -a[Lanes + lane];
            } else if (step.kind == Kind::input) {
                for (size_t lane = 0; lane < Lanes; ++lane) {
                    const double given = in_.angles[place(step.a, lane)];
                    const double multiple = double(step.multiple), angle = given * multiple;
                    const double c = std::cos(angle), s = std::sin(angle);
                    to[lane] = c, to[Lanes + lane] = s;
                    if (step.multiple == 1) continue;
                    const double rest = std::fma(given, multiple, -angle); // exactly
                    const bool is_tiny = std::abs(rest) < 0x1p-27;
                    const double along = is_tiny ? 1 : std::cos(rest),
                                 across = is_tiny ? rest : std::sin(rest);
                    to[lane] = c * along - s * across, to[Lanes + lane] = s * along + c * across;
                }
            } else {
                EACH_LANE to[lane] = 1, to[Lanes + lane] = 0;
            }
            to += 2 * Lanes;
        }
    }

    template <bool Inexact>
    INLINE void multiply(u32 first, u32 second, double* to, double* error) const {
        const double *a = monomials_ + first * width, *b = monomials_ + second * width;
        const double *of_a = errors_ + first * Lanes, *of_b = errors_ + second * Lanes;
        if constexpr (Complex)
            multiply_complex<Lanes>(a, b, to);
        else
            EACH_LANE to[lane] = a[lane] * b[lane];
        if constexpr (Inexact)
            EACH_LANE error[lane] =
                size_of(a, lane) * of_b[lane] + of_a[lane] * (size_of(b, lane) + of_b[lane]);
    }

    // With `Inexact`, also the errors that the inputs pass on. With `Scaled`, also exponents.
    template <bool Inexact, bool Scaled> INLINE void form_monomials() {
        const size_t count = Scaled ? plan_.monomials.steps.size() : plan_.stored.size();
        for (size_t turn = 0; turn < count; ++turn) {
            const size_t index = Scaled ? turn : plan_.stored[turn];
            const ProductTable::Step& step = plan_.monomials.steps[index];
            double *to = monomials_ + index * width, *error = errors_ + index * Lanes;
            double* exponent = exponents_ + index * Lanes;
            if (step.kind == Kind::product) {
                multiply<Inexact>(step.a, step.b, to, error);
                if constexpr (Scaled)
                    EACH_LANE exponent[lane] =
                        exponents_[step.a * Lanes + lane] + exponents_[step.b * Lanes + lane];
            } else if (step.kind == Kind::inverse) {
                const double* a = monomials_ + step.a * width;
                EACH_LANE {
                    const double norm =
                        Complex ? std::hypot(a[lane], a[Lanes + lane]) : std::abs(a[lane]);
                    to[lane] = Complex ? a[lane] / norm / norm : 1 / a[lane];
                    if constexpr (Complex) to[Lanes + lane] = -a[Lanes + lane] / norm / norm;
                    if constexpr (Inexact) {
                        const double given = errors_[step.a * Lanes + lane];
                        error[lane] = given / norm / std::max(norm - given, 0.0);
                    }
                    if constexpr (Scaled) exponent[lane] = -exponents_[step.a * Lanes + lane];
                }
            } else if (step.kind == Kind::input) {
                for (size_t lane = 0; lane < Lanes; ++lane) {
                    const size_t at = place(step.a, lane);
                    for (size_t part = 0; part < parts; ++part)
                        to[part * Lanes + lane] = in_.powers[parts * at + part];
                    if constexpr (Inexact) error[lane] = input_error(step.a, lane);
                    if constexpr (Scaled)
                        exponent[lane] = in_.exponents ? double(in_.exponents[at]) : 0;
                }
                if constexpr (Scaled) normalise(to, error, exponent); // twice, for a subnormal
            } else {
                std::fill_n(to, width, 0.0);
                EACH_LANE to[lane] = 1, error[lane] = exponent[lane] = 0;
            }
            if constexpr (Scaled) normalise(to, error, exponent);
        }
    }

    // Moves a power of two from the value and its error to the exponent, which is exact.
    INLINE static void normalise(double* value, double* error, double* exponent) {
        EACH_LANE {
            const double size = std::abs(size_of(value, lane) + error[lane]);
            const double shift = smaller(exponent_of(size), 1022), factor = two_to(-shift);
            value[lane] *= factor;
            if constexpr (Complex) value[Lanes + lane] *= factor;
            const double moved = exponent[lane] + shift;
            error[lane] =
                error[lane] * factor + where_negative(highest_exponent - moved, infinity, 0);
            exponent[lane] = where_zero(size, zero_exponent, larger(moved, zero_exponent));
        }
    }

    // What underflow may take from a plain sum. Overflow needs no bound, for it leaves no number.
    INLINE void bound_underflow(double* loss) const {
        double down[Lanes] = {}, up[Lanes] = {}, widest[Lanes] = {};
        EACH_LANE loss[lane] = plan_.has_scaled_coefficients ? infinity : 0;
        for (size_t row = 0; row < plan_.monomials.inputs(); ++row) {
            const auto [lowest, highest] = plan_.monomials.spans[row];
            double sizes[Lanes];
            for (size_t lane = 0; lane < Lanes; ++lane) {
                const size_t at = place(row, lane);
                sizes[lane] = std::abs(in_.powers[parts * at]) + input_error(row, lane);
                if constexpr (Complex) sizes[lane] += std::abs(in_.powers[2 * at + 1]);
                if (in_.exponents && in_.exponents[at]) loss[lane] = infinity;
            }
            const double low = lowest, high = highest;
            EACH_LANE {
                const double bits = exponent_of(where_zero(sizes[lane], 1, std::abs(sizes[lane])));
                const double below = larger(1 - bits, 0) + where_negative(bits + 1022, 52, 0);
                const double above = larger(bits + 1, 0);
                down[lane] += larger(high * below, -low * above);
                up[lane] += larger(high * above, -low * below);
                widest[lane] = larger(widest[lane], larger(below, above));
            }
        }
        for (size_t lane = 0; lane < Lanes; ++lane) {
            const double most = widest[lane] * plan_.degree;
            // Each underflow loses up to 2^-1075, which the factors after it may magnify.
            if (smaller(down[lane], most) - plan_.lowest_bits > 900)
                loss[lane] += two_to(smaller(smaller(up[lane], most) + plan_.highest_bits, 2024) -
                                     1000); // which is infinite at 1024
        }
    }

    INLINE void store(size_t output, size_t lane, double real, double imaginary, double error,
                      i64 exponent, bool is_doubtful) const {
        const size_t at = output * in_.points + first_ + lane;
        if (Complex || plan_.has_imaginary)
            out_.values[2 * at] = real, out_.values[2 * at + 1] = imaginary;
        else
            out_.values[at] = real;
        out_.errors[at] = error, out_.exponents[at] = exponent, out_.doubtful[at] = is_doubtful;
    }

    // Adds a block of real or imaginary terms to the real and imaginary totals.
    INLINE static void add_block(double* block, bool is_imaginary, Total<Lanes>* totals) {
        totals[is_imaginary].add(block);
        if constexpr (Complex) {
            if (is_imaginary) EACH_LANE block[Lanes + lane] = -block[Lanes + lane];
            totals[!is_imaginary].add(block + Lanes);
        }
    }

    // `turn` bounds the error of any angle. Without `Waves` the series are polynomials.
    template <bool Inexact, bool Waves>
    INLINE void add_plain_run(const Evaluator::Run& run, const Evaluator::Term*& term,
                              const double* turn, double* block, double* error) const {
        double fourier[Lanes];
        EACH_LANE fourier[lane] =
            Waves ? term->coefficient * waves_[term->wave * Lanes + lane] : term->coefficient;
        while (++term < plan_.terms.data() + run.end) {
            const double coefficient = term->coefficient, *wave = waves_ + term->wave * Lanes;
            EACH_LANE fourier[lane] += coefficient * wave[lane];
        }
        const double own = run.error, turning = run.turning, size = run.size;
        const auto add = [&](const double* monomial, const double* passed)
            __attribute__((always_inline)){EACH_LANE{block[lane] += fourier[lane] * monomial[lane];
        if constexpr (Complex) block[Lanes + lane] += fourier[lane] * monomial[Lanes + lane];
        const double weight = Inexact && Waves ? own + turning * turn[lane] : own;
        if constexpr (Inexact)
            error[lane] += size_of(monomial, lane) * weight + size * passed[lane];
        else
            error[lane] += size_of(monomial, lane) * weight;
    }
};
if (!run.b) return add(monomials_ + run.monomial * width, errors_ + run.monomial * Lanes);
double monomial[width], passed[Lanes];
multiply<Inexact>(run.a, run.b, monomial, passed);
add(monomial, passed);
} // namespace

// Returns whether every sum is sure.
template <bool Inexact, bool Waves> INLINE bool sum_plainly() {
    form_monomials<Inexact, false>();
    double loss[Lanes], turn[Lanes] = {};
    bound_underflow(loss);
    if constexpr (Inexact)
        for (size_t angle = 0; angle < plan_.harmonics.inputs(); ++angle)
            for (size_t lane = 0; lane < Lanes; ++lane)
                turn[lane] += angle_error(angle, lane); // which keeps a NaN
    bool all_sure = true;
    const Evaluator::Term* term = plan_.terms.data();
    for (size_t output = 0; output < plan_.outputs(); ++output) {
        Total<Lanes> totals[2];
        double error[Lanes] = {};
        for (size_t part = 2 * output; part < 2 * output + 2; ++part)
            for (size_t index = plan_.part_starts[part]; index < plan_.part_starts[part + 1];) {
                double block[width] = {};
                const size_t end =
                    std::min(index + Evaluator::block_length, plan_.part_starts[part + 1]);
                for (; index < end; ++index) {
                    add_plain_run<Inexact, Waves>(plan_.runs[index], term, turn, block, error);
                }
                add_block(block, part % 2, totals);
            }
        for (size_t lane = 0; lane < count_; ++lane) {
            const double real = totals[0].value(lane), imaginary = totals[1].value(lane);
            const double bound = (Complex ? complex_excess : 1) * error[lane] + loss[lane];
            const bool sure = is_sure(std::abs(real) + std::abs(imaginary), bound);
            store(output, lane, real, imaginary, bound, 0, !sure);
            all_sure &= sure;
        }
    }
    return all_sure;
}

// The errors of each cosine and sine. A sine of small angles has an error as small.
INLINE void bound_waves() {
    const ProductTable& table = plan_.harmonics;
    double* to = wave_errors_; // at first the error of the argument, and a bound on its size
    for (const ProductTable::Step& step : table.steps) {
        if (step.kind == Kind::input) {
            for (size_t lane = 0; lane < Lanes; ++lane) {
                const double angle = std::abs(in_.angles[place(step.a, lane)]);
                const double error = angle_error(step.a, lane);
                // The floor keeps a tiny sine's error from underflow in the products ahead.
                to[lane] = double(step.multiple) * error + (angle + error > 0 ? 0x1p-200 : 0);
                to[Lanes + lane] = double(step.multiple) * angle;
            }
        } else if (step.kind == Kind::one) {
            std::fill_n(to, 2 * Lanes, 0.0);
        } else {
            const double* a = wave_errors_ + step.a * 2 * Lanes;
            const double* b = wave_errors_ + step.b * 2 * Lanes; // step 0 for an inverse
            EACH_LANE {
                to[lane] = a[lane] + b[lane];
                to[Lanes + lane] = a[Lanes + lane] + b[Lanes + lane];
            }
        }
        to += 2 * Lanes;
    }
    to = wave_errors_;
    for (const double own : table.errors) {
        EACH_LANE {
            to[Lanes + lane] = to[lane] + own * smaller(4 * to[Lanes + lane], 1);
            to[lane] += own;
        }
        to += 2 * Lanes;
    }
}

// Sums in units of the largest run, and stores the lanes that were in doubt.
INLINE void sum_scaled(size_t output) {
    double top[Lanes], error[Lanes] = {};
    EACH_LANE top[lane] = zero_exponent;
    for (size_t index = plan_.part_starts[2 * output]; index < plan_.part_starts[2 * output + 2];
         ++index) {
        const double* exponent = exponents_ + plan_.runs[index].monomial * Lanes;
        const double own = double(plan_.scales[index].exponent);
        EACH_LANE top[lane] = larger(top[lane], exponent[lane] + own);
    }
    Total<Lanes> totals[2];
    for (size_t part = 2 * output; part < 2 * output + 2; ++part)
        for (size_t index = plan_.part_starts[part]; index < plan_.part_starts[part + 1];) {
            double block[width] = {};
            const size_t end =
                std::min(index + Evaluator::block_length, plan_.part_starts[part + 1]);
            for (; index < end; ++index) add_scaled_run(index, top, block, error);
            add_block(block, part % 2, totals);
        }
    for (size_t lane = 0; lane < count_; ++lane)
        if (out_.doubtful[place(output, lane)])
            store_scaled(output, lane, totals[0].value(lane), totals[1].value(lane),
                         (Complex ? complex_excess : 1) * error[lane], top[lane]);
}

INLINE void add_scaled_run(size_t index, const double* top, double* block, double* error) {
    const Evaluator::Run run = plan_.runs[index];
    const Evaluator::Scale scale = plan_.scales[index];
    double fourier[Lanes] = {}, blur[Lanes] = {};
    for (size_t term = plan_.first_term(index); term < run.end; ++term) {
        const double coefficient = plan_.terms[term].coefficient * scale.factor;
        const double* wave = waves_ + plan_.terms[term].wave * Lanes;
        const double* wave_error = wave_errors_ + plan_.terms[term].wave * Lanes;
        EACH_LANE {
            const double product = coefficient * wave[lane];
            fourier[lane] += product;
            // A coefficient has been rounded at most four times.
            blur[lane] += std::abs(coefficient) * wave_error[lane] +
                          roundoff * (5 * std::abs(product) + std::abs(fourier[lane]));
        }
    }
    const double* monomial = monomials_ + run.monomial * width;
    const double* passed = errors_ + run.monomial * Lanes;
    const double* exponent = exponents_ + run.monomial * Lanes;
    const double own = plan_.monomials.errors[run.monomial] + 2 * roundoff;
    const double offset = double(scale.exponent);
    EACH_LANE {
        // A run far below the largest is raised to 2^-250 of it, and counted as error.
        const double shift = exponent[lane] + offset - top[lane];
        const double factor = two_to(larger(shift, -250)),
                     is_kept = where_negative(shift + 250, 0, 1);
        const double size = std::abs(fourier[lane]), share = fourier[lane] * factor * is_kept;
        block[lane] += share * monomial[lane];
        if constexpr (Complex) block[Lanes + lane] += share * monomial[Lanes + lane];
        error[lane] +=
            factor * (size_of(monomial, lane) * (blur[lane] + size * (own + (1 - is_kept))) +
                      passed[lane] * (size + blur[lane])) +
            roundoff * size_of(block, lane);
    }
}

INLINE void store_scaled(size_t output, size_t lane, double real, double imaginary, double error,
                         double exponent) const {
    const double size = std::abs(real) + std::abs(imaginary);
    error += roundoff * size;
    if (!(size + error < infinity)) { // then the plain sum stands, for infinite inputs' sake
        out_.errors[place(output, lane)] = infinity;
        return;
    }
    const bool vanishes = error == 0 || exponent + exponent_of(size + error) < -1076;
    const bool is_doubtful =
        !vanishes && (plan_.degree > highest_scaled_degree || !is_sure(size, error));
    if (error == 0) exponent = 0;
    if (std::abs(exponent + exponent_of(size + error)) < 900 && std::abs(exponent) < 1000) {
        const double factor = two_to(exponent);
        real *= factor, imaginary *= factor, error *= factor, exponent = 0;
    }
    store(output, lane, real, imaginary, error, i64(exponent), is_doubtful);
}

const Evaluator& plan_;
const FloatInputs& in_;
const FloatSums& out_;
const size_t first_, count_;
double *const waves_, *const monomials_, *const errors_, *const exponents_, *const wave_errors_;
}; // namespace poisson

constexpr size_t wide = 16;
using Routine = void (*)(const Evaluator&, const FloatInputs&, const FloatSums&, size_t, double*);

template <size_t Lanes, bool Complex>
void run_plain(const Evaluator& plan, const FloatInputs& in, const FloatSums& out, size_t first,
               double* scratch) {
    Batch<Lanes, Complex>(plan, in, out, first, scratch).sum();
}

#if defined(__x86_64__)
template <bool Complex>
__attribute__((target("avx2"))) void run_avx2(const Evaluator& plan, const FloatInputs& in,
                                              const FloatSums& out, size_t first, double* scratch) {
    Batch<wide, Complex>(plan, in, out, first, scratch).sum();
}
#endif

// No routine fuses a multiplication and an addition, so all of them give the same bits.
template <bool Complex> Routine choose_routine(size_t lanes) {
    if (lanes == 1) return run_plain<1, Complex>;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2")) return run_avx2<Complex>;
#endif
    return run_plain<wide, Complex>;
}

} // namespace

void sum_in_floats(const Evaluator& plan, const FloatInputs& in, const FloatSums& out) {
    const size_t lanes = in.points < 4 ? 1 : wide, batches = (in.points + lanes - 1) / lanes;
    const Routine routine =
        in.is_complex ? choose_routine<true>(lanes) : choose_routine<false>(lanes);
    const double steps =
        double(plan.terms.size() + plan.monomials.steps.size() + plan.harmonics.steps.size());
    const double batch_cost =
        double(lanes) * (0.2 * steps + 30 * double(plan.harmonics.inputs()) + 1);
    const size_t batches_per_item = size_t(std::max(1.0, 50e3 / batch_cost));
    std::vector<Buffer<double>> scratch(workers_for(batch_cost * double(batches)));
    const size_t items = (batches + batches_per_item - 1) / batches_per_item;
    parallel_for(items, scratch.size(), [&](size_t item, size_t worker) {
        const size_t size = scratch_size(plan, lanes, in.is_complex);
        scratch[worker].resize(size + 8);
        void* aligned = scratch[worker].data();
        size_t room = (size + 8) * sizeof(double);
        std::align(64, size * sizeof(double), aligned, room);
        const size_t end = std::min(batches, (item + 1) * batches_per_item);
        for (size_t batch = item * batches_per_item; batch < end; ++batch)
            routine(plan, in, out, batch * lanes, static_cast<double*>(aligned));
    });
}

} // namespace poisson
