"""The planets of a secular theory in the user's words, and the syntax of their resonances.

The library numbers the planets outward. The user knows them by name, or by number in the file.
"""

import ast
import json
import math
import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import poisson as ps
from poisson.internal.lattices import Vector
from poisson_cli.common._toml import errors_in
from poisson_cli.theories._system_files import planet_number

_FORMS = "write b,c=3:2 for two planets, or b,c,d=1,-3,2 for the multipliers of their longitudes"
_RATIO = re.compile(r"\s*([0-9]{1,9})\s*:\s*([0-9]{1,9})\s*")
_MULTIPLIER = re.compile(r"\s*[-+]?[0-9]{1,9}\s*")
_OF_THE_LIBRARY = re.compile(
    r"resonances=(?P<kept>\{[-\d\s(),:]+\})"
    r"|(?:(?P<ratio>\d+:\d+|\([-\d, ]+\)) resonance of )?"
    r"(?P<word>\bplanets?) (?P<numbers>\d+(?:(?:, \d+)* and \d+)?)\b"
)


@dataclass(frozen=True)
class Names:
    """`listed` is in the order of the file, and `order` has the indices into it, outward."""

    listed: Sequence[str]
    order: Sequence[int]

    @property
    def outward(self) -> list[str]:
        return [self.listed[j] for j in self.order]

    def read_resonances(self, texts: Iterable[str]) -> list[Vector]:
        """Return the multipliers of the mean longitudes, outward, for such as b,c=3:2."""
        found: dict[tuple[bool, ...], Vector] = {}
        for text in texts:
            with errors_in(f"the resonance {text!r}"):
                k = self._multipliers(text)
                if (other := found.setdefault(tuple(map(bool, k)), k)) != k:
                    raise ps.PoissonError(
                        f"these planets have {self.resonance(other)} already, and can keep only one"
                    )
        return list(found.values())

    def _multipliers(self, text: str) -> Vector:
        left, equals, right = text.rpartition("=")
        pieces = right.replace("−", "-").split(",")
        ratio = _RATIO.fullmatch(right)
        if not equals or not (ratio or all(map(_MULTIPLIER.fullmatch, pieces))):
            raise ps.PoissonError(_FORMS)
        numbers = [planet_number(x.strip(), self.listed) for x in left.split(",")]
        places = [self.order.index(j - 1) for j in numbers]
        if len(set(places)) < max(len(places), 2):
            raise ps.PoissonError("it needs two or more planets, each named once")
        if ratio:  # The inner planet is the faster, so the order of neither side matters.
            slow, fast = sorted(map(int, ratio.groups()))
            places, k = sorted(places), [-slow, fast]
        else:
            k = list(map(int, pieces))
        if len(k) != len(places):
            raise ps.PoissonError(f"it has {len(places)} planets and {len(k)} numbers; {_FORMS}")
        if 0 in k:
            raise ps.PoissonError("none of its numbers may be 0")
        if min(k) > 0 or max(k) < 0:
            raise ps.PoissonError(f"its multipliers need both signs; {_FORMS}")
        k = [n for _, n in sorted(zip(places, k, strict=True))]
        if len(k) == 2 and abs(k[0]) >= abs(k[1]):
            raise ps.PoissonError(
                "the inner planet must make more turns than the outer; no expansion in the ratio "
                "of the axes holds for planets that share an orbit"
                if ratio or not sum(k)
                else "the outer planet is the slower, so its multiplier must be the larger"
            )
        divisor = math.gcd(*k) * (1 if k[-1] > 0 else -1)
        by_place = dict(zip(sorted(places), k, strict=True))
        return tuple(by_place.get(j, 0) // divisor for j in range(len(self.order)))

    def resonance(self, multipliers: Sequence[int]) -> str:
        """Undo `read_resonances`."""
        numbers, k = zip(*((j, n) for j, n in enumerate(multipliers, 1) if n), strict=True)
        return self._spelt(numbers, (k[1], -k[0]) if len(k) == 2 else k)

    def _spelt(self, numbers: Sequence[int], ratio: Sequence[int]) -> str:
        planets = ",".join(self._word(self.order[j - 1]) for j in numbers)
        return f"{planets}={(':' if len(numbers) == 2 else ',').join(map(str, ratio))}"

    def _word(self, index: int) -> str:
        """A name that would not be read back, from a message of one line, gives way to a number."""
        name = self.listed[index]
        return name if "," not in name and name == " ".join(name.split()) else str(index + 1)

    @contextmanager
    def in_messages(self) -> Iterator[None]:
        """Put the library's errors and warnings into the user's names and the command's syntax."""

        def show(message: Any, category: type[Warning], *more: Any, **named: Any) -> None:
            usual(category(self._translated(str(message))), category, *more, **named)

        usual = warnings.showwarning
        warnings.showwarning = show
        try:
            yield
        except ps.PoissonError as error:
            raise type(error)(self._translated(str(error))) from None
        finally:
            warnings.showwarning = usual

    def _translated(self, message: str) -> str:
        return _OF_THE_LIBRARY.sub(self._phrase, message)

    def _phrase(self, match: re.Match[str]) -> str:
        if match["kept"]:
            kept = [self._spelt(*entry) for entry in ast.literal_eval(match["kept"]).items()]
            options = " ".join(f"--resonance {shlex.quote(x)}" for x in kept)
            listed = json.dumps(kept, ensure_ascii=False)
            return f"{options} or with resonances = {listed} under [secular]"
        numbers = [int(x) for x in re.findall(r"\d+", match["numbers"])]
        if not all(1 <= j <= len(self.order) for j in numbers):
            return match[0]
        if match["ratio"]:
            ratio = [int(x) for x in re.findall(r"-?\d+", match["ratio"])]
            return f"resonance {self._spelt(numbers, ratio)}"
        names = re.sub(r"\d+", lambda j: self.outward[int(j[0]) - 1], match["numbers"])
        return f"{match['word']} {names}"
