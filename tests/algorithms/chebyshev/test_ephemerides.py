import gzip
import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import kepler_processor as kp
import poisson as ps
from algorithms import ChebyshevEphemeris

SAVED = Path(__file__).parent / "saved" / "ephemeris1.txt"
fit = ChebyshevEphemeris.fit


def kepler(e, part=0):
    return lambda t: kp.state_from_elements(kp.Elements(1, e, 0.4, 1, 2, t))[part]


def largest_error(values, function, ephemeris):
    """Over 200 times in every segment, none of which the fit has seen."""
    breaks = ephemeris.breaks
    fractions = np.random.default_rng(0).random((200, 1))
    times = (breaks[:-1] + fractions * np.diff(breaks)).ravel()
    return np.abs(values(times) - np.reshape(function(times), (len(times), -1))).max(axis=0)


def sample():
    table = np.arange(12).reshape(2, 3, 2) / 7 - 0.5
    return ChebyshevEphemeris([-1, 0.1, 2451545.5], table, ["007", "λ, Io"])


@pytest.mark.parametrize("breaks", [[-1, 0.5, 4], [4, 0.5, -1]])
@pytest.mark.parametrize("degree", [0, 1, 6])
def test_values_and_rates_are_those_of_each_segments_series(breaks, degree):
    table = np.random.default_rng(1).normal(size=(2, degree + 1, 3))
    ephemeris = ChebyshevEphemeris(breaks, table, "x y z")
    for s, j in np.ndindex(2, 3):
        series = Chebyshev(table[s, :, j], domain=breaks[s : s + 2])
        t = np.linspace(*breaks[s : s + 2], 9)[1:-1]
        assert ephemeris.position(t)[:, j] == pytest.approx(series(t), abs=1e-13)
        assert ephemeris.velocity(t)[:, j] == pytest.approx(series.deriv()(t), abs=1e-12)


@pytest.mark.parametrize("shape", [(), (0,), (4,), (2, 3), (50_000,)])
def test_components_take_a_last_axis(shape):
    times = np.ones(shape)
    assert sample().position(times).shape == sample().velocity(times).shape == (*shape, 2)
    assert (sample().position(times) == sample().position(1)).all()


def test_a_break_belongs_to_the_later_segment():
    steps = ChebyshevEphemeris([0, 1, 2], [[[5]], [[7]]])
    assert steps.position([0, 1, 2]).ravel().tolist() == [5, 7, 7]


def test_an_ephemeris_is_an_immutable_value():
    table = np.ones((1, 2, 2))
    ephemeris = ChebyshevEphemeris([0, 1], table, ps.variables("x y"))
    table[:] = 0
    copy = pickle.loads(pickle.dumps(ephemeris))
    assert copy == ephemeris != ChebyshevEphemeris([0, 1], table, "x y")
    assert hash(copy) == hash(ephemeris)
    assert copy.names == ("x", "y")
    assert not copy.coefficients.flags.writeable


@pytest.mark.parametrize("e", [0.05, 0.6, 0.999])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-12])
def test_a_fit_meets_its_tolerance_without_waste(e, tolerance):
    ephemeris = fit(kepler(e), (-3, 9), tolerance=tolerance)
    error = largest_error(ephemeris.position, kepler(e), ephemeris).max()
    assert tolerance / 10 < error < tolerance


def test_velocities_meet_keplers():
    ephemeris = fit(kepler(0.2), 20, tolerance=1e-12)
    assert largest_error(ephemeris.velocity, kepler(0.2, 1), ephemeris).max() < 2e-10


def test_segments_are_short_only_where_they_must_be_and_join():
    ephemeris = fit(kepler(0.99), (-3, 3), tolerance=1e-10)
    lengths = np.diff(ephemeris.breaks)
    assert len(lengths) < 20
    assert lengths.max() > 500 * lengths.min()
    inner = ephemeris.breaks[1:-1]
    before = ephemeris.position(np.nextafter(inner, -np.inf))
    assert ephemeris.position(inner) == pytest.approx(before, abs=1e-14)


