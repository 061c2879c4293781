"""The public Lie series, against flows, closed forms and plain sums of brackets."""

import random
from fractions import Fraction

import pytest
from support.convergence import observed_order
from support.flows import advance

import algorithms as al
import poisson as ps

q, p, x, y, L, eps, k = ps.variables("q p x y L eps k")
l = ps.angles("l")
eta = ps.dependent("eta", "sqrt", 1 + L**2)
GENERATORS = {
    "polynomial": q**2 * p + p**3 / 3 + L * q * ps.cos(l),
    "divisor": ps.sin(l) * ps.reciprocal(1 + L**2) + q * p * L,
    "dependent": eta * ps.sin(2 * l) + p**2 / eta,
    "floats": 0.7 * L**2 * ps.cos(l) + 0.3 * q**3,
}
PAIRS = [q, l], [p, L]


def by_brackets(f, generator, pairs, count):
    terms = [f]
    for n in range(1, count + 1):
        terms.append(ps.bracket(terms[-1], generator, *pairs) / n)
    return ps.total(terms)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("name", GENERATORS)
def test_the_error_against_the_flow_is_of_the_next_order(name, order):
    f, generator = q * ps.cos(l) + L * p, eps * GENERATORS[name]
    series = al.lie_series(f, generator.truncate(order, eps), *PAIRS)
    system = al.hamilton_equations(generator, *PAIRS)

    def error(size):
        start = {"q": 0.4, "p": -0.7, "l": 1.1, "L": 0.8, "eps": size}
        return series.evaluate(start) - f.evaluate(advance(system, start, 1))

    assert series.limits == eps.truncate(order, eps).limits
    assert observed_order(error, 0.01) == pytest.approx(order + 1, abs=0.15)


@pytest.mark.parametrize("name", GENERATORS)
def test_the_change_is_canonical_and_the_opposite_generator_undoes_it(name):
    generator = (eps * GENERATORS[name]).truncate(3, eps)
    images = {z: al.lie_series(z, generator, *PAIRS) for z in (q, p, l, L)}
    assert ps.is_canonical(images, *PAIRS, tolerance=1e-13 * (name == "floats"))
    for z, image in images.items():
        error = al.lie_series(image, -generator, *PAIRS) - z
        assert error.limits == generator.limits
        assert error.norm() < 1e-13 if name == "floats" else error.equals(0)


def test_the_limits_come_from_both_series():
    turn = eps * (q**2 + p**2) / 2

    def rotated(order):
        return q * ps.cos(eps.truncate(order, eps)) + p * ps.sin(eps.truncate(order, eps))

    assert al.lie_series(q.truncate(5, eps), turn, "q", "p") == rotated(5).truncate(5, eps)
    assert al.lie_series(q.truncate(5, eps), turn.truncate(2, eps), q, p) == rotated(2).truncate(
        2, eps
    )
    assert al.lie_series(eps * q, turn.truncate(2, eps), q, p) == (eps * rotated(2)).truncate(
        3, eps
    )
    # The flow of q^2 p takes q to q/(1 - q).
    assert al.lie_series(q, (q**2 * p).truncate(6, q, p), q, p) == (
        q * ps.reciprocal(1 - q)
    ).truncate(5, q, p)


def test_a_limited_variable_may_stand_in_a_divisor():
    speed = ps.sqrt(1 + eps.truncate(4, eps)) - 1
    for size, expanded in [
        (eps * ps.reciprocal(1 + eps),) * 2,
        (ps.dependent("s", "sqrt", 1 + eps) - 1, speed),
    ]:
        series = al.lie_series(q.truncate(4, eps), size * q * p, q, p)
        assert series == q * ps.exp(expanded.truncate(4, eps))


def test_a_series_that_ends_by_itself_is_exact():
    assert al.lie_series(q**300, p, q, p) == (q + 1) ** 300
    assert al.lie_series(q, (q + p) ** 3, q, p) == q + 3 * (q + p) ** 2
    assert al.lie_series(l * q, L**2 / 2 + p**2, *PAIRS) == (l + L) * (q + 2 * p)
    assert al.lie_series(L, ps.cos(l), l, L) == L + ps.sin(l)
    assert al.lie_series(q * ps.reciprocal(q + p), (q + p) ** 2, q, p).equals(
        q * ps.reciprocal(q + p) + 2
    )
    H = p**2 + ps.cos(l) / L
    assert al.lie_series(H, H**2, *PAIRS).equals(H)
    assert al.lie_series(3, q * p, q, p) == 3 and al.lie_series(q, 0, q, p) == q


def test_a_series_in_floats_ends_in_spite_of_rounding():
    series = al.lie_series((q - p) ** 6, (0.1 * q + 0.3 * p) ** 2 / 2, q, p)
    expected = (q - p + 0.4 * (0.1 * q + 0.3 * p)) ** 6
    assert not series.limits and not series.is_approximate
    assert (series - expected).norm() < 1e-13 * expected.norm()


