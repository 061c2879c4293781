"""Taylor steps against SciPy's and mpmath's integrators."""

import gmpy2
import mpmath
import numpy as np
from harness import Ratio, race, require
from support import giant_planets as giants

import algorithms as al
import poisson as ps


def giant_planets():
    times, start = np.linspace(0, 1000, 101), giants.states()

    def ours():
        equations = al.nbody_equations(giants.MASSES, mu=giants.MU)
        run = al.taylor_integration(equations, equations.initial(*start), times[-1])
        return equations.state(run(times))[0]

    def theirs():
        return giants.integrate(giants.MASSES, *start, times, mu=giants.MU)[0]

    (our_time, their_time), (a, b) = race(ours, theirs)
    require(abs(a - b).max() < 1e-8, "giant planets")
    yield Ratio("giant planets, 1000 years", our_time, "SciPy DOP853", their_time, 1)


def precise_steps():
    x, y = ps.variables("x y")

    def ours():
        return al.taylor_integration({x: y, y: -x - x**3}, {x: 1, y: 0}, 10, precision=167)(10)[x]

    def theirs():
        with mpmath.workprec(167):
            return str(mpmath.odefun(lambda _, u: [u[1], -u[0] - u[0] ** 3], 0, [1, 0])(10)[0])

    (our_time, their_time), (a, b) = race(ours, theirs)
    require(abs(gmpy2.mpfr(b, 167) - a) < 1e-45, "Duffing")
    yield Ratio("Duffing, 50 digits", our_time, "mpmath odefun", their_time)
