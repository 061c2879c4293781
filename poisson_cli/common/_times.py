"""The options that ask for a table of states, and the rows of that table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import typer

import poisson as ps
from poisson_cli.common._options import numbers, switch
from poisson_cli.common._table_output import Entry

_MOST_TIMES = 10**6


@dataclass(frozen=True)
class Times:
    """The options that say when the states are wanted, and whether with their velocities."""

    times: Annotated[
        str | None,
        typer.Option(metavar="NUMBERS", help="Give positions, at 0,2.5,10 or over 0..100."),
    ] = None
    step: Annotated[
        float | None, typer.Option(help="Between the times of a range; by default 1.")
    ] = None
    velocity: Annotated[bool, switch("--velocity", "With --times, give the velocities too.")] = (
        False
    )

    def instants(self) -> list[float] | None:
        """Return None if no table is asked for."""
        if self.times is not None:
            return _times(self.times, self.step)
        if self.step is not None or self.velocity:
            raise typer.BadParameter("--step and --velocity need --times")
        return None

    @property
    def title(self) -> str:
        return "Positions and velocities" if self.velocity else "Positions"

    @property
    def definition(self) -> str:
        rate = r", \qquad \mathbf{v} = \dot{\mathbf{r}}"
        return r"\mathbf{r} = (x, y, z)" + rate * self.velocity

    @property
    def columns(self) -> list[str]:
        return ["x", "y", "z", "vx", "vy", "vz"][: 6 if self.velocity else 3]

    def entry(
        self, time: float, row: Sequence[float], body: int | str | None = None, title: str = ""
    ) -> Entry:
        """`title` is the body's name in LaTeX."""
        word = "state" if self.velocity else "position"
        letter = r"(\mathbf{r}, \mathbf{v})" if self.velocity else r"\mathbf{r}"
        at = ps.Series(time).latex()
        if body is None:
            return Entry(f"{word}(time={time})", f"{letter}({at})", (time,), tuple(row))
        text, latex = f"{word}(time={time}, body={body})", f"{letter}_{{{title}}}({at})"
        return Entry(text, latex, (time, body), tuple(row))


def _times(text: str, step: float | None) -> list[float]:
    if ".." not in text:
        if step is not None:
            raise typer.BadParameter("it is for a range such as 0..100", param_hint="--step")
        listed = numbers(text, "--times")
        if not all(map(math.isfinite, listed)):
            raise typer.BadParameter(
                f"{text!r} has a time that is not finite", param_hint="--times"
            )
        return listed
    ends = [x for end in text.split("..") for x in numbers(end, "--times")]
    if len(ends) != 2 or "..." in text or not all(map(math.isfinite, ends)):
        raise typer.BadParameter(f"{text!r} is not a range such as 0..100", param_hint="--times")
    (first, last), size = ends, 1.0 if step is None else step
    if not 0 < size < math.inf:
        raise typer.BadParameter(f"it must be positive, not {size:g}", param_hint="--step")
    if abs(last - first) / size >= _MOST_TIMES:
        raise typer.BadParameter(f"{text!r} has over a million steps", param_hint="--times")
    # Decimal sums, so that three steps of 0.1 are 0.3 and reach the end of 0..0.3.
    start, stride = Fraction(str(first)), Fraction(str(math.copysign(size, last - first)))
    count = (Fraction(str(last)) - start) // stride
    return [float(start + j * stride) for j in range(count + 1)]
