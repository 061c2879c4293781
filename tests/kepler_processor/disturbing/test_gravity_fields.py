"""Gravity fields from ICGEM files, and their potential in the elements."""

import datetime
import gzip
import math

import mpmath
import numpy as np
import pytest
from support.published_data import published

import kepler_processor as kp
import poisson as ps

HEADER = """radius of this small body is known to a metre
begin_of_head
product_type gravity_field
modelname Sample
earth_gravity_constant 0.4D+15
radius 6.4e6
max_degree 2
tide_system zero_tide
{}
key L M C S sigma_C sigma_S
end_of_head ====
"""
STATIC = """gfc 2 1 3.0e-7 -4.0e-7 1e-12 1e-12
gfc 2 2 2.0D-6 -.15D-5 1e-12 1e-12
"""
FIRST = (
    HEADER.format("")
    + """gfct 2 0 -5.0e-4 0 1e-12 0 20000101
trnd 2 0 1.0e-6 0 1e-12 0
acos 2 0 2.0e-6 0 1e-12 0 1.0
asin 2 0 3.0e-6 0 1e-12 0 0.5
"""
    + STATIC
)
SECOND = (
    HEADER.format("format icgem2.0")
    + """gfct 2 0 -5.0e-4 0 1e-12 0 20000101.0000 20040101.1160
trnd 2 0 1.0e-6 0 1e-12 0 20000101.0000 20040101.1160
gfct 2 0 -6.0e-4 0 1e-12 0 20040101.1160 20100101.0000
trnd 2 0 -2.0e-6 0 1e-12 0 20040101.1160 20100101.0000
acos 2 0 2.0e-6 0 1e-12 0 20000101.0000 20100101.0000 1.0
"""
    + STATIC
)
START = 2451544.5  # 2000 January 1, at midnight


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "field.gfc").write_bytes(text if isinstance(text, bytes) else text.encode())
        return kp.read_icgem(tmp_path / "field.gfc", **options)

    return read


def test_the_header_and_the_static_part(read):
    field = read(FIRST)
    assert (field.name, field.mu, field.radius) == ("Sample", 4e14, 6.4e6)
    assert (field.degree, field.tide_system) == (2, "zero_tide")
    assert field.C.tolist() == [[1, 0, 0], [0, 0, 0], [-5e-4, 3e-7, 2e-6]]
    assert field.S[2].tolist() == [0, -4e-7, -1.5e-6]
    assert field.truncated(2, 0).C[2].tolist() == [-5e-4, 0, 0]
    assert read(FIRST, degree=1).C.shape == field.truncated(1).S.shape == (2, 2)
    with pytest.raises(ValueError, match="read-only"):
        field.C[2, 0] = 0


def test_the_terms_that_vary_in_version_1(read):
    expected = -5e-4 + 1e-6 * 2.125 + 2e-6 * math.sqrt(0.5) + 3e-6
    moment = datetime.datetime(2000, 1, 1) + datetime.timedelta(2.125 * 365.25)
    zoned = f"{moment + datetime.timedelta(hours=5):%Y-%m-%dT%H:%M}+05:00"
    for epoch in (START + 2.125 * 365.25, moment, str(moment), np.datetime64(moment), zoned):
        assert read(FIRST, epoch=epoch).C[2, 0] == pytest.approx(expected, rel=1e-13)
    assert read(FIRST, epoch=datetime.date(2000, 1, 1)).C[2, 0] == pytest.approx(-4.98e-4)


