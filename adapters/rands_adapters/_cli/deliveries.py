"""Outputs coming back from an external simulator."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from rands_asktell._bridge import Output, forms, listing, spans, streams

from .._study.study import Study
from .._tables import names, numbers
from .._tables.table import RESERVED, Source, Table, cleaned, guarded, read_table
from .open_work import MOST_REPLICATIONS, parameter_names


def _spaced(label: str) -> str:
    """Spreadsheets and web pages put no-break spaces for plain ones."""
    return " ".join(cleaned(label).replace("\u200b", "").split())


@lru_cache(maxsize=1)  # `rands serve` needs it for every tell, until the `count` of systems grows.
def _positions(study: Study, count: int, from_table: bool) -> dict[str, int]:
    tidy = [_spaced(str(label)) for label in study.labels]
    unique = Counter(tidy)
    # Later entries win: a tidied form, then the label itself, then the form that `ask` prints.
    positions = {form: i for i, form in enumerate(tidy) if unique[form] == 1}
    positions |= {str(label): i for i, label in enumerate(study.labels)}
    return positions | {guarded(str(label)): i for i, label in enumerate(study.labels) if from_table}


class Delivery:
    """Outputs to be stored together. Each comes from a numbered `place`, such as a line, which errors name."""

    def __init__(self, study: Study, place: str) -> None:
        self._study, self._place = study, place
        self._rows: list[tuple[int, int, int]] = []
        self._positions = _positions(study, len(study.labels), place == "line")

    def knows(self, system: str) -> bool:
        return system in self._positions or _spaced(system) in self._positions

    def add(self, number: int, system: str, replication: int, seed: int | None) -> None:
        i = self._positions.get(system)
        if i is None and (i := self._positions.get(_spaced(system))) is None:
            known = listing(self._study.labels)
            raise ValueError(f"{self._place} {number}: unknown system {system!r:.60}; the study has {known}")
        if replication >= MOST_REPLICATIONS:
            raise ValueError(
                f"{self._place} {number}: replication {replication:,} is past the limit of {MOST_REPLICATIONS:,}; "
                "is that a seed? Replications are numbered from 0"
            )
        if seed is not None and seed != (own := streams.integer_seed(self._study.family(i), replication)):
            raise ValueError(
                f"{self._place} {number}: seed {seed} is not this study's, which is {own} for system "
                f"{system!r}, replication {replication}; is this from another study?"
            )
        self._rows.append((i, replication, number))

    def skips_the_first(self) -> bool:
        """Whether the rows seem to be numbered from 1: none is a replication 0, though their systems' are open."""
        if min((replication for _, replication, _ in self._rows), default=0) != 1:
            return False
        waiting = {request.system for request in self._study.ask() if request.start == 0}
        return all(self._study.labels[i] in waiting for i, _, _ in self._rows)

    def store(self, outputs: Sequence[Output]) -> tuple[int, bool]:
        """Store one output for each row that was added. Returns as `Study.tell` does."""
        rows = [(*row, output) for row, output in zip(self._rows, outputs, strict=True)]
        rows.sort(key=lambda row: row[:3])
        try:
            return self._study.tell(
                list(spans.consecutive((i, replication, value) for i, replication, _, value in rows))
            )
        except forms.ConflictError as error:
            places = [str(row[2]) for row in rows if row[:2] == error.place]
            raise ValueError(f"{self._place} {' and '.join(places[:5])}: {error}") from None


def tell_file(study: Study, source: Source) -> str:
    """Store a table of outputs, all or none, and say what happened."""
    delivery, lines, empty = Delivery(study, "line"), list[int](), 0
    summaries, may_lack = list[str](), set(study.question.terms.get("missing", ()))
    with read_table(source, (*RESERVED, *names.LABELS, *names.REPLICATIONS), map(str, study.labels)) as table:
        system, replication, seed = table.require(*names.LABELS), _replication_column(table), table.column("seed")
        used, others = _output_columns(table, study, {system, replication, seed})
        columns = {name: list[str]() for name in used | others}
        places = [(columns[name], at) for name, at in (used | others).items()]
        for line, row in table.rows:
            if word := _summary(row[system], row[replication], delivery):
                summaries.append(f"line {line} ({word})")
                continue
            needed = (at for name, at in used.items() if may_lack.isdisjoint([name, forms.UNNAMED]))
            if not all(row[at].strip() for at in needed) or not any(row[at].strip() for _, at in places):
                empty += 1
                continue
            given = None if seed is None or not row[seed].strip() else numbers.whole_number(row[seed], line, "seed")
            delivery.add(line, row[system], numbers.whole_number(row[replication], line, "replication"), given)
            for cells, at in places:
                cells.append(row[at])
            lines.append(line)
        stored, done = delivery.store(_outputs(columns, list(used), may_lack, lines, table, source))
    message = f"Stored {stored:,} output{'s' * (stored != 1)}."
    if stored < len(lines):
        message += f" Ignored {len(lines) - stored:,} that the study already had."
    if summaries:
        message += f" Summary rows were left out: {listing(summaries, 4)}."
    if empty:
        message += f" Rows with an empty output stay open: {empty:,}."
    if empty and table.uncomputed:
        message += (
            f" Cell {table.uncomputed[0]} has a formula but no stored value; save the workbook from a spreadsheet."
        )
    if delivery.skips_the_first():
        message += (
            " Replications start at 0, and replication 0 is still open for these systems, so their outputs are not used"
            " yet. Each row needs the number, and the seed, that `rands ask` gave it."
        )
    return message + " The study is done; see `rands result`." * done


