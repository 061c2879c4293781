"""Lindstedt's series, against integration, classical values and Birkhoff's normal form."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipk

import algorithms as al
import poisson as ps

x, y, z, u, v, w, k, eps = ps.variables("x y z u v w k eps")
DUFFING = {x: v, v: -x - x**3}


def error_of(equations, series, values, span=3.0, **parameters):
    times = np.linspace(0, span, 7)
    ours = np.array(list(series.motion(values | parameters, times).values()))
    field = ps.vector_field(equations, parameters=parameters)
    run = solve_ivp(field, (0, span), ours[:, 0], "DOP853", times, rtol=2.3e-14, atol=1e-17)
    return np.abs(run.y - ours).max()


def slope_of(equations, series, values, **options):
    halved = {name: size if name.startswith("phi") else size / 2 for name, size in values.items()}
    return math.log2(
        error_of(equations, series, values, **options)
        / error_of(equations, series, halved, **options)
    )


def test_the_pendulum_has_the_period_of_the_elliptic_integral():
    q = ps.angles("q")
    series = al.lindstedt({q: v, v: -ps.sin(q)}, degree=13)
    assert series.frequencies["phi1"].precision is None
    top = series.solution[q].evaluate({"A1": 0.5, "phi1": 0.0})
    expected = math.pi / (2 * ellipk(math.sin(top / 2) ** 2))
    assert series.frequencies["phi1"].evaluate({"A1": 0.5}) == pytest.approx(expected, rel=1e-13)


def test_the_homoclinic_orbit_is_the_classical_one():
    """x'' = x - x^2 has the solution 6 s/(1 + s)^2, with s = exp(t)."""
    series, s = al.lindstedt({x: v, v: x - x**2}, degree=9), ps.variables("u1") / 6
    assert series.unstable_manifold[x].equals(6 * s / (1 + s.truncate(9, "u1")) ** 2)
    assert series.stable_manifold[x].equals(series.unstable_manifold[x].rename({"u1": "u2"}))


ROOT = ps.dependent("r", "sqrt", (2 + x) ** 2 + y**2 + z**2)
POTENTIAL = (
    x**2
    + Fraction(7, 2) * y**2
    - z**2
    + ps.dependent("g", "exp", x * y) * z**3
    + 1 / ROOT
    + x / 4
    + x * y * z
)
THREE = al.hamilton_equations(
    (u**2 + v**2 + w**2) / 2 + 0.3 * x * v + POTENTIAL, [x, y, z], [u, v, w]
)


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_two_centres_and_a_saddle_err_at_the_next_degree(degree):
    series = al.lindstedt(THREE, degree=degree)
    sizes = dict(zip(map(str, series.amplitudes), [0.02, 0.015, 0.004, 0.01], strict=True))
    assert len(series.frequencies) == len(series.exponents) == 2
    assert slope_of(THREE, series, sizes | {"phi1": 1.0}, span=1.0) == pytest.approx(
        degree + 1, abs=0.25
    )


def test_the_amplitude_is_that_of_the_first_harmonic():
    series = al.lindstedt(THREE, degree=5, modes=[1, 2])
    first = series.solution[x].harmonic(ps.angles("phi1")).without_limits()
    assert first.equals(ps.parse("1.0*A1*cos(phi1)"))


def test_the_frequencies_are_those_of_birkhoffs_normal_form():
    equations = {x: u, u: -x - 2 * x * y, y: v, v: -2 * y - x**2 + y**2}
    series, normal = al.lindstedt(equations, degree=3), al.birkhoff_system(equations, degree=3)
    assert all(
        f.equals(normal.frequencies[phi]) and f.precision is None
        for phi, f in series.frequencies.items()
    )


def test_a_system_that_is_not_hamiltonian_about_a_shifted_point():
    """Lotka and Volterra's, with a divisor, and a damped mode that the solution leaves out."""
    equations = {
        x: x * (1 - y),
        y: y * (x - 1),
        z: w,
        w: -z - w + (x - 1) ** 2 * ps.reciprocal(1 + y),
    }
    series = al.lindstedt(equations, degree=4, at={x: 1, y: 1})
    assert slope_of(equations, series, {"A1": 0.04}) == pytest.approx(5, abs=0.2)


def test_literal_parameters_stay_and_limits_go_through():
    literal = al.lindstedt({x: v, v: -(k**2) * x - eps * x**2}, degree=3)
    assert literal.frequencies["phi1"].equals(
        k - 5 * eps**2 * ps.variables("A1") ** 2 / (12 * k**3)
    )
    exact = {x: v, v: -x - eps * x**2 - eps**2 * x**3}
    limited = al.lindstedt({x: v, v: exact[v].truncate(1, eps)}, degree=5)
    for name, f in al.lindstedt(exact, degree=5).collection().items():
        assert limited.collection()[name].equals(f)
        assert ps.Limit({"eps": 1}, 2) in limited.collection()[name].limits
    with pytest.raises(ps.LimitError, match="needed through degree 5"):
        al.lindstedt({x: v, v: (-x - x**3).truncate(3, x)}, degree=5)
    cut = al.lindstedt({x: v, v: (-x - x**3).truncate(3, x)}, degree=3)
    assert cut.collection() == al.lindstedt(DUFFING, degree=3).collection()


