"""Tables 5.2 and 5.3 of the IERS Conventions (2010), edited by Petit and Luzum.

Table 5.2 of the Conventions (2003) has the same layout and the same arguments.
"""

from __future__ import annotations

import math
import re

from poisson._base.numbers import FLOAT
from poisson._core.value import make
from poisson._errors import PoissonError
from poisson._terms.symbols import symbol
from poisson.io.building import Builder
from poisson.io.files.reading import FilePath, errors_at, read_text
from poisson.io.theories.theory import Blocks, Theory

# Equation 5.43: degrees at J2000, and then arcseconds by powers of Julian centuries.
_LUNISOLAR = {
    "l": (134.96340251, 1717915923.2178, 31.8792, 0.051635, -0.00024470),
    "l'": (357.52910918, 129596581.0481, -0.5532, 0.000136, -0.00001149),
    "F": (93.27209062, 1739527262.8478, -12.7512, -0.001037, 0.00000417),
    "D": (297.85019547, 1602961601.2090, -6.3706, 0.006593, -0.00003169),
    "Om": (125.04455501, -6962890.5431, 7.4722, 0.007702, -0.00005939),
}
# Equation 5.44, in radians.
_PLANETARY = {
    "L_Me": (4.402608842, 2608.7903141574),
    "L_Ve": (3.176146697, 1021.3285546211),
    "L_E": (1.753470314, 628.3075849991),
    "L_Ma": (6.203480913, 334.0612426700),
    "L_J": (0.599546497, 52.9690962641),
    "L_Sa": (0.874016757, 21.3299104960),
    "L_U": (5.481293872, 7.4781598567),
    "L_Ne": (5.311886287, 3.8133035638),
    "p_A": (0.0, 0.02438175, 0.00000538691),
}
_ARGUMENTS = {
    name: (math.radians(start), *(math.radians(x / 3600) for x in rest))
    for name, (start, *rest) in _LUNISOLAR.items()
} | _PLANETARY
_QUANTITIES = {
    r"nutation in longitude": "dpsi",
    r"nutation in obliquity": "deps",
    r"s(\(t\))?\s*\+\s*XY\s*/\s*2": "s_plus_XY_2",
    r"sidereal time": "GST",
    r"\bX coordinate": "X",
    r"\bY coordinate": "Y",
}
_UNITS = {"micro": 1, "milli": 10**3, "": 10**6}

TABLES_READ = (
    "tables 5.2 and 5.3 of the IERS Conventions (2010) and table 5.2 of those of 2003, whose "
    "blocks are headed such as 'j = 0  Number of terms = 1320'"
)
HEADER = re.compile(
    r"^\s*j\s*=\s*(\d{1,2})\s+N(?:umber|b)\s+of\s+terms\s*=\s*(\d{1,9})\s*$",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"unit:?\s+(micro|milli|)-?arcsec", re.IGNORECASE)
_MONOMIAL = re.compile(r"\s*([+-]?)\s*(\d+[.,]?\d*)(\s*t(?:\^(\d))?)?", re.IGNORECASE)


def read_iers(path: FilePath) -> Theory:
    """Read a table of nutation or of the celestial pole, as a series in t and 14 angles.

    t is in Julian centuries, and the angles have the names in the table's header. The one series is
    named X, Y, s_plus_XY_2, GST, dpsi or deps by the table's title, or else `value`. It includes
    the polynomial part, in the unit of the periodic one. GST lacks the rotation angle and dpsi cos
    eps.

    >>> import poisson as ps
    >>> nutation = ps.read_iers("tab5.3a.txt")  # doctest: +SKIP
    >>> round(nutation.evaluate(2451545.0)["dpsi"] / 1e6, 3)  # doctest: +SKIP
    -13.932
    """
    return iers_from_text(read_text(path), path)


