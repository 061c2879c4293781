"""A normalisation problem in TOML, and its theory as named series."""

import re
from collections.abc import Callable
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Any

import algorithms as al
import poisson as ps
from poisson.internal.arguments import normal_name
from poisson_cli.common._toml import (
    read_by_name,
    read_names,
    read_numbers,
    read_orders,
    read_toml,
    read_whole,
    require_keys,
)


class Method(StrEnum):
    birkhoff = "birkhoff"
    zeipel = "zeipel"
    deprit = "deprit"


_SHARED = ["method", "exact", "values", "resonances", "tolerance"]
_PERTURBED = ["angles", "actions", "parameter", "order"]
_NEEDED = {
    Method.birkhoff: ["coordinates", "momenta", "degree"],
    Method.zeipel: _PERTURBED,
    Method.deprit: _PERTURBED,
}
_OPTIONAL = {
    Method.birkhoff: ["at", "precision"],
    Method.zeipel: ["fast"],
    Method.deprit: ["fast", "form"],
}


def _read(path: Path, chosen: Method | None) -> tuple[Method, dict[str, Any]]:
    problem = read_toml(path)
    name = chosen or str(problem.get("method")).strip().lower()
    if name not in list(Method):
        raise ps.PoissonError(
            f"give --method, or the key method in {path}, as one of {', '.join(Method)}"
        )
    method = Method(name)
    needed, optional = ["hamiltonian", *_NEEDED[method]], [*_OPTIONAL[method], *_SHARED]
    require_keys(problem, f"{path}: {method}", needed, optional)
    if not isinstance(problem.get("exact", False), bool):
        raise ps.PoissonError(f"{path}: the key exact is true or false, with no quotes")
    return method, problem


def normalised(path: Path, chosen: Method | None, checkpoint: Path | None) -> al.Normalisation:
    method, problem = _read(path, chosen)
    first, second = (read_names(problem, key) for key in _NEEDED[method][:2])
    options = read_numbers(problem, ["degree", "order", "precision", "tolerance"])
    is_birkhoff = method is Method.birkhoff
    small = first + second if is_birkhoff else read_names(problem, "parameter")
    declared: dict[str, Any] = {
        "variables": second if is_birkhoff else second + small,
        "angles": [] if is_birkhoff else first,
    }

    def series(key: str, value: Any, **more: Any) -> ps.Series:
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise ps.PoissonError(f"{path}: {key} takes a number or an expression, not {value!r}")
        exact = problem.get("exact", False)
        if not exact and re.search(r"\.|[0-9][eEdD][-+0-9]", str(value)):
            more["precision"] = options.get("precision")
        try:
            return ps.parse(str(value), exact=exact, **declared, **more)
        except ps.PoissonError as error:
            raise type(error)(f"{path}, in {key}, {error}") from None

    def table(key: str) -> dict[str, ps.Series]:
        return {name: series(key, x) for name, x in read_by_name(problem, key).items()}

    def resonance(given: Any) -> Any:
        if isinstance(given, list):
            return [read_whole(k, f"{path}: each entry of a resonance") for k in given]
        return series("resonances", given) if isinstance(given, str) else given

    if "at" in problem:
        options["at"] = table("at")
    if "fast" in problem:
        options["fast"] = read_names(problem, "fast")
    if "form" in problem:
        options["form"] = str(problem["form"]).strip().lower()
    if not is_birkhoff:
        options["parameter"] = read_orders(problem, "parameter")
    try:
        hamiltonian = series("hamiltonian", problem["hamiltonian"])
    except ps.LimitError:
        if any(options.get("at", {}).values()):
            raise
        order, over = options.get("degree", options.get("order")), options.get("parameter", small)
        hamiltonian = series("hamiltonian", problem["hamiltonian"], order=order, over=over)
    values = table("values")
    words = set(re.findall(r"[^\W\d]\w*'*", normal_name(str(problem["hamiltonian"]))))
    parameters = words.union(x.name for x in hamiltonian.variables) - {*first, *second}
    if strays := [name for name in values if name not in parameters]:
        raise ps.PoissonError(f"{path}: {strays[0]}, in values, is no parameter of the Hamiltonian")
    resonances = problem.get("resonances", [])
    if isinstance(resonances, list):
        declared["angles"] = declared["angles"] or [f"phi{j + 1}" for j in range(len(first))]
        resonances = [resonance(x) for x in resonances]
    normalise: Callable[..., al.Normalisation] = getattr(al, method)
    options |= {"resonances": resonances, "checkpoint": checkpoint}
    return normalise(hamiltonian.subs(values), first, second, **options)


def as_collection(result: al.Normalisation, with_transformation: bool) -> dict[str, ps.Series]:
    theory = {"K": result.normal_form}
    if with_transformation:
        theory["generator"] = result.generator
        theory |= {f"old {x}": f for x, f in result.old_from_new.items()}
        theory |= {f"new {x}": f for x, f in result.new_from_old.items()}
    return theory