def test_the_tolerance_falls_as_the_length_to_the_degree_plus_one():
    def length(tolerance):
        return np.diff(fit(np.sin, 13, tolerance=tolerance, degree=4).breaks).mean()

    # Lengths are settled only to a few per cent, so one halving would not show the rate.
    assert np.log(1e6) / np.log(length(1e-5) / length(1e-11)) == pytest.approx(5, abs=0.15)


@pytest.mark.parametrize("span", [-5, (0, -5), (-5, 0)])
def test_a_span_runs_either_way_and_is_never_left(span):
    def function(t):
        assert ((t >= -5) & (t <= 0)).all()
        return np.exp(t)

    ephemeris = fit(function, span, tolerance=1e-13)
    assert ephemeris.span == (-5, 0)
    assert largest_error(ephemeris.position, np.exp, ephemeris) < 1e-13


@pytest.mark.parametrize(
    ("function", "span", "tolerance"),
    [
        (lambda t: np.sin(t - 2451545), (2451545, 2451645), 1e-13),
        (lambda t: np.exp(-(((t - 371.3) / 0.5) ** 2)), 1000, 1e-9),
        (lambda t: np.abs(t - 0.3), 1, 1e-6),
        (lambda t: np.stack([1e9 * np.cos(t), np.sin(3 * t)], axis=1), 9, [1e-2, 1e-12]),
        (np.zeros_like, 1, 1e-20),
    ],
    ids=["Julian dates", "a brief event", "a corner", "two scales", "zero"],
)
def test_awkward_functions(function, span, tolerance):
    ephemeris = fit(function, span, tolerance=tolerance)
    assert (largest_error(ephemeris.position, function, ephemeris) < tolerance).all()
    assert len(ephemeris.breaks) < 50


def noise(t):
    return np.random.default_rng(2).normal(size=t.shape)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sample().position([0, -2]), "time -2.0 is outside"),
        (lambda: sample().velocity(3e6), "runs from -1.0 to 2451545.5"),
        (lambda: sample().position(np.nan), "finite"),
        (lambda: ChebyshevEphemeris([0], [[[1]]]), "two or more"),
        (lambda: ChebyshevEphemeris([0, 1], [[1]]), "shape"),
        (lambda: ChebyshevEphemeris([0, 2, 1], [[[1]], [[1]]]), "all rise or all fall"),
        (lambda: ChebyshevEphemeris([0, 1], [[[1]]], "x y"), "2 names"),
        (lambda: ChebyshevEphemeris([0, 1], [[[1, 1]]], "x x"), "twice"),
        (lambda: ChebyshevEphemeris([0, 1], [[[1]]], [1]), "strings"),
        (lambda: fit(1, 1, tolerance=1), "expected a function"),
        (lambda: fit(np.sin, 0, tolerance=1), "empty"),
        (lambda: fit(np.sin, (0, 1, 2), tolerance=1), "end time"),
        (lambda: fit(np.sin, (1e16, 1e16 + 4), tolerance=1), "nearer epoch"),
        (lambda: fit(np.sin, 1, tolerance=0), "positive"),
        (lambda: fit(np.sin, 1, tolerance=[1, 1]), "one for each"),
        (lambda: fit(np.sin, 1, tolerance=1e-17), "too fine"),
        (lambda: fit(np.sin, 1, tolerance=1, degree=0), "degree"),
        (lambda: fit(np.sin, 99, tolerance=1e-9, max_segments=3), "3 segments"),
        (lambda: fit(lambda t: [t, t], 1, tolerance=1), "must return the shape"),
        (lambda: fit(lambda t: t + np.nan, 1, tolerance=1), "finite"),
        (lambda: fit(lambda t: np.sign(t - 0.25), 1, tolerance=1e-3), "time 0.2499.*jumps"),
        (lambda: fit(lambda t: 1e-9 * noise(t), 1, tolerance=1e-10), "noise"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


def test_format_1_is_read_and_written_unchanged(tmp_path):
    assert ChebyshevEphemeris.load(SAVED) == sample()
    sample().save(tmp_path / "new")
    assert (tmp_path / "new").read_text() == SAVED.read_text()


@pytest.mark.parametrize(
    "saved_as",
    [
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        lambda text: f"The moons\n{text}".encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_survives_editors_and_compression(tmp_path, saved_as):
    (tmp_path / "copy").write_bytes(saved_as(SAVED.read_text()))
    assert ChebyshevEphemeris.load(tmp_path / "copy") == sample()


def test_every_cut_and_every_changed_byte_is_caught(tmp_path):
    data, path = SAVED.read_text().rstrip().encode(), tmp_path / "bad"
    for i in range(len(data)):
        for bad in (data[:i], data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :]):
            path.write_bytes(bad)
            with pytest.raises(ps.PoissonError, match="bad"):
                ChebyshevEphemeris.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ephemeris 1", "ephemeris 2", "format 2"),
        ('"degree": 2', '"degree": 3', "agree with the header"),
        ('"names"', '"labels"', "not laid out"),
        ('"007"', "7", "strings"),
        ("segment 0.1", "segment 0.2", "does not start"),
        ("-0.5 ", "nan ", "finite"),
    ],
)
def test_a_wrong_file_with_a_right_checksum_is_refused(tmp_path, old, new, message):
    title, *lines, _ = SAVED.read_text().replace(old, new).splitlines(keepends=True)
    body = "".join(lines)
    (tmp_path / "f").write_text(f"{title}{body}sha256 {hashlib.sha256(body.encode()).hexdigest()}")
    with pytest.raises(ps.PoissonError, match=message):
        ChebyshevEphemeris.load(tmp_path / "f")


