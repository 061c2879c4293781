"""The tables of expansions of two-body motion."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

import kepler_processor as kp
import poisson as ps
from poisson_cli.common._table_output import Entry, Paragraph, Table
from poisson_cli.common._table_sizes import require_entries, try_the_largest

_KEPLER = r"E - e \sin E = M, \qquad r = a (1 - e \cos E), \qquad r \cos f = a (\cos E - e)"

# The power variables and the angles that the coordinates hold, in each set of elements.
_COORDINATE_COLUMNS = {
    "keplerian": ("e s c", "M omega Omega"),
    "keplerian_sine": ("e sin_i", "M omega Omega"),
    "delaunay": ("e s c", "l g h"),
    "laplace": ("kappa kappa_bar zeta zeta_bar", "lam"),
    "equinoctial": ("h k p q", "lam"),
    "poincare": ("Lambda X Y U V", "lam"),
}


def _harmonic(term: ps.Term) -> list[Any]:
    return [term.powers.get("e", 0), "sin" if term.is_sine else "cos", term.multipliers.get("M", 0)]


def _expansion(title: str, steps: Sequence[Any], order: int) -> Table:
    columns = ["series", "power", "function", "multiple", "coefficient"]
    return Table(title, _KEPLER, columns, _harmonic, steps, {"order": order})


def centre(order: int) -> Table:
    def entries() -> Iterator[Paragraph]:
        yield [Entry("f - M", "f - M", ["f - M"], kp.equation_of_centre(order))]

    return _expansion("The equation of centre", [entries], order)


def kepler(order: int) -> Table:
    def entries() -> Iterator[Paragraph]:
        yield [Entry("E - M", "E - M", ["E - M"], kp.eccentric_minus_mean(order))]

    return _expansion("Kepler's equation", [entries], order)


def radius(
    ns: Sequence[int], ms: Sequence[int], anomaly: Literal["true", "eccentric"], order: int
) -> Table:
    def entries(n: int, m: int) -> Iterator[Paragraph]:
        text, latex = ("r/a", r"\frac{r}{a}")
        if n != 1:
            text, latex = f"(r/a)^{n if n >= 0 else f'({n})'}", rf"\left({latex}\right)^{{{n}}}"
        if m == 0:
            yield [Entry(text, latex, [text], kp.radius_power(n, order))]
            return
        angle = m * ps.angles("f" if anomaly == "true" else "E")
        for name, expand in (("cos", kp.radius_cos), ("sin", kp.radius_sin)):
            label = f"{text}*{name}({angle})"
            series = expand(n, m, order, anomaly=anomaly)
            yield [Entry(label, rf"{latex} \{name}({angle.latex()})", [label], series)]

    require_entries(len(ns) * len(ms))
    try_the_largest(lambda n, m: kp.radius_cos(n, m, order, anomaly=anomaly), ns, ms)
    return _expansion("The radius vector", [partial(entries, n, m) for n in ns for m in ms], order)


def coordinates(elements: str, power: int, of_velocity: bool, order: int) -> Table:
    orbit = kp.Orbit(elements=elements)
    factor = (
        (f"*(r/a)^({power})", rf"\left(\frac{{r}}{{a}}\right)^{{{power}}}") if power else ("", "")
    )

    def entries() -> Iterator[Paragraph]:
        vector = (orbit.velocities if of_velocity else orbit.coordinates)(order, power=power)
        for axis, series in zip("xyz", vector, strict=True):
            text = (f"v{axis}/(n*a)" if of_velocity else f"{axis}/a") + factor[0]
            latex = rf"\frac{{\dot {axis}}}{{n a}}" if of_velocity else rf"\frac{{{axis}}}{{a}}"
            yield [Entry(text, latex + factor[1], [text], series)]

    def describe(term: ps.Term) -> list[Any]:
        multipliers = dict(term.multipliers)
        multipliers |= {
            x: int(term.powers[name]) for x, name in phases.items() if name in term.powers
        }
        function = "exp" if elements == "laplace" else "sin" if term.is_sine else "cos"
        exponents = [term.powers.get(name, 0) for name in powers]
        return [
            *(n if isinstance(n, int) else str(n) for n in exponents),
            function,
            *(multipliers.get(name, 0) for name in angles),
        ]

    powers, angles = (names.split() for names in _COORDINATE_COLUMNS[elements])
    phases = {name: str(ps.exp(ps.I * orbit[name]).to_exponential()) for name in angles}
    return Table(
        f"Rectangular {'velocities' if of_velocity else 'coordinates'}",
        r"x + \mathrm{i} y = r \exp(\mathrm{i} \Omega) (\cos u + \mathrm{i} \cos i \sin u), "
        r"\qquad z = r \sin i \sin u, \qquad u = \omega + f",
        ["series", *powers, "function", *angles, "coefficient"],
        describe,
        [entries],
        {"order": order, "elements": elements},
    )


def fg(order: int) -> Table:
    def entries() -> Iterator[Paragraph]:
        for name, derivatives in zip("fg", kp.fg_derivatives(order), strict=True):
            for n, series in enumerate(derivatives):
                yield [Entry(f"{name}_{n}", f"{name}_{{{n}}}", (name, n), series)]

    invariants = ["mu0", "sigma0", "epsilon0"]
    return Table(
        "The f and g series",
        r"\mathbf{r}(t) = \sum_n (f_n \mathbf{r} + g_n \mathbf{v}) \frac{t^n}{n!}, \quad "
        r"\mu_0 = \frac{GM}{r^3}, \quad \sigma_0 = \frac{\mathbf{r} \cdot \mathbf{v}}{r^2}, \quad "
        r"\epsilon_0 = \frac{v^2}{r^2} - \mu_0",
        ["series", "n", *invariants, "coefficient"],
        lambda term: [term.powers.get(name, 0) for name in invariants],
        [entries],
        {"order": order},
    )
