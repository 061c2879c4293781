import numpy as np
import pytest
from support.compiling import compiled_output
from support.series_kinds import showcase

import kepler_processor as kp
import poisson as ps

x, y, L, l = ps.variables("x y L l")
a, b = ps.angles("a b")
COLLECTION = {name: f for name, f in showcase().items() if not name.startswith("=")}
REAL = {
    name: COLLECTION[name] for name in ("limited", "echeloned", "Laplace b'", "closed form", "zero")
}
LONG = (1 + x * ps.cos(a) / 2 + y * ps.sin(a - 2 * b) / 3 + ps.reciprocal(3 + x)) ** 9
FUNCTIONS = [
    ps.dependent("u", "power", 1 + x**2, -1.5) * ps.dependent("v", "atan", y) * ps.sqrt(x),
    ps.dependent("C S", "cos_sin", a)[1] * ps.dependent("w", "log", 2 + ps.cos(b)) * ps.pi,
    kp.Orbit(elements="delaunay").coordinates()[0].rename({"L": "L0", "l": "l0"}),
]
CASES = {
    "one": 1 - L * l**2 * ps.cos(a - 3 * b) / x,
    "constant": ps.Series(2),
    "real": REAL,
    "complex": COLLECTION,
    "functions": FUNCTIONS,
    "long": [LONG, LONG.diff(x), *REAL.values()],
    "long and complex": ps.I * LONG + ps.sqrt(x),
    "awkward names": {
        "*/ ??/\\": ps.total(
            n * v for n, v in enumerate(ps.variables("int I w lambda α e' numpy _sums"), start=1)
        )
    },
}


def point_for(series):
    functions = (
        [series]
        if isinstance(series, ps.Series)
        else list(getattr(series, "values", lambda: series)())
    )
    free = ps.total(
        v
        for f in functions
        for v in f.without_limits().variables
        if v.variables == (v,) and v != ps.pi
    ).variables
    point = {v: 0.2 + 0.04 * j + (0.1j if v.conjugate() != v else 0) for j, v in enumerate(free)}
    point |= {v: value for v in free for name, value in (("L0", 1.3), ("G", 1.1)) if v.name == name}
    return point, ps.evaluate(functions, point)


@pytest.mark.parametrize("case", CASES)
def test_c(tmp_path, case):
    (point, expected), source = point_for(CASES[case]), ps.to_code(CASES[case], "c")
    kind = "double _Complex" if "_Complex" in source else "double"
    values = [f"{v.real} + {v.imag} * I" if v.imag else str(v) for v in point.values()]
    is_single = isinstance(CASES[case], ps.Series)
    call = (
        f"r[0] = series({', '.join(values)})"
        if is_single
        else f"series({', '.join([*values, 'r'])})"
    )
    main = f"""
        #include <complex.h>
        #include <stdio.h>
        int main(void) {{
            {kind} r[{len(expected)}];
            {call};
            for (int j = 0; j < {len(expected)}; j++)
                printf("%.17g %.17g ", creal(r[j]), cimag(r[j]));
        }}
    """
    assert compiled_output(tmp_path, "cc", "main.c", source + main, ["-std=c99"]) == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("case", CASES)
def test_fortran(tmp_path, case):
    (point, expected), source = point_for(CASES[case]), ps.to_code(CASES[case], "fortran")
    kind = "complex(kind(1d0))" if "complex(" in source else "double precision"
    values = [f"({v.real}d0, {v.imag}d0)" if v.imag else f"{v}d0" for v in point.values()]
    is_single = isinstance(CASES[case], ps.Series)
    listed = ", &\n".join(values if is_single else [*values, "r"])
    main = f"""
        program main
        use series_module
        {kind} :: r({len(expected)})
        integer :: j
        {"r(1) =" if is_single else "call"} series({listed})
        print *, (dble(r(j)), aimag(r(j) + (0d0, 0d0)), j = 1, size(r))
        end program
    """
    flags = ["-std=f2003", "-fcheck=bounds", "-Wno-unused"]
    assert compiled_output(tmp_path, "gfortran", "main.f90", source + main, flags) == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("case", CASES)
def test_numpy(case):
    (point, expected), scope = point_for(CASES[case]), {}
    exec(ps.to_code(CASES[case], "numpy"), scope)
    assert np.ravel(scope["series"](*point.values())) == pytest.approx(expected, rel=1e-12)


def test_numpy_takes_arrays_in_the_order_asked():
    scope, grid = {}, {y: np.linspace(0, 1, 700)[:, None], x: np.array([0.1, 0.2]), b: 1.0, a: 2.0}
    exec(ps.to_code(LONG, "numpy", name="f", arguments=list(grid)), scope)
    assert scope["f"](*grid.values()) == pytest.approx(LONG.evaluate(grid), rel=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.to_code(x, "rust"), "languages are"),
        (lambda: ps.to_code(x, "c", name="f(); //"), "ASCII letters"),
        (lambda: ps.to_code(x, "c", name="double"), "taken"),
        (lambda: ps.to_code(x * y, "c", arguments=[x]), "y"),
        (lambda: ps.to_code(10**400 * x, "c"), "range of floats"),
        (lambda: ps.to_code([], "c"), "no series"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
