"""Reading what `analyze` is given, and trying each way to read it before that way is offered."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

from rands_asktell._bridge import listing, shown

from .._tables import decoding, sources
from .._tables.entries import SOURCE, Samples, Wishes
from .._tables.frame import Frame, SeveralMetricsError, SuiteError, UnclearError
from .._tables.samples import read_samples, tidied
from .._tables.suites import check_is_one_comparison
from .._tables.table import Source
from . import mappings

Choice = dict[str, Any]  # keywords of `analyze`
_OFFERS, _TRIES, _DEPTH = 6, 40, 3  # the most to offer, to try in all, and to put together in one


class Reading(NamedTuple):
    """Each metric's samples, the sentences on how they were read, any warnings, and which part of a suite it is."""

    samples: list[Samples]
    said: list[str]
    warnings: list[str]
    part: Mapping[str, str] = {}


@dataclass
class Given:
    """A table in any form that `analyze` takes. Its files are read once, however often it is tried."""

    table: Any
    options: Mapping[str, Any]
    name: str = field(default="", init=False)
    _frames: dict[bool, Frame] = field(default_factory=dict, init=False)
    _stdin: bytes | None = field(default=None, init=False)

    def _frame(self, header: bool, expected: Sequence[str]) -> Frame:
        if isinstance(self.table, Mapping):
            return sources.of_columns(self.table)
        if hasattr(self.table, "columns"):
            return sources.of_data_frame(self.table)
        paths = [self.table] if isinstance(self.table, str | os.PathLike) else list(self.table)
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            kinds = "paths, a DataFrame, or a mapping from labels to outputs"
            raise TypeError(f"analyze takes {kinds}, not {self.table!r:.60}")
        self.table, files = paths, [Source(os.fspath(path), **self.options, header=header) for path in paths]
        if self._stdin is None and "-" in paths:
            self._stdin = decoding.read_bytes("-")
        frame = sources.of_files([replace(s, data=self._stdin) if s.path == "-" else s for s in files], expected)
        self.name = f"{files[0].name}: " * (len(files) == 1)
        return frame

    def read(self, wishes: Wishes, metrics: Sequence[str | None], paired: bool, each: bool) -> list[Reading]:
        """One reading or, if `each` is wanted, one for each benchmark of a suite."""
        if isinstance(self.table, Mapping) and not mappings.holds_columns(self.table, wishes, metrics):
            return [Reading(*mappings.read_samples(self.table, wishes, metrics, paired))]
        if wishes.header not in self._frames:
            expected = [*wishes.by, *(metric or "output" for metric in metrics)]
            self._frames[wishes.header] = self._frame(wishes.header, expected)
        whole = self._frames[wishes.header]
        try:
            frame = tidied(replace(whole, remarks=list(whole.remarks), warnings=list(whole.warnings)), wishes)
            try:
                check_is_one_comparison(frame, wishes, metrics[0])
            except SuiteError as suite:
                if not each and len(suite.parts) > 1:
                    raise
                return [_of_part(own, where, wishes, metrics, paired) for where, own in suite.parts]
            return [_of_frame(frame, wishes, metrics, paired)]
        except UnclearError as error:
            raise UnclearError(self.name + error.problem, error.choices) from None
        except ValueError as error:
            raise ValueError(f"{self.name}{error}") from None


def _of_part(
    frame: Frame, part: dict[str, str], wishes: Wishes, metrics: Sequence[str | None], paired: bool
) -> Reading:
    text = ", ".join(f"{name} = {value}" for name, value in part.items())
    frame.remarks.append(f"Only rows with {text} were used.")
    try:
        return _of_frame(frame, wishes, metrics, paired)._replace(part=part)
    except UnclearError:
        raise
    except ValueError as error:
        raise ValueError(f"for {text}: {error}") from None


def _of_frame(frame: Frame, wishes: Wishes, metrics: Sequence[str | None], paired: bool) -> Reading:
    try:
        found = [read_samples(frame, wishes, metric) for metric in metrics]
    except SeveralMetricsError as error:
        if wishes.fewest > 1 or list(metrics) != [None] or error.others:
            raise
        found = [read_samples(frame, wishes, name)._replace(metric=name) for name in error.metrics]
    if wishes.wide:
        nameless = [metric for metric, own in zip(metrics, found, strict=True) if own.metric is None]
        frame.warnings.extend(mappings.check_one_name(nameless))
    names: dict[str, list[str]] = {}  # Readings that differ only in their metric are said once.
    for own in found:
        names.setdefault(own.reading, []).append(own.source)
    tool, how = f"{frame.tool}: " * bool(frame.tool), f"; {frame.known.how}" * bool(frame.known.how)
    said = [f"Read as {tool}{text.replace(SOURCE, listing(own, 6))}{how}." for text, own in names.items()]
    said[0] = " ".join([said[0], *dict.fromkeys(frame.remarks)])
    warnings = list(map(shown, dict.fromkeys(frame.warnings)))
    return Reading(found, said + [f"Paired by {found[0].pairing}."] * paired, warnings)


def merged(choice: Choice, more: Choice) -> Choice:
    """As a command line adds options: `by` and `where` grow, and any other is replaced."""
    both = choice | more
    both |= {"by": list(dict.fromkeys([*choice["by"], *more["by"]]))} if "by" in choice and "by" in more else {}
    return both | ({"where": choice["where"] | more["where"]} if "where" in choice and "where" in more else {})


def with_tried_choices(error: UnclearError, attempt: Callable[[Choice], object]) -> ValueError:
    """The error with only the choices that work, each completed where it needs another."""
    tries, failures = iter(range(_TRIES)), list[ValueError]()

    def working(start: Choice, choices: Sequence[Choice], depth: int) -> Iterator[Choice]:
        for choice in (merged(start, more) for more in choices):
            if choice == start or next(tries, None) is None:
                continue
            try:
                attempt(choice)
            except UnclearError as further:
                yield from islice(working(choice, further.choices if depth > 1 else (), depth - 1), 1)
            except ValueError as failure:
                failures.append(failure)
            else:
                yield choice

    found = list(islice(working({}, error.choices, _DEPTH), _OFFERS))
    # If no choice of a metric helps, then what stops them all is the real cause.
    is_moot = not found and failures and all("metric" in choice or "wide" in choice for choice in error.choices)
    return failures[-1] if is_moot and "metric" in error.choices[-1] else UnclearError(error.problem, found)
