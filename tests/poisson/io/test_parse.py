import re
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support.convergence import observed_order
from support.series_kinds import any_series, showcase

import poisson as ps

e, a, x, y, e1, I = ps.variables("e a x y e1 I")
M, g, D, F = ps.angles("M g D F")
HALF = Fraction(1, 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + e^2 cos(2M)/3", 1 + e**2 * ps.cos(2 * M) / 3),
        ("e**2*cos(M - g)/2 - Rational(1, 3)*a", e**2 * ps.cos(M - g) / 2 - a / 3),
        (
            "(e^2 Cos[2 M])/3 + Sqrt[2] E^(I M)",
            e**2 * ps.cos(2 * M) / 3 + ps.sqrt(2) * ps.exp(ps.I * M),
        ),
        ("f := 1/2*e^2*sin(M+1/2*Pi)+O(e^3);", (e**2 * ps.cos(M) / 2).truncate(2, e)),
        ("%e^(%i*M)*%pi$", ps.exp(ps.I * M) * ps.pi),
        (
            "2e sin M + 5/4 e² sin 2M − e³/4 sin M",
            (2 * e - e**3 / 4) * ps.sin(M) + 5 * e**2 / 4 * ps.sin(2 * M),
        ),
        (
            "sin²M cos g + cos^2(M) sin 2(M + g)",
            ps.sin(M) ** 2 * ps.cos(g) + ps.cos(M) ** 2 * ps.sin(2 * M + 2 * g),
        ),
        ("½ e₁ a⁻² · x × √2", e1 * x * ps.sqrt(2) / (2 * a**2)),
        ("e′² + α cos ϖ'", ps.variables("e'") ** 2 + ps.variables("α") * ps.cos(ps.angles("ϖ'"))),
        (
            r"Cos[\[CapitalOmega]] Subscript[e, 1] e[2]",
            ps.cos(ps.angles("Omega")) * ps.variables("e_1") * ps.variables("e_2"),
        ),
        (
            "1.5D-3*x + 2.5*^-1 y + .5e1 + 1.25`12. a + 1.0b0*e",
            0.0015 * x + 0.25 * y + 5 + 1.25 * a + e,
        ),
        ("cos(2D-2F) + 1d-3", ps.cos(2 * D - 2 * F) + 0.001),
        (
            "# title\r\n1 + (* two\nlines *) x /* c */ ! more\n  + y &\n & - 12\\\n34 % last",
            x + y - 1233,
        ),
        ("a(1 - e^2) + {x + y}[x - y] + e^{2}", a * (1 - e**2) + x**2 - y**2 + e**2),
        ("-x^2 + x^-1 + 2^3^2 + x*-y", 512 + 1 / x - x**2 - x * y),
        ("1 + x + x^2 + O[x]^2", (1 + x).truncate(1, x)),
        ("sin(e)/e + O(e^4)", (1 - e**2 / 6).truncate(3, e)),
        ("1/(1 - e cos M) + O(e^3)", 1 / (1 - e * ps.cos(M)).truncate(2, e)),
        ("sin(M + e sin M) + O(e^3)", ps.sin(M + e.truncate(2, e) * ps.sin(M))),
        ("y (1 + x + O(x^2))", y * (1 + x).truncate(1, x)),
        ("(1 + x + y)^1000000000 + O((x, y)^2)", (1 + 10**9 * (x + y)).truncate(1, x, y)),
        ("a/(2 (x + y)^2 (x - y))", a * ps.reciprocal(2 * (x + y) ** 2 * (x - y))),
        ("I^2/2 + I cos M", I**2 / 2 + I * ps.cos(M)),
        ("3j*x^(3/2) + (x^2)^0.5", 3 * ps.I * x ** Fraction(3, 2) + x),
        ("1 + x + O (x^2)", (1 + x).truncate(1, x)),
        ("1 + x + 𝒪(x²)", (1 + x).truncate(1, x)),
        ("e_{1} + a[1, 2] + a[1][2]", ps.variables("e_1") + 2 * ps.variables("a_1_2")),
        (
            r"Subscript[\[Phi], 1] + \[CurlyPhi] \[ExponentialE]^(\[ImaginaryI] M)",
            ps.variables("phi_1") + ps.variables("varphi") * ps.exp(ps.I * M),
        ),
        ("1.25b0*x + 2b-3a", 1.25 * x + 2 * ps.variables("b") - 3 * a),
        ("2.5_rk*DCOS(M + PI) & ! more\n  x\n     @ + y\n     &*a", a * y - 2.5 * x * ps.cos(M)),
        ("3 2^(1/2) x + 2 10⁻³", 3 * ps.sqrt(2) * x + Fraction(1, 500)),
        ("cos(M + 1e-3)", ps.cos(M + 0.001)),
        ("2e-15*e + 2e-09*e^2", 2e-15 * e + 2e-9 * e**2),
        ("x [100 bits]\n# the end\n", x.with_precision(100)),
        ("0*x + cos(M - M) + 0^2", ps.Series(1)),
    ],
)
def test_readings(text, expected):
    assert ps.parse(text) == expected


