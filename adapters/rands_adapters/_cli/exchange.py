"""Replications going out to an external simulator, and outputs coming back."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any

from rands_asktell._bridge import ConflictError, Label, beyond, consecutive, integer_seed, listing

from .._study.parameters import comparable
from .._study.study import Study
from .._tables import numbers
from .._tables.table import RESERVED, Source, cleaned, guarded, read_table


def parameter_names(study: Study) -> list[str]:
    names = (name for parameters in study.parameters if isinstance(parameters, Mapping) for name in parameters)
    return [name for name in dict.fromkeys(names) if name.casefold() not in RESERVED]


def open_replications(study: Study, ahead: int, limit: int | None) -> Iterator[tuple[int, int, int]]:
    """(position, replication, seed) of what is open. Under a limit, what is needed comes before work ahead."""
    positions = {label: i for i, label in enumerate(study.labels)}
    requests = study.ask(ahead)
    if ahead and limit is not None:
        needed = study.ask()
        requests = needed + beyond(requests, needed)
    rows = (
        (positions[request.system], replication, integer_seed(study.family(positions[request.system]), replication))
        for request in requests
        for replication in range(request.start, request.start + request.count)
    )
    return islice(rows, limit)


def as_object(study: Study, i: int, replication: int, seed: int) -> dict[str, Any]:
    row = {"system": study.labels[i], "replication": replication, "seed": seed}
    return row if study.parameters[i] is None else row | {"parameters": comparable(study.parameters[i])}


def status(study: Study) -> dict[str, Any]:
    told, final = study.told(), study.final_result()
    waiting = Counter[Label]()
    for request in study.ask():
        waiting[request.system] += request.count
    return {
        "procedure": study.name,
        "done": final is not None,
        "stop_reason": final and final.stop_reason,
        "told": sum(told),
        "open": waiting.total(),
        "seed": study.seed,
        "settings": study.settings,
        "systems": [
            {"system": label, "told": count, "open": waiting[label]}
            for label, count in zip(study.labels, told, strict=True)
        ],
    }


@lru_cache(maxsize=1)  # `rands serve` needs it for every tell.
def _positions(study: Study, from_table: bool) -> dict[str, int]:
    forms = [cleaned(str(label)) for label in study.labels]
    unique = Counter(forms)
    # Later entries win: a tidied form, then the label itself, then the form that `ask` prints.
    positions = {form: i for i, form in enumerate(forms) if unique[form] == 1}
    positions |= {str(label): i for i, label in enumerate(study.labels)}
    return positions | {guarded(str(label)): i for i, label in enumerate(study.labels) if from_table}


class Delivery:
    """Outputs to be stored together. Each comes from a numbered `place`, such as a line, which errors name."""

    def __init__(self, study: Study, place: str) -> None:
        self._study, self._place = study, place
        self._rows: list[tuple[int, int, int]] = []
        self._positions = _positions(study, place == "line")

    def add(self, number: int, system: str, replication: int, seed: int | None) -> None:
        i = self._positions.get(system)
        if i is None and (i := self._positions.get(cleaned(system))) is None:
            known = listing(self._study.labels)
            raise ValueError(f"{self._place} {number}: unknown system {system!r:.60}; the study has {known}")
        if seed is not None and seed != (own := integer_seed(self._study.family(i), replication)):
            raise ValueError(
                f"{self._place} {number}: seed {seed} is not this study's, which is {own} for system "
                f"{system!r}, replication {replication}; is this from another study?"
            )
        self._rows.append((i, replication, number))

    def store(self, outputs: list[float]) -> tuple[int, bool]:
        """Store one output for each row that was added. Returns as `Study.tell` does."""
        rows = sorted((*row, output) for row, output in zip(self._rows, outputs, strict=True))
        try:
            return self._study.tell(list(consecutive((i, replication, value) for i, replication, _, value in rows)))
        except ConflictError as error:
            places = [str(row[2]) for row in rows if row[:2] == error.place]
            raise ValueError(f"{self._place} {' and '.join(places[:5])}: {error}") from None


def tell_file(study: Study, source: Source) -> str:
    """Store a table of outputs, all or none, and say what happened."""
    delivery, cells, lines, empty = Delivery(study, "line"), [], [], 0
    with read_table(source, RESERVED, map(str, study.labels)) as table:
        system, replication, output = map(table.require, ("system", "replication", "output"))
        seed = table.column("seed")
        for line, row in table.rows:
            if not row[output].strip():
                empty += 1
                continue
            given = None if seed is None or not row[seed].strip() else numbers.whole_number(row[seed], line, "seed")
            delivery.add(line, row[system], numbers.whole_number(row[replication], line, "replication"), given)
            cells.append(row[output])
            lines.append(line)
        stored, done = delivery.store(numbers.outputs(cells, lines, table.delimiter, source.decimal))
    message = f"Stored {stored:,} output{'s' * (stored != 1)}."
    if stored < len(cells):
        message += f" Ignored {len(cells) - stored:,} that the study already had."
    if empty:
        message += f" Rows with an empty output stay open: {empty:,}."
    return message + " The study is done; see `rands result`." * done
