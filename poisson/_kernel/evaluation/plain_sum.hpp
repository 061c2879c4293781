// The first sum of a batch, in plain floats. Its error bound is known beforehand: the plan gives
// each run a weight, which is multiplied by the size of the run's monomial.
#pragma once

#include "evaluation/batch.hpp"

namespace poisson::floats {

template <size_t Lanes, bool Complex> struct PlainSum {
    const Batch<Lanes, Complex>& batch;
    const Evaluator& plan = batch.plan;

    // Stores every sum, and returns whether all are accurate.
    INLINE bool sum() const {
        if (plan.harmonics.inputs())
            return batch.in.errors ? sum_outputs<true, true>() : sum_outputs<false, true>();
        return batch.in.errors ? sum_outputs<true, false>() : sum_outputs<false, false>();
    }

  private:
    static constexpr size_t parts = Complex ? 2 : 1, width = parts * Lanes;
    // One underflow loses at most 2^-1075, so 2^-1000 covers 2^75 of them, more than any sum has.
    static constexpr double lost_bits = 1000;

    // With `Inexact` the inputs have errors. Without `Angles` the series are polynomials.
    template <bool Inexact, bool Angles> INLINE bool sum_outputs() const {
        batch.template form_monomials<Inexact, false>();
        double loss[Lanes], angle_error[Lanes] = {};
        bound_underflow(loss);
        if constexpr (Inexact) // a sum bounds the error of every angle, and keeps a NaN
            for (size_t angle = 0; angle < plan.harmonics.inputs(); ++angle)
                for (size_t lane = 0; lane < Lanes; ++lane)
                    angle_error[lane] += batch.angle_error(angle, lane);
        bool all_accurate = true;
        const Evaluator::Term* term = plan.terms.data();
        for (size_t output = 0; output < plan.outputs(); ++output) {
            Total<Lanes> totals[2];
            double error[Lanes] = {};
            for (size_t part = 2 * output; part < 2 * output + 2; ++part)
                for (size_t index = plan.part_starts[part]; index < plan.part_starts[part + 1];) {
                    double block[width] = {};
                    const size_t end =
                        std::min(index + Evaluator::block_length, plan.part_starts[part + 1]);
                    for (; index < end; ++index)
                        add_run<Inexact, Angles>(plan.runs[index], term, angle_error, block, error);
                    batch.add_block(block, part % 2, totals);
                }
            for (size_t lane = 0; lane < batch.count; ++lane) {
                const double real = totals[0].value(lane), imaginary = totals[1].value(lane);
                const double bound = (Complex ? complex_excess : 1) * error[lane] + loss[lane];
                const bool accurate =
                    batch.is_accurate(std::abs(real) + std::abs(imaginary), bound);
                batch.store(output, lane, real, imaginary, bound, 0, !accurate);
                all_accurate &= accurate;
            }
        }
        return all_accurate;
    }

    // Adds the run that starts at `term` to the block, and leaves `term` at the next run.
    template <bool Inexact, bool Angles>
    INLINE void add_run(const Evaluator::Run& run, const Evaluator::Term*& term,
                        const double* angle_error, double* block, double* error) const {
        double fourier[Lanes];
        EACH_LANE fourier[lane] =
            Angles ? term->coefficient * batch.harmonics[term->trig * Lanes + lane]
                   : term->coefficient;
        while (++term < plan.terms.data() + run.end) {
            const double coefficient = term->coefficient;
            const double* trig = batch.harmonics + term->trig * Lanes;
            EACH_LANE fourier[lane] += coefficient * trig[lane];
        }
        if (!run.b)
            return add_product<Inexact, Angles>(
                run, fourier, batch.monomials + run.monomial * width,
                batch.errors + run.monomial * Lanes, angle_error, block, error);
        double monomial[width], monomial_error[Lanes];
        batch.template multiply<Inexact>(run.a, run.b, monomial, monomial_error);
        add_product<Inexact, Angles>(run, fourier, monomial, monomial_error, angle_error, block,
                                     error);
    }

    template <bool Inexact, bool Angles>
    INLINE void add_product(const Evaluator::Run& run, const double* fourier,
                            const double* monomial, const double* monomial_error,
                            const double* angle_error, double* block, double* error) const {
        const double own = run.error, slope = run.slope, size = run.size;
        EACH_LANE {
            block[lane] += fourier[lane] * monomial[lane];
            if constexpr (Complex) block[Lanes + lane] += fourier[lane] * monomial[Lanes + lane];
            const double weight = Inexact && Angles ? own + slope * angle_error[lane] : own;
            if constexpr (Inexact)
                error[lane] += batch.size_of(monomial, lane) * weight + size * monomial_error[lane];
            else
                error[lane] += batch.size_of(monomial, lane) * weight;
        }
    }

    // Bounds what underflow may take from a sum. Overflow needs no bound: it gives infinity or NaN.
    // No product of the inputs' powers lies outside 2^-down to 2^up.
    INLINE void bound_underflow(double* loss) const {
        const FloatInputs& in = batch.in;
        double down[Lanes] = {}, up[Lanes] = {}, widest[Lanes] = {};
        EACH_LANE loss[lane] = plan.has_scaled_coefficients ? infinity : 0;
        for (size_t row = 0; row < plan.monomials.inputs(); ++row) {
            const auto [lowest, highest] = plan.monomials.spans[row];
            double sizes[Lanes];
            for (size_t lane = 0; lane < Lanes; ++lane) {
                const size_t at = batch.place(row, lane);
                sizes[lane] = std::abs(in.powers[parts * at]) + batch.input_error(row, lane);
                if constexpr (Complex) sizes[lane] += std::abs(in.powers[2 * at + 1]);
                if (in.exponents && in.exponents[at]) loss[lane] = infinity;
            }
            const double low = lowest, high = highest;
            EACH_LANE {
                const double bits = exponent_of(where_zero(sizes[lane], 1, std::abs(sizes[lane])));
                const double if_subnormal = where_negative(bits + normal_bits, fraction_bits, 0);
                const double below = larger(1 - bits, 0) + if_subnormal,
                             above = larger(bits + 1, 0);
                down[lane] += larger(high * below, -low * above);
                up[lane] += larger(high * above, -low * below);
                widest[lane] = larger(widest[lane], larger(below, above));
            }
        }
        for (size_t lane = 0; lane < Lanes; ++lane) {
            const double most = widest[lane] * plan.degree;
            if (!(smaller(down[lane], most) - plan.lowest_bits > plain_bits)) continue;
            // The factors after an underflow magnify its loss. two_to(DBL_MAX_EXP) is infinite.
            const double growth = smaller(up[lane], most) + plan.highest_bits;
            loss[lane] += two_to(smaller(growth, DBL_MAX_EXP + lost_bits) - lost_bits);
        }
    }
};

} // namespace poisson::floats