def test_two_files_joined_are_refused(tmp_path):
    (tmp_path / "f").write_text(SAVED.read_text() * 2)
    with pytest.raises(ps.PoissonError, match="one ephemeris"):
        ChebyshevEphemeris.load(tmp_path / "f")


def test_states_in_metres_and_seconds_survive_saving(tmp_path):
    def orbit(t):
        return kp.state_from_elements(kp.Elements(7e6, 0.1, 0.4, 1, 2, n * t), mu=n**2 * 7e6**3)

    n, times = 1.078e-3, np.linspace(0, 6000, 7)
    fit(lambda t: orbit(t)[0], 6000, tolerance=1e-5, names="x y z").save(tmp_path / "orbit.txt")
    ephemeris = ChebyshevEphemeris.load(tmp_path / "orbit.txt")
    assert np.array(ephemeris.states(times)) == pytest.approx(np.array(orbit(times)), abs=1e-5)
    assert [x.shape for x in ephemeris.states(10)] == [(3,)] * 2
    assert [x.shape for x in ephemeris.states([])] == [(0, 3)] * 2


@pytest.mark.parametrize(
    ("names", "place", "speed"),
    [
        ("z r x y", [2, 3, 0], None),
        ("x1 y1 z1", [[0, 1, 2]], None),
        ("x_Io x2 y_Io y2 z_Io z2 xi", [[0, 2, 4], [1, 3, 5]], None),
        ("vx vy vz x y z", [3, 4, 5], [0, 1, 2]),
        ("x y z vx vy", [0, 1, 2], None),
        ("x1 y1 z1 vx1 vy1 vz1", [[0, 1, 2]], [[3, 4, 5]]),
    ],
)
def test_states_find_their_components_by_name(names, place, speed):
    table = np.random.default_rng(1).random((1, 4, len(names.split())))
    ephemeris, times = ChebyshevEphemeris([0, 2], table, names), [0.5, 1.5]
    positions, velocities = ephemeris.states(times)
    values, slopes = ephemeris.position(times), ephemeris.velocity(times)
    assert np.array_equal(positions, values[:, place])
    assert np.array_equal(velocities, values[:, speed] if speed else slopes[:, place])


@pytest.mark.parametrize("names", ["x1 x2 x3", "x y", "u1 u2 u3", "x1 y1 z1 x2 y2"])
def test_states_need_whole_positions(names):
    ephemeris = ChebyshevEphemeris([0, 1], np.ones((1, 2, len(names.split()))), names)
    with pytest.raises(ps.PoissonError, match=r"named x, y, z.*call position\(\)"):
        ephemeris.states(0.5)
