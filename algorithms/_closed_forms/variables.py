"""The plain variables in which closed forms are worked. Each name begins with an underscore.

They are independent for the engine, whose own relations would trade eta^2 for e^2, and so divide by
e where nothing is singular. `algebra.py` applies the identities among them.
"""

import poisson as ps

e, eta, beta = ps.variables("_e _eta _beta")  # eta = sqrt(1 - e^2), beta = 1/(1 + eta)
f, M, u, h = ps.angles("_f _M _u _h")  # the true and mean anomalies, omega + f, and the node
w, phi = ps.variables("_w _phi")  # r/p = 1/q, and the equation of the centre f - M
log_w = ps.variables("_log_w")  # the logarithm of w, less its mean over f
i, s, c = ps.variables("_i _s _c")  # the inclination, and its sine and cosine
G, mu = ps.variables("_G _mu")
a, n = ps.variables("_a _n")  # the axis and the mean motion, where they stand inside a function
log_eta, log_mid = ps.variables("_log_eta _log_mid")  # the logarithms of eta and (1 + eta)/2

q = 1 + e * ps.cos(f)  # p/r
sigma = e * ps.sin(f)  # the radial velocity, times G/mu
omega = u - f

# The constants of one ellipse, and all that moves on it.
OF_AN_ELLIPSE = (G, e, eta, beta, log_eta, log_mid, f, M, u, w, phi, log_w)
