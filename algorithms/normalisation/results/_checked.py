"""Results in floats that the program vouches for, by deriving them again in more bits.

Rounding errors shrink in step with the precision. So a term on which two precisions agree to a few
digits is right to the last bit of a float in the finer one, and a term that shrinks is a zero.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeAlias

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._checkpoints import NO_CHECKPOINT, Checkpoint
from algorithms._perturbation.changes import Change, GeneratedChange, Point, Shift, with_real_values
from algorithms._perturbation.numbers import DefectiveError
from algorithms.normalisation.results._result import Normalisation
from poisson.internal.algebra import agreement, lifted

Attempt: TypeAlias = Callable[[int, Checkpoint], Normalisation]  # at a precision

FLOAT = 53
PRECISIONS = [64 * 2**n - 11 for n in range(8)]  # 53, 117, 245 and so on, to 8,181

# A term is taken for a zero only if this many bits are left to the worst of the true ones.
_SPARE_BITS = 85


class NotConvergedError(ps.PoissonError):
    """No two precisions agree."""


@dataclass(frozen=True, eq=False)
class Runs:
    """One derivation at rising precisions, each made when it is first needed."""

    attempt: Attempt
    made: dict[int, Normalisation] = field(default_factory=dict)

    def at(self, bits: int, stages: Checkpoint = NO_CHECKPOINT) -> Normalisation:
        if bits not in self.made:
            self.made[bits] = self.attempt(bits, stages.within(f"{bits}-bits"))
        return self.made[bits]

    def converged(
        self,
        pick: Callable[[Normalisation, int], Any],
        start: int,
        stages: Checkpoint = NO_CHECKPOINT,
    ) -> tuple[Any, int]:
        """Return a series, or a dictionary of them, in floats; and the bits that were confirmed."""
        precisions = [bits for bits in PRECISIONS if bits >= start]
        values = ((bits, pick(self.at(bits, stages), bits)) for bits in precisions)
        for (bits, rough), (more, fine) in pairwise(values):
            if isinstance(fine, ps.Series):
                if found := _confirmed({0: rough}, {0: fine}, bits, more):
                    return found[0], bits
            elif found := _confirmed(rough, fine, bits, more):
                return VariableDict(found), bits
        raise NotConvergedError(
            f"the result does not settle in {PRECISIONS[-1]} bits, for the problem is all but "
            "degenerate; give `precision`, which is taken as it is, or keep the near resonance"
        )


def _confirmed(
    rough: Mapping[Any, ps.Series], fine: Mapping[Any, ps.Series], bits: int, more: int
) -> dict[Any, ps.Series] | None:
    """Return the terms that runs in `bits` and in `more` bits share, if they agree on all."""
    if rough.keys() != fine.keys():
        return None
    found = {key: agreement(rough[key], f) for key, f in fine.items()}
    lost = max(x.lost_bits for x in found.values())
    for x in found.values():
        # A term that shrank is a zero if the finer run has bits to spare. One that only the finer
        # run has may be a true term that the rough run lost, unless that had bits to spare.
        zeros_at = bits if x.has_newcomers else more if x.has_residues else None
        if x.has_conflicts or (zeros_at and zeros_at - lost < _SPARE_BITS):
            return None
    return {key: _in_floats(x.shared) for key, x in found.items()}


def _in_floats(f: ps.Series) -> ps.Series:
    return lifted(f, FLOAT) if f.precision else f


def checked(
    attempt: Attempt,
    stages: Checkpoint,
    rough: Normalisation | None = None,
    *,
    is_one_change: bool = True,
) -> Normalisation:
    """Return the normalisation in floats, of which each part is checked when it is asked for.

    `rough` is the result at 53 bits, if that is at hand. The changes after the shift of the origin
    are checked as one, or else one by one.
    """
    runs, start = Runs(attempt, {FLOAT: rough} if rough else {}), FLOAT
    try:
        runs.at(FLOAT, stages)
    except (ps.DivisorError, DefectiveError):  # two frequencies may be too close for floats
        start = PRECISIONS[1]
    normal_form, start = runs.converged(lambda run, _: run.normal_form, start, stages)
    derivation = runs.at(PRECISIONS[PRECISIONS.index(start) + 1])._derivation
    shift, count = derivation.changes[0], len(derivation.changes)
    assert isinstance(shift, Shift)
    places = [slice(1, count)] if is_one_change else [slice(j, j + 1) for j in range(1, count)]
    changes = [
        replace(shift, origin={x: _in_floats(f) for x, f in shift.origin.items()}),
        *(CheckedChange(runs, place, start) for place in places),
    ]
    constants, system = derivation.constants, None
    if isinstance(normal_form, Mapping):  # the check tells a zero rate better than one run can
        constants = derivation.chart.constants(x for x, f in normal_form.items() if not f)
        system, _ = runs.converged(lambda run, _: run._derivation.system, start, stages)
    equations = [equation.in_floats() for equation in derivation.equations]
    parts = replace(derivation, changes=changes, equations=equations, constants=constants)
    return Normalisation(normal_form, replace(parts, system=system))


@dataclass(frozen=True, eq=False)
class CheckedChange(GeneratedChange):
    """Some changes of a derivation, which may need more bits than its normal form did."""

    runs: Runs
    place: slice
    start: int

    def __post_init__(self) -> None:
        steps = list(self.steps())
        self.__dict__.update(old=steps[0].old, new=steps[-1].new)

    def steps(self) -> Iterator[Change]:
        yield from self._of(self.runs.at(self.start))

    def _of(self, run: Normalisation) -> Sequence[Any]:
        return run._derivation.changes[self.place]

    def _carried(self, f: ps.Series, *, backward: bool) -> ps.Series:
        def carry(run: Normalisation, bits: int) -> ps.Series:
            g, changes = lifted(f, bits), self._of(run)
            for change in reversed(changes) if backward else changes:
                g = change.to_old(g) if backward else change.to_new(g)
            return g

        result: ps.Series = self.runs.converged(carry, self.start)[0]
        return result

    def point_to_old(self, point: Point) -> Point:
        return with_real_values(super().point_to_old(point), self.old)

    def generator(self) -> Any:
        return self.runs.converged(lambda run, _: self._of(run)[-1].generator(), self.start)[0]

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return dict(self._of(self.runs.at(self.start))[-1].orders())
