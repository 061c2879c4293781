"""Products of series, beside python-flint and SymPy's ring."""

import random
import subprocess
import sys
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import flint
import sympy
from harness import THREADS, Ratio, race, require
from sparse_product import operands as sparse_operands

import poisson as ps

x, y, z, w, t, u = ps.variables("x y z w t u")
a, b, c, d = ps.angles("a b c d")
B = 1 + x * ps.cos(a) / 2 + y * ps.sin(b) / 3 + z * ps.cos(a - c) / 5 + w * ps.sin(a + b + d) / 7


def flint_base() -> Any:
    """B with each angle as an exponential, times A B C D to clear negative powers.

    y and w absorb the factor 1/i of the sines.
    """
    x, y, z, w, A, B, C, D = flint.fmpq_mpoly_ctx.get(tuple("xyzwABCD"), "lex").gens()
    return (
        A * B * C * D
        + x * (A**2 + 1) * B * C * D / 4
        + y * (B**2 - 1) * A * C * D / 6
        + z * (A**2 + C**2) * B * D / 10
        + w * ((A * B * D) ** 2 - 1) * C / 14
    ), A * B * C * D


def fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def agrees_with_flint(ours: ps.Series, theirs: Any, shift: int) -> bool:
    """Compare the exact values at one point, which every coefficient bears on."""
    point = {"x": 2, "y": 3, "z": 5, "w": 7}
    phases = dict(zip((a, b, c, d), (11, 13, 17, 19), strict=True))
    images: dict[Any, Any] = {ps.exp(ps.I * s).to_exponential(): n for s, n in phases.items()}
    images |= {x: 2, y: 3 * ps.I, z: 5, w: 7 * ps.I}
    value = theirs(*map(flint.fmpq, (*point.values(), *phases.values())))
    return ours.to_exponential().subs(images) * (11 * 13 * 17 * 19) ** shift == fraction(value)


def poisson_products() -> Iterator[Ratio]:
    f, g = B**8, B**8 + 1
    limited = (B**14).truncate(14, x, y, z, w)
    limited_too = limited + 1
    base, one = flint_base()
    theirs, theirs_too = base**8, base**8 + one**8

    def on_one_thread() -> ps.Series:
        ps.set_threads(1)
        product = f * g
        ps.set_threads(THREADS)
        return product

    times, results = race(
        lambda: f * g, lambda: theirs * theirs_too, on_one_thread, lambda: limited * limited_too
    )
    require(len(results[0]) == 367_983 and results[0] == results[2], "P1")
    require(agrees_with_flint(results[0], results[1], 16), "P1")
    small = B.truncate(14, x, y, z, w)
    chain = limited
    for _ in range(14):
        chain *= small
    require(len(results[3]) == 160_050 and results[3] == chain + limited, "P2")
    yield Ratio("P1 Poisson product", times[0], "python-flint", times[1], 15)
    yield Ratio("P1 on two threads", times[0], "P1 on one thread", times[2], 1.7)
    yield Ratio("P2 limited product", times[3], "P1", times[0], 1 / 3)


def polynomial_products() -> Iterator[Ratio]:
    generators = flint.fmpz_mpoly_ctx.get(tuple("xyztu"), "lex").gens()

    def dense_operands(*variables: Any) -> tuple[Any, Any]:
        f = (1 + sum(variables[:4])) ** 20
        return f, f + 1

    for name, operands, size in (
        ("P3 dense polynomial", dense_operands, 135_751),
        ("P4 sparse polynomial", sparse_operands, 5_821_335),
    ):
        (f, g), (p, q) = operands(x, y, z, t, u), operands(*generators)
        times, (ours, theirs) = race(lambda f=f, g=g: f * g, lambda p=p, q=q: p * q)
        point = dict(zip("xyztu", (2, -1, 1, -2, 1), strict=True))
        require(len(ours) == len(theirs) == size, name)
        require(ours.evaluate(point) == int(theirs(*point.values())), name)
        yield Ratio(name, times[0], "python-flint", times[1], 1)


def peak_memory() -> Iterator[Ratio]:
    script = Path(__file__).with_name("sparse_product.py")
    ours, theirs = (
        float(subprocess.check_output([sys.executable, script, library, str(THREADS)]))
        for library in ("poisson", "flint")
    )
    yield Ratio("P4 peak memory", ours, "python-flint", theirs, 1, "MB")


def small_products() -> Iterator[Ratio]:
    rng = random.Random(1)
    ring, *_ = sympy.ring("x y z", sympy.QQ)
    monomials = [(i, j, k) for i in range(5) for j in range(5) for k in range(5)]
    tables = [
        {m: Fraction(rng.randint(1, 99), rng.randint(1, 99)) for m in rng.sample(monomials, 10)}
        for _ in range(200)
    ]
    ours = [ps.total(v * x**i * y**j * z**k for (i, j, k), v in table.items()) for table in tables]
    theirs = [
        ring.from_dict({m: sympy.QQ(v.numerator, v.denominator) for m, v in table.items()})
        for table in tables
    ]
    times, results = race(
        lambda: [f * g for f in ours[:100] for g in ours[100:]],
        lambda: [f * g for f in theirs[:100] for g in theirs[100:]],
    )
    pairs = list(zip(*results, strict=True))[::101]
    require(all(f.to_sympy() == g.as_expr() for f, g in pairs), "P5")
    yield Ratio("P5 10,000 small products", times[0], "SymPy's ring", times[1], 1)


def many_divisors() -> Iterator[Ratio]:
    """The cost to the other terms of carrying 5,000 different divisors beside them."""
    n1, n2 = ps.variables("n1 n2")
    plain, factor = B**10, B**2
    pairs = [(j, k) for j in range(1, 200) for k in range(1, 50) if sympy.igcd(j, k) == 1][:5000]
    divided = ps.total(ps.cos(j * a - k * b) * ps.reciprocal(j * n1 - k * n2) for j, k in pairs)
    mixed = plain + divided
    times, (together, apart) = race(
        lambda: mixed * factor, lambda: (plain * factor, divided * factor)
    )
    require(together == ps.total(apart), "divisors")
    yield Ratio("5,000 divisors mixed in", times[0], "the two parts apart", times[1])
