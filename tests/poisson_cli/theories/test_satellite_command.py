import numpy as np
import pytest
from support.compiling import compiled_output
from support.typesetting import typeset

import algorithms as al
import poisson as ps

ARGUMENTS = {"J2": 1e-3, "J3": -2e-6, "M": 2.0, "Omega": 0.4, "R": 2.0, "a": 3.0, "e": 0.1}
ARGUMENTS |= {"i": 0.9, "mu": 5.0, "omega": 1.0, "t": 70.0}


def propagated():
    planet = al.zonal_theory(3, zonals=[3]).propagator(mu=5, R=2, J2=1e-3, J3=-2e-6)
    return np.concatenate(planet.to_osculating((3, 0.1, 0.9, 0.4, 1, 2), 70))


def test_one_series(run):
    found = run("satellite --order 2 --name secular_hamiltonian")
    assert ps.parse(found).equals(al.zonal_theory(2).secular_hamiltonian)


def test_numbers_for_variables(run):
    found = ps.parse(run("satellite --order 1 --name rate_Omega mu=1 R=1 L=1 G=1"))
    assert found.equals(ps.parse("-3 H J2/2"))


def test_a_regular_series_is_given_where_others_are_singular(run):
    found = ps.parse(run("satellite --order 1 --name short_G e=0 i=0"))
    assert not found and found.limits
    assert "e becomes zero" in run("satellite --order 1 --name short_omega e=0", 1)


def test_latex(run, tmp_path):
    typeset(run("satellite --zonals 2..3 --standalone --group harmonic"), tmp_path)


def test_c(run, tmp_path):
    main = f"""
        #include <stdio.h>
        int main(void) {{
            double r[6];
            propagate({", ".join(map(str, ARGUMENTS.values()))}, r);
            for (int j = 0; j < 6; j++) printf("%.17g 0 ", r[j]);
        }}
    """
    source = run("satellite --order 3 --zonals 3 --state --function propagate --format c")
    found = compiled_output(tmp_path, "cc", "main.c", source + main, ["-std=c99"])
    assert found == pytest.approx(propagated(), rel=1e-11)


def test_fortran(run, tmp_path):
    main = f"""
        program main
        use series_module
        double precision :: r(6)
        integer :: j
        call series({", ".join(f"{x:f}d0" for x in ARGUMENTS.values())}, r)
        print *, (r(j), 0, j = 1, 6)
        end program
    """
    source = run("satellite --order 3 --zonals 3 --state --format fortran")
    flags = ["-ffree-line-length-none", "-Wno-unused"]
    found = compiled_output(tmp_path, "gfortran", "main.f90", source + main, flags)
    assert found == pytest.approx(propagated(), rel=1e-11)


def test_a_saved_state_is_evaluated(run, tmp_path):
    run("satellite --order 3 --zonals 3 --state -o state.pst")
    found = ps.evaluate(dict(ps.load(tmp_path / "state.pst")), ARGUMENTS)
    assert list(found.values()) == pytest.approx(propagated(), rel=1e-11)


def test_mean_elements(run, tmp_path):
    run("satellite --order 2 --mean-elements mu=5 R=2 J2=1e-3 -o mean.pst")
    mean = 3, 0.1, 0.9, 0.4, 1, 2
    state = al.zonal_theory(2).propagator(mu=5, R=2, J2=1e-3).to_osculating(mean)
    point = dict(zip(["x", "y", "z", "vx", "vy", "vz"], np.ravel(state), strict=True))
    found = ps.evaluate(dict(ps.load(tmp_path / "mean.pst")), point)
    assert np.mod(list(found.values()), 2 * np.pi) == pytest.approx(mean, abs=1e-5)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("--order 0", 1, "at least 1"),
        ("--zonals 1..3", 1, "at least 2"),
        ("--zonals J3", 2, "not an integer"),
        ("--order 1 --name x", 2, "no series is named x"),
        ("--state --mean-elements", 2, "ask for each alone"),
        ("--order 1 J3=1", 2, "has no J3"),
    ],
)
def test_bad_input(run, line, status, message):
    assert message in run(f"satellite {line}", status)
