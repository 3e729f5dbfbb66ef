"""Every replication of a study, as a table."""

from collections.abc import Iterator
from typing import Any

from rands_asktell._bridge import Output, forms, streams, tables

from .parameters import typed
from .retraction import withdrawn
from .store import Store


def replications(store: Store, retracted: bool = False) -> tuple[list[str], Iterator[list[Any]]]:
    """The header, and a row for each replication, with None for a missing value. Read them inside a transaction."""
    store.read_systems()

    def outputs() -> Iterator[tuple[int, int, Output]]:
        return store.decoded(withdrawn(store)) if retracted else store.outputs()

    positions = range(len(store.labels))
    parameters = tables.parameter_columns(dict(zip(positions, typed(store.parameters), strict=True)), positions)
    names: dict[str, None] = {}
    for _, _, output in outputs():
        names |= dict.fromkeys(output if isinstance(output, dict) else [forms.UNNAMED])
    if store.meta("metric") is not None:
        names.pop(forms.UNNAMED, None)  # It goes by that name too.
    has_failures = names.pop(forms.FAILED, False) is None
    header = dict.fromkeys(["system", "replication", "seed", *["failed"] * has_failures])
    for kind, columns in (("parameter", parameters), ("metric", names)):
        for name in columns:
            header[tables.unused_name(name or "output", kind, header)] = None

    def rows() -> Iterator[list[Any]]:
        for position, replication, output in outputs():
            seed = streams.integer_seed((store.seed, streams.COMMON if store.crn else position), replication)
            named = output if isinstance(output, dict) else {forms.UNNAMED: output}
            own = [*[int(forms.FAILED in named)] * has_failures, *(column[position] for column in parameters.values())]
            values = map(named.get, names)
            yield [store.labels[position], replication, seed, *own, *(x if x == x else None for x in values)]

    return list(header), rows()
