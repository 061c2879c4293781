"""The named functions of dependent variables, in mpmath. Each returns a list of values."""

from functools import lru_cache

from random_programs.points import Outside, mp, real, real_if_close


def kepler_motion(M, e, eta=None):
    """Return f, E, rho, d rho/dM, f - M and log rho."""
    M, e = real(M), real(e)
    if not 0 <= e < 0.95:
        raise Outside
    return _kepler_motion(M, e, mp.prec)


@lru_cache(maxsize=256)
def _kepler_motion(M, e, bits):
    E = M + 0.85 * e * mp.sign(mp.sin(M))  # Danby's start for Newton's iteration
    for _ in range(100):
        cosine, sine = mp.cos_sin(E)
        step = (E - e * sine - M) / (1 - e * cosine)
        E -= step
        if abs(step) < mp.ldexp(1, -bits // 2):
            break
    cosine, sine = mp.cos_sin(E)
    rho, beta = 1 - e * cosine, e / (1 + mp.sqrt(1 - e**2))
    phi = 2 * mp.atan(beta * sine / (1 - beta * cosine)) + e * sine
    return [M + phi, E, rho, e * sine / rho, phi, mp.log(rho)]


def laplace_coefficient(alpha, s, j, count=0):
    """Differentiate b_s^j = 2 (s)_j/j! alpha^j F(s, s + j; j + 1; alpha^2), `count` times."""
    alpha, j = real(alpha), abs(int(j))
    if not 0 <= alpha < 0.9:
        raise Outside
    factor = 2 * mp.fprod((s + k) / (k + 1) for k in range(j))
    if not count:
        return [factor * alpha**j * mp.hyp2f1(s, s + j, j + 1, alpha**2)]
    return [factor * mp.diff(lambda x: x**j * mp.hyp2f1(s, s + j, j + 1, x**2), alpha, int(count))]


def _real_where_its_arguments_are(function):
    """Such a variable has no value elsewhere, by docs/dependence.md."""

    def values(*arguments):
        arguments = [real_if_close(x) for x in arguments]
        value = function(*arguments)
        if not mp.isfinite(value):
            raise ZeroDivisionError
        return [value if any(x.imag for x in arguments) else real(value)]

    return values


FUNCTIONS = {
    "identity": lambda x: [x],
    "sqrt": _real_where_its_arguments_are(mp.sqrt),
    "power": _real_where_its_arguments_are(mp.power),
    "log": _real_where_its_arguments_are(mp.log),
    "exp": lambda x: [mp.exp(x)],
    "atan": lambda x: [mp.atan(x)],
    "cos_sin": lambda x: [mp.cos(x), mp.sin(x)],
    "phase": lambda x: [mp.expj(x)],
    "pi": lambda: [+mp.pi],
    "kepler_motion": kepler_motion,
    "laplace_coefficient": laplace_coefficient,
}
