"""A normalisation as named series, and in a notebook."""

import pytest

import algorithms as al
import poisson as ps

l, g = ps.angles("l g")
L, G, eps, k, x, y, u, v = ps.variables("L G eps k x y u v")
ROTOR = L**2 / 2 + eps * ps.cos(l)


@pytest.mark.parametrize(
    ("derive", "names"),
    [
        (
            lambda: al.birkhoff(u**2 / 2 - 0.7 * ps.cos(l), l, u, degree=4),
            "K, dphi1/dt, generator, old l, old u, new Q1, new P1",
        ),
        (
            lambda: al.birkhoff_system({x: y, y: -x - x**3}, degree=3),
            "dA1/dt, dphi1/dt, generator u1, generator u_bar1, old x, old y, new u1, new u_bar1",
        ),
        (
            lambda: al.kolmogorov(ROTOR, l, L, frequencies=k, parameter=eps, order=1),
            "K, dl/dt, generator 1, generator 2, old l, old L, new l, new delta_L",
        ),
        (
            lambda: al.resonant_variables(ROTOR, l, L, [l]),
            "K, dtheta1/dt, old l, old L, new theta1, new J1",
        ),
    ],
)
def test_a_collection_is_saved_and_written(derive, names, tmp_path):
    theory = derive().collection()
    assert ", ".join(theory) == names
    for suffix in "psb", "pst", "json":
        ps.save(theory, tmp_path / f"theory.{suffix}")
        assert dict(ps.load(tmp_path / f"theory.{suffix}")) == theory
    assert "old" in ps.to_latex(theory)
    compile(ps.to_code(theory, "numpy"), "theory", "exec")


def test_a_collection_holds_the_parts_of_the_result():
    result = al.zeipel(ROTOR, l, L, parameter=eps, order=2)
    theory = result.collection()
    assert theory["K"] == (L**2 / 2 + eps**2 / (4 * L**2)).truncate(2, eps)
    assert theory["dl/dt"] == theory["K"].diff(L) and theory["generator"] == result.generator
    assert theory["old L"].truncate(1, eps) == (L - eps * ps.cos(l) / L).truncate(1, eps)
    assert result.to_new(theory["new L"]) == L.truncate(2, eps)


def test_an_unknown_transformation_can_be_left_out():
    H = (L + k * G + eps * ps.cos(l) + eps * k * ps.cos(g)).truncate(0, k)
    result = al.deprit(H, [l, g], [L, G], parameter=eps, order=1)
    assert list(result.collection(transformation=False)) == ["K", "dl/dt", "dg/dt"]
    with pytest.raises(ps.LimitError, match="wholly past the limit"):
        result.collection()


def test_a_long_normal_form_shows_its_first_terms():
    result = al.deprit(L + eps * (1 + L + x + y) ** 10, l, L, parameter=eps, order=1)
    shown = result._repr_latex_()
    assert "K &= L + " in shown and "281 more terms" in shown and len(shown) < 400


def test_a_theory_stands_for_its_collection(tmp_path):
    theory = al.deprit(ROTOR, l, L, parameter=eps, order=2)
    ps.save(theory, tmp_path / "rotor.psb")
    assert ps.load(tmp_path / "rotor.psb") == theory.collection()
    assert ps.to_latex(theory) == ps.to_latex(theory.collection())
    assert ps.to_code(theory, "c") == ps.to_code(theory.collection(), "c")


def test_a_transformation_that_is_no_series_can_be_left_out():
    H = (u**2 + x**2) / 2 + v**2 + y**2 + x**2 * y
    normal = al.birkhoff(H, [x, y], [u, v], degree=3, resonances=[(2, -1)])
    both = normal.then(al.resonant_variables(normal.normal_form, *normal.remaining, [(2, -1)]))
    with pytest.raises(ps.PoissonError, match="not regular") as refusal:
        both.collection()
    assert "transformation=False" in refusal.value.__notes__[0]
    assert both.collection(transformation=False)["K"] == both.normal_form
