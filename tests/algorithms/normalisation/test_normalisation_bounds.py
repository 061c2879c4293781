"""Problems too large for a normalisation are refused before any work."""

from functools import partial

import numpy as np
import pytest

import algorithms as al
import poisson as ps
from algorithms.normalisation._bounds import require_room_for_degree

l, g = ps.angles("l g")
L, G, eps, x, y, u, v = ps.variables("L G eps x y u v")
WELLS = (x**2 + u**2) / 2 + 7 * (y**2 + v**2) / 2 + x**2 * y
ROTORS = L**2 / 2 + G**2 + eps * (ps.cos(l) + ps.cos(l - g))
PERTURBED = {"angles": [l, g], "actions": [L, G], "parameter": eps}

CALLS = {
    "birkhoff": (partial(al.birkhoff, WELLS, [x, y], [u, v]), "degree"),
    "pendulum": (partial(al.birkhoff, L**2 / 2 - ps.cos(l), l, L), "degree"),
    "system": (partial(al.birkhoff_system, {x: y, y: -x + x * y}), "degree"),
    "deprit": (partial(al.deprit, ROTORS, **PERTURBED), "order"),
    "zeipel": (partial(al.zeipel, ROTORS, **PERTURBED), "order"),
    "arnold": (partial(al.arnold, ROTORS, **PERTURBED), "order"),
    "kolmogorov": (partial(al.kolmogorov, ROTORS, frequencies=[1, 1.6], **PERTURBED), "order"),
    "averaging": (
        partial(al.krylov_bogoliubov, {l: 1, x: eps * x * ps.cos(l)}, parameter=eps),
        "order",
    ),
}


@pytest.fixture
def small_budget():
    ps.set_memory_budget("200 MB")
    yield
    ps.set_memory_budget(None)


@pytest.mark.parametrize("name", CALLS)
def test_orders_past_the_limit_or_the_memory(name, small_budget, tmp_path):
    call, option = CALLS[name]
    with pytest.raises(ps.PoissonError, match=f"the {option} must be at most 100000"):
        call(**{option: 10**6})
    with pytest.raises(ps.MemoryBudgetError, match=f"{option} 5000 would need"):
        call(**{option: 5000}, checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["birkhoff", "system", "kolmogorov"])
def test_precisions_past_the_limit_or_the_memory(name, small_budget):
    call, option = CALLS[name]
    with pytest.raises(ps.PoissonError, match="precision in bits must be at most 100000000"):
        call(**{option: 4}, precision=10**9)
    with pytest.raises(ps.MemoryBudgetError, match="precision"):
        call(**{option: 12}, precision=10**8)


def test_many_modes_that_are_not_coupled_fit(small_budget):
    qs, moments = (ps.variables(" ".join(f"{stem}{j}" for j in range(24))) for stem in "qp")
    hamiltonian = ps.total(p**2 / 2 + q**2 / 2 + q**4 for q, p in zip(qs, moments, strict=True))
    require_room_for_degree([hamiltonian], list(zip(qs, moments, strict=True)), 2, 60, None)
    with pytest.raises(ps.MemoryBudgetError):
        al.birkhoff(hamiltonian + ps.total(qs) ** 3, qs, moments, degree=60)


def test_other_counts(small_budget):
    times = np.arange(100.0)
    for call in (
        lambda: al.deprit(ROTORS, [l, g], [L, G], parameter={eps: 10**6}, order=2),
        lambda: al.deprit(ROTORS, **PERTURBED, order=1, resonances=[(10**30, 1)]),
        lambda: al.resonant_variables(ROTORS, [l, g], [L, G], [(10**30, 1)]),
        lambda: al.frequency_analysis(times, np.cos(times), count=10**10),
    ):
        with pytest.raises(ps.PoissonError, match="at most"):
            call()
    times = np.arange(1e6)
    with pytest.raises(ps.MemoryBudgetError, match="fewer samples"):
        al.frequency_analysis(times, np.cos(times))
