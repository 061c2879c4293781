"""Work that a user of the release cd59d03 may have saved. Run on it, this script writes saved/.

    PYTHONPATH=<a built checkout of the release> python -P tests/release/saved_work.py

Nothing here may change, since the files cannot. Other tests hold more files, which that release
writes byte for byte: a collection in each format, in tests/poisson/io/saved, and a checkpoint of
each method, exact where it can be, in tests/algorithms/saved/checkpoints_1.
"""

import json
import shutil
import sys
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

import algorithms as al
import kepler_processor as kp
import poisson as ps

SAVED = Path(__file__).with_name("saved")

l, g, M = ps.angles("l g M")
L, G, eps, e, x, y, z, u, v, w, alpha = ps.variables("L G eps e x y z u v w alpha")


# Series, and the products in shards.

FORMATS = ["pst", "psb", "csv", "json"]
POINT = {"e": 0.3, "x": 0.7, "y": 1.1, "alpha": 0.4, "M": 0.9, "g": 2.3}


def collection():
    """Every kind of series, and every function that the release knows by name."""
    orbit, third = kp.Orbit(), Fraction(1, 3)
    cosine, sine = ps.dependent("C S", "cos_sin", x * y)
    return {
        "exact": 7**40 * e**3 / x**2 * ps.cos(2 * M - 5 * g) / 3**70 + M * e ** (2 * third),
        "limits": ((1 + e * ps.cos(M) / x + y) ** 3).truncate(2, e).truncate(3, {e: 1, y: 2}),
        "floats": 0.1 * e + 1e-300 * x * ps.sin(2 * M - g) - 2.5e-3 * e**2 * ps.cos(M),
        "precise": (e / 3 + ps.I * e**2 * ps.cos(g) / 7).with_precision(200),
        "roots": ps.sqrt(6 * e) + (1 + ps.sqrt(-3)) * x + ps.pi * e,
        "complex": (0.5 + 0.25j) * e * ps.sin(M) + (e**2 * ps.cos(g)).to_exponential(),
        "divisors": ps.cos(M) * ps.reciprocal(2 * x - 5 * y) ** 2 * ps.reciprocal(1 + e**2),
        "approximate": (1 + y + e).truncate(1, y).subs({y: Fraction(1, 2)}),
        "Kepler": ps.cos(orbit["f"]) / orbit["rho"] + orbit["eta"] * orbit["phi"]
        + ps.sin(orbit["E"]) * orbit["rho_rate"],
        "Laplace": kp.laplace_symbol(1.5, 2).diff(alpha) * e + kp.laplace_symbol(0.5, 0),
        "hypergeometric": e * ps.dependent(
            "F", "hypergeometric", alpha**2, Fraction(-1, 2), Fraction(3, 2), 2
        ),
        "elementary": cosine + 2 * sine + ps.dependent("P", "power", x + e, third)
        + ps.total(ps.dependent(f"{name}_", name, x + e**2)
                   for name in ("identity", "sqrt", "exp", "log", "atan")),
        "zero": ps.Series(0),
    }  # fmt: skip


def lone_series():
    return (1 + e * ps.cos(M) / 3 - e**2 * ps.sin(2 * M - g)).truncate(2, e)


def facts_of(f):
    """What a series means, in plain values that do not depend on how it is held."""
    values = [complex(x.evaluate(POINT)) for x in (f, f.diff(e), f.diff(alpha), f.diff(M))]
    return {
        "terms": len(f),
        "precision": f.precision,
        "approximate": f.is_approximate,
        "limits": sorted([sorted(map(list, x.weights.items())), str(x.order)] for x in f.limits),
        "values": [part for value in values for part in (value.real, value.imag)],
    }


