"""Gauss's equations, against the change of the elements under a small impulse."""

import numpy as np
import pytest
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps

PARTS = ps.variables("F1 F2 F3")
FORCE = {"F1": 0.7, "F2": -1.3, "F3": 0.9}


def elements_of(r, v, mu):
    """Every set of docs/kepler.md, from its definition."""
    a, e, i, Omega, omega, M = kp.elements_from_state(r, v, mu=mu)
    L, G = np.sqrt(mu * a), np.linalg.norm(np.cross(r, v))
    H, varpi, lam = G * np.cos(i), omega + Omega, M + omega + Omega
    apse, node = np.exp(1j * varpi), np.exp(1j * Omega)
    X, U = np.sqrt(2 * (L - G)) / apse, np.sqrt(2 * (G - H)) / node
    z, zeta = e * apse, np.sin(i) * node
    return {
        "keplerian": {"a": a, "e": e, "s": np.sin(i / 2), "M": M, "omega": omega, "Omega": Omega},
        "delaunay": {"L": L, "G": G, "H": H, "l": M, "g": omega, "h": Omega},
        "equinoctial": {
            "a": a,
            "h": z.imag,
            "k": z.real,
            "p": zeta.imag,
            "q": zeta.real,
            "lam": lam,
        },
        "poincare": {"Lambda": L, "X": X.real, "Y": X.imag, "U": U.real, "V": U.imag, "lam": lam},
    }


def errors(rates, elements, axes, e, i, a=1.7, mu=2.3, label=""):
    """Return the errors of the rates, each over its own size."""
    r, v = kp.state_from_elements((a, e, i, 0.6, 2.2, 1.1), mu=mu)
    first, pole = (x / np.linalg.norm(x) for x in (r if axes == "radial" else v, np.cross(r, v)))
    scale = mu / a**2
    force = scale * np.array(list(FORCE.values())) @ [first, np.cross(pole, first), pole]
    n = np.sqrt(mu / a**3)
    step = 1e-4 * min(e, i, 0.05) / n
    after, now, before = (elements_of(r, v + k * step * force, mu)[elements] for k in (1, 0, -1))
    true = {x: (after[x] - before[x]) / (2 * step) + n * (x in ("M", "l", "lam")) for x in now}
    values = {x + label: y for x, y in (now | {"mu": mu}).items()}
    values |= {x: scale * y for x, y in FORCE.items()}
    assert {str(x) for x in rates} == {x + label for x in now}
    L = np.sqrt(mu * a)
    units = {"a": a} | dict.fromkeys(["L", "G", "H", "Lambda"], L) | dict.fromkeys("XYUV", L**0.5)
    sizes = {x: max(abs(true[x]), n * units.get(x, 1)) for x in now}
    return [(f.evaluate(values) - true[x]) / sizes[x] for x, f in by_name(rates, label).items()]


def by_name(rates, label):
    return {str(x).removesuffix(label): f for x, f in rates.items()}


@pytest.mark.parametrize("axes", ["radial", "velocity"])
@pytest.mark.parametrize("elements", ["keplerian", "delaunay"])
def test_the_closed_forms_at_any_eccentricity_and_in_any_units(elements, axes, tmp_path):
    rates = kp.gauss_equations(PARTS, kp.Orbit("2", elements=elements), axes=axes)
    assert not any(f.limits for f in rates.values())
    for e, i, units in [(0.05, 0.3, {}), (0.9, 2.5, {}), (0.4, 1, {"a": 1.5e11, "mu": 1.3e20})]:
        assert errors(rates, elements, axes, e, i, label="2", **units) == pytest.approx(
            [0] * 6, abs=2e-7
        )
    ps.save(rates, tmp_path / "rates.pst")
    assert ps.load(tmp_path / "rates.pst") == by_name(rates, "")


@pytest.mark.parametrize("axes", ["radial", "velocity"])
@pytest.mark.parametrize("elements", ["equinoctial", "poincare"])
def test_the_error_of_the_regular_sets_is_of_the_next_degree(elements, axes):
    rates = kp.gauss_equations(PARTS, kp.Orbit(elements=elements), axes=axes, order=2)

    def error(size):
        return np.linalg.norm(errors(rates, elements, axes, size, 1.5 * size))

    assert observed_order(error, 0.01) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("elements", ["keplerian", "delaunay", "equinoctial", "poincare"])
