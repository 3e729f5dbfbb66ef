"""Tables that hold several comparisons: one for each benchmark of a suite."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rands_asktell._bridge import listing

from . import names
from .entries import Wishes
from .frame import FILE, Column, Frame, SuiteError
from .roles import find_roles, keys


def check_is_one_comparison(frame: Frame, wishes: Wishes, metric: str | None) -> None:
    by = [frame.require(name) for name in wishes.by] if not wishes.wide else []
    varying = [column for column in frame.columns if len(column.levels) > 1 and column not in by]
    if frame.known.parts is not None:
        factors = [c for name in frame.known.factors or () for c in varying if c.name == name]
        never = [column for column in varying if column.name in frame.known.parts]
        for at in [0] if by else range(len(factors)):
            systems, others = (by, factors) if by else ([factors[at]], factors[at + 1 :])
            if _split(frame, systems, [*others, *never]):
                return
        _split(frame, factors, never)
        return
    if wishes.wide:
        return
    files = [column for column in varying if column.name == FILE and wishes.baseline in column.levels]
    suite = [column for column in varying if names.SUITES.fullmatch(column.plain) and column.name != wishes.replication]
    if frame.tool and (files or [column.name for column in by] == [FILE]):  # Each command, in two builds.
        _split(frame, by or files, [column for column in varying if column.name == "system"])
    elif not frame.tool and (suite or (not by and (builds := _builds(varying, wishes)))):
        metrics = [metric] * bool(metric and frame.find(metric))
        found = by or find_roles(frame, (), wishes.replication, list(filter(None, metrics))).factors
        if not suite and builds[0] in found:  # Whatever else has names is then what each build was tried on.
            suite = [column for column in found if column is not builds[0] and not column.is_numeric]
        _split(frame, [column for column in found if column not in suite], suite, is_sure=False)


def _builds(columns: list[Column], wishes: Wishes) -> list[Column]:
    return [column for column in columns if column.plain in names.BUILDS or wishes.baseline in column.levels]


def _split(frame: Frame, systems: Sequence[Column], suite: Sequence[Column], is_sure: bool = True) -> bool:
    """Raise the parts, if the systems meet within them. Returns whether there is nothing to split by."""
    if not systems or not suite:
        return not suite
    everything, rows = range(len(frame.lines)), defaultdict(list)
    for row, key in enumerate(keys(suite, everything)):
        rows[key].append(row)
    labels = keys(systems, everything)
    counts = {key: len({labels[row] for row in own}) for key, own in rows.items()}
    # With one row of each system, an instance is a replication.
    if max(counts.values()) < 2 or not (is_sure or any(len(own) > counts[key] for key, own in rows.items())):
        return False
    if alone := [" ".join(key) for key, count in counts.items() if count < 2]:
        frame.warnings.append(f"Left out: {listing(alone)}, which only one system has.")
    rest, parts = frame.without(*suite), []
    for key in (key for key, count in counts.items() if count > 1):
        part = replace(rest.rows(rows[key]), remarks=list(frame.remarks), warnings=list(frame.warnings))
        parts.append(({column.name: value for column, value in zip(suite, key, strict=True)}, part))
    raise SuiteError(parts)
