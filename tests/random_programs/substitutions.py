"""Operations of substitution and reversion."""

import math
from fractions import Fraction as F

from random_programs import fitting, twins
from random_programs.algebra import PI
from random_programs.calculus import trigonometric_terms
from random_programs.operands import as_positive, independent, limited, operation
from random_programs.twins import twin_of, variable


def _number(draw, name):
    near_one = {"L1": [1, F(21, 20)], "G1": [F(4, 5), F(9, 10)]}
    return draw.number(draw.choice(near_one.get(name, [F(1, 2), F(1, 4), F(1, 3), F(3, 5)])))


def _small(draw):
    """Return a small limited series, or an exact one that a later limit can make small."""
    return draw.small(cost=100) if draw.chance(0.75) else draw.monomial() * draw.number()


def _any_series(draw, name):
    return draw.choice([draw.line, draw.exact, draw.polynomial, draw.monomial, draw.small])()


VARIABLE_IMAGES = {
    "number for a variable": lambda draw, name: draw.choice(
        [twin_of(0), _number(draw, name), _number(draw, name), draw.number()]
    ),
    "number + small for a variable": lambda draw, name: _number(draw, name) + _small(draw),
    "shift of a variable": lambda draw, name: variable(name) + _small(draw),
    "series for a variable": _any_series,
}

ANGLE_IMAGES = {
    "angles for an angle": lambda draw, name: draw.combination(["M", "g"]),
    "constant for an angle": lambda draw, name: (
        draw.choice([twin_of(0), variable(name), draw.combination()])
        + (draw.number() if draw.chance(0.2) else PI * F(draw.random.randint(-4, 4), 2))
    ),
    "shift of an angle": lambda draw, name: (
        draw.choice([variable(name), variable(name), draw.combination()]) + _small(draw)
    ),
    "small series for an angle": lambda draw, name: _small(draw),
    "limited variable for an angle": lambda draw, name: draw.limited_variable(),
}


def _image(draw, f, name):
    images = ANGLE_IMAGES if name in ("M", "g", "l1") else VARIABLE_IMAGES
    kind = draw.choice(list(images))
    if kind == "number + small for a variable" and name in limited(f) and draw.chance(0.9):
        kind = "series for a variable"  # for the other is bound to be refused
    return kind, images[kind](draw, name)


def add_substitution(draw, f, names):
    """Put images of any kind for these variables of f."""
    drawn = {name: _image(draw, f, name) for name in dict.fromkeys(names)}
    kind = "several at once" if len(drawn) > 1 else drawn[names[0]][0]
    twin = twins.substituted(f, {name: image for name, (_, image) in drawn.items()})

    def with_domain(result):
        # Under a root, the images' variables are taken to be positive in their turn.
        if f.units == {1}:
            return twin
        inside = twins.where_positive(twin, [variable(name) for name in draw.powers])
        for line in draw.program.lines:
            if any(line.source in image.source for _, image in drawn.values()):
                inside = as_positive(inside, line, line.terms[0][0] if line.terms else ())
        return inside

    return draw.add(kind, with_domain, twin.source)


@operation(10)
def substitute_for_a_variable(draw):
    f = draw.line()
    add_substitution(draw, f, [draw.power_variable(f)])


@operation(12)
def substitute_for_an_angle(draw):
    if draw.chance(0.4):  # in a long series, the limit that one term loses is kept by another
        f = draw.add("polynomial", draw.wave() * draw.term(angles=False))
    else:
        f = draw.line(lambda line: independent(line, angles=True))
    add_substitution(draw, f, [draw.angle(f)])


@operation(4)
def substitute_for_several(draw):
    f = draw.line()
    add_substitution(draw, f, [draw.any_variable(f) for _ in range(3)])


@operation(2.5)
def substitute_for_a_monomial(draw):
    f = draw.line(lambda line: line.whole, cost=100)
    key = {draw.power_variable(f): draw.choice([1, 1, 2]) for _ in range(2)}
    if len(key) == 1:
        key = dict.fromkeys(key, draw.choice([2, 2, 3, -1, F(1, 2)]))
    if f.whole:
        if not f.series.limits and draw.chance(0.4):
            f = draw.truncated(f)
        image = _any_series(draw, None) if draw.chance(0.8) else draw.number()
        monomial = "*".join((variable(name) ** n).source for name, n in key.items())
        source = f"{f}.subs({{{monomial}: {image}}})"
        twin = fitting.with_monomial_replaced(source, f, f.whole, key, image)
        twin.units |= image.units | {F(n).denominator for n in key.values()}
        draw.add("monomial key", twins.where_positive(twin, [variable(name) for name in key]))


@operation(1.5)
def substitute_for_a_wave(draw):
    f = draw.line(lambda line: not line.hides and independent(line, angles=True), cost=100)
    if f.terms and not f.hides:
        angle, name, image = draw.angle(f), draw.choice(["cos", "sin"]), _any_series(draw, None)
        source = f"{f}.subs({{ps.{name}({angle}): {image}}})"
        terms = f.whole or trigonometric_terms(f.series)
        twin = fitting.with_wave_replaced(source, f, terms, angle, name == "sin", image)
        twin.units |= image.units
        draw.add("sine or cosine as a key", twin)


@operation(3)
def revert(draw):
    small, images = draw.small(cost=60), {}
    for _ in range(draw.choice([1, 1, 2])):
        name = draw.angle() if draw.chance(0.5) else draw.power_variable()
        factors = [draw.term()] * (draw.chance(0.6) or bool(images))
        factors += [variable(name)] * (name in draw.powers and draw.chance(0.9))
        images[name] = variable(name) + math.prod(factors, start=small)
    draw.add("revert", twins.inverse(images, draw.choice(list(images))))