def test_options(tmp_path):
    omega = ps.angles("omega")
    assert ps.parse("ω + I", variables=[omega, I]) == omega + I
    assert ps.parse("I x", imaginary="I") == ps.I * x
    assert ps.parse("M", angles="M g") == M
    assert ps.parse("0.1 x", exact=True) == x / 10
    assert ps.parse("0.1 x", precision=100) == (x / 10).with_precision(100)
    assert ps.parse("0.12345678901234567890123456789 x").precision >= 96
    assert ps.parse("sqrt(1 + x + a)", order=1) == (1 + x / 2 + a / 2).truncate(1, a, x)
    assert ps.parse("cos(x) a", order=2, over="x") == (a - a * x**2 / 2).truncate(2, x)
    (path := tmp_path / "typed.txt").write_bytes("# équation\r\ne² + α".encode("utf-16"))
    assert ps.parse(path) == e**2 + ps.variables("α")
    path.write_bytes("# équation\r\ne² – 1".encode("cp1252"))
    assert ps.parse(path) == e**2 - 1
    path.write_bytes("1 + α".encode("cp1253"))
    with pytest.raises(ps.PoissonError, match=r"column 5.*code pages"):
        ps.parse(path)
    assert ps.parse(path, encoding="cp1253") == 1 + ps.variables("α")


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("1/2x", "(1/2)*x", "1/(2*x)"),
        ("a/x y", "(a/x)*y", "a/(x*y)"),
        ("sin M/2", "sin(M)/2", "sin(M/2)"),
        ("sin M e", "sin(M) e", "sin(M e)"),
        ("cos M^2", "cos(M)^2", "cos(M^2)"),
        ("sin^-1 x", "1/sin", "arcsin"),
        ("e + 2e-3", "2.0e-3", "2*e - 3"),
        ("2e1 cos M", "2.0e1", "2*e1"),
        ("1 + 0.5e+2e^2", "0.5e+2", "0.5*e + 2"),
        ("1 - 2e+15/4 e^2", "2.0e+15", "2*e + 15"),
        ("2d-3a", "2.0e-3", "2*d - 3"),
        ("0.5e1 cos M", "0.5e1", "0.5*e1"),
        ("1/2sqrt(2)", "(1/2)*sqrt", "1/(2*sqrt"),
        ("Gamma(1/2)", "a function", "Gamma*"),
        ("x + o(x^2 + y)", "a function", "o*"),
        ("x # comment &\ny", "x*y", "x + y"),
        ("ecosM", "one variable", "e*cos(M)"),
        ("2πx", "one variable", "π*x"),
        ("1 + x\ny", "x*y", "x + y"),
        ("f(x)", "a function", "f*(...)"),
        ("BesselJ[1, x]", "a function", "BesselJ*"),
        ("1 + I*x", "a variable", "the imaginary unit"),
        ("cos(M) j + 2j", "2*j", "2*%i"),
    ],
)
def test_a_doubtful_reading_is_refused_with_both(text, first, second):
    with pytest.raises(
        ps.PoissonError, match=rf"may mean .*{re.escape(first)}.* or .*{re.escape(second)}"
    ):
        ps.parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1, column 1: expected a number"),
        (
            "1 +\n  (x * )",
            r"line 2, column 8: expected a number, a name or a bracket, but found '\)'",
        ),
        ("cos[M)", "column 6: expected ']'"),
        ("1,5 x", "decimal takes a point"),
        ("5! + 1", "column 2: expected an operator"),
        ("1 + x + ...", r"O\(e\^n\)"),
        ("x +\n cos(M/2)", "line 2, column 2: .*rescale"),
        ("sqrt(1 + x)", "no end.*give an order"),
        ("1/(x - x)", "division by zero"),
        ("1_000", "column 2: expected an operator"),
        ("x¹ᐟ²", "column 3: expected an operator"),
        ("x [100 bits] + y", "column 3: expected an operator"),
        ("al&\n&pha", "cut in two"),
        ("        x + \n     -  y", "line 2, column 6: '-' may be fixed-form"),
        ("      t0 = x\n     #+y", "fixed-form"),
        ("      x+\n     2   y", "fixed-form"),
        ("x**2\n     * + y", "fixed-form"),
        ("1/(1 + x) + O(x^100000000)", "orders"),
        ("9e999999*9e999999", "digits"),
        pytest.param("*".join(f"(1 + x{n})" for n in range(40)), "terms", id="factors"),
        ("x^y", "exponent"),
        ("nan", "finite"),
        ("1.0e-400 x", "too small for a float"),
        ("__import__('os').system('true')", "column 1"),
        ("(1+x+y)^1000000000", "terms"),
        ("(1 + cos M)^100000", "too long"),
        ("9^9^9^9", "digits"),
        ("1e999999999", "digits"),
        ("x^(2^70)", r"2\^62"),
        ("sqrt(1 + x) + O(x^1000000000)", "orders"),
        ("exp(a + b + c + d + x + y) + O((a, b, c, d, x, y)^500)", "terms"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nested", id="nested"),
        pytest.param("1" * 1_000_001, "digits", id="long"),
    ],
)
def test_errors(text, message):
    with pytest.raises(ps.PoissonError, match=message):
        ps.parse(text)


