"""VSOP87 (Bretagnon and Francou 1988, Astronomy and Astrophysics 202, 309)."""

from __future__ import annotations

import math
import re

from poisson._base.numbers import FLOAT
from poisson._core.value import make
from poisson._errors import PoissonError
from poisson._terms.symbols import symbol
from poisson.io.building import Builder
from poisson.io.files.reading import FilePath, errors_at, read_text
from poisson.io.theories.coordinates import Coordinates, elliptic, rectangular, spherical
from poisson.io.theories.theory import Blocks, Theory

# At J2000 and per millennium: the eight planets, and the Moon's D, F, l and mean longitude.
LONGITUDES = [
    (4.40260884240, 26087.9031415742),
    (3.17614669689, 10213.2855462110),
    (1.75347045953, 6283.0758499914),
    (6.20347611291, 3340.6124266998),
    (0.59954649739, 529.6909650946),
    (0.87401675650, 213.2990954380),
    (5.48129387159, 74.7815985673),
    (5.31188628676, 38.1330356378),
    (5.19846674103, 77713.7714681205),
    (1.62790523337, 84334.6615813083),
    (2.35555589827, 83286.9142695536),
    (3.81034454697, 83997.0911355954),
]
_PRECESSION = 0.24381748350
_NAMES = [*(f"lambda{j}" for j in range(1, 13)), "precession"]
_XYZ, _LBR = Coordinates("xyz", rectangular), Coordinates("lbr", spherical)
_COORDINATES = [Coordinates("alkhqp", elliptic), _XYZ, _LBR, _XYZ, _LBR, _XYZ]  # by version

HEADER = re.compile(
    r"VSOP87\s+VERSION\s+[A-E]?([0-5])\s+(\S+)\s+VARIABLE\s+([1-6])\s*\(\w+\)\s*"
    r"\*T\*\*(\d)\s*(\d+)\s+TERM",
    re.IGNORECASE,
)
_CODES = re.compile(r"\s*(\d)\d(\d)(\d)")
_DECIMAL = re.compile(r"-?\d*[.,]\d{11}")


def read_vsop87(path: FilePath) -> Theory:
    """Read a file of any version of VSOP87, as series in T and the angles lambda1 to lambda12.

    The series are named a l k h q p in the main version, x y z in A, C and E, and l b r in B and D.
    T is in Julian millennia. Versions C and D refer to the equinox of date, and where their
    frequencies hold its motion, that is a thirteenth angle, `precession`.

    >>> import poisson as ps
    >>> earth = ps.read_vsop87("VSOP87A.ear")  # doctest: +SKIP
    >>> round(earth.evaluate(2451545.0)["x"], 9)  # doctest: +SKIP
    -0.177135459
    """
    return vsop87_from_text(read_text(path), path)


def vsop87_from_text(text: str, path: object) -> Theory:
    builders, blocks, header = dict[str, Builder](), Blocks(), None
    time, angles = symbol("T"), [symbol(name, True) for name in _NAMES]
    for number, line in enumerate(text.split("\n"), start=1):
        with errors_at(f"{path}, line {number}"):
            if match := HEADER.search(line):
                if header and (header[1], header[2].upper()) != (match[1], match[2].upper()):
                    raise PoissonError("the header is of another version or body than the first")
                header, (version, _, index, power, count) = match, match.groups()
                blocks.open((index, power), int(count), number)
                coordinates = _COORDINATES[int(version)]
                builder = builders.setdefault(coordinates.names[int(index) - 1], Builder())
            elif header and line.strip():
                multipliers, sine, cosine = _term(line, (version, index, power))
                waves = [(s, k) for s, k in zip(angles, multipliers, strict=False) if k]
                builder.add(sine, [(time, int(power))], waves, True)
                builder.add(cosine, [(time, int(power))], waves, False)
                blocks.count_term()
            elif _CODES.match(line) and len(_DECIMAL.findall(line)) == 5:
                raise PoissonError("this term has no header such as 'VSOP87 VERSION ...' above it")
    with errors_at(path):
        if header is None:
            raise PoissonError(
                "there is no header such as 'VSOP87 VERSION A1 EARTH VARIABLE 1 ...'"
            )
        blocks.close()
    series = {name: make(builder.body(FLOAT)) for name, builder in builders.items()}
    precession = [(0.0, _PRECESSION)] if version in "34" else []
    polynomials = dict(zip(_NAMES, LONGITUDES + precession, strict=False))
    title = f"VSOP87{' ABCDE'[int(version)].strip()} {header[2].upper()}"
    return Theory(title, series, "T", 365250, polynomials, coordinates=coordinates)


def _term(line: str, expected: tuple[str, str, str]) -> tuple[list[int], float, float]:
    """Fields may touch, but a multiplier that fills its columns starts with its minus sign."""
    codes = _CODES.match(line := line.replace("−", "-"))
    first = _DECIMAL.search(line)
    if not codes or not first:
        raise PoissonError("expected a term: four digits, a rank, 12 multipliers and 5 numbers")
    integers = re.findall(r"-?\d+", line[codes.end() : first.start()])
    numbers = [float(x.replace(",", ".")) for x in _DECIMAL.findall(line, first.start())]
    if len(integers) != 13 or len(numbers) != 5 or re.search(r"[^-\d.,\s]", line):
        raise PoissonError("expected a term: four digits, a rank, 12 multipliers and 5 numbers")
    if codes.groups() != expected:
        raise PoissonError(
            "the term is of another version, coordinate or power of T than its header"
        )
    multipliers, (sine, cosine, amplitude, phase, frequency) = list(map(int, integers[1:])), numbers
    start, rate = (
        sum(k * x[j] for k, x in zip(multipliers, LONGITUDES, strict=True)) for j in (0, 1)
    )
    # The frequency is given without its sign, and of date it holds a multiple of the precession.
    turns, sign = min(
        (((sign * frequency - rate) / _PRECESSION, sign) for sign in (1, -1)),
        key=lambda x: abs(x[0] - round(x[0])) + 1e-9 * abs(x[0]),
    )
    is_of_date = expected[0] in "34"
    if abs(turns - round(turns) * is_of_date) > 1e-4:
        raise PoissonError(
            f"the frequency {frequency} is not that of the multipliers, {abs(rate):.11f}"
        )
    if not is_of_date:
        return multipliers, sine, cosine
    offset = sign * phase - start
    return [*multipliers, round(turns)], -amplitude * math.sin(offset), amplitude * math.cos(offset)
