"""A report's last section: what someone needs to repeat the study."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from html import escape
from typing import Any

from rands_asktell import Result
from rands_asktell._bridge import Label, display, listing, shown, tables

from .._basics.versions import versions

_NAMES = {
    "model": "Model",
    "initial_time": "Starts at",
    "warmup": "Warm-up",
    "until": "Runs until",
    "batch": "Batch length",
    "crn": "Common random numbers",
    "missing": "A missing value counts as",
    "on_failure": "A failed replication counts as",
    "simulated": "Last simulated",
}
_WORDS = {("until", "None"): "its own end", ("until", "inf"): "no event is left", ("initial_time", "0.0"): ""}
_LONGEST = 80  # characters of a parameter


def _facts(results: Sequence[Result], columns: Mapping[str, list[Any]], count: int) -> Iterator[tuple[str, str]]:
    levels = {name: list(dict.fromkeys(map(_text, values))) for name, values in columns.items()}
    factors = [f"{shown(name)}: {listing(own, 8)}" for name, own in levels.items()]
    yield "Searched", "; ".join(dict.fromkeys(shown(r.details["space"]) for r in results if "space" in r.details))
    yield "Scenarios", ". ".join([f"{count:,} in all", *factors[: display.ROWS]])
    yield "Seed", ", ".join(dict.fromkeys(str(result.seed) for result in results if result.seed is not None))
    for key, name in _NAMES.items():
        values = dict.fromkeys(result.setup[key] for result in results if key in result.setup)
        yield name, "; ".join(_WORDS.get((key, value), value.removesuffix(".0")) for value in values)
    yield "Source", " ".join(dict.fromkeys(line for r in results if r.seed is None for line in r.reading))
    yield "This report", f"{date.today()}, with {versions()}"


def _text(value: Any) -> str:
    text = "-" if value is None else shown(str(value))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def how_to_repeat(results: Sequence[Result]) -> str:
    labels: list[Label] = list(dict.fromkeys(label for result in results for label in result.counts))
    columns = tables.parameter_columns({s: own for r in results for s, own in r.parameters.items()}, labels)
    facts = (f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in _facts(results, columns, len(labels)) if text)
    table = [tables.Column(shown(name), list(map(_text, values))) for name, values in columns.items()]
    listed = tables.Table(
        "Their parameters:" * bool(table), [tables.Column("system", list(map(shown, labels)), True), *table]
    )
    return (
        f'<section id="setup"><h2>How to repeat this study</h2><dl>{"".join(facts)}</dl>'
        f"<details{' class=terms' * (len(labels) <= display.ROWS)}><summary>The scenarios</summary>"
        f"{display.html_table(listed)}</details></section>"
    )