def test_an_exact_system_with_irrational_modes_gives_checked_floats():
    equations = {x: u, u: -2 * x + y + x**3, y: v, v: x - 3 * y + z, z: w, w: y - 7 * z}
    floats, wide = (al.lindstedt(equations, degree=3, precision=bits) for bits in (None, 200))
    for name, f in floats.frequencies.items():
        assert f.precision == 53 and wide.frequencies[name].precision == 200
        assert (f - wide.frequencies[name]).norm() < 1e-15


def test_the_result_does_not_depend_on_the_units():
    def frequency(length, time):
        equations = {x: v, v: (-x - x**2 / length + x**3 / length**2) / time**2}
        return (
            al.lindstedt(equations, degree=9).frequencies["phi1"].evaluate({"A1": 0.1 * length})
            * time
        )

    assert frequency(1.5e11, 5e6) == pytest.approx(frequency(1.0, 1.0), rel=1e-14)
    assert frequency(1e-10, 1e-15) == pytest.approx(frequency(1.0, 1.0), rel=1e-14)


def test_locked_modes_give_a_periodic_orbit_where_their_condition_holds():
    from scipy.optimize import brentq

    equations = {
        x: u,
        u: -x - x**3 - x * y**2 / 2,
        y: v,
        v: -1.004 * y - x**2 * y / 2 - y**3 / 4,
        z: w,
        w: -5.3 * z + x**2,
    }
    series = al.lindstedt(equations, degree=13, modes=[1, 2], resonances=[(1, -1, 0)])
    size = brentq(
        lambda A: series.conditions[0].evaluate({"A1": A, "A2": 0.03}), 0, 0.3, xtol=1e-16
    )
    assert (
        len(series.frequencies) == 1
        and error_of(equations, series, {"A1": size, "A2": 0.03}, 20) < 1e-9
    )
    with pytest.raises(ps.PoissonError, match="conditions"):
        series.motion({"A1": 0.2, "A2": 0.03}, 1.0)


def test_it_is_saved_and_resumed(tmp_path):
    al.lindstedt(THREE, degree=3, checkpoint=tmp_path / "work")
    resumed = al.lindstedt(THREE, degree=4, checkpoint=tmp_path / "work")
    assert resumed.collection() == al.lindstedt(THREE, degree=4).collection()
    ps.save(resumed.collection(), tmp_path / "series.psb")
    assert ps.load(tmp_path / "series.psb") == resumed.collection()
    with pytest.raises(ps.PoissonError, match="different problem"):
        al.lindstedt(THREE, degree=4, modes=[1], checkpoint=tmp_path / "work")


def test_an_amplitude_past_the_reach_is_warned_of():
    with pytest.warns(RuntimeWarning, match="hardly fall"):
        al.lindstedt(DUFFING, degree=11).motion({"A1": 2.0}, [0, 1])
    with pytest.warns(RuntimeWarning, match="hardly fall"):
        al.lindstedt({x: v, v: x - x**2}, degree=11).motion({"u1": 0.1}, [0, 5])


@pytest.mark.parametrize(
    ("equations", "options", "message"),
    [
        ({x: v, v: -x + (1 - x**2) * v}, {}, "eigenvalues are imaginary"),
        ({x: v, v: -x - x**2 * v}, {}, "does not stay constant"),
        ({x: v, v: -x - 0.1 * x**2 * v}, {}, "does not stay constant"),
        ({x: v, v: 1 - x}, {}, "no equilibrium"),
        ({x: u, u: -x, y: v, v: -4 * y + x**2}, {}, "resonant"),
        ({x: u, u: -x, y: v, v: -4.1 * y + x**2}, {"resonances": [(2, -1)]}, "no power series"),
        ({x: u, u: -x, y: v, v: -2 * y}, {"resonances": [(3, -2)]}, "whole multiple"),
        (DUFFING, {"modes": [2]}, "at most 1"),
        ({x: v, v: -x + ps.I * x**2}, {}, "must be real"),
        ({x: v, v: (-x * (1 + eps) ** 2 - x**3).truncate(2, eps)}, {}, "has a limit"),
        (THREE, {"degree": 900}, "memory"),
    ],
)
def test_what_has_no_such_series_is_named(equations, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.lindstedt(equations, **{"degree": 3, **options})
