"""Changes of variables: what all have in common, and the shift of the origin."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, NoReturn, Self, TypeAlias, TypeVar

import poisson as ps
from algorithms._arguments import read_mapping, require_among
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.phase_space import Field, along, require_unused
from poisson.internal.algebra import is_polynomial_in
from poisson.internal.arguments import about_zero

Point: TypeAlias = dict[str, Any]  # a number or an array, by the name of its variable

C = TypeVar("C")
T = TypeVar("T")


def by_direction(method: Callable[[C, bool], T]) -> Callable[[C, bool], T]:
    """Cache what a method of a change returns, once for each direction."""

    @wraps(method)
    def cached(self: C, backward: bool) -> T:
        name = f"{method.__qualname__} {'backward' if backward else 'forward'}"
        if name not in vars(self):
            vars(self)[name] = method(self, backward)
        found: T = vars(self)[name]
        return found

    return cached


class Change(ABC):
    """One step from old variables to new ones."""

    old: Sequence[ps.Variable]
    new: Sequence[ps.Variable]

    @abstractmethod
    def to_new(self, f: ps.Series) -> ps.Series:
        """Write a function of the old variables through the new."""

    @abstractmethod
    def to_old(self, f: ps.Series) -> ps.Series:
        """Write a function of the new variables through the old."""

    @by_direction
    def _images(self, backward: bool) -> Field:
        """Return each old variable through the new; or, backward, each new one through the old."""
        if backward:
            return {x: self.to_old(x) for x in self.new}
        return {x: self.to_new(x) for x in self.old}

    def steps(self) -> Iterator["Change"]:
        """Yield the plain changes of which this one consists."""
        yield self

    def point_to_new(self, point: Point) -> Point:
        return moved(point, self.old, self._images(True))

    def point_to_old(self, point: Point) -> Point:
        return moved(point, self.new, self._images(False))


class GeneratedChange(Change):
    """A change near the identity, which comes from a generator."""

    def to_new(self, f: ps.Series) -> ps.Series:
        return self._carried(f, backward=False)

    def to_old(self, f: ps.Series) -> ps.Series:
        return self._carried(f, backward=True)

    @abstractmethod
    def _carried(self, f: ps.Series, *, backward: bool) -> ps.Series:
        """Write f through the new variables; or, backward, through the old."""

    @abstractmethod
    def generator(self) -> Any:
        """Return a series, or for a system that is not canonical the shift of each variable."""

    @abstractmethod
    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        """Return the parts of the generator, by order."""

    def unless(self, refusal: str | None) -> "GeneratedChange":
        """Return this change; or, given a reason why it is unknown, one that refuses every use."""
        return UnknownChange(self.old, self.new, refusal) if refusal else self


@dataclass(frozen=True, eq=False)
class UnknownChange(GeneratedChange):
    """A change that lies past a limit, although the normal form to which it leads is known."""

    old: Sequence[ps.Variable]
    new: Sequence[ps.Variable]
    reason: str

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise ps.LimitError(self.reason)

    _carried = generator = orders = _refuse


def is_wholly_unknown(f: ps.Series) -> bool:
    """Say whether f has no known term, and its unknown ones need not even be small."""
    return not f and any(limit.order <= 0 for limit in f.limits)


def nothing_known(x: ps.Variable, image: ps.Series) -> ps.LimitError:
    return ps.LimitError(
        f"the point cannot be mapped: the change of {x} is {image}, so no term of it is known; "
        "expand the problem further"
    )


def moved(point: Point, leaving: Sequence[ps.Variable], images: Field) -> Point:
    """Replace the values of the variables that are `leaving` by those of the images."""
    for x, image in images.items():
        if not image and image.limits:
            raise nothing_known(x, image)
    values = ps.evaluate(list(images.values()), point)
    gone = {x.name for x in leaving}
    parameters = {name: value for name, value in point.items() if name not in gone}
    return {**parameters, **dict(zip(map(str, images), values, strict=True))}


def with_real_values(point: Point, variables: Sequence[ps.Variable]) -> Point:
    """Drop the imaginary parts that rounding gives to the values of real variables."""
    return point | {x.name: point[x.name].real for x in variables if x.conjugate() == x}


def with_truncation_error(
    f: ps.Series, variables: Sequence[ps.Variable], unknown: ps.Series
) -> ps.Series:
    """Give f the limit that follows when each of these variables is uncertain by `unknown`."""
    result = f + along(dict.fromkeys(variables, unknown), f)
    held = [limit.weights for limit in result.limits]
    if held and unknown.limits[0].weights not in held and result.limits != f.limits:
        return result.truncate_like(unknown)  # only unknown terms hold the variables
    return result


@dataclass(frozen=True, eq=False)
class Shift(Change):
    """A move of the origin.

    A limit counts degrees from zero, so the displacement x - x0 needs a variable of its own.
    """

    origin: Mapping[ps.Variable, ps.Series]
    displacements: Mapping[ps.Variable, ps.Variable]  # of every variable, moved or not
    small: Grading  # of the displacements, and the degree to which Taylor series are taken
    degree: int
    periodic: Sequence[ps.Variable] = ()  # the angles of which a whole turn changes nothing

    def __post_init__(self) -> None:
        self.__dict__.update(old=tuple(self.displacements), new=tuple(self.displacements.values()))

    @classmethod
    def to_equilibrium(
        cls, at: object, variables: Sequence[ps.Variable], degree: int, *series: ps.Series
    ) -> Self:
        origin = read_mapping({} if at is None else at, "the point `at`", *variables)
        require_among(origin, variables, "the variables")
        origin = {x: origin.get(x, ps.Series(0)) for x in variables if origin.get(x) or x.is_angle}
        displacements = {x: displacement(x) if x in origin else x for x in variables}
        for x, value in origin.items():
            if not set(value.variables).isdisjoint(variables):
                raise ps.PoissonError(f"the point `at` must be constant, but its {x} is {value}")
        require_unused(displacements.values(), series, variables)
        known = [f.without_limits() for f in series]
        periodic = [x for x in variables if x.is_angle and all(_is_periodic(f, x) for f in known)]
        return cls(origin, displacements, Grading.total(displacements.values()), degree, periodic)

    def to_new(self, f: ps.Series) -> ps.Series:
        images = {x: value + self.displacements[x] for x, value in self.origin.items()}
        for x in images:
            if not is_polynomial_in(f, [x]):
                images[x] = self.small.cut(images[x], self.degree)
        return f.subs(images) if images else f

    def to_old(self, f: ps.Series) -> ps.Series:
        limited = {name for limit in f.limits for name in limit.weights}
        images = {self.displacements[x]: x - value for x, value in self.origin.items()}
        images = {d: image for d, image in images.items() if d.name not in limited}
        return f.subs(images) if images else f

    def point_to_new(self, point: Point) -> Point:
        result = super().point_to_new(point)
        for name in (self.displacements[x].name for x in self.periodic):
            result[name] = about_zero(result[name])
        return result


def _is_periodic(f: ps.Series, angle: ps.Variable) -> bool:
    """Say whether the angle stands only in sines and cosines, once definitions are written out."""
    f = f.expand_definitions().to_trigonometric()
    is_hidden = any(angle in x.variables for x in f.variables if x != angle)
    return not is_hidden and not (f and f.degree(angle))


def displacement(x: ps.Variable) -> ps.Variable:
    return ps.variables(f"delta_{x}")
