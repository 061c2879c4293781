// A batch of points, with the tables of harmonics and monomials that both kinds of sum read.
#pragma once

#include "evaluation/floats.hpp"
#include "evaluation/lanes.hpp"

namespace poisson::floats {

// The bounds count real operations. A complex product errs by at most sqrt(5) < 2.5 times as much.
constexpr double complex_excess = 2.5;
// The size |real| + |imaginary| is at most sqrt(2) < 1.5 times the modulus.
constexpr double size_over_modulus = 1.5;
// Below this, x^2 / 2 < 2^-55, so that cos x rounds to 1 and sin x to x.
constexpr double tiny_angle = 0x1p-27;
// Binary exponents are whole numbers held in floats. A zero carries the first of these, and a
// number past the second gets an infinite error. Round choices: the first outweighs the second, and
// a sum of a few is below 2^53, and so exact.
constexpr double zero_exponent = -0x1p50, highest_exponent = 0x1p40;

// In floats for each lane. A harmonic has a cosine, a sine and their errors; a monomial has one or
// two parts, an error and an exponent.
inline size_t scratch_size(const Evaluator& plan, size_t lanes, bool is_complex) {
    return lanes *
           (4 * plan.harmonics.steps.size() + (is_complex ? 4 : 3) * plan.monomials.steps.size());
}

template <size_t Lanes, bool Complex> struct Batch {
    using Kind = ProductTable::Kind;
    static constexpr size_t parts = Complex ? 2 : 1, width = parts * Lanes;

    const Evaluator& plan;
    const FloatInputs& in;
    const FloatSums& out;
    const size_t first, count; // of the points; spare lanes repeat the last point
    // The tables are [step][lane], or [step][part][lane].
    double *const harmonics, *const monomials, *const errors, *const exponents;
    double* const harmonic_errors;

    INLINE Batch(const Evaluator& given_plan, const FloatInputs& inputs, const FloatSums& sums,
                 size_t first_point, double* scratch)
        : plan(given_plan), in(inputs), out(sums), first(first_point),
          count(std::min(Lanes, in.points - first)), harmonics(scratch),
          monomials(harmonics + 2 * Lanes * plan.harmonics.steps.size()),
          errors(monomials + width * plan.monomials.steps.size()),
          exponents(errors + Lanes * plan.monomials.steps.size()),
          harmonic_errors(exponents + Lanes * plan.monomials.steps.size()) {}

    INLINE size_t place(size_t row, size_t lane) const {
        return row * in.points + first + std::min(lane, count - 1);
    }
    INLINE double input_error(size_t row, size_t lane) const {
        return in.errors ? in.errors[place(row, lane)] : 0;
    }
    INLINE double angle_error(size_t angle, size_t lane) const {
        return input_error(plan.monomials.inputs() + angle, lane);
    }
    INLINE static double size_of(const double* x, size_t lane) {
        return Complex ? std::abs(x[lane]) + std::abs(x[Lanes + lane]) : std::abs(x[lane]);
    }
    INLINE bool is_accurate(double size, double error) const {
        return size_over_modulus * error <= plan.tolerance * size && size < infinity;
    }

    INLINE void form_harmonics() const {
        double* to = harmonics;
        for (const ProductTable::Step& step : plan.harmonics.steps) {
            if (step.kind == Kind::product) {
                multiply_complex<Lanes>(harmonics + step.a * 2 * Lanes,
                                        harmonics + step.b * 2 * Lanes, to);
            } else if (step.kind == Kind::inverse) {
                const double* a = harmonics + step.a * 2 * Lanes;
                EACH_LANE to[lane] = a[lane], to[Lanes + lane] = -a[Lanes + lane];
            } else if (step.kind == Kind::input) {
                for (size_t lane = 0; lane < Lanes; ++lane) {
                    const double given = in.angles[place(step.a, lane)];
                    const double multiple = double(step.multiple), angle = given * multiple;
                    const double c = std::cos(angle), s = std::sin(angle);
                    to[lane] = c, to[Lanes + lane] = s;
                    if (step.multiple == 1) continue;
                    // Rotates by the rounding error of the angle, which fma gives exactly.
                    const double rest = std::fma(given, multiple, -angle);
                    const bool is_tiny = std::abs(rest) < tiny_angle;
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

    // The product of two monomials. If `Inexact`, also its error |a| db + da (|b| + db).
    template <bool Inexact>
    INLINE void multiply(u32 left, u32 right, double* to, double* error) const {
        const double *a = monomials + left * width, *b = monomials + right * width;
        const double *of_a = errors + left * Lanes, *of_b = errors + right * Lanes;
        if constexpr (Complex)
            multiply_complex<Lanes>(a, b, to);
        else
            EACH_LANE to[lane] = a[lane] * b[lane];
        if constexpr (Inexact)
            EACH_LANE error[lane] =
                size_of(a, lane) * of_b[lane] + of_a[lane] * (size_of(b, lane) + of_b[lane]);
    }

    // With `Inexact`, also the errors that the inputs pass on. With `Scaled`, also exponents.
    template <bool Inexact, bool Scaled> INLINE void form_monomials() const {
        const size_t steps = Scaled ? plan.monomials.steps.size() : plan.stored.size();
        for (size_t turn = 0; turn < steps; ++turn) {
            const size_t index = Scaled ? turn : plan.stored[turn];
            const ProductTable::Step& step = plan.monomials.steps[index];
            double *to = monomials + index * width, *error = errors + index * Lanes;
            double* exponent = exponents + index * Lanes;
            if (step.kind == Kind::product) {
                multiply<Inexact>(step.a, step.b, to, error);
                if constexpr (Scaled)
                    EACH_LANE exponent[lane] =
                        exponents[step.a * Lanes + lane] + exponents[step.b * Lanes + lane];
            } else if (step.kind == Kind::inverse) {
                const double* a = monomials + step.a * width;
                EACH_LANE {
                    const double norm =
                        Complex ? std::hypot(a[lane], a[Lanes + lane]) : std::abs(a[lane]);
                    to[lane] = Complex ? a[lane] / norm / norm : 1 / a[lane];
                    if constexpr (Complex) to[Lanes + lane] = -a[Lanes + lane] / norm / norm;
                    if constexpr (Inexact) {
                        const double given = errors[step.a * Lanes + lane];
                        error[lane] = given / norm / std::max(norm - given, 0.0);
                    }
                    if constexpr (Scaled) exponent[lane] = -exponents[step.a * Lanes + lane];
                }
            } else if (step.kind == Kind::input) {
                for (size_t lane = 0; lane < Lanes; ++lane) {
                    const size_t at = place(step.a, lane);
                    for (size_t part = 0; part < parts; ++part)
                        to[part * Lanes + lane] = in.powers[parts * at + part];
                    if constexpr (Inexact) error[lane] = input_error(step.a, lane);
                    if constexpr (Scaled)
                        exponent[lane] = in.exponents ? double(in.exponents[at]) : 0;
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
            const double shift = smaller(exponent_of(size), normal_bits), factor = two_to(-shift);
            value[lane] *= factor;
            if constexpr (Complex) value[Lanes + lane] *= factor;
            const double moved = exponent[lane] + shift;
            error[lane] =
                error[lane] * factor + where_negative(highest_exponent - moved, infinity, 0);
            exponent[lane] = where_zero(size, zero_exponent, larger(moved, zero_exponent));
        }
    }

    // Adds a block of real or imaginary terms to the real and imaginary totals.
    INLINE static void add_block(double* block, bool is_imaginary, Total<Lanes>* totals) {
        totals[is_imaginary].add(block);
        if constexpr (Complex) {
            if (is_imaginary) EACH_LANE block[Lanes + lane] = -block[Lanes + lane];
            totals[!is_imaginary].add(block + Lanes);
        }
    }

    INLINE void store(size_t output, size_t lane, double real, double imaginary, double error,
                      i64 exponent, bool is_inaccurate) const {
        const size_t at = output * in.points + first + lane;
        if (Complex || plan.has_imaginary)
            out.values[2 * at] = real, out.values[2 * at + 1] = imaginary;
        else
            out.values[at] = real;
        out.errors[at] = error, out.exponents[at] = exponent, out.inaccurate[at] = is_inaccurate;
    }
};

} // namespace poisson::floats
