"""The great inequality in Jupiter's mean longitude, of argument 5 lam_Saturn - 2 lam_Jupiter.

Usage: python great_inequality.py FOLDER, where the folder holds VSOP87.jup.
"""

import cmath
import math
import sys
from pathlib import Path

import kepler_processor as kp
import poisson as ps

if len(sys.argv) != 2:
    sys.exit(__doc__)
theory = ps.read_vsop87(Path(sys.argv[1]) / "VSOP87.jup")
ARCSECOND, MASS = math.pi / 648000, 2.85837e-4 / (1 + 9.54786e-4)
jupiter, saturn = ps.angles("lambda5 lambda6")
n1, n2 = (float(theory.frequencies[x]) for x in (jupiter, saturn))
nu = 5 * n2 - 2 * n1

# Mean elements at J2000 and their rates per millennium; Saturn's are from the same theory.
T = theory.time
INNER = {name: theory[name].average().truncate(1, T).without_limits() for name in "akhqp"}
OUTER = {
    "a": ps.Series(9.55490959574),
    "k": -0.00296003595 - 0.00529602626 * T,
    "h": 0.05542964254 - 0.00375593887 * T,
    "q": -0.00871747436 + 0.00080171499 * T,
    "p": 0.01989147301 + 0.00059439766 * T,
}
alpha = INNER["a"].coefficient(1) / OUTER["a"].coefficient(1)


def amplitude(terms, time):
    """Return A in R = Re(A exp i(5 lam2 - 2 lam1)), in units of G m2/a2."""
    sizes, angles = {}, []
    for size, (x, y) in (("e", "kh"), ("s", "qp")):
        for label, planet in (("1", INNER), ("2", OUTER)):
            sizes[size + label], angle = cmath.polar(
                complex(*ps.evaluate([planet[x], planet[y]], {T: time}))
            )
            angles.append(angle)
    return sum(
        f.evaluate(sizes) * cmath.exp(1j * sum(n * x for n, x in zip(k[2:], angles, strict=True)))
        for k, f in terms.items()
        if k[:2] == (-2, 5)
    )


def in_longitude(A):
    """The second derivative of the longitude is -3/a^2 dR/d(lam1)."""
    return -6j * n1**2 * MASS * alpha * A / nu**2


def report(title, value):
    print(
        f'{title:<58}{abs(value) / ARCSECOND:7.1f}" at the phase '
        f"{math.degrees(cmath.phase(value)):6.1f}"
    )
    return value


argument = 5 * saturn - 2 * jupiter
published = complex(
    theory["l"].coefficient(ps.cos(argument)), -theory["l"].coefficient(ps.sin(argument))
)
for order in (3, 5):
    terms = kp.disturbing_terms(order, resonance=(5, 2), indirect="inner", alpha=alpha)
    fixed = report(
        f"First order in the masses, degree {order}, fixed orbits:",
        in_longitude(amplitude(terms, 0)),
    )

# A drifts as the perihelia turn. Integrating twice by parts adds 2i (dA/dt)/nu to it.
drift = (amplitude(terms, 0.01) - amplitude(terms, -0.01)) / 0.02
moving = report(
    "The same with the secular motion of the orbits:",
    in_longitude(amplitude(terms, 0) + 2j * drift / nu),
)
report("VSOP87:", published)
errors = [abs(x / published - 1) for x in (fixed, moving)]
print(
    f"Fixed orbits miss by {errors[0]:.0%}. The divisor is only {nu / n1:.1%} of Jupiter's mean "
    "motion and comes\n"
    "squared, so the slow turning of the perihelia, an effect of second order in the masses, "
    "matters:\n"
    f"with it the miss is {errors[1]:.0%}. The rest is from the other terms of that order, and "
    "from the part of\n"
    "the longitude's rate that has the divisor only once."
)
assert errors[1] < errors[0] and errors[1] < 0.05
