import json
from pathlib import Path

import numpy as np
import pytest

import algorithms as al

HALO = "halo --mu 0.012150585 --point L2 --amplitude -0.02 --order 11"


def test_the_table_is_one_period_of_the_orbit(run):
    run(f"{HALO} --rows 4 --velocity -o halo.csv")
    table = np.loadtxt("halo.csv", delimiter=",", skiprows=1)
    orbit = al.restricted_problem(0.012150585).halo("L2", -0.02, order=11)
    assert table[:, 0] == pytest.approx(np.linspace(0, orbit.period, 5))
    assert table[:, 1:] == pytest.approx(np.hstack(orbit.states(table[:, 0])), abs=1e-15)


def test_given_times_and_the_period_are_written(run):
    run(f"{HALO} --times 0..1 --step 0.5 -o halo.json")
    text = Path("halo.json").read_text()
    assert json.loads(text) and '"period": 3.41' in text
    assert run(f"{HALO} --times 0,0.5").count("position(time=") == 2


@pytest.mark.parametrize(
    ("more", "status", "message"),
    [
        ("--point L4", 1, "L1 and L2"),
        ("--amplitude 15000", 1, "units of the distance"),
        ("--mu 0.9", 1, "smaller mass"),
        ("--mu earth", 1, "--mu is a number"),
        ("--rows 3 --times 0,1", 2, "not both"),
        ("--step 0.1", 2, "need --times"),
    ],
)
def test_bad_input_is_named(run, more, status, message):
    assert message in run(f"{HALO} {more}", status=status)
