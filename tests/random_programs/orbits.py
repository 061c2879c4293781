"""Operations on the closed forms and expansions of an orbit, and on Laplace's coefficients."""

from fractions import Fraction as F

from random_programs import twins
from random_programs.operands import operation, variable_or_e1
from random_programs.substitutions import add_substitution
from random_programs.twins import defined, elementary, twin_of, variable

_MOTION = ("f", "E", "rho", "rho_rate", "phi", "log_rho")


def _named(orbit, name):
    """Return a dependent variable of the Keplerian orbit "o" or of Delaunay's, "D"."""
    M, e = (variable("M"), variable("e")) if orbit == "o" else map(variable_or_e1, ["l1", "e1"])
    source = f'{orbit}["{name}"]'
    if name == "eta":
        return defined(source, "sqrt", [twin_of(1) - e**2])
    return defined(source, "kepler_motion", [M, e], _MOTION.index(name))


def _factor(draw, orbit):
    name = draw.choice(["f", "f", "f", "E", "rho", "rho", "rho_rate", "phi", "eta", "log_rho"])
    x = _named(orbit, name)
    if name in ("f", "E"):
        x = x * 2 if draw.chance(0.2) else x
        x = x + variable("g") if draw.chance(0.2) else x
        return elementary(draw.choice(["cos", "sin"]), x)
    return x ** draw.choice([-3, -2, -1, 2]) if name in ("rho", "eta") and draw.chance(0.6) else x


def _closed_form(draw, orbit):
    form = _factor(draw, orbit)
    if draw.chance(0.4):
        form = form * _factor(draw, orbit)
    if draw.chance(0.25):
        form = form * draw.term(angles=False)
    return form + _factor(draw, orbit) if draw.chance(0.2) else form


def _go_on(draw, f, small, others):
    """Follow a new function with an operation on one of its arguments."""
    name = draw.choice([small, *others]) if small != "e1" else draw.choice(others)
    if draw.chance(0.5):
        add_substitution(draw, f, [name])
    elif draw.chance(0.4):
        draw.truncated(f, {small: 1}, draw.choice([0, 1, 2, 3]))
    elif draw.chance(0.5):
        draw.add("diff", twins.derivative(f, name))


@operation(6)
def keplerian_form(draw):
    _go_on(draw, draw.add("closed form", _closed_form(draw, "o")), "e", ["e", "M"])


@operation(2.5)
def delaunay_form(draw):
    if draw.chance(0.7):
        form = _closed_form(draw, "D")
    else:
        f = _closed_form(draw, "o")
        images = {
            "e": variable_or_e1("e1"),
            "M": variable("l1"),
            "a": variable("L1") ** 2 / variable("mu1"),
        }
        form = twins.substituted(f, images).written(f"D.convert({f})")
    _go_on(draw, draw.add("Delaunay's closed form", form), "e1", ["L1", "G1", "l1"])


@operation(1.3)
def mean(draw):
    f = _closed_form(draw, "o")
    draw.add("Orbit.mean", twins.orbital_mean(f"o.mean({f})", f))


@operation(2.5)
def simplify_or_integrate(draw):
    f = _closed_form(draw, "o")
    if draw.chance(0.5):
        draw.add("Orbit.simplify", f.written(f"o.simplify({f})"))
    else:  # the manual leaves the constant of the integral open
        draw.add("Orbit.integrate", f.written(f"o.integrate({f}).diff(M)"))


@operation(1)
def expansion(draw):
    n, m, order = draw.random.randint(-3, 2), draw.random.randint(0, 2), draw.random.randint(0, 3)
    name = draw.choice(["cos", "sin"])
    twin = _named("o", "rho") ** n * elementary(name, _named("o", "f") * m)
    draw.add("elliptic expansion", twin.written(f"kp.radius_{name}({n}, {m}, {order})"))


@operation(2)
def laplace(draw):
    s, j, name = draw.choice([F(1, 2), F(3, 2)]), draw.random.randint(-1, 3), draw.power_variable()
    alpha = variable(name) if draw.chance(0.7) else variable(name) * draw.monomial()
    source = f'kp.laplace_symbol({twin_of(s)}, {j}, {alpha}, label="_{len(draw.program)}")'
    b = draw.add("Laplace symbol", defined(source, "laplace_coefficient", [alpha, s, j]))
    _go_on(draw, b, name, [])
