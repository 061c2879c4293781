#include "evaluate.hpp"

#include <cmath>
#include <map>
#include <memory>
#include <unordered_map>

#include "runtime.hpp"

namespace poisson {
namespace {

using Kind = ProductTable::Kind;

// Past this multiple, a chain of products would lose more than a fresh sine and cosine.
constexpr i64 longest_chain = 512;

class TableBuilder {
  public:
    TableBuilder(ProductTable& table, bool of_angles) : table_(table), of_angles_(of_angles) {}

    std::vector<u32> add(SparseRows rows, size_t& inputs) {
        std::vector<u32> steps(rows.count);
        Pace pace;
        for (size_t row = 0; row < rows.count; ++row)
            for (i64 entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
                inputs = std::max(inputs, size_t(rows.inputs[entry]) + 1);
                const u32 factor = power(u32(rows.inputs[entry]), rows.exponents[entry]);
                steps[row] = steps[row] ? product(steps[row], factor) : factor;
                pace.spend(100);
            }
        return steps;
    }

  private:
    u32 append(ProductTable::Step step) {
        if (table_.steps.size() >> 31) throw KernelError("the series is too long to evaluate");
        table_.steps.push_back(step);
        return u32(table_.steps.size() - 1);
    }
    u32 product(u32 a, u32 b) {
        auto [place, is_new] = products_.try_emplace(u64(a) << 32 | b);
        if (is_new) place->second = append({Kind::product, a, b, 0});
        return place->second;
    }
    u32 power(u32 input, i64 exponent) {
        if (!exponent) return 0;
        const auto known = powers_.find({input, exponent});
        if (known != powers_.end()) return known->second;
        u32 step;
        if (exponent == 1 || (of_angles_ && exponent > longest_chain)) {
            step = append({Kind::input, input, 0, exponent});
        } else if (exponent == -1 || (of_angles_ && exponent < 0)) {
            step = append({Kind::inverse, power(input, -exponent), 0, 0});
        } else {
            const u32 half = power(input, exponent / 2);
            step = product(half, power(input, exponent - exponent / 2));
        }
        return powers_[{input, exponent}] = step;
    }

