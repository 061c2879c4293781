"""Operations of calculus: derivatives, brackets, means and integrals, by a variable or by time."""

import itertools

from random_programs import fitting, twins
from random_programs.operands import independent, limited, operation
from random_programs.summing import terms_of
from random_programs.twins import derivative, mapping_source, twin_of, variable

_COST = 150  # of an operand, for these twins take it at several points


def _has_angles(line):
    return independent(line, angles=True)


@operation(7)
def differentiate(draw):
    f = draw.line(cost=2 * _COST)
    name = draw.any_variable(f)
    if draw.chance(0.15):
        twice = derivative(derivative(f, name), name)
        draw.add("diff", twice.written(f"{f}.diff({name}, 2)"))
    else:
        draw.add("diff", derivative(f, name))


@operation(2.5)
def bracket(draw):
    f, g = draw.line(cost=_COST), draw.line(cost=_COST)
    if f is g:
        g = draw.add("polynomial", draw.polynomial() + draw.term())
    names = list(dict.fromkeys([draw.any_variable(f), draw.any_variable(g), *draw.powers, "M"]))
    count = draw.choice([1, 2]) if len(names) > 3 else 1
    qs, ps = names[:count], names[count : 2 * count]
    total = twin_of(0)
    for q, p in zip(qs, ps, strict=True):
        total += derivative(f, q) * derivative(g, p) - derivative(f, p) * derivative(g, q)
    source = f"ps.bracket({f}, {g}, [{', '.join(qs)}], [{', '.join(ps)}])"
    draw.add("bracket", total.written(source))


def trigonometric_terms(series):
    """Return the powers and multipliers of each term, with exp(iM) counted as a harmonic."""
    terms = []
    for term in terms_of(series):
        phases = {name[7:-1]: int(n) for name, n in term.powers.items() if name.startswith("exp(")}
        for sign in (1, -1) if phases else (1,):
            multipliers = {name: sign * k for name, k in term.multipliers.items()}
            sums = {x: multipliers.get(x, 0) + phases.get(x, 0) for x in {*multipliers, *phases}}
            terms.append((term.powers, sums))
    return terms


def _last_harmonic(f, angle):
    return max([2, *(abs(k.get(angle, 0)) for _, k in trigonometric_terms(f.series))])


@operation(3)
def average(draw):
    f = draw.line(_has_angles, cost=_COST)
    angle = draw.angle(f)
    draw.add("average", twins.mean(f, angle, _last_harmonic(f, angle)))


@operation(1.5)
def sum_of_products(draw):
    f, g, h = (draw.line(cost=_COST // 2) for _ in range(3))
    total, options = f * g + g * h, f", within={draw.limited()}" * draw.chance(0.3)
    if draw.chance(0.6):
        angle = draw.angle(g)
        last = _last_harmonic(g, angle) + max(_last_harmonic(x, angle) for x in (f, h))
        total, options = twins.mean(total, angle, last), f"{options}, average={angle}"
    source = f"ps.sum_of_products([({f}, {g}), ({g}, {h})]{options})"
    draw.add("sum_of_products", total.written(source))


@operation(1.5)
def scale_harmonics(draw):
    """The factor i k is the derivative by the angle."""
    f = draw.line(_has_angles, cost=_COST // 2)
    angle, c = draw.angle(f), draw.number() * draw.choice([twin_of(1), draw.monomial()])
    slope = derivative(f, angle)
    factor, twin = draw.choice(
        [("ps.I*k", slope), ("k*k", derivative(slope, angle) * -1), ("(1 + ps.I*k)", f + slope)]
    )
    largest = f", largest={c}" * draw.chance(0.7)
    source = f"{f}.scale_harmonics(lambda k: {factor}*{c}, {angle}{largest})"
    draw.add("scale_harmonics", (twin * c).written(source))


@operation(1.5)
def lie_series(draw):
    """The flow of c p, where c holds neither q nor p, takes q to q + c."""
    f, c = draw.line(cost=_COST), draw.program.as_line(draw.small(cost=_COST))
    held = {*independent(c, angles=False), *independent(c, angles=True)}
    q = draw.choice([x for x in [*draw.powers, *draw.angles] if x not in held] or ["l1"])
    source = f"al.lie_series({f}, {c}*(p := ps.variables('p')), [{q}], [p])"
    draw.add("lie_series", twins.substituted(f, {q: variable(q) + c}).written(source))


def _add_integral(draw, kind, source, f, time, rates):
    def twin(result):
        terms = trigonometric_terms(f.series) + [({}, {})] * (not f.terms)
        if f.hides:  # the result has the definitions written out
            for powers, multipliers in trigonometric_terms(result):
                is_steady = not any(multipliers.get(name) for name in rates)
                if not is_steady or powers.get(time, 0):
                    lowered = {**powers, time: powers.get(time, 0) - is_steady}
                    terms.append((lowered, multipliers))
        if f.series.limits and time not in rates:  # an unknown term may have a small divisor
            held = [name for name in rates if name in f.variables]
            lowest = {time: min(powers.get(time, 0) for powers, _ in terms)}
            terms += [(lowest, {name: 1}) for name in held]
            terms += [(lowest, {x: 1, y: -1}) for x, y in itertools.combinations(held, 2)]
        # Nodes near a tiny time would magnify the unknown terms that hold less of it.
        is_free = f.series.limits and all(time not in x.weights for x in f.series.limits)
        return fitting.integral(source, f, terms, time, rates, near=not is_free)

    draw.add(kind, twin, source)


@operation(4)
def integrate(draw):
    f = draw.line(cost=_COST)
    name = draw.any_variable(f)
    rates = {name: twin_of(1)} if name in ("M", "g", "l1") else {}
    _add_integral(draw, "integrate", f"{f}.integrate({name})", f, name, rates)


def _frequencies(draw, f):
    """Draw numbers, variables, or series that may differ by little."""
    rates = {}
    for name in independent(f, angles=True):
        x = variable(draw.choice([x for x in [*draw.powers, *limited(f)] if x not in ("t", "e1")]))
        rates[name] = draw.choice(
            [draw.number(), twin_of(draw.choice([1, 7])), x, x + 1, x * draw.number() + 1]
        )
    return rates


def _can_move(draw):
    if draw.powers == ["t"]:
        draw.powers.append("a")
    return draw.line(_has_angles, cost=_COST // 2)


@operation(1.5)
def time_derivative(draw):
    f = _can_move(draw)
    rates = _frequencies(draw, f)
    total = sum((derivative(f, x) * rate for x, rate in rates.items()), start=derivative(f, "t"))
    draw.add("time_derivative", total.written(f"{f}.time_derivative({mapping_source(rates)})"))


@operation(2.5)
def time_integral(draw):
    f = _can_move(draw)
    rates = _frequencies(draw, f)
    source = f"{f}.time_integral({mapping_source(rates)})"
    _add_integral(draw, "time_integral", source, f, "t", rates)
