"""google/benchmark, as JSON or CSV. A repetition is a replication, and each row has its own unit of time."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rands_asktell._bridge import listing

from ..frame import Frame, Known, of_records
from ..table import cleaned
from .base import BENCHMARK, NONE, PARAMETERS, TIMED, Format

_COLUMNS = {"name", "iterations", "real_time", "cpu_time", "time_unit"}
_NO_METRICS = {"family_index", "per_family_instance_index", "repetitions", "repetition_index", "threads", "iterations"}
_AGGREGATE = re.compile(r"_(mean|median|stddev|cv|BigO|RMS)$")  # for the files that have no run_type


def _tidy(rows: Sequence[Mapping[str, Any]]) -> Frame:
    runs = [r for r in rows if r.get("run_type", "aggregate" * bool(_AGGREGATE.search(r["name"]))) != "aggregate"]
    failed = dict.fromkeys(r["name"] for r in runs if r.get("error_occurred") or r.get("skipped"))
    records = []
    for row in (row for row in runs if row["name"] not in failed):
        name, _, arguments = cleaned(row["name"]).partition("/")
        numbers = {key: x for key, x in row.items() if key not in _NO_METRICS and type(x) in (int, float)}
        records.append({BENCHMARK: name, PARAMETERS: arguments or NONE, **numbers, "time_unit": row["time_unit"]})
    if not records:
        raise ValueError(
            "it has only aggregates or errors, and each repetition is needed; run google/benchmark without "
            "--benchmark_report_aggregates_only"
        )
    more = "run it with --benchmark_repetitions=10"
    frame = of_records(
        records, Known("google/benchmark's output", "a repetition is a replication", TIMED, (), more=more)
    )
    frame.remarks.extend([f"Left out: {len(rows) - len(runs):,} rows of aggregates."] * (len(runs) < len(rows)))
    frame.warnings.extend([f"Left out: {listing(list(failed))}, which failed or was skipped."] * bool(failed))
    return frame


def _of_json(content: Any) -> Frame | None:
    is_it = isinstance(content, dict) and any("real_time" in row for row in content.get("benchmarks", ()))
    return _tidy(content["benchmarks"]) if is_it else None


def _of_csv(frame: Frame) -> Frame | None:
    if not set(frame.header) >= _COLUMNS:
        return None
    rows: list[dict[str, Any]] = [{} for _ in frame.lines]
    for column in frame.columns:
        filled = [row for row, cell in enumerate(column.cells) if cell]
        cells: Sequence[Any] = [column.cells[row] for row in filled]
        is_number = column.is_numeric and column.name not in ("name", "label", "error_occurred")
        for row, cell in zip(filled, frame.values(cells, filled) if is_number else cells, strict=True):
            rows[row][column.name] = cell
    return _tidy([{"name": "", "time_unit": ""} | row for row in rows])


FORMATS = [
    Format("google/benchmark", "json", _of_json),
    Format("google/benchmark", "table", _of_csv, ("real_time", "cpu_time")),
]
