"""Linear changes of variables, which carry over the limits in those variables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import poisson as ps
from algorithms._perturbation.changes import Change, Point, with_real_values
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.phase_space import Field
from algorithms._perturbation.stepwise import carried_by_orders
from poisson.internal.algebra import exact_in, with_limit


def substituted_linearly(f: ps.Series, images: Field, new: Sequence[ps.Variable]) -> ps.Series:
    """Substitute linear forms in the new variables, which alone take over the limits of the old."""
    names = set(map(str, images))
    own = [limit for limit in f.limits if limit.weights.keys() & names]
    if len(own) == 1 and own[0].weights == dict.fromkeys(names, 1):
        changed = substituted_linearly(exact_in(f, images), images, new)
        return with_limit(changed, own[0].order, dict.fromkeys(new, 1))
    if own:
        order = max(math.ceil(limit.order) for limit in own)
        images = {x: Grading.total(new).cut(image, max(order, 1)) for x, image in images.items()}
    parameters = exact_in(f, images)
    if all(names.isdisjoint(limit.weights) for limit in parameters.limits):
        images = {x: image.truncate_like(parameters) for x, image in images.items()}
    return f.subs(images).reduce()


def substituted_part(
    f: ps.Series, degree: int | None, images: Field, new: Sequence[ps.Variable]
) -> ps.Series:
    """As `substituted_linearly`, where even the unknown terms of f are of this degree, if any.

    The images may then divide by a limited parameter, for each does so only that many times.
    """
    try:
        return substituted_linearly(f, images, new)
    except ps.LimitError:
        if degree is None or any(x.name in limit.weights for limit in f.limits for x in images):
            raise
    unknown = (f - f).subs(dict.fromkeys(images, 0))
    for _ in range(degree):
        unknown = ps.total(unknown * image for image in images.values())
    return substituted_linearly(f.without_limits(), images, new) + unknown


@dataclass(frozen=True, eq=False)
class Substitution(Change):
    """A linear change."""

    forward: Field  # each old variable through the new
    backward: Field

    def __post_init__(self) -> None:
        self.__dict__.update(old=tuple(self.forward), new=tuple(self.backward))

    def to_new(self, f: ps.Series) -> ps.Series:
        return _carried(f, self.forward, self.new)

    def to_old(self, f: ps.Series) -> ps.Series:
        return _carried(f, self.backward, self.old)

    def point_to_old(self, point: Point) -> Point:
        return with_real_values(super().point_to_old(point), self.old)


def _carried(f: ps.Series, images: Field, new: Sequence[ps.Variable]) -> ps.Series:
    """Substitute a degree at a time, if each is known to an order of its own in a parameter."""
    grading = Grading.total(images)
    if grading.first_unknown(f) is None or not grading.other_limits(f):
        return substituted_linearly(f, images, new)

    def by_orders(part: ps.Series, degree: int | None, _: int) -> list[ps.Series]:
        return [substituted_part(part, degree, images, new)]

    return carried_by_orders(f, f, grading, by_orders, list(images), Grading.total(new))