def test_a_generator_that_keeps_the_limited_degree_will_do_if_the_series_ends():
    assert al.lie_series((q**2).truncate(1, eps), p, q, p) == ((q + 1) ** 2).truncate(1, eps)


@pytest.mark.parametrize(
    ("f", "generator", "message"),
    [
        (q, eps * q * p, "does not come to an end"),
        (q, 1e-30 * q * p, "does not come to an end"),
        (q, 1e30 * q * p, "does not come to an end"),
        (ps.cos(l), L, "does not come to an end"),
        (1 / q, p, "does not come to an end"),
        (q, (q + p**2 + L) ** 3 * ps.cos(l), "does not come to an end"),
        (L, GENERATORS["divisor"] + GENERATORS["dependent"], "does not come to an end"),
        (q.truncate(3, eps), q * p + eps * q**3, "does not come to an end"),
        (q, (q * p).truncate(4, q, p), "does not come to an end"),
        ((q**2).truncate(3, q, p), p, "may lower the limited degree in p, q"),
        (q.truncate(3, eps), p / eps, "may lower the limited degree in eps"),
    ],
)
def test_a_series_with_no_end_is_refused(f, generator, message):
    with pytest.raises(ps.LimitError, match=message):
        al.lie_series(f, generator, *PAIRS)


def test_bad_pairs_are_refused():
    with pytest.raises(ps.PoissonError, match="as many of each"):
        al.lie_series(q, p, [q, x], [p])
    with pytest.raises(ps.PoissonError, match="depends on other variables"):
        al.lie_series(q, p, [l], [eta])


def test_a_degree_that_falls_while_another_rises_gets_a_weighted_limit():
    f = ps.reciprocal(1 - q).truncate(4, q).truncate(2, eps)
    series = al.lie_series(f, eps * p, q, p)
    assert series == ps.reciprocal(1 - q - eps).truncate(4, q, eps).truncate(2, eps)
    assert al.lie_series(series, -eps * p, q, p) == f.without_limits().truncate_like(series)


@pytest.mark.parametrize("seed", range(40))
def test_no_term_shown_depends_on_what_was_cut_off(seed):
    rng, pairs = random.Random(seed), ([q, x], [p, y])

    def polynomial(lowest):
        return ps.total(
            rng.randint(1, 5)
            * eps ** rng.randint(lowest, 3)
            * rng.choice([q, p, x, y]) ** rng.randint(0, 2)
            * rng.choice([q, p, x, y]) ** rng.randint(1, 3)
            for _ in range(6)
        )

    def cut(f, is_limited):
        f = f.truncate(rng.randint(2, 3), eps) if is_limited else f
        return f.truncate(rng.randint(5, 7), weights) if rng.random() < 0.8 else f

    weights = rng.choice([{q: 1, p: 1, x: 1, y: 1}, {x: 2, y: 1}, {q: 1, p: 1, eps: 2}])
    f, generator, which = polynomial(0), polynomial(1), rng.randrange(3)
    series = al.lie_series(cut(f, which != 0), cut(generator, which != 1), *pairs)
    last = next(int(limit.order) - 1 for limit in series.limits if limit.weights == {"eps": 1})
    true = by_brackets(f.truncate(last, eps), generator, pairs, last)
    assert series and not series - true


def test_the_unknown_terms_hold_what_later_brackets_would_bring():
    series = al.lie_series(q.truncate(1, eps), eps * q * p / k, q, p)
    # With k = eps, every term of q exp(eps/k) is of order zero.
    with pytest.raises(ps.LimitError):
        series.subs({k: eps})


def test_complex_coefficients_and_physical_units(tmp_path):
    z, z_bar = ps.conjugate_variables("z z_bar")
    turned = al.lie_series(z.truncate(5, eps), ps.I * eps * z * z_bar, z, z_bar)
    assert turned == z * ps.exp(ps.I * eps.truncate(5, eps))
    mass, rate = 5.97e24, 2e-7
    generator = eps * (p**2 / mass + mass * rate**2 * q**2) / 2
    generator.truncate(7, eps).save(tmp_path / "generator.psb")
    series = al.lie_series(q, ps.load(tmp_path / "generator.psb"), q, p)
    assert series.coefficient(p * eps**7) == pytest.approx(
        -(rate**6) / mass / 5040, rel=1e-14, abs=0
    )


def test_the_generator_of_horis_form_gives_its_change():
    H = L**2 / 2 + eps * L * ps.cos(l) + Fraction(1, 3) * eps**2 * ps.sin(2 * l)
    result = al.deprit(H, [l], [L], parameter=eps, order=4, form="hori")
    assert al.lie_series(H, result.generator, [l], [L]) == result.normal_form
    assert al.lie_series(L, result.generator, [l], [L]) == result.old_from_new[L]


def test_a_generator_with_no_known_term_is_refused_if_it_may_lower_a_degree():
    with pytest.raises(ps.LimitError, match="may lower the limited degree in q"):
        al.lie_series((q + q**3).truncate(2, q), (eps**2).truncate(1, eps) * p, q, p)
