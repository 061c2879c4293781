import pickle

import gmpy2
import numpy as np
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps

GM, AXIS = 3.986e14, 9e6
RATE = (GM / AXIS**3) ** 0.5
SPANS = {"cartesian": 9000, "hansen": 9000, "ks": 1e-3, "ks-anomaly": 7}


def ellipse(times, axis=AXIS):
    M = 0.5 + (GM / axis**3) ** 0.5 * np.asarray(times)
    return np.array(kp.state_from_elements((axis, 0.3, 0.4, 1, 2, M), mu=GM))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", SPANS)
def test_every_form_gives_keplers_states_at_physical_times_in_si(form, sign):
    equations, epoch = al.two_body_equations(form=form, mu=GM), 500
    span = sign * SPANS[form]
    span = (epoch, epoch + span) if equations.time == "t" else span
    run = al.taylor_integration(equations, equations.initial(*ellipse(epoch), t=epoch), span)
    times = epoch + sign * np.linspace(0, 7000, 5)
    errors = np.abs(np.array(pickle.loads(pickle.dumps(run)).states(times)) - ellipse(times))
    assert errors[0].max() < 1e-11 * AXIS and errors[1].max() < 1e-11 * AXIS * RATE
    assert [x.shape for x in run.states(epoch)] == [(3,)] * 2
    assert [x.shape for x in run.states([])] == [(0, 3)] * 2
    with pytest.raises(ps.PoissonError, match="outside"):
        run.states(1e6)


@pytest.mark.parametrize("form", ["polynomial", "quadratic"])
def test_n_bodies_have_an_axis_of_bodies(form):
    def both(times):
        return np.stack([ellipse(times), ellipse(times, 2 * AXIS)], axis=-2)

    equations, times = al.nbody_equations([0, 0], form=form, mu=GM), [0, 1000, 3000, 4000]
    run = al.taylor_integration(equations, equations.initial(*both(0)), 4000)
    assert np.array(run.states(times)) == pytest.approx(both(times), rel=1e-9)
    assert run.states(10)[1].shape == (2, 3)
    ephemeris = run.ephemeris(run.names[:12], tolerance=1e-5)
    assert np.array(ephemeris.states(times)) == pytest.approx(both(times), abs=1e-4)


def test_states_keep_the_precision_and_take_literal_constants():
    equations = al.two_body_equations(form="ks", mu=ps.variables("gm"))
    start = equations.initial([1, 0, 0], [0, 1, 0], parameters={"gm": 1})
    run = al.taylor_integration(equations, start, 2, precision=120, parameters={"gm": 1})
    position, velocity = run.states(1)
    with gmpy2.context(precision=120):
        assert abs(position[0] - gmpy2.cos(1)) + abs(velocity[0] + gmpy2.sin(1)) < 1e-33


def test_states_at_kept_times():
    equations = al.two_body_equations(mu=GM)
    run = al.taylor_integration(equations, equations.initial(*ellipse(0)), 9000, keep=[8000])
    assert np.array(run.states(8000)) == pytest.approx(ellipse(8000), rel=1e-10)


def test_other_systems_have_no_states():
    x, top = ps.variables("x"), al.rigid_body_equations([1, 2, 2])
    for system, start in ({x: x}, {x: 1}), (top, top.initial([0, 0, 0, 1], [1, 0, 1])):
        with pytest.raises(ps.PoissonError, match="Call the trajectory with the times"):
            al.taylor_integration(system, start, 1).states(0.5)
