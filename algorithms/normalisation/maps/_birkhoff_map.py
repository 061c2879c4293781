"""Birkhoff's normal form of a symplectic map about a fixed point.

The linear part is brought to modes (`_multipliers.py`), and Lie series then remove the terms of
each degree (`_map_degrees.py`). What is left is the flow of a Hamiltonian for a unit of time.
"""

import math
from dataclasses import dataclass, replace

import gmpy2

import poisson as ps
from algorithms._arguments import listed, lowest_precision, read_mapping, require_among
from algorithms._checkpoints import NO_CHECKPOINT, Checkpoint
from algorithms._perturbation import matrices
from algorithms._perturbation.changes import Shift, displacement
from algorithms._perturbation.lattice import Combinations, read_combinations
from algorithms._perturbation.numbers import is_number
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field, PhaseSpace, numbered, require_unused
from algorithms._perturbation.units import force_at_rest
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation.equilibria._birkhoff_change import BirkhoffChange
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.maps._map_degrees import MapDegrees
from algorithms.normalisation.maps._multipliers import map_modes, to_number
from algorithms.normalisation.maps._sizes import TRUSTED_SHARE, log_largest
from algorithms.normalisation.maps._step_equation import StepEquation
from algorithms.normalisation.maps._symplectic import require_symplectic, require_symplectic_matrix
from algorithms.normalisation.results._checked import checked
from algorithms.normalisation.results._result import Canonical, Derivation, Normalisation
from poisson.internal.algebra import lifted, with_limit
from poisson.internal.lattices import Vector
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables
from poisson.internal.work import warn


def birkhoff_map(
    images: ByVariable[SeriesLike],
    coordinates: Variables,
    momenta: Variables,
    *,
    degree: int,
    at: ByVariable[SeriesLike] | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    precision: int | None = None,
) -> Canonical:
    """Bring a symplectic map, {variable: image}, to normal form about the origin or the point `at`.

    In the new variables, which are those of `birkhoff`, one step is the flow of the normal form K
    for a unit of time: it keeps each action I and turns its angle by dK/dI. So `frequencies` are
    the angles per step, between -pi and pi at the fixed point. At a saddle, a step multiplies Q by
    exp(dK/dI). K is found through `degree`, for which the map is needed through one degree less.

    A combination k is resonant if k.omega is a multiple of 2 pi. If it is not among `resonances`,
    and is within rounding or `tolerance` of that, a term with it raises a `DivisorError`. If it is
    kept, one step is the resonant `rotation` of the result, followed by the flow of K for a unit of
    time; the `frequencies` then leave that rotation out. A saddle with negative multipliers has
    the rotation pi, which changes the signs of Q and P.

    The images may be written in displacements such as delta_q, as `flow_map` gives them. An exact
    map gives floats, found in as many more bits as they need; `precision` asks for just that many.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> kicked = p - ps.sin(q)  # the standard map, which here turns by pi/3
    >>> al.birkhoff_map({q: q + kicked, p: kicked}, [q], [p], degree=4).frequencies
    {phi1: 1.04719755119659... - 0.16666666666666...*I1 + O(I1^2)}
    """
    given = read_mapping(images, "the map")
    space = PhaseSpace.read(coordinates, momenta, *given, *given.values())
    given = read_mapping(images, "the map", *space.variables)
    require_among(given, space.variables, "the coordinates and momenta")
    if missing := [x for x in space.variables if x not in given]:
        raise ps.PoissonError(f"the map gives no image of {listed(missing)}")
    if any(f.imag or x.conjugate() != x for x, f in given.items()):
        raise ps.PoissonError("the map and its variables must be real")
    last, bits = read_order(degree, "the degree", 2), optional_bits(precision)
    given = {x: given[x] for x in space.variables}
    shift = _shift(given, at, last)
    require_room_for_degree(list(given.values()), space.pairs, 1, last, bits)
    kept = read_combinations(resonances, numbered("phi", len(space.momenta), is_angle=True))
    own = lowest_precision([*given.values(), *shift.origin.values()])
    problem = _Map(given, shift, kept, tolerance, own)
    if bits := bits or own:
        return problem.attempt(bits)
    return checked(problem.attempt, NO_CHECKPOINT)


def _shift(images: Field, at: object, degree: int) -> Shift:
    """Read the fixed point. A displacement that the images hold already is counted from there."""
    own = {displacement(x): x for x in images if displacement(x) not in images}
    moves = [f.without_limits().subs(own) - x for x, f in images.items()]
    shift = Shift.to_equilibrium(at, list(images), degree, *moves)
    for d, x in own.items():
        if x not in shift.origin and any(d in f.variables for f in images.values()):
            raise ps.PoissonError(
                f"the map holds the displacement {d}; give the point from which it is counted, "
                f"as at={{{x}: value}}"
            )
    return shift


