"""One Lie transform of an orbit theory, and the carrying of a function through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import poisson as ps
from algorithms._closed_forms.algebra import simplify
from algorithms._perturbation.triangles import HoriTriangle
from algorithms.orbit._flow import Flow


@dataclass(frozen=True, eq=False)
class Transform:
    """Hori's transform exp(L), with the orders W_1, W_2, ... of its generator.

    `flow_of` makes the derivative L of each. `refusal` says why the last generator is missing.
    """

    generators: Sequence[ps.Series]
    flow_of: Callable[[ps.Series], Flow]
    refusal: str | None = None
    _flows: list[Flow] = field(default_factory=list)

    def flows(self, order: int, *, backward: bool = False) -> list[Flow]:
        if order > len(self.generators):
            raise ps.PoissonError(
                f"the periodic terms of order {order} are not known, for {self.refusal}. Or ask "
                f"for fewer of them, with periodic_order={order - 1}"
                if order > 1
                else f"the periodic terms are not known, for {self.refusal}"
            )
        # A slice is assigned at once, so two threads that both get here leave the same list.
        known = list(self._flows)
        self._flows[:] = known = known + list(
            map(self.flow_of, self.generators[len(known) : order])
        )
        return [-flow if backward else flow for flow in known[:order]]


def carried(
    parts: Sequence[ps.Series], flows: Sequence[Callable[[ps.Series], ps.Series]]
) -> list[ps.Series]:
    """Return the orders of exp(L) x from those of x, each from 0."""
    triangle = HoriTriangle(parts[0], flows, simplify)
    return [parts[0], *map(triangle.extend, parts[1:-1]), triangle.finish(parts[-1])]
