"""What each command's table holds, and how its entries are labelled."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

import kepler_processor as kp
import poisson as ps
from poisson.internal import whole_number
from poisson_cli._output import Entry, Paragraph, Table

_HANSEN = (
    r"\left(\frac{r}{a}\right)^{n} \exp(\mathrm{i} m f) = "
    r"\sum_k X_{k}^{n,m}(e) \exp(\mathrm{i} k M)"
)
_KEPLER = r"E - e \sin E = M, \qquad r = a (1 - e \cos E), \qquad r \cos f = a (\cos E - e)"


def _checked(order: int) -> int:
    return whole_number(order, "the order", least=0)


def hansen(ns: Sequence[int], ms: Sequence[int], ks: Sequence[int] | None, order: int) -> Table:
    def entries(n: int, m: int) -> Iterator[Paragraph]:
        table = {k: kp.hansen(n, m, k, order) for k in ks} if ks else kp.hansen_table(n, m, order)
        for k, series in table.items():
            yield [Entry(f"X(n={n}, m={m}, k={k})", f"X_{{{k}}}^{{{n},{m}}}", (n, m, k), series)]

    return Table(
        "Hansen coefficients",
        _HANSEN,
        ["n", "m", "k", "power", "coefficient"],
        lambda term: [term.powers.get("e", 0)],
        [partial(entries, n, m) for n in ns for m in ms],
        {"order": _checked(order)},
    )


def newcomb(ns: Sequence[int], ms: Sequence[int], order: int) -> Table:
    def entry(n: int, m: int, rho: int, sigma: int) -> Entry:
        text, latex = (
            f"X(n={n}, m={m}, rho={rho}, sigma={sigma})",
            f"X_{{{rho},{sigma}}}^{{{n},{m}}}",
        )
        return Entry(text, latex, (n, m, rho, sigma), ps.Series(kp.newcomb(n, m, rho, sigma)))

    def entries(n: int, m: int) -> Iterator[Paragraph]:
        for degree in range(order + 1):
            yield [entry(n, m, degree - sigma, sigma) for sigma in range(degree + 1)]

    return Table(
        "Newcomb operators",
        r"X_{k}^{n,m}(e) = \sum_{\rho - \sigma = k - m} X_{\rho,\sigma}^{n,m} e^{\rho + \sigma}",
        ["n", "m", "rho", "sigma", "coefficient"],
        None,
        [partial(entries, n, m) for n in ns for m in ms],
        {"order": _checked(order)},
    )


def _harmonic(term: ps.Term) -> list[Any]:
    return [term.powers.get("e", 0), "sin" if term.is_sine else "cos", term.multipliers.get("M", 0)]


def _expansion(title: str, steps: Sequence[Any], order: int) -> Table:
    columns = ["series", "power", "function", "multiple", "coefficient"]
    return Table(title, _KEPLER, columns, _harmonic, steps, {"order": _checked(order)})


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

    return _expansion("The radius vector", [partial(entries, n, m) for n in ns for m in ms], order)
