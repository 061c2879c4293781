"""A name is the same however Unicode spells it."""

import pytest
import sympy

import poisson as ps
from poisson._core.value import variable_of
from poisson._terms.symbols import symbol
from poisson.internal.files import read_any

COMPOSED, DECOMPOSED = "\xe9", "e\u0301"
v = ps.variables(COMPOSED)
# The variable of a file that was saved with the other spelling.
other = variable_of(symbol(DECOMPOSED))


def test_typed_text_and_sympy():
    assert ps.parse(f"{COMPOSED} + {DECOMPOSED}^2") == v + v**2
    assert ps.parse("cos(\u2126) + cos(\u03a9)") == 2 * ps.cos(ps.angles("\u03a9"))
    assert ps.parse(f"exp({COMPOSED})", order=1, over=[DECOMPOSED]) == (1 + v).truncate(1, v)
    assert ps.from_sympy(sympy.Symbol(COMPOSED) + sympy.Symbol(DECOMPOSED)) == 2 * v


@pytest.mark.parametrize(
    "text",
    [
        f"series,coefficient,power of {DECOMPOSED}\n{COMPOSED},1,0\n{DECOMPOSED},2,1\n",
        f'[{{"series": "{DECOMPOSED}", "coefficient": 1}},'
        f' {{"series": "{COMPOSED}", "coefficient": 2, "power of {DECOMPOSED}": 1}}]',
        f"{DECOMPOSED} = 1 + {DECOMPOSED} + {COMPOSED}",
    ],
    ids=["csv", "json", "typed"],
)
def test_files(tmp_path, text):
    (path := tmp_path / "file").write_text(text, encoding="utf-8")
    assert read_any(path) == {COMPOSED: 1 + 2 * v}


@pytest.mark.parametrize("suffix", ["pst", "psb", "csv", "json"])
def test_saved_files_with_the_other_spelling(tmp_path, suffix):
    def series(x):
        root = ps.dependent("r", "sqrt", 1 - x**2)
        return (root * ps.reciprocal(x + 2) * ps.variables("y")).truncate(2, "y")

    ps.save({DECOMPOSED: series(other)}, path := tmp_path / f"file.{suffix}")
    assert ps.load(path) == {DECOMPOSED: series(v)}
    both = other**2 * ps.reciprocal(v + 3 * other)
    both.save(path)
    assert ps.load(path) == both
