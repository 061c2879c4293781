from collections.abc import Mapping

import pytest

import algorithms as al
import poisson as ps

THEORIES = {
    "zonal": (lambda: al.zonal_theory(1), r"\mathit{rate}_{\Omega} &="),
    "flyby": (al.flyby_theory, r"\mathit{drift}_{\omega} &="),
    "hill": (lambda: al.hill_lunar_theory(3, synodic=True), "c &= 1 +"),
    "moon": (lambda: al.lunar_theory(1, order=1), r"\mathit{latitude} &="),
    "equations": (lambda: al.two_body_equations(form="ks"), r"\mathit{rate}_{t} &= r"),
}


@pytest.mark.parametrize("name", THEORIES)
def test_a_theory_shows_as_equations_and_its_collection_exports(name, tmp_path):
    derive, equation = THEORIES[name]
    theory = derive()
    assert equation in theory._repr_latex_()
    collection = theory.collection()
    ps.save(collection, tmp_path / "theory.psb")
    assert ps.load(tmp_path / "theory.psb") == collection
    assert all(key in ps.to_code(collection, "c") for key in list(collection)[:2])


def test_the_collection_of_equations_holds_each_derivative():
    equations = al.nbody_equations([ps.variables("m")])
    assert isinstance(equations, Mapping)
    assert equations.collection() == {f"rate_{x}": f for x, f in dict(equations).items()}
