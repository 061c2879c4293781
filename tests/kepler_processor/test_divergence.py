"""A sum that is cut off says so, and one that diverges warns wherever it takes numbers."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps

alpha, a1, a2, e, e1, e2, x = ps.variables("alpha a1 a2 e e1 e2 x")
NAMES = ["alpha", "e1", "e2", "s1", "s2"]


@pytest.mark.parametrize(
    "expand",
    [
        lambda: kp.disturbing_function(1, harmonic=2),
        lambda: kp.disturbing_function(1, harmonic=0, alpha=0.5),
        lambda: kp.departure_expansion(1, harmonic=2),
        lambda: kp.crossing_expansion(1, harmonic=2),
        lambda: kp.distance_power(1, alpha=0.5),
        lambda: kp.third_body(2),
        lambda: kp.third_body(2, 1, position=(1, 2, 2)),
    ],
)
def test_a_sum_cut_without_a_limit_is_approximate(expand):
    assert expand().is_approximate


def test_a_whole_class_of_terms_is_not_approximate():
    whole = [kp.disturbing_function(2), kp.disturbing_function(2, resonance=(2, 1))]
    whole += [*kp.disturbing_terms(1, harmonic=2).values(), kp.legendre_expansion(2)]
    assert not any(f.is_approximate for f in whole)


WAYS = {
    "method": lambda f, values: f.evaluate(values),
    "precisely": lambda f, values: f.evaluate(values, precision=100),
    "subs": lambda f, values: f.subs(values),
    "subs, then evaluate": lambda f, values: f.subs({e1: values["e1"]}).evaluate(values),
    "one subs at a time": lambda f, values: (
        f.subs(e1, values["e1"]).subs(alpha, values["alpha"]).subs(e2, values["e2"])
    ),
    "axes": lambda f, values: f.subs({alpha: a1 / a2}).evaluate(
        {**values, "alpha": 0, a1: 2 * values["alpha"], a2: 2}
    ),
    "rename": lambda f, values: f.rename({e1: "x"}).evaluate({**values, "e1": 0, x: values["e1"]}),
    "function": lambda f, values: ps.evaluate([e1, f], values),
    "evaluator": lambda f, values: ps.evaluator(f, NAMES)(*values.values()),
    "pickled evaluator": lambda f, values: pickle.loads(pickle.dumps(ps.evaluator([f], NAMES)))(
        *values.values()
    ),
    "vector field": lambda f, values: ps.vector_field({e1: f}, parameters=values)(
        0, [values["e1"]]
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_sundmans_condition_is_checked_wherever_a_series_takes_numbers(way):
    amplitude = kp.direct_part((0, 0, 1, -1, 0, 0), 2)
    WAYS[way](amplitude, dict(zip(NAMES, [0.6, 0.1, 0.1, 0.0, 0.0], strict=True)))
    with pytest.warns(kp.DivergenceWarning, match="Sundman") as caught:
        WAYS[way](amplitude, dict(zip(NAMES, [0.6, 0.2, 0.2, 0.0, 0.0], strict=True)))
    assert [warning.filename for warning in caught] == [__file__]


def test_each_point_of_an_array_is_checked_with_its_own_values():
    amplitude = kp.direct_part((0, 0, 1, -1, 0, 0), 2)
    amplitude.evaluate({alpha: [0.9, 0.1], e1: [0.01, 0.4], e2: [0.01, 0.4], "s1": 0, "s2": 0})


def test_the_warning_comes_where_the_terms_start_to_grow():
    low, high = (kp.eccentric_minus_mean(order).without_limits() for order in (41, 81))
    steps = [f - kp.eccentric_minus_mean(n).without_limits() for f, n in ((low, 40), (high, 80))]
    below, above = ([abs(f.evaluate({e: x, "M": np.pi / 2})) for f in steps] for x in (0.65, 0.7))
    assert below[1] < below[0] and above[1] > above[0]
    kp.eccentric_minus_mean(5).evaluate({e: 0.65, "M": 1})
    with pytest.warns(kp.DivergenceWarning, match="Laplace limit"):
        kp.eccentric_minus_mean(5).evaluate({e: [0.1, 0.7], "M": 1})


@pytest.mark.parametrize(
    ("series", "values"),
    [
        (lambda: kp.equation_of_centre(3), {e: Fraction(7, 10)}),
        (lambda: kp.radius_power(-2, 3), {e: 0.7}),
        (lambda: kp.radius_sin(1, 2, 3), {e: 0.7}),
        (lambda: kp.speed_power(1, 3), {e: 0.7}),
        (lambda: kp.anomaly_difference("true", "mean", 3), {e: 0.7}),
        (lambda: kp.Orbit("1").velocities(2)[0], {e1: 0.7}),
        (lambda: kp.Orbit(elements="equinoctial").coordinates(2)[0], {"h": 0.5, "k": 0.5}),
        (lambda: kp.geopotential(2, 0, 2), {e: 0.7}),
        (lambda: kp.legendre_expansion(2, 2), {alpha: 0.6, e1: 0.2, e2: 0.2}),
        (lambda: kp.legendre_expansion(2, averaged=True), {alpha: 0.5, e1: 0.5, e2: 0.3}),
        (lambda: kp.legendre_expansion(2), {alpha: 0.7, e1: 0.5, e2: 0.0, "M1": 3.0, "M2": 1.0}),
        (lambda: kp.distance_power(1, degree=2), {alpha: 1.5}),
        (lambda: kp.third_body(2, 1), {"a": 2, "a'": 1}),
    ],
)
def test_the_other_expansions_warn_too(series, values):
    with pytest.warns(kp.DivergenceWarning):
        series().subs(values)


def test_what_converges_does_not_warn():
    assert kp.hansen(-3, 0, 0, 2).evaluate({e: 0.9}) == pytest.approx(1 + 1.5 * 0.81)
    assert kp.radius_power(1, 4).average("M").evaluate({e: 0.9}) == pytest.approx(1 + 0.81 / 2)
    assert kp.anomaly_difference("true", "eccentric", 2).evaluate({e: 0.9, "E": 0}) == 0
    assert kp.legendre_expansion(0).subs({alpha: 0.7, e1: 0.5, e2: 0.0, "M1": 0.0, "M2": 1.0})
