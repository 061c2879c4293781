"""Normalisation and theories of motion. H generates dq/dt = dH/dp and dp/dt = -dH/dq."""

from algorithms._perturbation.lie import lie_series
from algorithms._perturbation.phase_space import hamilton_equations
from algorithms.chebyshev._ephemeris import ChebyshevEphemeris
from algorithms.equations._equations import Equations
from algorithms.equations._nbody import nbody_equations
from algorithms.equations._rigid_body import rigid_body_equations
from algorithms.equations._two_body import two_body_equations
from algorithms.frequencies._frequency_analysis import frequency_analysis
from algorithms.inverse_distances._perturbations import coordinate_perturbations
from algorithms.lindstedt._series import lindstedt
from algorithms.lunar._hill import hill_lunar_theory
from algorithms.lunar._theory import lunar_theory
from algorithms.normalisation.equilibria._birkhoff import birkhoff
from algorithms.normalisation.equilibria._polynomial_systems import birkhoff_system
from algorithms.normalisation.maps._birkhoff_map import birkhoff_map
from algorithms.normalisation.results._pairs import change_variables
from algorithms.normalisation.results._resonant import resonant_variables
from algorithms.normalisation.results._result import Normalisation
from algorithms.normalisation.small_parameter._arnold import arnold
from algorithms.normalisation.small_parameter._averaging import krylov_bogoliubov
from algorithms.normalisation.small_parameter._deprit import deprit
from algorithms.normalisation.small_parameter._kolmogorov import kolmogorov
from algorithms.normalisation.small_parameter._zeipel import zeipel
from algorithms.orbit._theory import orbit_theory
from algorithms.picard._picard import picard_solution
from algorithms.planetary._jordan import jordan_variables
from algorithms.planetary._theory import PlanetaryMotion, PlanetaryTheory, planetary_theory
from algorithms.planetary._two_body import laplace_variables
from algorithms.restricted._problem import restricted_problem
from algorithms.rings._evolution import ring_evolution
from algorithms.rings._field import gauss_ring
from algorithms.rings._ring import GaussRing
from algorithms.satellite._theory import zonal_theory
from algorithms.secular._laplace_lagrange import laplace_lagrange
from algorithms.secular._theory import SecularTheory, secular_theory
from algorithms.taylor._flow import flow_map
from algorithms.taylor._integration import taylor_integration
from algorithms.taylor._solution import taylor_solution
from algorithms.two_anomalies._by_parts import slow_perturber_integral
from algorithms.two_anomalies._hansen import hansen_integral
from algorithms.two_centres._theory import flyby_theory

__all__ = [
    "ChebyshevEphemeris",
    "Equations",
    "GaussRing",
    "Normalisation",
    "PlanetaryMotion",
    "PlanetaryTheory",
    "SecularTheory",
    "arnold",
    "birkhoff",
    "birkhoff_map",
    "birkhoff_system",
    "change_variables",
    "coordinate_perturbations",
    "deprit",
    "flow_map",
    "flyby_theory",
    "frequency_analysis",
    "gauss_ring",
    "hamilton_equations",
    "hansen_integral",
    "hill_lunar_theory",
    "jordan_variables",
    "kolmogorov",
    "krylov_bogoliubov",
    "laplace_lagrange",
    "laplace_variables",
    "lie_series",
    "lindstedt",
    "lunar_theory",
    "nbody_equations",
    "orbit_theory",
    "picard_solution",
    "planetary_theory",
    "resonant_variables",
    "restricted_problem",
    "rigid_body_equations",
    "ring_evolution",
    "secular_theory",
    "slow_perturber_integral",
    "taylor_integration",
    "taylor_solution",
    "two_body_equations",
    "zeipel",
    "zonal_theory",
]
