"""An evaluator takes a shorter way at one point, which must agree with the way for arrays."""

import numpy as np
import pytest

import poisson as ps

e, M = ps.variables("e"), ps.angles("M")
eta = ps.dependent("eta", "sqrt", 1 - e**2)


def test_nested_dependent_variables_agree_with_arrays():
    c, s = ps.dependent("c s", "cos_sin", M)
    g = ps.dependent("g", M + e * s / eta, angles="g")
    divided = ps.dependent("beta", e * ps.reciprocal(1 + eta))
    for series in ([c * ps.sin(g) / eta, s + eta], [divided * c]):
        values = ps.evaluator(series, [e, M])
        np.testing.assert_array_equal(values(0.6, 0.3), values([0.6], [0.3])[:, 0])
    assert ps.evaluator(ps.sin(g), [e, M])(0.6, 0.3) == pytest.approx(
        np.sin(0.3 + 0.75 * np.sin(0.3))
    )


def test_a_dependent_variable_with_no_value_is_still_an_error():
    with pytest.raises(ps.PoissonError, match="has no value"):
        ps.evaluator(eta, [e])(2.0)
    with pytest.raises(ps.DivisorError):
        ps.evaluator(1 / eta, [e])(1.0)
