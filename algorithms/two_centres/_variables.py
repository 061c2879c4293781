"""The variables of the flyby's theory. `_separation.py` describes them."""

import poisson as ps

eps, e, u = ps.variables("eps e u")
i, f, phi, theta = ps.angles("i f phi theta")
COS_I, SIN_I = ps.dependent("cos_i sin_i", "cos_sin", i)
ROOT = ps.dependent("root_e", "sqrt", e**2 - 1)
ETA = SIN_I * ps.sin(phi)
FOCAL = (e**2 - 1) * eps**2  # k
