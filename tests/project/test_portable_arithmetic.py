"""No result depends on the width of a long double, or on a precision that others may set."""

import ast
import re
from fractions import Fraction
from pathlib import Path

import gmpy2
import mpmath
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps

ROOT = Path(__file__).parents[2]
SOURCES = [
    path
    for package in ("poisson", "kepler_processor", "algorithms", "poisson_cli")
    for path in sorted((ROOT / package).rglob("*"))
    if path.suffix in (".py", ".cpp", ".hpp")
]
# On Apple's processors and with Microsoft's compiler, a long double is a double.
LONG_DOUBLE = re.compile(r"long ?double|longfloat|longcomplex|float(96|128)|complex(192|256)")
# Every other name of mpmath works in its one global context, which all threads share.
WITH_OWN_PRECISION = {"MPContext", "libmp"}


def global_uses_of_mpmath(source):
    nodes = list(ast.walk(ast.parse(source)))
    imported = [x for node in nodes if isinstance(node, ast.Import) for x in node.names]
    aliases = {x.asname or "mpmath" for x in imported if x.name == "mpmath"} | {"mpmath"}
    names = set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module == "mpmath":
            names |= {x.name for x in node.names}
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases:
            names.add(node.attr)
    return names - WITH_OWN_PRECISION


def test_the_source_names_no_long_double():
    assert len(SOURCES) > 100
    assert [x for x in SOURCES if LONG_DOUBLE.search(x.read_text(encoding="utf-8"))] == []


def test_the_source_leaves_the_global_context_of_mpmath_alone():
    modules = (x for x in SOURCES if x.suffix == ".py")
    found = {x: global_uses_of_mpmath(x.read_text(encoding="utf-8")) for x in modules}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("import mpmath\nwith mpmath.workprec(99): mpmath.mp.dps", {"workprec", "mp"}),
        ("def f():\n    from mpmath import mpf, MPContext", {"mpf"}),
        ("import mpmath as m\nm.hyp2f1", {"hyp2f1"}),
        ("import mpmath\ncontext = mpmath.MPContext()\ncontext.prec = 99", set()),
    ],
)
def test_a_use_of_the_global_context_is_seen(source, names):
    assert global_uses_of_mpmath(source) == names


x, y, u, v, e, alpha = ps.variables("x y u v e alpha")
POINT = {"x": Fraction(2, 7), "e": Fraction(1, 3), "alpha": Fraction(3, 5), "M": 1}
WELLS = (x**2 + 3 * y**2 + u**2 + v**2) / 2 + x * y / 5 + x**3
CALLS = {
    "coefficients": lambda bits: ps.exp((x + Fraction(1, 3)).with_precision(bits).truncate(3, x)),
    "parsing": lambda bits: ps.parse("0.1 x + sqrt(0.3)", precision=bits),
    "printing": lambda bits: str((x / 3).with_precision(bits)),
    "SymPy": lambda bits: ps.from_sympy((x / 3).with_precision(bits).to_sympy()),
    "Kepler": lambda bits: ps.cos(kp.Orbit()["f"]).evaluate(POINT, precision=bits),
    "Laplace": lambda bits: kp.laplace_symbol(1.5, 2).evaluate(POINT, precision=bits),
    "hypergeometric": lambda bits: ps.dependent(
        "F", "hypergeometric", alpha**2, Fraction(1, 2), Fraction(3, 2), 2
    ).evaluate(POINT, precision=bits),
    "modes": lambda bits: al.birkhoff(WELLS, [x, y], [u, v], degree=4, precision=bits).normal_form,
    "Hill": lambda bits: al.hill_lunar_theory(m=Fraction(1, 1000), precision=bits).c,
}


@pytest.mark.parametrize("bits", [53, 120])
@pytest.mark.parametrize("name", CALLS)
def test_the_global_precisions_change_no_result(name, bits):
    with mpmath.workprec(10), gmpy2.context(precision=10):
        found = CALLS[name](bits)
    assert found == CALLS[name](bits)