@settings(max_examples=3 * settings().max_examples)
@given(any_series())
def test_printed_series_read_back(f):
    assert ps.parse(str(f), variables=f.variables) == f


def test_awkward_names_and_long_integers_read_back():
    names = "cos O E I j pi e D inf a·b sinM x' αβ _ l' µ"
    awkward = [
        (1 + (1.0 if n % 2 else ps.I) * v) ** 2 / v + 2e-9 * e
        for n, v in enumerate(ps.variables(names))
    ]
    for f in (*showcase().values(), *awkward, ps.total(awkward), 7**9000 * x / 3**9500 + y + 1):
        assert ps.parse(str(f), variables=f.variables) == f


PIECES = (
    "x e M I j 1 2 0 0.5 1e3 2D-1 99 + - * / ^ ** ( ) [ ] { } , ; = cos sin Exp sqrt log tan O O( "
    "² ⁻ ½ √ ' π %i # \\ & ! . ` _"
)


@settings(max_examples=10 * settings().max_examples)
@given(
    st.lists(st.sampled_from([*PIECES.split(), " ", " ", "\n"]) | st.characters(), max_size=12),
    st.sampled_from([None, 3]),
)
def test_any_text_gives_a_series_or_our_own_error(pieces, order):
    try:
        assert isinstance(ps.parse("".join(pieces), order=order), ps.Series)
    except ps.PoissonError as error:
        assert str(error)


@given(any_series())
def test_sympy_expressions_read_back(f):
    back, known = ps.from_sympy(f.to_sympy(), variables=f.variables), f.without_limits()
    if f.precision is None:
        assert back.equals(known)
    else:
        sizes = {x: 0.3, y: 0.2, "z": 0.5}
        assert back.precision == (f.precision if f else None)
        assert (back - known).norm(sizes) <= 1e-14 * known.norm(sizes)


def test_other_sympy_expressions_are_expanded():
    s, t, angle = sympy.symbols("e x M")
    expression = sympy.asin(s) / s * sympy.cos(angle + s) + sympy.besselj(
        0, t * sympy.cos(angle)
    ) / sympy.sqrt(1 - s)
    series = ps.from_sympy(expression, order=4)

    def error_at(small):
        return series.evaluate({e: small, x: 2 * small, M: 0.7}) - float(
            expression.subs({s: small, t: 2 * small, angle: 0.7})
        )

    assert observed_order(error_at) == pytest.approx(5, abs=0.1)
    assert ps.from_sympy(sympy.series(sympy.exp(s), s, 0, 3)) == ps.exp(e.truncate(2, e))
    for bad, order, message in (
        (sympy.erf(s), None, "give an order"),
        (sympy.asin(s), None, "give an order"),
        (sympy.Function("f")(s), 2, "no expansion"),
        (sympy.Function("ln")(s), 2, "no expansion"),
        (sympy.Piecewise((s, s > 0), (0, True)), 2, "cases"),
        (sympy.erf(s + sympy.Order(s**2)), 2, "O term"),
        (sympy.IndexedBase("a")[1], None, "indices"),
        (sympy.asin(s), 10**6, "orders"),
        (sympy.EulerGamma, None, "evalf"),
        (s + sympy.Symbol("e", positive=True), None, "two different"),
        ("e + 1", None, "parse"),
    ):
        with pytest.raises(ps.PoissonError, match=message):
            ps.from_sympy(bad, order=order)
