"""Drawing the operands of a program: numbers, polynomials, earlier lines and truncations."""

import math
from fractions import Fraction as F

from random_programs import twins
from random_programs.points import mp, number
from random_programs.summing import definition_of, value_of_variable
from random_programs.twins import Twin, twin_of, variable

OPERATIONS = {}  # each function of an `Operands`, with how often it is drawn

_MOST_TERMS = 14
_MOST_COST = 600


def operation(frequency):
    def register(function):
        OPERATIONS[function] = frequency
        return function

    return register


def independent(line, *, angles):
    """Return the names of the line's independent angles, or of its independent power variables."""
    variables = line.variables.items()
    return [name for name, x in variables if x.is_angle == angles and not definition_of(x)]


def limited(line):
    return [name for limit in line.series.limits for name in limit.weights]


def as_positive(twin, line, names):
    """Return the twin only where these variables of the line are positive."""
    sizes = [line.variables[name] for name in names if not name.startswith("exp(")]
    sizes = [lambda point, x=x: value_of_variable(x, point) for x in sizes]
    return twins.where_positive(twin, sizes) if sizes else twin


class Operands:
    """A program keeps to a few variables and one kind of number, so that its lines meet."""

    def __init__(self, program):
        self.program = program
        self.add = program.add
        self.random = program.random
        self.choice = program.random.choice
        self.powers = self.random.sample(["e", "e", "a", "x", "d", "t"], self.choice([2, 3, 3]))
        self.powers = list(dict.fromkeys(self.powers))
        self.angles = self.choice([["M"], ["M", "g"]])
        self.kind = self.choice(["rational"] * 12 + ["root", "complex", "float", "float", "mpfr"])
        self.has_odd_powers = self.chance(0.35)

    def chance(self, probability):
        return self.random.random() < probability

    def rational(self):
        return F(self.choice([1, 1, 1, -1, -1, 2, -2, 3, -3, 5]), self.choice([1, 1, 1, 2, 3, 4]))

    def number(self, value=None):
        """Return this rational or any, or now and then a number of the program's kind."""
        x = self.rational() if value is None else F(value)
        if self.kind == "rational" or self.chance(0.5):
            return twin_of(x)
        if self.kind == "float":
            return twin_of(float(x) * (1j if value is None and self.chance(0.1) else 1))
        if self.kind == "mpfr":
            rounded = F(round(x * 2**70), 2**70)
            source = f"gmpy2.mpfr({twin_of(rounded)}, {self.choice([80, 120])})"
            return twin_of(rounded).written(source)
        if self.kind == "root":
            return twins.elementary("sqrt", twin_of(self.choice([2, 3]))) * (x / 2)
        return Twin("ps.I", lambda point: mp.j) * x if value is None else twin_of(x)

    def power_variable(self, line=None):
        """Return the name of a power variable, mostly one that the line has."""
        own = independent(line, angles=False) if line and self.chance(0.9) else []
        return self.choice(own or self.powers)

    def angle(self, line=None):
        own = independent(line, angles=True) if line and self.chance(0.9) else []
        return self.choice(own or self.angles)

    def any_variable(self, line):
        return self.angle(line) if self.chance(0.35) else self.power_variable(line)

    def combination(self, angles=None):
        """Return a sum of whole multiples of angles."""
        angles = angles or self.angles
        total = None
        for name in self.random.sample(angles, self.random.randint(1, len(angles))):
            k = self.choice([1, 1, 1, -1, 2])
            part = variable(name) if k == 1 else variable(name) * k
            total = total + part if total else part
        return total

    def wave(self):
        return twins.elementary(self.choice(["cos", "sin"]), self.combination())

    def monomial(self):
        product = None
        for name in self.random.sample(self.powers, min(self.choice([1, 1, 2]), len(self.powers))):
            odd = self.has_odd_powers and self.chance(0.3)
            n = self.choice([-1, -1, -2, F(1, 2), F(3, 2), F(-1, 2)] if odd else [1, 1, 1, 2, 3])
            factor = variable(name) if n == 1 else variable(name) ** n
            if F(n).denominator > 1:
                factor = twins.where_positive(factor, [variable(name)])
            product = product * factor if product else factor
        return product

    def term(self, *, angles=True):
        factors = [self.number()] if self.chance(0.6) else []
        factors += [self.monomial()] if self.chance(0.8) else []
        factors += [self.wave()] if angles and self.chance(0.45) else []
        factors += [variable(self.angle())] if angles and self.chance(0.03) else []
        return math.prod(factors[1:], start=factors[0]) if factors else self.monomial()

    def polynomial(self, *, angles=True):
        terms = [self.term(angles=angles) for _ in range(self.choice([1, 2, 2, 3]))]
        return sum(terms[1:], start=terms[0])

    def earlier(self, condition=lambda line: True, *, cost=_MOST_COST):
        """Return an earlier line that suits, more likely a late one, or None."""
        lines = [
            line
            for line in self.program.lines
            if len(line.series) <= _MOST_TERMS and line.cost <= cost and condition(line)
        ]
        weights = [(i + 1) ** 2 * (1 if line.terms else 0.2) for i, line in enumerate(lines)]
        return self.random.choices(lines, weights)[0] if lines else None

    def line(self, condition=lambda line: True, *, cost=_MOST_COST):
        """Return an earlier line that suits, or else a new polynomial."""
        earlier = self.earlier(lambda line: line.variables and condition(line), cost=cost)
        if earlier and self.chance(0.92):
            return earlier
        return self.add("polynomial", self.polynomial() + self.term())

    def exact(self, *, angles=True):
        """Return an earlier exact line, or a polynomial."""
        line = self.earlier(
            lambda line: (
                not line.series.limits
                and len(line.series) < 5
                and (angles or not independent(line, angles=True))
            ),
            cost=100,
        )
        return line if line and self.chance(0.5) else self.polynomial(angles=angles)

    def limited(self, *, cost=_MOST_COST):
        line = self.earlier(lambda line: line.series.limits, cost=cost)
        return line if line and self.chance(0.85) else self.truncated(self.line(cost=cost))

    def limited_variable(self):
        """Return a variable, or at times a multiple of it, with a low limit in itself."""
        name = self.power_variable()
        start = variable(name) * self.term() if self.chance(0.3) else variable(name)
        return self.truncated(start, {name: 1}, self.choice([0, 1, 1, 1, 2, 2, 2, 3]))

    def small(self, *, cost=_MOST_COST):
        """Return a twin of positive degree in each of its limits, or at times any limited one."""
        if self.chance(0.3):
            return self.limited_variable()
        small = line = self.limited(cost=cost)
        for limit in line.series.limits if self.chance(0.9) else ():
            low = min(line.series.lowest_degree(limit.weights), limit.order)
            if low <= 0:
                name = self.choice(list(limit.weights))
                small = small * variable_or_e1(name) ** (math.floor(-low / limit.weights[name]) + 1)
        return small

    def truncated(self, f, weights=None, order=None):
        """Add the line f.truncate(order, weights). If f is exact, its twin gains unknown terms."""
        f = self.program.as_line(f)
        if weights is None:
            weights = {self.power_variable(f): 1}
            if self.chance(0.35):
                weights = {self.power_variable(f): self.choice([1, 1, 2]) for _ in range(3)}
        if order is None:
            order = self.choice([0, 1, 1, 2, 2, 2, 3, 3, 4, F(3, 2)])
        if f.series.limits:
            kind = "stacked limit" if set(limited(f)) != set(weights) else "lower limit"
        else:
            kind = "weighted limit" if len(weights) > 1 else "one limit"
        over = twins.mapping_source(weights) if max(weights.values()) > 1 else ", ".join(weights)
        tail = [] if f.series.limits else [self._unknown_term(f, weights, order) for _ in range(2)]
        twin = sum((self._twin_of_term(*term) for term in tail), start=f)
        line = self.add(kind, twin.written(f"{f}.truncate({twin_of(order)}, {over})"))
        line.whole = f.whole and f.whole + tail
        return line

    def _unknown_term(self, f, weights, order):
        """By docs/limits.md it has only f's variables, at exponents no lower than 0 or than f's."""
        powers = {}
        for name in independent(f, angles=False) if "e1" not in weights else ():
            lowest = min([0, *(known.get(name, 0) for known, _ in f.terms)])
            powers[name] = self.choice([lowest, lowest, 0, 1])
            if f.hides and f.terms:  # what an expansion leaves out keeps the factors beside it
                powers[name] = max(powers[name], min(known.get(name, 0) for known, _ in f.terms))
        while sum(weight * powers.get(name, 0) for name, weight in weights.items()) <= order:
            name = self.choice(list(weights))
            powers[name] = powers.get(name, 0) + 1
        return powers, {x: self.choice([0, 1, 1, -1, 2]) for x in independent(f, angles=True)}

    def _twin_of_term(self, powers, multipliers):
        factor, phase = self.random.uniform(0.5, 2), self.random.uniform(0, 1)
        factors = [variable_or_e1(name) ** n for name, n in powers.items() if n]

        def value(point):
            angle = mp.fsum(k * point[name] for name, k in multipliers.items())
            return mp.fprod(x(point) for x in factors) * number(factor) * mp.cos(angle + phase)

        return Twin("", value, factors)


def variable_or_e1(name):
    """Delaunay's e is the one dependent variable that takes limits here."""
    if name != "e1":
        return variable(name)
    return twins.defined("e1", "sqrt", [twin_of(1) - (variable("G1") / variable("L1")) ** 2])