def _summary(system: str, replication: str, delivery: Delivery) -> str:
    """The word that marks a row such as Total, which numbers no replication."""
    if numbers.is_number(replication):
        return ""
    words = [replication.strip()] + [system.strip()] * (not delivery.knows(system))
    return next((word for word in words if names.is_summary(word)), "")


def _replication_column(table: Table) -> int:
    ranks = {at: names.replication_rank(name) for at, name in enumerate(table.header) if "seed" not in name.casefold()}
    known = {at: rank for at, rank in ranks.items() if rank is not None}
    return table.require(table.header[min(known, key=known.__getitem__)] if known else "replication")


def _output_columns(table: Table, study: Study, taken: set[int | None]) -> tuple[dict[str, int], dict[str, int]]:
    """The columns that the question needs, and those that may hold other metrics, by name."""
    ours = {cleaned(name).casefold() for name in parameter_names(study)} | set(names.ROW_NAMES[:3])
    free = [(name, at) for at, name in enumerate(table.header) if at not in taken and name.casefold() not in ours]
    metrics, plain = study.driver.metrics, table.column("output")
    used = {}
    for metric in metrics:
        at = None if metric is None else table.column(metric)
        # `ask` wrote the column of a parameter that has the metric's name, so it is not the output.
        is_ours = plain is not None and len(metrics) == 1 and cleaned(metric or "").casefold() in ours
        if metric is not None and at is not None and not is_ours:
            used[metric] = at
        elif plain is not None and (metric is None or len(metrics) == 1):
            used[metric or forms.UNNAMED] = plain
        elif metric is None and len(free) == 1 and names.replication_rank(free[0][0]) is None:
            used[forms.UNNAMED] = used[free[0][0]] = free[0][1]
        elif metric is None and free:
            raise ValueError(
                f"line {table.line}: no column is named 'output', and the study names no metric; choose one of "
                f"{listing([name for name, _ in free], 8)} with `rands amend {study.path} --metric NAME`"
            )
        else:
            table.require(metric or "output")
    counts = Counter(name for name, _ in free)
    if not metrics and not free:
        table.require("output")
    if not metrics and plain is not None:  # An estimate takes whatever there is.
        used[forms.UNNAMED if len(free) == 1 else "output"] = plain
    return used, {name: at for name, at in free if at not in used.values() and at != plain and counts[name] == 1}


def _outputs(
    columns: dict[str, list[str]], used: list[str], may_lack: set[str], lines: list[int], table: Table, source: Source
) -> Sequence[Output]:
    """A metric that the question does not use never causes an error. What cannot be read of it is left out."""
    values = {}
    for name in used:
        is_open = bool(may_lack) and (bool(may_lack & {name, forms.UNNAMED}) or name == forms.UNNAMED)
        rows = [row for row, cell in enumerate(columns[name]) if not (is_open and numbers.is_missing(cell.strip()))]
        cells, places = [columns[name][row] for row in rows], [lines[row] for row in rows]
        known = dict(zip(rows, numbers.outputs(cells, places, table.delimiter, source.decimal), strict=True))
        values[name] = [known.get(row, math.nan) for row in range(len(lines))]
    for name, cells in columns.items():
        rows = [] if name in used else [row for row, cell in enumerate(cells) if numbers.is_number(cell)]
        try:
            found = numbers.outputs([cells[row] for row in rows], rows, table.delimiter, source.decimal)
        except ValueError:
            source.note(f"the column {name!r} was left out, since not all of its numbers could be read")
            continue
        if known := dict(zip(rows, found, strict=True)):
            values[name] = [known.get(row, math.nan) for row in range(len(cells))]
        lost = (cell for row, cell in enumerate(cells) if row not in known and re.match(r"\W{0,3}\d", cell))
        if name not in used and (cell := next(lost, None)) is not None:
            source.note(f"in the column {name!r}, what is not a plain number, such as {cell!r:.30}, was left out")
    if list(values) == [forms.UNNAMED]:
        return values[forms.UNNAMED]
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
