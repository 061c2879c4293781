"""Operations of arithmetic, functions of a series, limits and dependent variables."""

from fractions import Fraction as F

from random_programs import twins
from random_programs.operands import as_positive, independent, limited, operation
from random_programs.points import mp, real_if_close
from random_programs.twins import Twin, apply, elementary, twin_of, variable

PI = Twin("ps.pi", lambda point: +mp.pi)
I = Twin("ps.I", lambda point: mp.j)


def _second(draw):
    return draw.line() if draw.chance(0.6) else draw.polynomial()


@operation(6)
def add(draw):
    f, g = draw.line(), _second(draw)
    draw.add("sum", f + g if draw.chance(0.5) else f - g)


@operation(7)
def multiply(draw):
    draw.add("product", draw.line() * _second(draw))


@operation(2)
def whole_power(draw):
    f = draw.line(lambda line: len(line.series) < 7)
    draw.add("whole power", f ** draw.choice([0, 2, 2, 2, 3, -1, -2]))


def _with_leading_term(draw):
    """Return a series that mostly has one term of the lowest degree, with no angle."""
    if draw.chance(0.25):
        return draw.limited()
    start = draw.number(draw.choice([1, 1, 1, 4, F(1, 4), 2, -1, 8]))
    f = start + draw.small()
    return f * draw.monomial() if draw.chance(0.3) else f


@operation(4)
def rational_power(draw):
    f = draw.term(angles=False) if draw.chance(0.15) else _with_leading_term(draw)
    f = draw.program.as_line(f)
    n = draw.choice([F(1, 2), F(1, 2), F(-1, 2), F(3, 2), F(-3, 2), F(1, 3), F(-2, 3)])
    root = (f**n).written(f"ps.sqrt({f})") if n == F(1, 2) else f**n
    root = twins.off_the_cut(root, f)
    draw.add("rational power", as_positive(root, f, f.terms[0][0] if f.terms else ()))


@operation(4)
def divide(draw):
    if draw.chance(0.3):
        divisor = draw.term(angles=False)
    else:
        divisor = _with_leading_term(draw) if draw.chance(0.7) else _second(draw)
    draw.add("quotient", draw.line() / divisor)


@operation(4)
def literal_divisor(draw):
    f = draw.exact(angles=False) + draw.term(angles=False)
    inverse = (twin_of(1) / f).written(f"ps.reciprocal({f})")
    draw.add("literal divisor", inverse * draw.line() if draw.chance(0.6) else inverse)


def _near(draw, start):
    """Return a small series plus this number or, mostly where floats allow it, plus another."""
    if draw.chance(0.5 if draw.kind in ("float", "mpfr") else 0.1):
        return draw.small() + draw.number()
    return draw.small() + start if start else draw.small()


@operation(5)
def function(draw):
    name = draw.choice(["exp", "log", "atan"])
    f = _near(draw, int(name == "log"))
    if name == "exp" and draw.chance(0.25):
        f = f + I * draw.combination()
    twin = elementary(name, f)
    draw.add(name, twins.off_the_cut(twin, f) if name == "log" else twin)


@operation(4)
def function_of_numpy(draw):
    names = ["tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arcsinh", "arccosh", "arctanh"]
    name = draw.choice(names)
    f = (
        draw.small() + draw.choice([-2.0, 0.5, 1.25, 1.25, 0.5j])
        if name == "arccosh"
        else _near(draw, 0)
    )
    draw.add("function of NumPy's", elementary(name, f, "np"))


@operation(1.5)
def power_by_a_series(draw):
    base = draw.number(draw.choice([2, 3, F(1, 2)])) if draw.chance(0.5) else _near(draw, 1)
    exponent = _near(draw, 0) if draw.chance(0.7) else _second(draw)
    twin = apply(f"({base})**({exponent})", lambda x, y: real_if_close(x) ** y, base, exponent)
    draw.add("power by a series", twins.off_the_cut(twin, base))


@operation(3)
def sine_or_cosine(draw):
    f = _near(draw, 0) + draw.combination() if draw.chance(0.7) else _near(draw, 0)
    if draw.chance(0.2):
        f = f + PI * F(draw.random.randint(-12, 12), 12)
    draw.add("sine or cosine", elementary(draw.choice(["sin", "cos"]), f))


@operation(7)
def truncate(draw):
    draw.truncated(draw.line())


@operation(2)
def stack_limits(draw):
    f = draw.limited()
    others = [name for name in independent(f, angles=False) if name not in limited(f)]
    draw.truncated(f, {draw.choice(others or draw.powers): 1})


@operation(1)
def truncate_like(draw):
    f = draw.line()
    draw.add("truncate_like", f.written(f"{f}.truncate_like({draw.limited()})"))


@operation(9)
def dependent(draw):
    function = draw.choice(["sqrt", "power", "exp", "log", "atan", "cos_sin", "identity"])
    x = draw.exact(angles=draw.chance(0.3))
    if function in ("sqrt", "power", "log") and draw.chance(0.8):
        x = draw.number(draw.choice([1, 1, 1, 2, 4])) + x * F(1, 4)
    elif function == "cos_sin" and draw.chance(0.5):
        x = draw.combination() + x if draw.chance(0.4) else draw.combination()
    arguments = [x]
    if function == "power":
        arguments.append(twin_of(draw.choice([F(1, 3), F(-1, 2), F(3, 2), F(-2, 3), -1, 2])))
    names, place = f"u{len(draw.program)}", 0
    if function == "cos_sin":
        names, place = f"{names} v{len(draw.program)}", draw.choice([0, 1])
    listed = [] if function == "identity" else [f'"{function}"']
    source = f'ps.dependent("{names}", {", ".join(listed + [x.source for x in arguments])})'
    source += f"[{place}]" if function == "cos_sin" else ""
    u = draw.add(f"dependent {function}", twins.defined(source, function, arguments, place))
    if draw.chance(0.7):
        draw.add("product", u ** draw.choice([1, 1, 2, 3, -1, -2]) * _second(draw) + draw.term())


@operation(9)
def rewrite(draw):
    if f := draw.earlier(lambda line: line.hides):
        method = draw.choice(["reduce", "expand_definitions"])
        draw.add(method, f.written(f"{f}.{method}()"))


@operation(3)
def exponential_form(draw):
    f = draw.line(lambda line: independent(line, angles=True))
    if any(name.startswith("exp(") for name in f.variables) and draw.chance(0.7):
        draw.add("to_trigonometric", f.written(f"{f}.to_trigonometric()"))
    else:
        angle = draw.angle(f) if draw.chance(0.3) else ""
        f = draw.add("to_exponential", f.written(f"{f}.to_exponential({angle})"))
        if draw.chance(0.3):
            g = f * _second(draw)
            draw.add("to_trigonometric", g.written(f"({g}).to_trigonometric()"))


@operation(1.5)
def complex_parts(draw):
    f = draw.line()
    if draw.chance(0.5):
        f = draw.add("sum", f + I * variable(draw.power_variable()) * _second(draw))
    mirror = twins.conjugate(f)
    real = apply(f"{f}.real", lambda z, w: (z + w) / 2, f, mirror)
    imaginary = apply(f"{f}.imag", lambda z, w: (z - w) / 2j, f, mirror)
    draw.add("complex parts", draw.choice([mirror, real, imaginary]))


@operation(0.7)
def change_precision(draw):
    f = draw.line()
    bits = min(draw.choice([53, 90]), f.series.precision or 90)
    draw.add("with_precision", f.written(f"{f}.with_precision({bits})"))
