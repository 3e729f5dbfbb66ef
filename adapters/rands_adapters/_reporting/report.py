"""A result as one self-contained HTML page."""

import base64
import io
import os
import warnings
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from rands_asktell import Result, __version__
from rands_asktell._bridge import display, require

from .._study import database
from . import plots

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2939; max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h3 { font-size: 1.5rem; margin: 0; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #e4e7ec }
th:first-child, td:first-child { text-align: left; overflow-wrap: anywhere }
.warning { background: #fffaeb; border-left: 4px solid #f79009; padding: .5rem .8rem }
img { width: 100%; margin-top: 1.5rem }
footer { color: #667085; font-size: .85rem; margin-top: 2rem }
"""


def check_can_report(path: str | os.PathLike[str]) -> None:
    """Raise now what would otherwise come only after a long run."""
    require("matplotlib", "plot")
    if Path(path).is_dir() or not Path(path).absolute().parent.is_dir():
        raise ValueError(f"cannot write the report to {path}: it must be a file in a folder that exists")
    if database.header(Path(path)) is not None:
        raise ValueError(f"{path} is a study or another database, so the report will not overwrite it")


def _picture(result: Result, draw: Callable[..., Any]) -> str:
    tall = draw in (plots.estimates, plots.distributions) or (
        draw is plots.replications and len(result.counts) <= display.ROWS
    )
    size = (8, plots._height(result) if tall else 3)
    # A bare Figure needs no display, and leaves the user's pyplot state alone.
    figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    title, image = draw(result, figure.subplots()).get_title("left"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The table shows such labels in full.
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'


def report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the verdict, the table and the plots to one HTML file. It needs the ``plot`` extra."""
    check_can_report(path)
    drawings = (plots.estimates, plots.replications, plots.path, plots.distributions) if result.total else ()
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(result.procedure)} result</title><style>{_STYLE}</style></head><body>",
        display.html(result),
        *(_picture(result, draw) for draw in drawings),
    ]
    if len(result.counts) > display.ROWS:
        parts.append(
            f"<details><summary>Every system</summary>{display.html_table(result, len(result.counts))}</details>"
        )
    parts.append(f"<footer>Made by rands-asktell {__version__}</footer></body></html>\n")
    Path(path).write_text("\n".join(parts), encoding="utf-8")
