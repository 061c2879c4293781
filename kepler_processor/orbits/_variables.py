"""The variables of each set of elements, under a body's label."""

from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import Literal

import poisson as ps
from kepler_processor.orbits._motion_function import NAMES, kepler_motion

ElementSet = Literal[
    "keplerian", "keplerian_sine", "delaunay", "laplace", "equinoctial", "poincare"
]
Variables = Mapping[str, ps.Variable]

# The variables in which each set is expanded: those of the eccentricity, and of the inclination.
SMALL = {
    "keplerian": (("e",), ()),
    "keplerian_sine": (("e",), ("sin_i",)),
    "delaunay": (("e",), ()),
    "laplace": (("kappa", "kappa_bar"), ("zeta", "zeta_bar")),
    "equinoctial": (("h", "k"), ("p", "q")),
    "poincare": (("X", "Y"), ("U", "V")),
}
# The power variables and the angles of each set, apart from those that are defined below.
_PLAIN = {
    "keplerian": ("a e s", "M omega Omega"),
    "keplerian_sine": ("a e sin_i", "M omega Omega"),
    "delaunay": ("L G H", "l g h"),
    "laplace": ("a", "lam"),
    "equinoctial": ("a h k p q", "lam"),
    "poincare": ("Lambda X Y U V", "lam"),
}


@lru_cache(maxsize=256)
def variables_of(elements: str, label: str) -> Variables:
    powers, angles = _PLAIN[elements]
    v: dict[str, ps.Variable] = {x: ps.variables([x + label]) for x in f"mu {powers}".split()}
    v |= {x: ps.angles([x + label]) for x in angles.split()}

    def define(name: str, function: str, argument: ps.Series) -> None:
        v[name] = ps.dependent([name + label], function, argument)

    if elements == "laplace":
        for pair in SMALL[elements]:
            v |= zip(pair, ps.conjugate_variables([name + label for name in pair]), strict=True)
    if elements == "delaunay":
        define("e", "sqrt", 1 - v["G"] ** 2 / v["L"] ** 2)
        define("s", "sqrt", (1 - v["H"] / v["G"]) / 2)
    if elements in ("keplerian", "delaunay"):
        define("c", "sqrt", 1 - v["s"] ** 2)
        define("eta", "sqrt", 1 - v["e"] ** 2)
        define("log_eta", "log", v["eta"])
        define("log_mid", "log", (1 + v["eta"]) / 2)
        names = [name + label for name in NAMES]
        anomaly = v["M" if elements == "keplerian" else "l"]
        arguments = anomaly, v["e"], v["eta"]
        values = ps.dependent(names, kepler_motion.name, *arguments, angles=names[:2])
        v |= zip(NAMES, values, strict=True)
    return MappingProxyType(v)
