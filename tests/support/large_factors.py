"""Pairs of series whose products are long enough to split, one for each path of the kernel."""

import poisson as ps

x, y, z, w = ps.variables("x y z w")
a, b = ps.angles("a b")

_POLYNOMIAL = (1 + x / 3 - y + z * 5 + w) ** 9
_POISSON = (1 + x * ps.cos(a) / 3 + y * ps.sin(a - b) / 7 + z * ps.cos(b)) ** 7
_LABELLED = (1 + ps.sqrt(2) * x + ps.I * y + z * ps.reciprocal(1 + w) + w) ** 8

FACTORS = {
    "dense": (_POLYNOMIAL, _POLYNOMIAL + 1),
    "sparse": ((1 + x + y**3 + z**7 + w) ** 9, (1 + w**11 + z + y**5 + x**13) ** 8),
    "harmonics": (_POISSON, _POISSON - x),
    "floats": (_POISSON.to_float(), (_POISSON * 0.1 + y).to_float()),
    "bits": (_POISSON.with_precision(90), _POISSON),
    "limited": ((_POISSON**2).truncate(12, x, y, z), _POISSON.to_float().truncate(8, x)),
    "labels": (_LABELLED, _LABELLED.conjugate()),
    "monomial": (_POISSON, 3 * x),
    "zero": (_POISSON, ps.Series(0)),
}
