"""Taking a named function through generated code, and into a fresh process."""

import pickle
import subprocess
import sys

import numpy as np

import poisson as ps
from support.compiling import compiled_output

LANGUAGES = ["c", "fortran", "numpy"]


def values_by_code(folder, language, f, arguments, points):
    """Return what the code for one real series gives at each point."""
    source = ps.to_code(f, language, arguments=arguments)
    if language == "numpy":
        scope = {}
        exec(source, scope)
        return scope["series"](*np.transpose(points))
    rows = [", ".join(f"{x:.17e}" for x in point) for point in points]
    if language == "c":
        calls = "".join(f'printf("%.17g 0 ", series({row}));\n' for row in rows)
        source += f"#include <stdio.h>\nint main(void) {{\n{calls}}}\n"
        return np.real(compiled_output(folder, "cc", "main.c", source, ["-std=c99"]))
    calls = "".join(f"print *, series({row.replace('e', 'd')}), 0\n" for row in rows)
    source += f"program main\nuse series_module\n{calls}end program\n"
    flags = ["-std=f2003", "-Wno-unused"]
    return np.real(compiled_output(folder, "gfortran", "main.f90", source, flags))


def values_in_a_fresh_process(folder, f, point):
    """Sum f, once saved and once pickled, in a process that imports only the engine."""
    ps.save(f, folder / "f.pst")
    (folder / "f.pickle").write_bytes(pickle.dumps(f))
    program = (
        "import pathlib, pickle, poisson as ps\n"
        "for f in ps.load('f.pst'), pickle.loads(pathlib.Path('f.pickle').read_bytes()):\n"
        f"    print(f.evaluate({point!r}))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=folder)
    return list(map(float, output.split()))
