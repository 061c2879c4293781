import math

import numpy as np
import pytest
from scipy.special import jv, jvp

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import ellipse_series, own_axes

M = ps.angles("M")


@pytest.mark.parametrize("e", [1e-9, 0.05, 0.6, 0.9])
def test_the_harmonics_of_an_ellipse_are_bessel_functions(e):
    k, eta = np.arange(1, 1500), math.sqrt(1 - e * e)
    J, slope = jv(k, k * e), jvp(k, k * e)
    expected = [
        (-1.5 * e, 2 * slope / k),
        (0, 2 * eta / e * J / k),
        (0, -2 * slope),
        (0, 2 * eta / e * J),
        (1, 2 * J),
    ]
    waves = ps.cos, ps.sin, ps.sin, ps.cos, ps.cos
    for f, wave, (mean, amplitudes) in zip(ellipse_series(e, M), waves, expected, strict=True):
        terms = (float(c) * wave(j * M) for j, c in enumerate(amplitudes, 1) if abs(c) > 1e-18)
        assert (f - mean - ps.total(terms)).norm() < 1e-14 / (1 - e) ** 2


def test_quantities_of_an_ellipse_in_a_shifted_multiple_of_an_angle():
    (cube,) = ellipse_series(0.4, M, lambda *rows: [rows[4] ** 3], stride=3, shift=-1.2)
    angles = np.linspace(0, 7, 30)
    positions = kp.state_from_elements((1, 0.4, 0, 0, 0, 3 * angles - 1.2))[0]
    assert cube.evaluate({M: angles}) == pytest.approx(
        np.linalg.norm(positions, axis=1) ** -3, rel=1e-13
    )
    assert cube.coefficient(1) == pytest.approx((1 - 0.4**2) ** -1.5, rel=1e-14)


def test_too_many_harmonics_are_refused():
    with pytest.raises(ps.PoissonError, match="at most 1000000"):
        ellipse_series(0.999, M)


@pytest.mark.parametrize("i", [0, 0.7, math.pi])
def test_the_own_axes_point_to_the_pericentre_and_along_the_velocity_there(i):
    orbit = kp.Elements(2.0, 0.5, i, 1.1, -2.3, 0.0)
    position, velocity = kp.state_from_elements(orbit)
    assert own_axes(orbit) @ position == pytest.approx([1, 0, 0], abs=1e-14)
    assert own_axes(orbit) @ velocity == pytest.approx([0, math.sqrt(1.5), 0], abs=1e-14)
    assert np.linalg.det(own_axes(orbit)) == pytest.approx(1)
