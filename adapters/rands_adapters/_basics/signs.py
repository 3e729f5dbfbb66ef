"""Which warnings about a model go into a question's result."""

from collections.abc import Iterable, Iterator

from rands_asktell._bridge import Driver, Label, listing

from .warnings import ModelWarning

# How many signs it takes among that many first replications. If a settled queue gives one in 15% of its replications,
# each is reached about once in 10,000 times.
_AGREEING = {5: 5, 10: 7, 20: 11, 40: 16}
WATCHED = max(_AGREEING)
QUEUED = "queued"  # The other signs are "rises" and "falls".


def confirmed(warnings: Iterable[ModelWarning], driver: Driver, uses_all: bool = False) -> list[str]:
    """Those that concern a metric that the question uses. A sign counts only if its replication is used too."""

    def counts(warning: ModelWarning) -> bool:
        if warning.system is None:
            return not warning.is_remark
        i = driver.positions.get(warning.system)
        return i is not None and driver.uses(i, warning.replication or 0)

    found = _with_signs_joined(filter(counts, warnings))
    uses_all = uses_all or None in driver.metrics
    return sorted({warning.text for warning in found if uses_all or warning.metric in (None, *driver.metrics)})


def remarks(warnings: Iterable[ModelWarning]) -> tuple[str, ...]:
    return tuple(sorted(warning.text for warning in warnings if warning.is_remark))


def _with_signs_joined(warnings: Iterable[ModelWarning]) -> Iterator[ModelWarning]:
    """The same warnings, with one in place of the signs that agree, and without the other signs."""
    signs: dict[tuple[str, str | None, Label], list[int]] = {}
    for warning in warnings:
        if warning.system is None:
            yield warning
        else:
            signs.setdefault((warning.text, warning.metric, warning.system), []).append(warning.replication or 0)
    trending: dict[tuple[str, str | None], list[Label]] = {}
    for (way, metric, system), places in signs.items():
        if any(sum(place < first for place in places) >= enough for first, enough in _AGREEING.items()):
            trending.setdefault((way, metric), []).append(system)
    for (way, metric), systems in trending.items():
        what, where = "the output" if metric is None else repr(metric), listing(sorted(systems, key=str), 4, "; ")
        if way == QUEUED:
            text = (
                f"Many were still queued when the runs of {where} ended. If the Tally behind {what} records only those "
                "who were served, it leaves out the longest waits, and the system that strands the most looks best. "
                "Record those who are left too, or stop the arrivals and run until the queue is empty."
            )
        else:
            text = (
                f"A monitor behind {what} still {way} after the warm-up in {where}, so its mean depends on the length "
                "of the run. The system may be overloaded, or the warm-up too short; see suggest_warmup."
            )
        yield ModelWarning(text, metric)
