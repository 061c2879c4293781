"""Resonances of the mean motions, as integer combinations of the planets' mean longitudes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

import poisson as ps
from kepler_processor.systems._complex_orbit import variables_of
from poisson.internal.arguments import whole_number
from poisson.internal.lattices import Vector, orthogonal

Resonances: TypeAlias = (
    Mapping[tuple[int, ...], Sequence[int]]
    | Mapping[tuple[int, int], tuple[int, int]]
    | Iterable[ps.Series | Sequence[int]]
    | ps.Series
    | None
)

_FORMS = "{(1, 2): (3, 2)} or {(1, 2, 3): (1, -3, 2)}, or a list such as [3*lam2 - 2*lam1]"
_MOST_MULTIPLIER = 10_000


def read_resonances(given: Resonances, count: int) -> list[Vector]:
    """Return independent vectors of multipliers, each with no common factor."""
    if isinstance(given, Mapping):
        vectors = [_of_planets(planets, k, count) for planets, k in given.items()]
    elif isinstance(given, ps.Series):
        vectors = [_of_longitudes(given, count)]
    elif isinstance(given, Iterable | None) and not isinstance(given, str):
        vectors = [_of_longitudes(k, count) for k in ([] if given is None else given)]
    else:
        raise ps.PoissonError(f"resonances are a dictionary such as {_FORMS}; not {given!r}")
    found: list[Vector] = []
    for k in vectors:
        if min(k) >= 0 or max(k) <= 0:
            raise ps.PoissonError(
                f"the multipliers {k} are no resonance, for the mean motions are all positive"
            )
        # The outermost planet counts forward, as in 3 lam2 - 2 lam1.
        divisor = math.gcd(*k) * (1 if next(n for n in reversed(k) if n) > 0 else -1)
        if len(orthogonal([*found, k], count)) < count - len(found):
            found.append(tuple(n // divisor for n in k))
    if len(found) >= count:
        raise ps.PoissonError(f"{count} planets have at most {count - 1} independent resonances")
    for j, other in combinations(range(count), 2) if found else ():
        forms = [(form[j], form[other]) for form in orthogonal(found, count)]
        for k in (k for k in orthogonal(forms, 2) if not k[0] < -k[1] or k[1] > 0):
            raise ps.PoissonError(
                f"these resonances tie planets {j + 1} and {other + 1} by the multipliers {k}, but "
                "the inner planet must turn faster than the outer, in the same direction"
            )
    return found


def _of_planets(planets: object, given: object, count: int) -> Vector:
    is_pair_of_lists = isinstance(planets, tuple) and isinstance(given, tuple | list)
    if not is_pair_of_lists or not len(planets) == len(given) >= 2:  # type: ignore[arg-type]
        raise ps.PoissonError(f"resonances are such as {_FORMS}; not {planets!r}: {given!r}")
    numbers = [whole_number(j, "the number of a planet", least=1, most=count) for j in planets]  # type: ignore[attr-defined]
    k = _multipliers(given)
    if numbers != sorted(set(numbers)):
        raise ps.PoissonError(f"list the planets of a resonance from the innermost, not {planets}")
    if len(k) == 2:
        if not k[0] > k[1] > 0:
            raise ps.PoissonError(
                "the inner planet makes p turns while the outer makes q, so p must exceed q; not "
                f"{k[0]}:{k[1]}"
            )
        k = -k[1], k[0]
    by_planet = dict(zip(numbers, k, strict=True))
    return tuple(by_planet.get(j + 1, 0) for j in range(count))


def _of_longitudes(given: object, count: int) -> Vector:
    if isinstance(given, ps.Series):
        longitudes = [variables_of(j + 1).lam for j in range(count)]
        k = [int(getattr(given.coefficient(x), "real", 0)) for x in longitudes]
        if given != ps.total(n * x for n, x in zip(k, longitudes, strict=True)):
            raise ps.PoissonError(f"{given} is not an integer combination of the mean longitudes")
        return _multipliers(k)
    if not isinstance(given, Iterable) or len(vector := _multipliers(given)) != count:
        raise ps.PoissonError(
            f"a resonance in a list has a multiplier for each of the {count} planets, not "
            f"{given!r}; resonances are such as {_FORMS}"
        )
    return vector


def _multipliers(given: object) -> Vector:
    bounds = {"least": -_MOST_MULTIPLIER, "most": _MOST_MULTIPLIER}
    return tuple(whole_number(n, "a multiplier", **bounds) for n in given)  # type: ignore[attr-defined]
