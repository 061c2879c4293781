// The second sum of a batch, for the points where the plain one is not accurate enough. Binary
// exponents are kept apart, so nothing overflows or underflows. The error bound is a running one
// (Higham, "Accuracy and Stability of Numerical Algorithms", chapter 3): it follows the partial
// sums as they come, and so is tighter.
#pragma once

#include "evaluation/batch.hpp"

namespace poisson::floats {

// A monomial of degree d errs by up to d roundoffs. Past this degree that is nearly three digits,
// so the sum is left to ball arithmetic. A round choice.
constexpr double highest_scaled_degree = 512;
// A run below 2^-negligible_bits of the largest is not added, and counts as an error of that size.
// The error of a sine whose angle is not zero is at least `least_sine_error`. Both are round
// choices far below roundoff, such that with a coefficient from the foot of its band they do not
// underflow.
constexpr double negligible_bits = 250, least_sine_error = 0x1p-200;
static_assert(band_width + negligible_bits + 200 < normal_bits);
// A sine of small angles has an error as small as they are. It is bounded by the harmonic's own
// error, times this margin, times the sum of the sizes of the angles. A round choice.
constexpr double small_sine_margin = 4;
// A coefficient has been rounded at most four times (see TermList), and its product once more.
constexpr double roundings_of_term = 5;
// A sum below 2^-1076 rounds to zero, with a bit to spare: the least float is 2^-1074.
constexpr double vanishing_bits = normal_bits + fraction_bits + 2;
// A round number below normal_bits, within which two_to() holds.
constexpr double widest_shift = 1000;

template <size_t Lanes, bool Complex> struct ScaledSum {
    const Batch<Lanes, Complex>& batch;
    const Evaluator& plan = batch.plan;

    // Replaces the sums that are marked as inaccurate.
    INLINE void sum() const {
        bound_harmonics();
        batch.template form_monomials<true, true>();
        for (size_t output = 0; output < plan.outputs(); ++output) {
            const bool* inaccurate = batch.out.inaccurate + batch.place(output, 0);
            if (std::count(inaccurate, inaccurate + batch.count, true)) sum_output(output);
        }
    }

  private:
    using Kind = ProductTable::Kind;
    static constexpr size_t width = Batch<Lanes, Complex>::width;

    // Bounds the error of each cosine and sine.
    INLINE void bound_harmonics() const {
        const ProductTable& table = plan.harmonics;
        double* to =
            batch.harmonic_errors; // at first the argument's error, and a bound on its size
        for (const ProductTable::Step& step : table.steps) {
            if (step.kind == Kind::input) {
                for (size_t lane = 0; lane < Lanes; ++lane) {
                    const double angle = std::abs(batch.in.angles[batch.place(step.a, lane)]);
                    const double error = batch.angle_error(step.a, lane);
                    to[lane] =
                        double(step.multiple) * error + (angle + error > 0 ? least_sine_error : 0);
                    to[Lanes + lane] = double(step.multiple) * angle;
                }
            } else if (step.kind == Kind::one) {
                std::fill_n(to, 2 * Lanes, 0.0);
            } else {
                const double* a = batch.harmonic_errors + step.a * 2 * Lanes;
                const double* b =
                    batch.harmonic_errors + step.b * 2 * Lanes; // step 0 for an inverse
                EACH_LANE {
                    to[lane] = a[lane] + b[lane];
                    to[Lanes + lane] = a[Lanes + lane] + b[Lanes + lane];
                }
            }
            to += 2 * Lanes;
        }
        to = batch.harmonic_errors;
        for (const double own : table.errors) {
            EACH_LANE {
                to[Lanes + lane] =
                    to[lane] + own * smaller(small_sine_margin * to[Lanes + lane], 1);
                to[lane] += own;
            }
            to += 2 * Lanes;
        }
    }

    // Sums in units of 2^top, the scale of the largest run.
    INLINE void sum_output(size_t output) const {
        double top[Lanes], error[Lanes] = {};
        EACH_LANE top[lane] = zero_exponent;
        for (size_t index = plan.part_starts[2 * output]; index < plan.part_starts[2 * output + 2];
             ++index) {
            const double* exponent = batch.exponents + plan.runs[index].monomial * Lanes;
            const double own = double(plan.scales[index].exponent);
            EACH_LANE top[lane] = larger(top[lane], exponent[lane] + own);
        }
        Total<Lanes> totals[2];
        for (size_t part = 2 * output; part < 2 * output + 2; ++part)
            for (size_t index = plan.part_starts[part]; index < plan.part_starts[part + 1];) {
                double block[width] = {};
                const size_t end =
                    std::min(index + Evaluator::block_length, plan.part_starts[part + 1]);
                for (; index < end; ++index) add_run(index, top, block, error);
                batch.add_block(block, part % 2, totals);
            }
        for (size_t lane = 0; lane < batch.count; ++lane)
            if (batch.out.inaccurate[batch.place(output, lane)])
                store(output, lane, totals[0].value(lane), totals[1].value(lane),
                      (Complex ? complex_excess : 1) * error[lane], top[lane]);
    }

    INLINE void add_run(size_t index, const double* top, double* block, double* error) const {
        const Evaluator::Run run = plan.runs[index];
        const Evaluator::Scale scale = plan.scales[index];
        double fourier[Lanes] = {}, fourier_error[Lanes] = {};
        for (size_t term = plan.first_term(index); term < run.end; ++term) {
            const double coefficient = plan.terms[term].coefficient * scale.factor;
            const double* trig = batch.harmonics + plan.terms[term].trig * Lanes;
            const double* trig_error = batch.harmonic_errors + plan.terms[term].trig * Lanes;
            EACH_LANE {
                const double product = coefficient * trig[lane];
                fourier[lane] += product;
                fourier_error[lane] +=
                    std::abs(coefficient) * trig_error[lane] +
                    roundoff * (roundings_of_term * std::abs(product) + std::abs(fourier[lane]));
            }
        }
        const double* monomial = batch.monomials + run.monomial * width;
        const double* monomial_error = batch.errors + run.monomial * Lanes;
        const double* exponent = batch.exponents + run.monomial * Lanes;
        const double own = plan.monomials.errors[run.monomial] + 2 * roundoff;
        const double offset = double(scale.exponent);
        EACH_LANE {
            const double shift = exponent[lane] + offset - top[lane];
            const double factor = two_to(larger(shift, -negligible_bits)),
                         is_kept = where_negative(shift + negligible_bits, 0, 1);
            const double size = std::abs(fourier[lane]), share = fourier[lane] * factor * is_kept;
            block[lane] += share * monomial[lane];
            if constexpr (Complex) block[Lanes + lane] += share * monomial[Lanes + lane];
            const double of_run = fourier_error[lane] + size * (own + (1 - is_kept));
            error[lane] += factor * (batch.size_of(monomial, lane) * of_run +
                                     monomial_error[lane] * (size + fourier_error[lane])) +
                           roundoff * batch.size_of(block, lane);
        }
    }

    INLINE void store(size_t output, size_t lane, double real, double imaginary, double error,
                      double exponent) const {
        const double size = std::abs(real) + std::abs(imaginary);
        error += roundoff * size;
        if (!(size + error <
              infinity)) { // keep the plain sum, which is right for an infinite input
            batch.out.errors[batch.place(output, lane)] = infinity;
            return;
        }
        const bool vanishes = error == 0 || exponent + exponent_of(size + error) < -vanishing_bits;
        const bool is_inaccurate =
            !vanishes && (plan.degree > highest_scaled_degree || !batch.is_accurate(size, error));
        if (error == 0) exponent = 0;
        if (std::abs(exponent + exponent_of(size + error)) < plain_bits &&
            std::abs(exponent) < widest_shift) {
            const double factor = two_to(exponent);
            real *= factor, imaginary *= factor, error *= factor, exponent = 0;
        }
        batch.store(output, lane, real, imaginary, error, i64(exponent), is_inaccurate);
    }
};

} // namespace poisson::floats
