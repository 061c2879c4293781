"""Run the benchmarks, or those named, and print each as a ratio to its peer."""

import os
import platform
import sys
from pathlib import Path

# Idle BLAS threads spin, and would take a core from whichever side is being timed.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import disturbing
import evaluation
import files
import flint
import inverse_distances
import large
import moon
import normal_forms
import orbit
import picard
import planets
import products
import rings
import satellite
import secular
import tables
import taylor
from harness import THREADS

import poisson as ps

BENCHMARKS = [
    products.poisson_products,
    products.polynomial_products,
    products.peak_memory,
    products.small_products,
    products.many_divisors,
    evaluation.vsop87,
    tables.hansen_table,
    tables.equation_of_centre,
    tables.fg_series,
    normal_forms.birkhoff,
    normal_forms.centre_manifold,
    normal_forms.halo,
    disturbing.secular_part,
    disturbing.secular_part_to_16,
    secular.secular_hamiltonian,
    secular.secular_theory,
    satellite.zonal_theory,
    satellite.propagation,
    orbit.high_order,
    orbit.oblateness_and_tide,
    orbit.long_steps,
    moon.hill,
    moon.main_problem,
    taylor.giant_planets,
    taylor.precise_steps,
    picard.picard_schemes,
    planets.planetary_theory,
    inverse_distances.coordinate_perturbations,
    rings.gauss_ring,
    large.large_products,
    large.cluster,
    files.files,
    files.generated_code,
]


def main(names: list[str]) -> None:
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if unknown := set(names) - known.keys():
        raise SystemExit(f"no benchmark is named {unknown.pop()}; there are {', '.join(known)}")
    ps.set_threads(THREADS)
    flint.ctx.threads = THREADS
    print(f"{platform.machine()}, {THREADS} threads, python-flint {flint.__version__}")
    print(f"{'':<26}{'ours':>9}    {'peer':<22}{'theirs':>9}    {'ratio':>8}")
    for name in names or known:
        for ratio in known[name]():
            print(ratio, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
