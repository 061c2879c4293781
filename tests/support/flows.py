"""A normalisation held against SciPy's integration of the original equations."""

import numpy as np
from scipy.integrate import solve_ivp

import poisson as ps


def advance(system, point, time):
    """Integrate from a point, which has the parameters too, and return the point reached."""
    state = [str(x) for x in system]
    point = {str(x): value for x, value in point.items()}
    parameters = {name: value for name, value in point.items() if name not in state}
    field = ps.vector_field(system, parameters=parameters)
    start = [point[name] for name in state]
    end = solve_ivp(field, (0, time), start, method="DOP853", rtol=3e-14, atol=1e-16).y[:, -1]
    return parameters | dict(zip(state, end, strict=True))


def error_of_theory(result, system, start, time=3.0):
    """Go to the new variables, follow the new system, come back, and compare with the old one."""
    new = result.to_new(start)
    kept = {*map(str, result.system), *map(str, start)} - set(map(str, system)).difference(
        map(str, result.system)
    )
    ours = result.to_old(advance(result.system, {x: new[x] for x in kept}, time))
    theirs = advance(system, start, time)
    return np.linalg.norm([ours[x] - theirs[str(x)] for x in system])