def test_each_row_of_version_2_has_its_own_span(read):
    def wave(days):
        return 2e-6 * math.cos(math.tau * days / 365.25)

    change = 1461.5  # the minute 60 of the hour 11
    for days, steady in [
        (365.25, -5e-4 + 1e-6),
        (change - 0.01, -5e-4 + 1e-6 * (change - 0.01) / 365.25),
        (change, -6e-4),
        (change + 730.5, -6e-4 - 4e-6),
    ]:
        value = read(SECOND, epoch=START + days).C[2, 0]
        assert value == pytest.approx(steady + wave(days), rel=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda x: x.replace(" ", "\t").encode("utf-16"),
        lambda x: x.replace("key L", "radius 6378 km served first\nnorm of the residuals\nkey L"),
        lambda x: x.replace("6.4e6", "6.4e6 [m]").replace("\ngfc ", " # a remark\n#\ngfc "),
        lambda x: gzip.compress(x.encode()),
        lambda x: ("Förste\n" + x.upper() + "\n \n").encode("cp1252"),
        lambda x: x.replace(" 1e-12 0", "").replace(" 1e-12 1e-12", ""),
        lambda x: x.replace(" 1e-12 0", " 0 0 0 0").replace("begin_of_head", ""),
        lambda x: HEADER.format("") + "\n".join(x.splitlines()[:-7:-1]),
    ],
)
def test_other_spellings_of_a_file(read, change):
    assert (read(change(FIRST), epoch=2455000).C == read(FIRST, epoch=2455000).C).all()