# Long enough to be cut, and so regular that the files are small. No product of them is rounded.
_POWERS = [ps.total(variable**k for k in range(150)) for variable in (x, y)]
FACTORS = {
    "exact": (_POWERS[0].truncate(140, x) / 3, _POWERS[1] + ps.cos(M)),
    "floats": (0.5 * _POWERS[0], _POWERS[1] + ps.cos(M)),
}


# Theories of motion.

TIMES = [0.0, 3.0, 9.0]
STATES = [[1, 0, 0], [0, 5, 0]], [[0, 1.005, 0], [-0.447, 0, 0.002]]


def wave(times):
    return np.stack([np.sin(times), np.exp(times / 9)], axis=-1)


def two_planets():
    return al.planetary_theory([1e-3, 1e-4], [1, 0.09], tolerance=1e-2)


def moving(theory):
    return theory.motion([0, 2], alpha=[0.03, 0.02j], beta=[0.01, -0.005j])


# Derivations that take a checkpoint.

ROTORS = L**2 / 2 + G + eps * L * (ps.cos(l) + ps.cos(l - g)) + eps**2 * ps.cos(2 * g)
LIMITED = (ROTORS + eps * e * G * ps.cos(l) / 3).truncate(1, e)
SLOW = L + eps * G**2 / 2 + eps**2 * (ps.cos(g) + G * ps.cos(l - g))
WELLS = (x**2 + u**2) / 2 + 7 * (y**2 + v**2) / 2 + x**2 * y + x * y * v**2 / 3
# Its frequencies are the roots of a cubic, so `birkhoff` turns to floats.
CHAIN = (x**2 + 2 * y**2 + 5 * z**2 + u**2 + v**2 + w**2) / 2 + x * y / 3 + y * z + x**3


def perturbed(method, hamiltonian, order=3, **options):
    return partial(method, hamiltonian, [l, g], [L, G], parameter=eps, order=order, **options)


def triangular_point(checkpoint=None):
    """At so small a mass ratio the floats that the release chose lose most of their digits."""
    mu = Fraction(3, 10**6)
    r1 = ps.dependent("r1", "sqrt", (x + mu) ** 2 + y**2)
    r2 = ps.dependent("r2", "sqrt", (x + mu - 1) ** 2 + y**2)
    H = (u**2 + v**2) / 2 + y * u - x * v - (1 - mu) / r1 - mu / r2
    place = {x: Fraction(1, 2) - mu, y: ps.sqrt(3) / 2}
    point = {**place, u: -place[y], v: place[x]}
    return al.birkhoff(H, [x, y], [u, v], degree=6, at=point, checkpoint=checkpoint)


def small_bodies(checkpoint=None):
    theory = al.planetary_theory([1e-3], [1], tolerance=1e-2, checkpoint=checkpoint)
    theory = theory.with_minor_planet(9.3, checkpoint=checkpoint)
    return theory.with_moon(1, 40, order=2, checkpoint=checkpoint)


def fit(checkpoint=None):
    theory = al.planetary_theory([1e-4, 0], [1, 0.09], tolerance=1e-2, checkpoint=checkpoint)
    return theory.fit(*STATES, checkpoint=checkpoint).theory


birkhoff = partial(al.birkhoff, coordinates=[x, y], momenta=[u, v], degree=6)
system = partial(al.birkhoff_system, degree=4)
torus = partial(perturbed, al.kolmogorov, ROTORS + G**2)

