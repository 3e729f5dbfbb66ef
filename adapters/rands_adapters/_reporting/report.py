"""Results as one self-contained HTML page."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from rands_asktell import Result
from rands_asktell._bridge import Label, display, require, shown, tables

from .._basics.files import replacing
from .._study import database
from .pictures import pictures
from .setup import how_to_repeat

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2939; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1, h3, li, dd { overflow-wrap: anywhere }
h1 { font-size: 1.9rem; line-height: 1.2 }
h2 { font-size: .85rem; text-transform: uppercase; letter-spacing: .06em; color: #475467; border-top: 1px solid #d0d5dd;
  padding-top: .8rem }
h3 { font-size: 1.2rem; line-height: 1.3; margin: 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #e4e7ec }
td { white-space: nowrap }
td[style]:last-child:not(:first-child) { white-space: normal }
table { font-size: .9rem; margin-bottom: 1rem }
section, nav { margin-bottom: 2.5rem }
nav ol { padding-left: 1.2rem; font-size: 1.1rem }
nav li { margin-bottom: .6rem }
nav a { color: inherit; text-decoration-color: #98a2b3 }
nav small { display: block; color: #475467 }
nav b { color: #b54708 }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .2rem 1rem; font-size: .9rem }
dt { color: #475467 }
dd { margin: 0 }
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
@media print {
  body { font-size: 10.5pt; max-width: none; margin: 0 }
  table { font-size: 8pt }
  th, td { padding: .1rem .3rem }
  td { white-space: normal }
  td:first-child { min-width: 9rem }
  div { overflow: visible !important }
  h2, h3, .caption, summary { break-after: avoid }
  img, tr, dl, h3, .warning { break-inside: avoid }
  img { max-height: 16cm; object-fit: contain }
  nav a { text-decoration: none }
  details:not([open], .terms) { display: none }
  .terms { font-size: 8.5pt; color: #475467 }
  .terms::details-content { content-visibility: visible }
}
"""


def check_can_report(path: str | os.PathLike[str]) -> None:
    """Raise now what would otherwise come only after a long run."""
    require("matplotlib", "plot")
    if Path(path).is_dir() or not Path(path).absolute().parent.is_dir():
        raise ValueError(f"cannot write the report to {path}: it must be a file in a folder that exists")
    database.check_is_no_database(Path(path))


def _scope(result: Result, results: Sequence[Result]) -> str:
    """What its systems have in common, and those of some other answer lack, as after a `split`."""
    columns = tables.parameter_columns(result.parameters, list(result.counts))
    fixed = {name: str(values[0]) for name, values in columns.items() if len(set(map(str, values))) == 1}
    rows = [own for other in results for own in other.parameters.values() if isinstance(own, Mapping)]
    telling = [
        f"{name}={value}" for name, value in fixed.items() if any(str(r.get(name, value)) != value for r in rows)
    ]
    return f"For {shown(', '.join(telling))}: " * bool(telling and len(result.counts) > 1)


def _means(results: Sequence[Result]) -> tuple[dict[str, dict[Label, Any]], dict[Label, Result]]:
    """Each metric's means and standard errors, and for each system the answer that they are from: its longest."""
    longest: dict[Label, Result] = {}
    for result in results:
        for label, count in result.counts.items() if result.metrics else ():
            if count > (longest[label].counts[label] if label in longest else 0):
                longest[label] = result
    # A function of the metrics may be another in each question.
    derived = {name for result in results for name in result.setup.get("derived", "").split("\n")}
    means: dict[str, dict[Label, Any]] = {}
    for label, result in longest.items():
        for name in (name for name in result.metrics if name not in derived):
            means.setdefault(name, {})[label] = result.metrics[name][label], result.errors[name][label]
    return means, longest


def _guide(means: Mapping[str, Mapping[Label, Any]], longest: Mapping[Label, Result], most: int) -> str:
    """The table of estimates, where none was asked for."""
    labels = list(longest)[:most]
    columns = [tables.Column("system", list(map(shown, labels)), True)]
    columns.append(tables.Column("replications", [f"{longest[s].counts[s]:,}" for s in labels]))
    if any(result.failures for result in longest.values()):
        columns.append(tables.Column("failed", [f"{longest[s].failures.get(s, 0):,}" for s in labels]))
    for name, own in means.items():
        cells = tables.with_errors(*zip(*(own.get(label, (None, None)) for label in labels), strict=True))
        cells = [tables.with_missing(longest[s], name, [s], [c])[0] for s, c in zip(labels, cells, strict=True)]
        columns.append(tables.Column(shown(name), cells))
    rest = [f"... and {len(longest) - most:,} more systems"] * (len(longest) > most)
    return display.html_table(tables.Table("Means, ± two standard errors as a guide:", columns, rest))


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{summary}</summary>{content}</details>" * bool(content)


def _section(result: Result, number: int, scope: str, means: Mapping[str, Any], is_brief: bool) -> str:
    (main, others), is_table = pictures(result, means), "table" in result.details
    first = [] if is_table else main[:1]
    count = len(tables.among_finalists(result).counts)
    every = display.html_tables(result, count, is_brief) if count > display.ROWS else ""
    parts = [display.html(result, "".join(first), scope, is_brief), _folded("Every system", every), *main[len(first) :]]
    return "\n".join(
        [f'<section id="answer-{number}">', *parts, _folded("More pictures", "".join(others)), "</section>"]
    )


def _answer(result: Result, number: int, scope: str) -> str:
    claim = (result.guarantee and result.summary) or ("" if result.guarantee else "No guarantee.")
    warned = " <b>Read its warnings before you act.</b>" * bool(result.warnings)
    link = f'<a href="#answer-{number}">{escape(scope + display.headline(result))}</a>'
    return f"<li>{link}<small>{escape(claim)}{warned}</small></li>"


def report_all(results: Sequence[Result], path: str | os.PathLike[str], title: str | None = None) -> None:
    check_can_report(path)
    model = next((result.setup["model"] for result in results if result.setup.get("model", "<")[0] != "<"), None)
    title = str(title or (f"Simulation study: {model}" if model else "Simulation study"))
    narrowed = list(map(tables.among_finalists, results))
    (means, longest), answers, estimates, questions = _means(narrowed), [], [], []
    for number, result in enumerate(results, 1):
        scope = _scope(result, results)
        if "table" in result.details:
            estimates.append(_section(result, number, scope, means, False))
        else:
            answers.append(_answer(result, number, scope))
            questions.append(_section(result, number, scope, means, bool(means)))
    if means:
        every = _guide(means, longest, len(longest)) if len(longest) > display.ROWS else ""
        guide = _guide(means, longest, display.ROWS) + _folded("Every system", every)
        if not estimates:
            estimates.append(f"<section>{guide}</section>")
        elif questions:
            estimates.append(f"<section>{_folded('Means over all the replications', guide)}</section>")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
        *[f"<nav><h2>Answer{'s' * (len(answers) > 1)}</h2><ol>{''.join(answers)}</ol></nav>"] * bool(answers),
        *["<h2>Estimates</h2>"] * bool(estimates),
        *estimates,
        *(f"<h2>Question {number}</h2>{section}" for number, section in enumerate(questions, 1)),
        how_to_repeat(narrowed),
        "</body></html>\n",
    ]
    with replacing(path) as file:
        file.write("\n".join(parts))


def report(result: Result, path: str | os.PathLike[str], title: str | None = None) -> None:
    """Write the answer, its pictures and its tables to one HTML file. It needs the ``plot`` extra."""
    report_all([result], path, title)
