"""A theory's complex series as real ones, by alpha = k - i h and beta = -(p + i q)/2."""

from collections.abc import Mapping, Sequence

import poisson as ps
from algorithms.planetary._bodies import Body
from algorithms.planetary._secular import with_conjugates
from poisson.internal.types import Floats, VariableLike


def real_series(
    bodies: Sequence[Body],
    axes: Floats,
    in_plane: Sequence[ps.Series],
    vertical: Sequence[ps.Series],
    rates: Mapping[VariableLike, ps.Series],
) -> dict[str, ps.Series]:
    """Return the coordinates and the rates by name, from each body's p and w."""
    images: dict[ps.Variable, ps.Series] = {}
    series: dict[str, ps.Series] = {}
    for body in bodies:
        k, h, q, p = ps.variables(" ".join(f"{name}{body.label}" for name in "khqp"))
        images |= with_conjugates(body.slow[::2], [k - ps.I * h, -(p + ps.I * q) / 2])
    for body, axis, P, w in zip(bodies, axes, in_plane, vertical, strict=True):
        slow_rates = (rates[x] for x in (body.longitude, *body.slow[::2]))
        complex_series = (1 - P) * body.phase * axis, w * axis, *slow_rates
        horizontal, z, longitude, alpha, beta = (
            f.subs(images).to_trigonometric() for f in complex_series
        )
        own = {
            "x": horizontal.real,
            "y": horizontal.imag,
            "z": z.real,
            "rate_lam": longitude.real,
            "rate_k": alpha.real,
            "rate_h": -alpha.imag,
            "rate_q": -2 * beta.imag,
            "rate_p": -2 * beta.real,
        }
        series |= {f"{name}{body.label}": f for name, f in own.items()}
    return series
