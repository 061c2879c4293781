"""Writing a picture. Matplotlib is imported only when one is asked for."""

from pathlib import Path
from typing import Any

import typer

from poisson.internal.display import require_matplotlib
from poisson.internal.files import replacing_bytes


def check_picture(path: Path, option: str) -> None:
    """Call this first, so that no work is spent on what cannot be drawn."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise typer.BadParameter("the picture is a .png, .pdf or .svg", param_hint=option)
    require_matplotlib()


def new_figure(rows: int, row_height: float = 2.8) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(7, 0.8 + row_height * rows), layout="constrained")


def write_picture(figure: Any, path: Path) -> None:
    with replacing_bytes(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)
