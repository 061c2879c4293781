import pytest

PENDULUM = 'hamiltonian = "p^2/2 + 1 - cos q"\ncoordinates = ["q"]\nmomenta = ["p"]\ndegree = 6\n'
SYSTEM = """
tolerance = 0.01
[[planet]]
mass = 0.001
elements = [1, 0.01, 0, 0, 0, 0]
[[moon]]
planet = 1
order = 1
elements = [0.005, 0.01, 0, 0, 0, 0]
"""


@pytest.mark.parametrize(
    ("line", "stage", "other"),
    [
        ("normalise pendulum.toml --method birkhoff", "degree-6", "lunar --order 2"),
        ("satellite --order 1", "perigee-order-1", "satellite --zonals 3"),
        ("lunar --order 3", "node-step-1", "lunar --order 4"),
        ("lunar --degree 1 --order 1", "degree-1", "lunar --degree 1 --order 2"),
        (
            "planets system.toml",
            "fit/correction-1/body-2/order-1",
            "planets system.toml --degree 2",
        ),
    ],
)
def test_a_command_goes_on_from_its_folder(line, stage, other, run, tmp_path):
    (tmp_path / "pendulum.toml").write_text(PENDULUM)
    (tmp_path / "system.toml").write_text(SYSTEM)
    expected, path = run(line), tmp_path / "work" / f"{stage}.psb"
    assert run(f"{line} --checkpoint work") == expected
    path.write_bytes(b"")
    assert f"delete {path}," in run(f"{line} --checkpoint work", status=1)
    path.unlink()
    assert run(f"{line} --checkpoint work") == expected
    assert "different problem" in run(f"{other} --checkpoint work", status=1)


def test_a_saved_theory_takes_no_checkpoint(run, tmp_path):
    (tmp_path / "one.toml").write_text("[[planet]]\nmass = 0\nmean_motion = 1\n")
    run("planets one.toml --save one.psb")
    assert "no work for --checkpoint" in run("planets one.psb --checkpoint work", status=1)
