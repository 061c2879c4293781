"""What `import poisson` and everyday work leave unloaded."""

import subprocess
import sys

import pytest

import poisson as ps


def test_readers_and_sympy_load_only_when_needed():
    script = (
        "import sys, poisson as ps; s = ps.variables('s'); ps.reciprocal(4 - 5 * s**2); "
        "print(*sorted({'sympy', 'poisson.io.saved', 'poisson.io.plots'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_every_public_name_is_there():
    assert set(ps.__all__) <= set(dir(ps))
    assert all(getattr(ps, name) is not None for name in ps.__all__)
    with pytest.raises(AttributeError, match="no attribute 'lode'"):
        _ = ps.lode
