"""Results as one self-contained HTML page."""

import base64
import io
import os
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from rands_asktell import Result, __version__
from rands_asktell._bridge import display, require

from .._basics.files import replacing
from .._study import database
from . import plots, question_plots

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2939; max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h3 { font-size: 1.35rem; line-height: 1.3; margin: 0; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #e4e7ec }
td { white-space: nowrap }
table { font-size: .9rem }
section { margin-bottom: 3rem }
nav { border-bottom: 1px solid #e4e7ec; margin-bottom: 1.5rem; font-size: .9rem }
nav ol { padding-left: 1.2rem }
a { color: #0b6bcb }
details { margin-top: 1rem }
summary { cursor: pointer; color: #475467 }
.warning { background: #fffaeb; border-left: 4px solid #f79009; padding: .5rem .8rem }
img { width: 100%; margin-top: 1rem }
@media (max-width: 34rem) {
  table { font-size: .75rem }
  th, td { padding: .15rem .3rem }
  td:first-child { white-space: normal }
  h3 { font-size: 1.15rem }
}
footer { color: #667085; font-size: .85rem; margin-top: 2rem }
"""


def check_can_report(path: str | os.PathLike[str]) -> None:
    """Raise now what would otherwise come only after a long run."""
    require("matplotlib", "plot")
    if Path(path).is_dir() or not Path(path).absolute().parent.is_dir():
        raise ValueError(f"cannot write the report to {path}: it must be a file in a folder that exists")
    database.check_is_no_database(Path(path))


class _Picture(NamedTuple):
    draw: Callable[..., Any]
    rows: int = 0  # of systems, if it has one for each


def _pictures(result: Result) -> tuple[list[_Picture], list[_Picture]]:
    """Those that show the answer, and those that show how it came."""
    details, rows = result.details, min(sum(map(bool, result.counts.values())), display.ROWS)
    if not result.total:
        return [], []
    main = [_Picture(partial(question_plots.limits, which=n), rows) for n in range(len(details.get("limits", ())))]
    if "baseline" in details:
        main = [_Picture(question_plots.differences, rows)]
    elif "goals" in details:
        main = [_Picture(partial(question_plots.front, which=(0, n))) for n in range(1, len(details["goals"]))]
    elif result.goal is not None or not main:
        main.insert(0, _Picture(plots.estimates, rows))
    if len(question_plots.factors(result)) > 1:
        main.append(_Picture(question_plots.heat_map))
    others = [
        _Picture(plots.replications, len(result.counts) * (len(result.counts) <= display.ROWS)),
        _Picture(plots.path),
    ]
    return main, others + [_Picture(plots.distributions, rows)] * bool(result.outputs)


def _image(result: Result, picture: _Picture) -> str:
    """The picture in two widths, so that its text can be read on a phone."""
    sources = []
    for width in (4.4, 8):
        size = width, max(2.6, 1.3 + 0.22 * picture.rows) if picture.rows else 3.6
        # A bare Figure needs no display, and leaves the user's pyplot state alone.
        figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
        ax, image = picture.draw(result, figure.subplots()), io.BytesIO()
        if width < 8:
            ax.tick_params(labelsize=8)
            ax.set_title(textwrap.fill(ax.get_title("left"), 36), loc="left", fontsize=10, parse_math=False)
            ax.xaxis.label.set(fontsize=8, text=textwrap.fill(ax.get_xlabel(), 45))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The table shows such labels in full.
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        sources.append(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}")
    narrow = f'<source media="(max-width: 34rem)" srcset="{sources[0]}">'
    return f'<picture>{narrow}<img alt="{escape(ax.get_title("left"))}" src="{sources[1]}"></picture>'


def _section(result: Result, number: int) -> str:
    main, others = ([_image(result, picture) for picture in group] for group in _pictures(result))
    parts = [f'<section id="answer-{number}">', display.html(result, "".join(main[:1])), *main[1:]]
    if len(result.counts) > display.ROWS:
        parts.append(
            f"<details><summary>Every system</summary>{display.html_tables(result, len(result.counts))}</details>"
        )
    if others:
        parts.append(f"<details><summary>How the replications were spent</summary>{''.join(others)}</details>")
    return "\n".join([*parts, "</section>"])


def report_all(results: Sequence[Result], path: str | os.PathLike[str]) -> None:
    check_can_report(path)
    sections = [_section(result, number) for number, result in enumerate(results, 1)]
    if len(results) > 1:
        links = (f'<li><a href="#answer-{n}">{escape(display.headline(r))}</a></li>' for n, r in enumerate(results, 1))
        sections.insert(0, f"<nav><ol>{''.join(links)}</ol></nav>")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(display.headline(results[0]))}</title><style>{_STYLE}</style></head><body>",
        *sections,
        f"<footer>Made by rands-asktell {__version__}</footer></body></html>\n",
    ]
    with replacing(path) as file:
        file.write("\n".join(parts))


def report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the answer, its pictures and its tables to one HTML file. It needs the ``plot`` extra."""
    report_all([result], path)