def iers_from_text(text: str, path: object) -> Theory:
    text = text.replace("−", "-").replace("’", "'").replace("\xa0", " ").replace(";", " ")
    first = HEADER.search(text)
    if first is None:
        raise PoissonError(f"{path} has no header of a block; read_iers reads {TABLES_READ}")
    preamble, builder, blocks = text[: first.start()], Builder(), Blocks()
    time, angles = symbol("t"), [symbol(name, True) for name in _ARGUMENTS]
    with errors_at(path):
        for power, value in _polynomial(preamble):
            builder.add(value, [(time, power)])
    exponent, has_columns = None, False
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        with errors_at(f"{path}, line {number}"):
            if match := HEADER.match(line):
                exponent = int(match[1])
                blocks.open(exponent, int(match[2]), number)
            elif len(words) > 14 and words[0].lower() == "i":
                _check_columns(words, preamble)
                has_columns = True
            elif exponent is None:
                if len(words) == 17 and words[0].isdigit():
                    raise PoissonError("this term has no header such as 'j = 0 ...' above it")
            elif line.strip("-\t "):
                if len(words) != 17 or not has_columns:
                    raise PoissonError(
                        "expected a term under the heads of the columns: an index, two amplitudes "
                        "and 14 multipliers"
                    )
                waves = [(s, k) for s, k in zip(angles, map(int, words[3:]), strict=True) if k]
                sine, cosine = (float(x.replace(",", ".")) for x in words[1:3])
                builder.add(sine, [(time, exponent)], waves, True)
                builder.add(cosine, [(time, exponent)], waves, False)
                blocks.count_term()
    with errors_at(path):
        blocks.close()
        series = make(builder.body(FLOAT))
    title, name = _title_and_quantity(preamble)
    return Theory(title, {name: series}, "t", 36525, _ARGUMENTS)


def _title_and_quantity(preamble: str) -> tuple[str, str]:
    """The tables of 2003 have no number, and start with 'Expression for the X coordinate'."""
    title = re.search(r"Table\s+(\d\S*?):?\s(.*(?:\n.+)?)", preamble, re.IGNORECASE) or re.search(
        r"()\bExpression\s+for\s(.*(?:\n.+)?)", preamble, re.IGNORECASE
    )
    number, words = title.groups() if title else ("", "")
    words = " ".join(words.split())
    names = (name for key, name in _QUANTITIES.items() if re.search(key, words, re.IGNORECASE))
    return f"IERS table {number}".strip(), next(names, "value")


def _check_columns(words: list[str], preamble: str) -> None:
    if [x.lower() for x in words[3:]] != [x.lower() for x in _ARGUMENTS]:
        raise PoissonError(f"the columns should be i, two amplitudes, and {' '.join(_ARGUMENTS)}")
    of_cosine = re.search(r"[\[+]\s*([^\s\[]+)\s*\*\s*cos\s*\(ARG\)", preamble, re.IGNORECASE)
    if "_{c," in words[1].lower() or (of_cosine and of_cosine[1].lower() == words[1].lower()):
        raise PoissonError("the amplitude of the sine should come before that of the cosine")


def _polynomial(preamble: str) -> list[tuple[int, float]]:
    heading = re.search(
        r"^\s*Polynomial part(.*)\n\s*(.*(?:\n[^\S\n]*[+-][^\S\n]*\d.*)*)",
        preamble,
        re.IGNORECASE | re.MULTILINE,
    )
    if heading is None:
        if re.search(r"polynomial part", preamble, re.IGNORECASE):
            raise PoissonError("the table speaks of a polynomial part, but does not give it")
        return []
    formula = heading[2].replace('"', "").replace("''", "").strip()
    if _MONOMIAL.sub("", formula) or not formula:
        raise PoissonError(f"the polynomial part, {formula[:80]!r}, is no polynomial in t")
    own, periodic = (_UNIT.search(part) for part in (heading[1], preamble[heading.end() :]))
    scale = _UNITS[own[1].lower()] / _UNITS[periodic[1].lower()] if own and periodic else 1
    return [
        (int(power or bool(t)), float(sign + value.replace(",", ".")) * scale)
        for sign, value, t, power in _MONOMIAL.findall(formula)
    ]