@dataclass(frozen=True, eq=False)
class _Map:
    """A map as the user gave it, which can be normalised at any precision."""

    images: Field
    shift: Shift
    resonances: list[Vector]
    tolerance: SeriesLike
    own_bits: int | None  # of the numbers given

    def attempt(self, bits: int, stages: Checkpoint = NO_CHECKPOINT) -> Canonical:
        origin = {x: lifted(f, bits) if f.precision else f for x, f in self.shift.origin.items()}
        with gmpy2.context(precision=bits):
            return self._normalise(replace(self.shift, origin=origin), bits, stages)

    def _normalise(self, shift: Shift, bits: int, stages: Checkpoint) -> Canonical:
        trusted, last, small = min(bits, self.own_bits or bits), shift.degree, shift.small
        local = self._local(shift, bits, last - 1)
        self._require_fixed(shift, local, bits, trusted)
        n = len(local) // 2
        space = PhaseSpace(tuple(shift.new[:n]), tuple(shift.new[n:]))
        linear = {x: small.part(f, 1) for x, f in local.items()}
        nonlinear = {x: f - small.exact(f, 1) for x, f in local.items()}
        matrix = matrices.jacobian(list(linear.values()), space.variables)
        _require_numbers([x for row in matrix for x in row], "linear part")
        require_symplectic_matrix(matrix, shift.old, trusted)
        found = map_modes(matrix, space, trusted)
        angles = numbered("phi", n, is_angle=True)
        advances = {x: advance for x, (_, advance) in zip(angles, found, strict=True)}
        kinds = [mode.kind for mode, _ in found]
        equation = StepEquation(advances, kinds, self.resonances, self.tolerance, trusted)
        rates = [equation.series(1j * detuning) for detuning in equation.detunings]
        modes = ModeVariables(
            [mode._replace(eigenvalue=x) for (mode, _), x in zip(found, rates, strict=True)], space
        )
        require_unused([*modes.real.variables, *modes.actions, *angles], local.values(), shift.new)
        centred = {x: linear[x] + f for x, f in nonlinear.items()}
        require_symplectic(centred, modes, shift.old, last - 1, trusted)

        degrees = MapDegrees(nonlinear, modes, equation, last, trusted)
        orders = range(3, last + 1)
        solve_by_orders("The map", orders, degrees.solve, degrees.accept, stages, "degree")
        if self.own_bits and (spoilt := degrees.spoilt_degree()):
            warn(
                f"the rounding of the map may leave few digits of the terms of degree {spoilt}; "
                "give the map exactly, or in more bits"
            )
        normal_form, polar = modes.normal_form(degrees.kept, last)
        if self.resonances and n == 1:  # even one mode may then have terms of odd degree
            ((x, y),) = polar.pairs
            normal_form = with_limit(normal_form, last + 1, {y: 2} if x.is_angle else {x: 1, y: 1})
        derivation = Derivation(
            changes=[shift, BirkhoffChange(modes, degrees.generators, ps.Series(0), last)],
            equations=[equation],
            constants=modes.constants(equation.conserved),
            space=polar,
            chart=modes.chart(),
            regular=modes.real,
            turns=dict(zip(angles, equation.turns, strict=True)),
        )
        return Normalisation(lifted(normal_form, bits), derivation)

    def _local(self, shift: Shift, bits: int, degree: int) -> dict[ps.Variable, ps.Series]:
        """Return the image of each displacement, as a polynomial in the displacements."""
        local, expansion = {}, replace(shift, degree=degree)
        for x, f in self.images.items():
            image = expansion.to_new(lifted(f, bits)) - shift.origin.get(x, 0)
            image = shift.small.polynomial(image, degree, f"the image of {x}")
            if image.limits:
                raise ps.LimitError(
                    f"the image of {x} has the limit {listed(image.limits)} in a parameter; put a "
                    "number for that, or take the known terms with without_limits()"
                )
            if ps.pi in image.variables:
                image = image.subs({ps.pi: gmpy2.const_pi()})
            local[shift.displacements[x]] = lifted(image, bits)
        return local

    def _require_fixed(self, shift: Shift, local: Field, bits: int, trusted: int) -> None:
        """Measure the move of the point, less whole turns, against the terms through degree 3."""
        small, turn = shift.small, 2 * gmpy2.const_pi()
        moves = {x: small.part(f, 0) for x, f in local.items()}
        if not any(moves.values()):
            return
        _require_numbers(list(moves.values()), "fixed point")
        lengths = {shift.displacements[x]: log_largest(f) for x, f in shift.origin.items() if f}
        for x in map(shift.displacements.__getitem__, shift.periodic):
            if whole := int(gmpy2.rint(to_number(moves[x]).real / turn)):
                moves[x] -= whole * turn
                lengths[x] = max(lengths.get(x, 0), math.log2(abs(whole) * turn))
        if shift.degree < 4:
            try:
                local = self._local(shift, bits, 3)
            except ps.PoissonError:  # the series may go no further
                local = dict(local)
        lowest = {x: small.exact(f, 3) - small.part(f, 0) + moves[x] for x, f in local.items()}
        shares = force_at_rest(lowest, lengths)
        for old, x in shift.displacements.items():
            if moves[x] and shares[x] > -TRUSTED_SHARE * trusted:
                raise ps.PoissonError(
                    f"the point is not fixed: one step moves {old} by {moves[x]}; "
                    "give the fixed point as at={variable: value}, to all its digits"
                )


def _require_numbers(entries: list[ps.Series], what: str) -> None:
    if literal := [x for f in entries if not is_number(f) for x in f.variables]:
        raise ps.PoissonError(
            f"the {what} of the map depends on {listed(dict.fromkeys(literal))}; put numbers for "
            "such parameters with subs(), since the angle of a step is no series in them"
        )