def test_coefficients_that_are_not_normalised(read):
    field = read(HEADER.format("norm unnormalized") + "gfc 2 0 -1e-3 0 0 0\n" + STATIC)
    norms = np.sqrt([5, 5 / 3, 5 / 12])
    assert field.C[2] == pytest.approx([-1e-3, 3e-7, 2e-6] / norms, rel=1e-15)
    text = (
        HEADER.format("norm unnormalized").replace("degree 2", "degree 200")
        + "gfc 200 200 1e-440 0"
    )
    with pytest.warns(RuntimeWarning, match=r"missing, the first at \(2, 0\)"):
        high = read(text)
    expected = mpmath.mpf("1e-440") * mpmath.sqrt(mpmath.factorial(400) / 802)
    assert high.C[200, 200] == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (STATIC, {}, "not an ICGEM file"),
        (FIRST.replace("radius 6.4e6", ""), {}, "gives no radius"),
        (FIRST.replace("6.4e6", "6,4e6"), {}, "not a number with a decimal point"),
        (FIRST.replace("gravity_field", "topography"), {}, "must be gravity_field"),
        (FIRST[:-13], {}, "line 17: the row has 5 columns"),
        (FIRST[:-7], {}, "line 17: a row gfc of version 1 has 5, 7 or 9 columns"),
        (FIRST + "gfc 3 0 0 0 0 0", {}, "the degree, by the header, is a whole number up to 2"),
        (FIRST + "gfc 1 2 0 0 0 0", {}, "the order is a whole number up to 1"),
        (FIRST + "gfc 1 0 1e999 0 0 0", {}, "past the range of floats"),
        (FIRST + STATIC, {}, r"\(2, 1\) is given twice"),
        (FIRST + "dot 2 0 0 0", {}, r"dot of \(2, 0\) is given twice"),
        (HEADER.format("radius 6378"), {}, "gives the radius as 6.4e6 and 6378"),
        (FIRST + "trnd 2 1 0 0", {}, "has trnd, but no gfct"),
        (FIRST + "wave 2 1 0 0", {}, "a row begins with one of"),
        (FIRST.replace("20000101", "20001301"), {}, "not a date"),
        (SECOND.replace("format icgem2.0", ""), {}, "of version 1 has 6, 8 or 10 columns"),
        (SECOND, {}, "give an epoch"),
        (SECOND, {"epoch": "2010-01-01"}, "20000101.0000 to just before 20100101.0000"),
        (FIRST, {"epoch": 2010.5}, "a Julian date"),
        (FIRST, {"epoch": "June 2010"}, "a Julian date"),
        (FIRST, {"degree": 3}, "the degree of this field"),
    ],
)
def test_bad_files_and_arguments(read, text, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        read(text, **options)


def test_a_file_cut_after_a_whole_order_is_warned_of(read):
    with pytest.warns(RuntimeWarning, match=r"cut short.* the first at \(2, 2\)"):
        read(FIRST.rpartition("gfc 2 2")[0])


def test_the_published_fields():
    moon = kp.read_icgem(published("icgem/GrazLGM300c.truncated"))
    assert (moon.mu, moon.radius, moon.degree) == (4.902801056e12, 1738e3, 12)
    assert (moon.C[2, 2], moon.S[3, 1]) == (3.474309673665e-05, 5.454768049037e-06)
    linear = kp.read_icgem(published("icgem/g007_eigen_05c_coef"), epoch=2453279.5 + 3652.5)
    assert linear.C[2, 0] == pytest.approx(-0.484165270522e-3 + 1.162755e-10, rel=1e-15)
    seasonal = kp.read_icgem(published("icgem/eigen-6s-truncated"), epoch=2453371.5 + 365.25 / 4)
    change = -1.26059939709e-11 / 4 + 5.32367408468e-11 - 3.33920225943e-11
    assert seasonal.C[2, 0] == pytest.approx(-4.84165299820e-04 + change, rel=1e-15)


def summed(field, indices, elements, theta, mu, R):
    """The potential by mpmath's spherical harmonics, which have the mean square 1/(4 pi)."""
    r = kp.state_from_elements(elements, mu=mu)[0]
    size, total = np.linalg.norm(r), 0
    for l, m in indices:
        Y = mpmath.spherharm(l, m, np.arccos(r[2] / size), np.arctan2(r[1], r[0]) - theta)
        Y = complex(Y) * (-1) ** m * math.sqrt(4 * math.pi * (2 if m else 1))
        total += mu / size * (R / size) ** l * (field.C[l, m] * Y.real + field.S[l, m] * Y.imag)
    return total


def at(elements, theta, mu, R):
    a, e, i, Omega, omega, M = elements
    return {
        "a": a,
        "e": e,
        "s": np.sin(i / 2),
        "Omega": Omega,
        "omega": omega,
        "M": M,
        "theta": theta,
        "mu": mu,
        "R": R,
    }


def test_the_potential_of_a_whole_field(read):
    field, point = read(FIRST), ((7e6, 0.05, 1.1, 0.3, 2.0, 4.0), 0.8, 4e14, 6.4e6)
    expected = summed(field, [(2, 0), (2, 1), (2, 2)], *point)
    assert kp.geopotential(field).evaluate(at(*point)) == pytest.approx(expected, rel=1e-13)
    expanded = kp.geopotential(field, order=4)
    assert expanded == kp.geopotential(field).truncate(4, "e")
    assert expanded == ps.total(kp.geopotential(2, m, 4, field=field) for m in range(3))
    assert kp.geopotential(field=field.truncated(1)) == 0
    lighter = read(FIRST + "gfc 0 0 0.75 0 0 0", degree=0)
    assert kp.geopotential(lighter) == -ps.variables("mu") / (
        4 * kp.Orbit()["rho"] * ps.variables("a")
    )


@pytest.mark.parametrize("m", [0, 37, 100])
def test_the_degree_100_keeps_its_digits_in_metres(read, m):
    with pytest.warns(RuntimeWarning, match="missing"):
        field = read(
            HEADER.format("").replace("degree 2", "degree 100") + f"gfc 100 {m} 2e-9 -1e-9"
        )
    point = (6.6e6, 0.01, 0.9, 0.3, 2.0, 4.0), 0.8, 4e14, 6.4e6
    value = kp.geopotential(field).evaluate(at(*point))
    assert value == pytest.approx(summed(field, [(100, m)], *point), rel=1e-10, abs=0)


def test_bad_uses_of_a_field(read):
    field = read(FIRST)
    for call, message in [
        (lambda: kp.geopotential(field, 2), "takes no m"),
        (lambda: kp.geopotential(3, 0, field=field), "the degree l"),
        (lambda: kp.geopotential(2, 0, field="field.gfc"), "read_icgem"),
        (lambda: kp.geopotential(2), "m"),
        (lambda: field.truncated(3), "the degree"),
    ]:
        with pytest.raises(ps.PoissonError, match=message):
            call()
