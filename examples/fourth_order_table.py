"""The literal expansion of the planetary direct part through the fourth order, as a LaTeX document.

Usage: python fourth_order_table.py [table.tex]
"""

import math
import sys
from pathlib import Path

import numpy as np

import kepler_processor as kp
import poisson as ps

ORDER = 4
j, *small = ps.variables("j e1 e2 s1 s2")
slow = ps.angles("varpi1 varpi2 Omega1 Omega2")

# The families j lam2 + (q - j) lam1 + ..., each found from one of its members.
families = {}
for q in range(ORDER + 1):
    members = kp.disturbing_terms(ORDER, resonance=(q + 1, 1)) if q else kp.disturbing_terms(ORDER)
    for k in members:
        if k[0] + k[1] == q:
            families[q, k[2:]] = kp.direct_part((q - j, j, *k[2:]), ORDER)

table, names = {}, {}
for (q, k), amplitude in families.items():
    rest = ps.total(n * angle for n, angle in zip(k, slow, strict=True))
    tail = f" + {rest.latex()}".replace("+ -", "- ") if rest else ""
    parts = amplitude.without_limits().collect(small)
    for monomial in sorted(parts, key=lambda x: (x.degree(), str(x))):
        table[key := f"{q} {k} {monomial}"] = parts[monomial]
        argument = rf"j \lambda_2 + ({(q - j).latex()}) \lambda_1{tail}".replace("+ (-j)", "- j")
        names[key] = rf"[{monomial.latex() if monomial != 1 else ''} \cos({argument})]"
path = Path(sys.argv[1] if len(sys.argv) > 1 else "fourth_order_table.tex")
heading = r"""\section*{The direct part through the fourth order}
Here $[x]$ is what multiplies $x$ in $a_2/\Delta$, summed over all integers $j$; but
$j \ge 0$ where the argument has no pericentre or node, and then $j = 0$ counts by half.
Primes, or a number in square brackets above, are derivatives by $\alpha$.
"""
document = ps.to_latex(table, names=names, standalone=True, width=40)
path.write_text(document.replace("\\begin{document}\n", "\\begin{document}\n" + heading))
print(f"{len(families)} families with {len(table)} coefficients are in {path}.")

# The sum over j, against the distance itself.
inner, outer = (
    kp.Elements(0.3, 0.01, 0.02, 1.0, 2.0, 0.5),
    kp.Elements(1.0, 0.012, 0.015, 4.0, 0.3, 2.2),
)
point = {
    "alpha": 0.3,
    "e1": inner.e,
    "e2": outer.e,
    "s1": math.sin(inner.i / 2),
    "s2": math.sin(outer.i / 2),
}
lam1, lam2 = (x.Omega + x.omega + x.M for x in (inner, outer))
angles = [inner.Omega + inner.omega, outer.Omega + outer.omega, inner.Omega, outer.Omega]
total = 0.0
for n in range(-18, 19):
    amplitudes = ps.evaluate(list(families.values()), point | {"j": float(n)})
    for (q, k), amplitude in zip(families, amplitudes, strict=True):
        total += (
            amplitude
            * math.cos(n * lam2 + (q - n) * lam1 + np.dot(k, angles))
            / (1 if any(k) else 2)
        )
error = total - 1 / np.linalg.norm(
    kp.state_from_elements(inner)[0] - kp.state_from_elements(outer)[0]
)
print(f"At eccentricities of 0.01 their sum is within {abs(error):.1e} of a2/Delta.")
assert abs(error) < 1e-8