    ProductTable& table_;
    const bool of_angles_;
    std::map<std::pair<u32, i64>, u32> powers_;
    std::unordered_map<u64, u32> products_;
};

// `Lanes` points side by side. The loops over lanes become vector instructions.
#define EACH_LANE _Pragma("GCC ivdep") for (size_t lane = 0; lane < Lanes; ++lane)
#define INLINE __attribute__((always_inline)) inline

struct Arrays {
    const double *powers, *angles;
    size_t points;
    double* results;
};

template <size_t Lanes> INLINE void multiply_complex(const double* a, const double* b, double* to) {
    EACH_LANE {
        to[lane] = a[lane] * b[lane] - a[Lanes + lane] * b[Lanes + lane];
        to[Lanes + lane] = a[lane] * b[Lanes + lane] + a[Lanes + lane] * b[lane];
    }
}

template <size_t Lanes, bool Complex, bool Angles>
INLINE void run_table(const ProductTable& table, const double* inputs, size_t points, size_t first,
                      double* values) {
    constexpr size_t size = Complex ? 2 * Lanes : Lanes;
    double* to = values;
    for (const ProductTable::Step& step : table.steps) {
        if (step.kind == Kind::product) {
            const double *a = values + step.a * size, *b = values + step.b * size;
            if constexpr (Complex)
                multiply_complex<Lanes>(a, b, to);
            else
                EACH_LANE to[lane] = a[lane] * b[lane];
        } else if (step.kind == Kind::inverse) {
            const double* a = values + step.a * size;
            EACH_LANE {
                if constexpr (Complex) {
                    const double norm = Angles ? 1 : std::hypot(a[lane], a[Lanes + lane]);
                    to[lane] = a[lane] / norm / norm;
                    to[Lanes + lane] = -a[Lanes + lane] / norm / norm;
                } else {
                    to[lane] = 1 / a[lane];
                }
            }
        } else if (step.kind == Kind::input) {
            for (size_t lane = 0; lane < Lanes; ++lane) {
                const size_t place = step.a * points + std::min(first + lane, points - 1);
                if constexpr (Angles) {
                    const double angle = inputs[place] * double(step.multiple);
                    to[lane] = std::cos(angle);
                    to[Lanes + lane] = std::sin(angle);
                } else if constexpr (Complex) {
                    to[lane] = inputs[2 * place];
                    to[Lanes + lane] = inputs[2 * place + 1];
                } else {
                    to[lane] = inputs[place];
                }
            }
        } else {
            std::fill_n(to, size, 0.0);
            std::fill_n(to, Lanes, 1.0);
        }
        to += size;
    }
}

size_t scratch_size(const Evaluator& program, size_t lanes, bool is_complex) {
    const size_t rows = program.monomials.steps.size() + program.outputs();
    return lanes * (2 * program.harmonics.steps.size() + (is_complex ? 2 : 1) * rows);
}

template <size_t Lanes, bool Complex>
INLINE void run_points(const Evaluator& program, Arrays arrays, size_t first, double* scratch) {
    constexpr size_t parts = Complex ? 2 : 1, size = parts * Lanes;
    double* waves = scratch;
    double* monomials = waves + 2 * Lanes * program.harmonics.steps.size();
    double* sums = monomials + size * program.monomials.steps.size();
    run_table<Lanes, true, true>(program.harmonics, arrays.angles, arrays.points, first, waves);
    run_table<Lanes, Complex, false>(program.monomials, arrays.powers, arrays.points, first,
                                     monomials);
    std::fill_n(sums, size * program.outputs(), 0.0);
    size_t term = 0;
    for (const Evaluator::Run& run : program.runs) {
        double fourier[Lanes] = {};
        for (; term < run.end; ++term) {
            const double coefficient = program.terms[term].coefficient;
            const double* wave = waves + program.terms[term].wave * Lanes;
            EACH_LANE fourier[lane] += coefficient * wave[lane];
        }
        for (size_t part = 0; part < size; part += Lanes) {
            const double* monomial = monomials + run.monomial * size + part;
            double* sum = sums + run.output * size + part;
            EACH_LANE sum[lane] += fourier[lane] * monomial[lane];
        }
    }
    for (size_t output = 0; output < program.outputs(); ++output)
        for (size_t lane = 0; lane < std::min(Lanes, arrays.points - first); ++lane)
            for (size_t part = 0; part < parts; ++part)
                arrays.results[(output * arrays.points + first + lane) * parts + part] =
                    sums[output * size + part * Lanes + lane];
}

constexpr size_t wide = 16;
using Routine = void (*)(const Evaluator&, Arrays, size_t, double*);

template <size_t Lanes, bool Complex>
void run_plain(const Evaluator& program, Arrays arrays, size_t first, double* scratch) {
    run_points<Lanes, Complex>(program, arrays, first, scratch);
}

#if defined(__x86_64__)
template <bool Complex>
__attribute__((target("avx2"))) void run_avx2(const Evaluator& program, Arrays arrays, size_t first,
                                              double* scratch) {
    run_points<wide, Complex>(program, arrays, first, scratch);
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

Evaluator::Evaluator(SparseRows monomial_rows, SparseRows harmonic_rows, TermList list,
                     size_t outputs)
    : outputs_(outputs) {
    const auto monomial_steps = TableBuilder(monomials, false).add(monomial_rows, power_inputs_);
    const auto harmonic_steps = TableBuilder(harmonics, true).add(harmonic_rows, angle_inputs_);
    terms.reserve(list.count);
    for (size_t i = 0; i < list.count; ++i) {
        if (size_t(list.outputs[i]) >= outputs) throw std::invalid_argument("no such output");
        const u32 wave = 2 * harmonic_steps.at(size_t(list.harmonics[i])) + (list.sines[i] != 0);
        const u32 monomial = monomial_steps.at(size_t(list.monomials[i]));
        const u32 output = u32(list.outputs[i]);
        if (runs.empty() || runs.back().monomial != monomial || runs.back().output != output)
            runs.push_back({0, monomial, output});
        terms.push_back({list.coefficients[i], wave});
        runs.back().end = terms.size();
    }
}

void Evaluator::run(const double* powers, const double* angles, size_t points, bool is_complex,
                    double* results) const {
    const size_t lanes = points < 4 ? 1 : wide, batches = (points + lanes - 1) / lanes;
    const Routine routine = is_complex ? choose_routine<true>(lanes) : choose_routine<false>(lanes);
    const double steps = double(terms.size() + monomials.steps.size() + harmonics.steps.size());
    const double batch_cost = double(lanes) * (0.2 * steps + 30 * double(angle_inputs_) + 1);
    const size_t batches_per_item = size_t(std::max(1.0, 50e3 / batch_cost));
    std::vector<Buffer<double>> scratch(workers_for(batch_cost * double(batches)));
    const size_t items = (batches + batches_per_item - 1) / batches_per_item;
    parallel_for(items, scratch.size(), [&](size_t item, size_t worker) {
        const size_t size = scratch_size(*this, lanes, is_complex);
        scratch[worker].resize(size + 8);
        void* aligned = scratch[worker].data();
        size_t room = (size + 8) * sizeof(double);
        std::align(64, size * sizeof(double), aligned, room);
        const size_t end = std::min(batches, (item + 1) * batches_per_item);
        for (size_t batch = item * batches_per_item; batch < end; ++batch)
            routine(*this, {powers, angles, points, results}, batch * lanes,
                    static_cast<double*>(aligned));
    });
}

} // namespace poisson