def test_a_gradient_gives_lagranges_equations(elements):
    """The tide R = k r z has the parts k (2 z, r dz/du, r times the z of the pole)."""
    orbit, o, k = kp.Orbit(elements=elements), kp.Orbit(), ps.variables("kappa")
    r, u, sine = o["a"] * o["rho"], o["omega"] + o["f"], 2 * o["s"] * o["c"]
    R = k * r**2 * sine * ps.sin(u)
    parts = [2 * R / r, k * r * sine * ps.cos(u), k * r * (1 - 2 * o["s"] ** 2)]
    order = None if elements in ("keplerian", "delaunay") else 2
    ours = kp.gauss_equations([orbit.convert(x, order) for x in parts], orbit, order=order)
    theirs = kp.lagrange_equations(orbit.convert(R, order and order + 1), orbit)
    assert list(ours) == list(theirs)
    if elements == "delaunay":  # equals() does not know that eta is G/L
        point = {"L": 1.3, "G": 1.1, "H": 0.4, "l": 1, "g": 2, "h": 3, "mu": 0.8, "kappa": 1}
        values = ps.evaluate(list(theirs.values()), point)
        assert ps.evaluate(list(ours.values()), point) == pytest.approx(values, rel=1e-12)
    else:
        assert all(rate and rate.equals(theirs[x]) for x, rate in ours.items())


def test_an_order_in_e_and_a_limit_of_the_acceleration():
    orbit, (k, eps) = kp.Orbit(), ps.variables("k eps")
    a, e, mu = orbit["a"], orbit["e"], orbit["mu"]
    drag = -k * mu / a * (2 / orbit["rho"] - 1)
    rates = kp.gauss_equations((drag, 0, 0), axes="velocity", order=3)
    # The mean of (v/na)^3 is 1 + 3 e^2/4, and that of (e + cos f) v/na is e/2.
    assert rates[a].average("M") == (-2 * k * ps.sqrt(mu * a) * (1 + 3 * e**2 / 4)).truncate(3, e)
    assert rates[e].average("M").truncate(2, e) == (-k * e * ps.sqrt(mu / a)).truncate(2, e)
    assert rates[orbit["Omega"]] == 0
    unknown = kp.gauss_equations((0, 0, (eps**2).truncate(1, eps)))
    assert str(unknown[orbit["Omega"]]) == "O(eps^2)" and unknown[a] == 0


def test_a_drag_in_proportion_to_the_velocity_has_closed_means():
    orbit, k = kp.Orbit(), ps.variables("k")
    speed = ps.dependent("speed", "sqrt", 2 / orbit["rho"] - 1)
    drag = -k * speed * ps.sqrt(orbit["mu"] / orbit["a"])
    rates = kp.gauss_equations((drag, 0, 0), axes="velocity")
    assert [orbit.mean(rates[orbit[x]]) for x in "ae"] == [-2 * k * orbit["a"], 0]


def test_an_expansion_warns_past_the_laplace_limit():
    rates = kp.gauss_equations(np.array([0, 1, 0]), order=4)
    with pytest.warns(kp.DivergenceWarning):
        rates[kp.Orbit()["M"]].evaluate({"a": 1, "e": 0.9, "M": 1.5, "mu": 1})


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([(1, 2)], {}, "three parts"),
        ([PARTS[0]], {}, "three parts"),
        ([PARTS, "delaunay"], {}, "expected an Orbit"),
        ([PARTS], {"axes": "along"}, "`axes`"),
        ([PARTS], {"order": -1}, "order"),
        ([PARTS, kp.Orbit(elements="poincare")], {}, "need an order"),
        ([PARTS, kp.Orbit(elements="laplace")], {"order": 1}, "set of elements"),
        ([(kp.Orbit()["rho"], 0, 0), kp.Orbit(elements="delaunay")], {}, r"convert\(\) it first"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        kp.gauss_equations(*arguments, **options)
