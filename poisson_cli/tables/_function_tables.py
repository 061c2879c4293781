"""The tables of special functions, and how their entries are labelled."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import whole_number
from poisson_cli.common._table_output import Entry, Paragraph, Table
from poisson_cli.common._table_sizes import (
    factorial_digits,
    require_default_range,
    require_entries,
    try_the_largest,
)

_HANSEN = (
    r"\left(\frac{r}{a}\right)^{n} \exp(\mathrm{i} m f) = "
    r"\sum_k X_{k}^{n,m}(e) \exp(\mathrm{i} k M)"
)
_LAPLACE = (
    r"(1 - 2 \alpha \cos S + \alpha^2)^{-s} = "
    r"\frac{1}{2} \sum_{j=-\infty}^{\infty} b_{s}^{(j)}(\alpha) \cos j S"
)


def _kaula_definition(normalised: bool = False, *, in_half_angles: bool = False) -> str:
    bar = r"\bar " * normalised
    return (
        r"\begin{array}{c} \displaystyle "
        rf"\left(\frac{{a}}{{r}}\right)^{{l+1}} {bar}P_{{l}}^{{m}}(\sin \phi) "
        r"\exp(\mathrm{i} m \lambda) = (-\mathrm{i})^{(l-m) \bmod 2} "
        rf"\sum_{{p,q}} {bar}F_{{lmp}}(i) G_{{lpq}}(e) \exp(\mathrm{{i}} \psi), \\[3ex] "
        r"\psi = (l - 2p) \omega + (l - 2p + q) M + m \Omega"
        + r", \qquad s = \sin(i/2), \qquad c = \cos(i/2)" * in_half_angles
        + r" \end{array}"
    )


class _Function(NamedTuple):
    """A family of special functions of one argument."""

    title: str
    definition: str
    letter: str
    latex: Callable[..., str]  # of the indices
    indices: Sequence[str]
    argument: str


def _entry(function: _Function, index: Sequence[Any], value: Any, at: float | None = None) -> Entry:
    names, cells, latex = [*function.indices], [*index], function.latex(*index)
    if at is not None:
        names, cells = [*names, function.argument], [*cells, at]
        latex += f"({ps.Series(at).latex()})"
    given = ", ".join(f"{name}={x}" for name, x in zip(names, cells, strict=True))
    return Entry(f"{function.letter}({given})", latex, cells, value)


def _numbers(
    function: _Function,
    indices: Iterable[Sequence[Any]],
    value: Callable[..., Any],
    arguments: list[float],
    **settings: Any,
) -> Table:
    def entries(index: Sequence[Any]) -> Iterator[Paragraph]:
        values = value(*index, arguments).tolist()
        yield [_entry(function, index, x, at) for x, at in zip(values, arguments, strict=True)]

    columns = [*function.indices, function.argument, "value"]
    steps = [partial(entries, index) for index in indices]
    return Table(function.title, function.definition, columns, None, steps, settings)


def _series_or_numbers(
    function: _Function,
    indices: Iterable[Sequence[Any]],
    series: Callable[..., ps.Series],
    value: Callable[..., Any],
    wanted: int | list[float],
) -> Table:
    """Tabulate series through an order, or numbers at a list of arguments."""
    if isinstance(wanted, list):
        return _numbers(function, indices, value, wanted)

    def entries(index: Sequence[Any]) -> Iterator[Paragraph]:
        yield [_entry(function, index, series(*index, wanted))]

    return Table(
        function.title,
        function.definition,
        [*function.indices, "power", "coefficient"],
        lambda term: [term.powers.get(function.argument, 0)],
        [partial(entries, index) for index in indices],
        {"order": _checked(wanted)},
    )


def _checked(order: int) -> int:
    if order >= 2**62:
        raise ps.PoissonError(f"the order must be below 2^62, but is {order}")
    return whole_number(order, "the order", least=0)


def _require_table(count: int, wanted: int | list[float], digits: float = 0) -> None:
    require_entries(count * (len(wanted) if isinstance(wanted, list) else 1), digits)


def _try_the_largest(
    series: Callable[..., Any],
    value: Callable[..., Any],
    wanted: int | list[float],
    *ranges: Sequence[Any],
) -> None:
    compute = value if isinstance(wanted, list) else series
    try_the_largest(lambda *index: compute(*index, wanted), *ranges)


def hansen(
    ns: Sequence[int], ms: Sequence[int], ks: Sequence[int] | None, wanted: int | list[float]
) -> Table:
    function = _Function(
        "Hansen coefficients", _HANSEN, "X", lambda n, m, k: f"X_{{{k}}}^{{{n},{m}}}", "nmk", "e"
    )
    reach = 10 if isinstance(wanted, list) else _checked(wanted)
    if not ks:
        require_default_range(2 * reach + 1, "k")
    count = len(ns) * len(ms) * (len(ks) if ks else 2 * reach + 1)
    # By default half of the series have over reach/4 terms; but (r/a)^0 is 1.
    is_full = not (ks or isinstance(wanted, list) or {*ns, *ms} == {0})
    _require_table(count, wanted, is_full * reach / 8 * factorial_digits(reach // 2))
    _try_the_largest(kp.hansen, kp.hansen_value, wanted, ns, ms, ks or ms)
    indices = [(n, m, k) for n in ns for m in ms for k in ks or range(m - reach, m + reach + 1)]
    return _series_or_numbers(function, indices, kp.hansen, kp.hansen_value, wanted)


def newcomb(ns: Sequence[int], ms: Sequence[int], order: int) -> Table:
    count = len(ns) * len(ms) * math.comb(_checked(order) + 2, 2)
    require_entries(count, 0 if {*ns, *ms} == {0} else factorial_digits(order // 2))

    def entry(n: int, m: int, rho: int, sigma: int) -> Entry:
        text, latex = (
            f"X(n={n}, m={m}, rho={rho}, sigma={sigma})",
            f"X_{{{rho},{sigma}}}^{{{n},{m}}}",
        )
        return Entry(text, latex, (n, m, rho, sigma), kp.newcomb(n, m, rho, sigma))

    def entries(n: int, m: int) -> Iterator[Paragraph]:
        for degree in range(order + 1):
            yield [entry(n, m, degree - sigma, sigma) for sigma in range(degree + 1)]

    return Table(
        "Newcomb operators",
        r"X_{k}^{n,m}(e) = \sum_{\rho - \sigma = k - m} X_{\rho,\sigma}^{n,m} e^{\rho + \sigma}",
        ["n", "m", "rho", "sigma", "coefficient"],
        None,
        [partial(entries, n, m) for n in ns for m in ms],
        {"order": order},
    )


def count_within_degrees(degrees: Sequence[int], **chosen: Sequence[int] | None) -> int:
    """Count what `within_degrees` returns. Each index must suit some degree."""
    top = max(degrees)
    whole_number(min(degrees), "the degree l", least=0)
    ls, counts = np.array(degrees), np.ones(len(degrees))
    for name, values in chosen.items():
        if stray := [x for x in values or () if not 0 <= x <= top]:
            raise ps.PoissonError(f"{name} must be from 0 to l = {top}, but is {stray[0]}")
        if not values:
            require_default_range(top + 1, name)
        counts *= np.searchsorted(np.sort(values), ls, "right") if values else ls + 1
    return int(counts.sum())


def within_degrees(degrees: Sequence[int], **chosen: Sequence[int] | None) -> list[tuple[int, ...]]:
    """Combine each degree with the indices that it admits."""
    return [
        (l, *index)
        for l in degrees
        for index in product(*([x for x in xs or range(l + 1) if x <= l] for xs in chosen.values()))
    ]


def kaula_inclination(
    ls: Sequence[int],
    ms: Sequence[int] | None,
    p_values: Sequence[int] | None,
    inclinations: list[float] | None,
    normalised: bool,
) -> Table:
    letter = r"\bar F" if normalised else "F"
    function = _Function(
        f"Kaula's {'normalised ' * normalised}inclination functions",
        _kaula_definition(normalised, in_half_angles=not inclinations),
        "F",
        lambda l, m, p: f"{letter}_{{{l},{m},{p}}}",
        "lmp",
        "inclination",
    )
    count, top = count_within_degrees(ls, m=ms, p=p_values), max(ls)
    value = partial(kp.kaula_value, normalised=normalised)
    # A whole table of polynomials has some l/4 terms an entry, each of over l/2 digits.
    is_whole = not (inclinations or ms or p_values)
    _require_table(count, inclinations or 0, is_whole * max(min(ls), top / 2) ** 2 / 8)
    try_the_largest(
        lambda l, m, p: (
            value(l, m, p, inclinations) if inclinations else kp.kaula_inclination(l, m, p)
        ),
        ls,
        ms or [0, min(top, 1)],
        p_values or [0, min(top, 1)],
    )
    indices = within_degrees(ls, m=ms, p=p_values)
    if inclinations:
        return _numbers(function, indices, value, inclinations, normalised=normalised)

    def entries(index: Sequence[int]) -> Iterator[Paragraph]:
        yield [_entry(function, index, kp.kaula_inclination(*index, normalised=normalised))]

    return Table(
        function.title,
        function.definition,
        ["l", "m", "p", "s", "c", "coefficient"],
        lambda term: [term.powers.get(name, 0) for name in "sc"],
        [partial(entries, index) for index in indices],
        {"normalised": normalised},
    )


def kaula_eccentricity(
    ls: Sequence[int], p_values: Sequence[int] | None, qs: Sequence[int], wanted: int | list[float]
) -> Table:
    function = _Function(
        "Kaula's eccentricity functions",
        _kaula_definition(),
        "G",
        lambda l, p, q: f"G_{{{l},{p},{q}}}",
        "lpq",
        "e",
    )
    series, value = kp.kaula_eccentricity, kp.kaula_eccentricity_value
    _require_table(count_within_degrees(ls, p=p_values) * len(qs), wanted)
    _try_the_largest(series, value, wanted, ls, p_values or [0, min(max(ls), 1)], qs)
    indices = [(*index, q) for index in within_degrees(ls, p=p_values) for q in qs]
    return _series_or_numbers(function, indices, series, value, wanted)


def laplace(
    exponents: Sequence[Fraction],
    js: Sequence[int],
    derivatives: Sequence[int],
    wanted: int | list[float],
) -> Table:
    def latex(s: str, j: int, count: int) -> str:
        operator = {0: "", 1: "D "}.get(count, f"D^{{{count}}} ")
        return f"{operator}b_{{{s}}}^{{({j})}}"

    def series(s: str | Fraction, j: int, count: int, order: int) -> ps.Series:
        return kp.laplace_series(Fraction(s), j, order, derivative=count)

    def value(s: str | Fraction, j: int, count: int, alpha: list[float]) -> Any:
        return kp.laplace_coefficient(Fraction(s), j, alpha, count)

    _require_table(len(exponents) * len(js) * len(derivatives), wanted)
    _try_the_largest(series, value, wanted, exponents, js, derivatives)
    definition = _LAPLACE + r", \qquad D = \frac{d}{d \alpha}" * any(derivatives)
    return _series_or_numbers(
        _Function(
            "Laplace coefficients", definition, "b", latex, ["s", "j", "derivative"], "alpha"
        ),
        product(map(str, exponents), js, derivatives),
        series,
        value,
        wanted,
    )
