"""Generated code in physical units, and under awkward names."""

import re
import shutil
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support.compiling import compiled_output

import kepler_processor as kp
import poisson as ps

x, y = ps.variables("x y")
M = ps.angles("M")
LANGUAGES = ["c", "fortran", "numpy"]


def run(folder, language, functions, arguments, points, name="series"):
    """Return the sums as [point, series]."""
    source, count = ps.to_code(functions, language, name=name, arguments=arguments), len(functions)
    if language == "numpy":
        scope = {}
        exec(source, scope)
        return scope[name](*np.array(points).T).T
    if language == "c":
        calls = "".join(
            f"{name}({', '.join(map(repr, point))}, r);"
            f'for (int j = 0; j < {count}; j++) printf("%.17g %.17g ", creal(r[j]), cimag(r[j]));\n'
            for point in points
        )
        kind = "double _Complex" if "_Complex" in source else "double"
        source += "#include <complex.h>\n#include <stdio.h>\n"
        source += f"int main(void) {{ {kind} r[{count}]; {calls} }}\n"
        values = compiled_output(folder, "cc", "main.c", source, ["-std=c99"])
    else:
        calls = ""
        for point in points:
            listed = ", &\n".join(f"{value:.17e}".replace("e", "d") for value in point)
            calls += f"call ours({listed}, r)\n"
            calls += f"print *, (dble(r(j)), aimag(r(j) + (0d0, 0d0)), j = 1, {count})\n"
        kind = "complex(kind(1d0))" if "complex(" in source else "double precision"
        source += f"program main\nuse {name}_module, ours => {name}\n{kind} :: r({count})\n"
        source += f"integer :: j\n{calls}end program\n"
        flags = ["-std=f2003", "-fcheck=all", "-Wno-unused", "-Wno-intrinsic-shadow"]
        values = compiled_output(folder, "gfortran", "main.f90", source, flags)
    return np.reshape(values, (len(points), count))


def of(name, function, *arguments):
    return ps.dependent(name, function, *arguments)


# These depend on x/y alone, so that their values at (5, 2) hold in any units.
HOMOGENEOUS = [
    (x**9 * ps.cos(M) + x**8 * y * ps.sin(2 * M)) / y**9,
    x**10 * ps.reciprocal(x**10 + y**10),
    ps.dependent("u", x**10 + y**10) ** Fraction(1, 5) / y**2,
    of("root", "sqrt", x**9 + y**9) / y ** Fraction(9, 2),
    of("power", "power", x**2 + y**2, Fraction(-21, 2)) * x**21,
    (of("first", "log", x**20) - of("second", "log", y**20)),
    of("angle", "atan", x**9 / y**9) * of("growth", "exp", x**9 / y**9 / 1000),
    ps.Series(0),
]
CASES = {
    "short": HOMOGENEOUS,
    "long": [*HOMOGENEOUS, (x + y * ps.cos(M)) ** 70 / (3 * y) ** 70 + 1],
    "complex": [*HOMOGENEOUS, (x + ps.I * y) ** 9 / y**9],
}


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("case", CASES)
def test_the_units_do_not_matter(tmp_path, language, case):
    points = [(5 * unit, 2 * unit, 1.0) for unit in (1.0, 4e42, 1e-33, 1e-300, 1e300, 1e7)]
    expected = ps.evaluate(CASES[case], {x: 5, y: 2, M: 1}, precision=80)
    for values in run(tmp_path, language, CASES[case], [x, y, M], points):
        assert values == pytest.approx(list(map(complex, expected)), rel=1e-11, abs=0)


@pytest.mark.parametrize("language", LANGUAGES)
def test_factors_and_coefficients_past_the_range(tmp_path, language):
    a, b = mpmath.mpf(2e43), mpmath.mpf(8e42)
    for functions, expected in [
        ([10**120 * x**6 / y**9], [10**120 * a**6 / b**9]),
        ([of("u", "exp", -320 * x / y) * x**7], [mpmath.exp(-320 * a / b) * a**7]),
        ([x**12 / 10**520, 10**520 / y**12 + x], [a**12 / 10**520, 10**520 / b**12 + a]),
    ]:
        (values,) = run(tmp_path, language, functions, [x, y], [(2e43, 8e42)])
        assert values == pytest.approx(list(map(float, expected)), rel=1e-12, abs=0)


