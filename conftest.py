import os
import sys
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from hypothesis import HealthCheck, settings

import poisson as ps

os.environ["MPLBACKEND"] = "agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
# For a long hunt: pytest --hypothesis-profile=thorough
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_of_the_method_examples(doctest_namespace):
    doctest_namespace.update(ps=ps, Fraction=Fraction, e=ps.variables("e"), M=ps.angles("M"))


@pytest.fixture(autouse=True)
def _default_settings():
    yield
    ps.set_threads()
    ps.set_memory_budget()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _global_precision_is_left_alone():
    """A precision left changed would alter a user's own results, and those of later tests."""
    before = mpmath.mp.prec, mpmath.iv.prec, gmpy2.get_context().precision
    yield
    after = mpmath.mp.prec, mpmath.iv.prec, gmpy2.get_context().precision
    mpmath.mp.prec, mpmath.iv.prec, gmpy2.get_context().precision = before
    assert after == before, "the precision of mpmath.mp, mpmath.iv or gmpy2 was left changed"
