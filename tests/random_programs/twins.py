"""Twins: functions of a point, which carry the Python source of what they stand for."""

import operator
from fractions import Fraction

from random_programs.functions import FUNCTIONS
from random_programs.points import Outside, TooCostly, mp, number, power, real, real_if_close


class Twin:
    """`cost` estimates the operations of one value; `units` are the denominators of exponents."""

    def __init__(self, source, function, parts=(), *, calls=1, unit=1):
        self.source = source
        self.function = function
        self.cost = 1 + calls * sum(part.cost for part in parts)
        self.units = {unit}.union(*(part.units for part in parts))

    def __call__(self, point):
        if self not in point.known:
            point.allowance.spend()
            try:
                point.known[self] = self.function(point)
            except OverflowError:  # mpmath's own, as for sinh(sinh(1/x^2)) at a small x
                raise TooCostly from None
        return point.known[self]

    def __format__(self, _):
        return self.source

    def _binary(self, sign, operation, other):
        other = twin_of(other)
        return apply(f"({self} {sign} {other})", operation, self, other)

    def __add__(self, other):
        return self._binary("+", operator.add, other)

    def __sub__(self, other):
        return self._binary("-", operator.sub, other)

    def __mul__(self, other):
        other = twin_of(other)
        return apply(f"{self}*{other}", operator.mul, self, other)

    def __truediv__(self, other):
        return apply(f"({self}/{_closed(other)})", operator.truediv, self, twin_of(other))

    def __pow__(self, exponent):
        source = f"{_closed(self)}**{_closed(exponent)}"
        unit = Fraction(exponent).denominator
        return Twin(source, lambda point: power(self(point), exponent), [self], unit=unit)

    def written(self, source):
        """Return the same function, for an operation that changes only the form."""
        return Twin(source, self, [self])


def _closed(x):
    source = twin_of(x).source
    return source if source.isalnum() else f"({source})"


def twin_of(x):
    if isinstance(x, Twin):
        return x
    is_fraction = isinstance(x, Fraction) and x.denominator > 1
    source = f"F({x.numerator}, {x.denominator})" if is_fraction else str(x)
    return Twin(source, lambda point: number(x))


def variable(name):
    return Twin(name, lambda point: point[name])


def apply(source, function, *arguments):
    return Twin(source, lambda point: function(*(x(point) for x in arguments)), arguments)


def elementary(name, x, module="ps"):
    function = getattr(mp, name.replace("arc", "a"))
    return apply(f"{module}.{name}({x})", lambda value: function(real_if_close(value)), x)


def defined(source, name, arguments, place=0):
    """Return one value of a named function."""
    return apply(source, lambda *values: FUNCTIONS[name](*values)[place], *map(twin_of, arguments))


def where_positive(twin, sizes):
    """A fractional power takes its variables to be positive, by docs/series.md."""

    def value(point):
        if any(real(size(point)) < 0 for size in sizes):
            raise Outside
        return twin(point)

    return Twin(twin.source, value, [twin])


def off_the_cut(twin, argument):
    """An expansion may start on the negative axis, but is principal only while it stays on it.

    By docs/series.md, the unknown terms of a real series are taken to be real too.
    """

    def value(point):
        x = argument(point)
        leaves = real_if_close(x).imag or any(y.imag for y in point.values())
        if leaves and abs(x.imag) < mp.ldexp(-x.real, -8):
            raise Outside
        return twin(point)

    return Twin(twin.source, value, [twin])


def conjugate(twin):
    def value(point):
        mirrored = {name: mp.conj(x) for name, x in point.items() if x.imag}
        return mp.conj(twin(point.moved(mirrored) if mirrored else point))

    return Twin(f"{twin}.conjugate()", value, [twin])


def derivative(twin, name):
    """A central difference, with half as many bits again, so that none is lost."""

    def value(point):
        bits, x = mp.prec, point[name]
        step = mp.ldexp(1, (mp.mag(x) if x else 0) - bits // 2)
        with mp.workprec(bits + bits // 2 + 16):
            ahead, behind = (twin(point.moved({name: x + h})) for h in (step, -step))
            return (ahead - behind) / (2 * step)

    return Twin(f"{twin}.diff({name})", value, [twin], calls=3)


def substituted(twin, images):
    """Take the twin where the variables named in `images` have the values of those."""

    def value(point):
        if point.effort < 2:
            try:
                return twin(point.moved({name: image(point) for name, image in images.items()}))
            except ZeroDivisionError:
                pass
        # The twin may have a removable singularity, as x^2/x has at 0, so it is taken nearby.
        step = mp.ldexp(1, -mp.prec)
        with mp.workprec(3 * mp.prec):
            finer = point.moved({})
            near = {x: image(finer) + step / (3 + i) for i, (x, image) in enumerate(images.items())}
            return twin(point.moved(near))

    return Twin(f"{twin}.subs({mapping_source(images)})", value, [twin, *images.values()])


def mapping_source(mapping):
    return "{" + ", ".join(f"{key}: {value}" for key, value in mapping.items()) + "}"


def inverse(images, wanted):
    """Solve images(y) = x for a map that is near the identity, by y <- y + x - images(y)."""

    def value(point):
        guess = point
        for _ in range(8 + 24 * point.effort):  # each step gains an order
            steps = {name: point[name] - image(guess) for name, image in images.items()}
            guess = guess.moved({name: guess[name] + step for name, step in steps.items()})
            if all(abs(step) <= 256 * mp.eps * abs(point[name]) for name, step in steps.items()):
                break
        return guess[wanted]

    return Twin(f"ps.revert({mapping_source(images)})[{wanted}]", value, images.values(), calls=8)


def mean(twin, angle, harmonics):
    """The trapezoidal rule, which is exact through the given harmonic."""

    def value(point):
        count = harmonics + 1 + 10 * point.effort
        nodes = [1 + 2 * mp.pi * k / count for k in range(count)]
        return mp.fsum(twin(point.moved({angle: node})) for node in nodes) / count

    return Twin(f"{twin}.average({angle})", value, [twin], calls=harmonics + 1)


def orbital_mean(source, twin):
    """The trapezoidal rule in E, with dM = (1 - e cos E) dE. It gains log(2/e) for each node."""

    def value(point):
        count, e, total = 48 * (1 + 2 * point.effort), point["e"], 0
        for k in range(count):
            E = 1 + 2 * mp.pi * k / count
            cosine, sine = mp.cos_sin(E)
            total += (1 - e * cosine) * twin(point.moved({"M": E - e * sine}))
        return total / count

    return Twin(source, value, [twin], calls=48)