@pytest.mark.parametrize("language", LANGUAGES)
def test_keplers_problem_near_its_ends(tmp_path, language):
    orbit = kp.Orbit()
    functions = [orbit[name] for name in ("f", "E", "rho", "log_rho")]
    points = [(1 - 1e-10, 1e-14), (1e-12, 1.0), (0.7, -8.0)]
    for (e, mean), values in zip(
        points, run(tmp_path, language, functions, ["e", "M"], points), strict=True
    ):
        expected = ps.evaluate(functions, {"e": e, "M": mean}, precision=200)
        assert values == pytest.approx(list(map(float, expected)), rel=1e-13, abs=0)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_header_says_what_is_assumed(language):
    assert "assumes that the terms do not cancel" in ps.to_code(x**2, language)[:300]


LAPLACE = kp.laplace_symbol(0.5, 1, x) * of("u", "exp", x)


@pytest.mark.parametrize(
    ("language", "name"),
    [("fortran", x) for x in ("huge", "NINT", "laplace_coefficient_", "scale", "X1_x", "series_")]
    + [("fortran", "erf"), ("numpy", "erf"), ("numpy", "alpha"), ("c", "huge"), ("c", "limits")],
)
def test_a_name_that_can_be_made_to_compile(tmp_path, language, name):
    values = run(tmp_path, language, [LAPLACE], [x], [(0.5,)], name)
    assert values[0] == pytest.approx([kp.laplace_coefficient(0.5, 1, 0.5) * np.exp(0.5)])


@pytest.mark.parametrize(
    ("language", "name"),
    [("c", x) for x in ("erf", "ceil", "INFINITY", "cosf", "M_PI", "laplace_coefficient_")]
    + [("numpy", "laplace_coefficient_")],
)
def test_a_name_that_cannot_is_refused(language, name):
    with pytest.raises(ps.PoissonError, match="taken"):
        ps.to_code(LAPLACE, language, name=name)


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_every_name_in_the_headers_of_c_is_refused_or_compiles():
    from poisson.io.generated.names import read_name, require_free_in_c

    headers = ["math", "complex", "stdlib"]
    source = "".join(f"#include <{header}.h>\n" for header in headers)

    def compiler(text, *flags):
        command = ["cc", "-std=c99", *flags, "-x", "c", "-"]
        return subprocess.run(command, input=text, capture_output=True, text=True)

    declared = compiler(source, "-E", "-P").stdout + compiler(source, "-E", "-dM").stdout
    for name in sorted(set(re.findall(r"\b[A-Za-z]\w*", declared))):
        try:
            require_free_in_c(read_name(name), headers, "")
        except ps.PoissonError:
            continue
        source += f"void {name}(double results[1]) {{ results[0] = 1; }}\n"
    assert compiler(source, "-fsyntax-only").stderr == ""


@pytest.mark.parametrize("language", LANGUAGES)
def test_any_variables_and_results_compile(tmp_path, language):
    names = ["erf", "INFINITY", "huge", "nint", "laplace_coefficient_", "series", "results", "x1_x"]
    names += ["n", "N", "é", "è", "None", "_scaled", *(f"{'v' * 40}{j}" for j in range(270))]
    variables = ps.variables(names)
    f = ps.total(j * v**2 for j, v in enumerate(variables))
    source = ps.to_code({"coding: none": f, "! */ \\": f}, language, arguments=variables)
    if language == "numpy":
        scope = {}
        exec(source.encode(), scope)
        assert scope["series"](*[1.0] * len(names)).tolist() == [sum(range(len(names)))] * 2
    elif language == "c":
        assert not compiled_output(
            tmp_path, "cc", "a.c", source + "int main(void) {}", ["-std=c99"]
        )
    else:
        assert not compiled_output(tmp_path, "gfortran", "a.f90", source + "end\n", ["-std=f2003"])