# Each derivation, and the stage after which it was cut off.
DERIVATIONS = {
    "birkhoff_floats": (partial(birkhoff, 0.7 * WELLS), "degree-4"),
    "birkhoff_100_bits": (partial(birkhoff, WELLS, precision=100), "100-bits-degree-4"),
    "birkhoff_resonant": (
        partial(birkhoff, WELLS - 5 * (y**2 + v**2) / 2, resonances=[[2, -1]]),
        "degree-4",
    ),
    "birkhoff_chooses_floats": (
        partial(al.birkhoff, CHAIN, [x, y, z], [u, v, w], degree=4),
        "53-bits-degree-3",
    ),
    "birkhoff_chooses_too_few_bits": (triangular_point, "53-bits-degree-4"),
    "system_floats": (
        partial(system, {x: y, y: -0.7 * x - 0.1 * y + (x + y) ** 2 / 3}),
        "to-4-order-3",
    ),
    "system_chooses_floats": (
        partial(system, {x: y, y: z, z: -x - 3 * y - z + x**2}, degree=3),
        "53-bits-to-3-order-2",
    ),
    "zeipel_floats": (perturbed(al.zeipel, 0.7 * LIMITED, order=2), "order-1"),
    "deprit_floats": (perturbed(al.deprit, 0.7 * LIMITED), "order-2"),
    "hori_limited": (perturbed(al.deprit, LIMITED, form="hori", fast=[l]), "order-2"),
    "averaging_floats": (
        partial(
            al.krylov_bogoliubov,
            {l: 0.7 + eps * x * ps.cos(l), x: eps * x**2 * (0.3 + ps.sin(2 * l))},
            parameter=eps,
            order=4,
        ),
        "order-2",
    ),
    "kolmogorov_floats": (torus(frequencies=[1.0, 0.618]), "step-1"),
    "arnold_floats": (perturbed(al.arnold, 0.7 * SLOW, order=4), "step-1"),
    "zonal": (partial(al.zonal_theory, 2, zonals=[2, 3]), "anomaly-order-1"),
    "hill_floats": (partial(al.hill_lunar_theory, m=0.01), "perigee-step-2"),
    "hill_100_bits": (partial(al.hill_lunar_theory, m=0.01, precision=100), "orbit-step-3"),
    "moon_floats": (partial(al.lunar_theory, 2, m=0.06, mass_ratio=0.01), "degree-1"),
    "small_bodies": (small_bodies, "body-3/order-2"),
    "fit": (fit, "fit/correction-1/body-2/order-1"),
    "coordinates": (
        partial(
            al.coordinate_perturbations, [1e-3, 1e-4], *STATES, span=1, mass_order=2, tolerance=0.1
        ),
        "order-1",
    ),
}


def write_checkpoints(folder):
    written = []  # a file is renamed when it is whole
    sys.addaudithook(lambda event, paths: event == "os.rename" and written.append(Path(paths[1])))
    for name, (derive, last) in DERIVATIONS.items():
        written.clear()
        derive(checkpoint=folder / name)
        later = written[written.index(folder / name / f"{last}.psb") + 1 :]
        assert later, f"{name} is finished"
        for path in later:
            path.unlink()
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def write_shards(folder):
    for name, (f, h) in FACTORS.items():
        ps.sharded_product(f, h, folder / f"half_{name}", shards=4)
        for file in "shard-000002.psb", "shard-000003.psb", "contents.psb":
            (folder / f"half_{name}" / file).unlink()
    whole = ps.sharded_product(*FACTORS["floats"], folder / "whole", shards=2)
    whole.map(lambda f: f.average(M), folder / "mean")


def write_all():
    shutil.rmtree(SAVED, ignore_errors=True)
    SAVED.mkdir()
    for suffix in FORMATS:
        lone_series().save(SAVED / f"lone.{suffix}")
        ps.save(collection(), SAVED / f"collection.{suffix}.gz")
    al.ChebyshevEphemeris.fit(wave, 9, tolerance=1e-12, names=["x", "y"]).save(SAVED / "wave.txt")
    two_planets().save(SAVED / "theory.psb")
    moving(two_planets()).save(SAVED / "motion.json.gz")
    values = {name: facts_of(f) for name, f in collection().items()}
    values["positions"] = moving(two_planets()).position(TIMES).tolist()
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in values.items()]
    (SAVED / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    write_shards(SAVED / "shards")
    write_checkpoints(SAVED.absolute() / "checkpoints")


if __name__ == "__main__":
    write_all()
