"""The variables in which the zonal theory is derived. `_algebra.py` describes them."""

import poisson as ps

e, eta, beta, phi, s, c, G, mu, R = ps.variables("e eta beta phi s c G mu R")
f, u = ps.angles("f u")
q = 1 + e * ps.cos(f)  # p/r
sigma = e * ps.sin(f)  # the radial velocity, times G/mu
