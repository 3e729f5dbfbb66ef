"""Estimate: each system's value on each metric, with an interval. It selects nothing. See docs/estimates.md."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.ratio import Ratio
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Label, Systems
from .._inference.cells import Cells
from .._inference.statistics import MEAN, Mean, Statistic, checked_statistic
from .._protocol.procedure import Procedure
from .._protocol.rule import Outlook, Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.bounds import PLAIN
from .._results.diagnostics import skewed_means
from .question import STARTS

_LONGEST, _SHORTEST = 2, 1.03  # the most and the least that a count grows in one step
_NEAR_ZERO = 100  # outputs after which an estimate that may still be zero has no percentage worth waiting for


@dataclass(kw_only=True)
class _Estimate(Rule):
    n: int | None
    precision: Any
    metrics_asked: Any
    baseline: Label | None
    statistic: Statistic
    assume: Assumption | None
    alpha: float
    n0: int
    truncate: int

    has_goal = assumes_normal = False
    allows_crn = _takes_ratios = True
    fewest_systems, m = 1, 0
    forecast: int | None = None
    is_table = False

    def check(self, labels: Sequence[Label]) -> None:
        self.n = None if self.n is None else check.whole("n", self.n, 2)
        if (self.n is None) == (self.precision is None):
            raise ValueError("an estimate needs either n, the replications of each, or a precision, and not both")
        if not isinstance(self.assume, str | None) or self.assume not in STARTS:
            raise ValueError(f'assume must be "normal" or None, not {self.assume!r:.60}')
        self.n0 = self.n or check.whole("n0", STARTS[self.assume]["n0"] if self.n0 is None else self.n0, 2)
        self.truncate = check.whole("truncate", self.truncate, 2 if self.n else self.n0)
        self.alpha, self.statistic = check.between("alpha", self.alpha, 0, 1), checked_statistic(self.statistic)
        self.baseline = None if self.baseline is None else check.baseline(self.baseline, labels)
        self._check_metrics()

    def _check_metrics(self) -> None:
        names = self.metrics_asked
        if isinstance(self.precision, Mapping):
            self.precision = {check.metric(name): amount("precision", own) for name, own in self.precision.items()}
            if not self.precision or None in self.precision:
                raise ValueError("a mapping for precision must name at least one metric")
            names = (
                list(self.precision) if names is None and any(isinstance(x, Ratio) for x in self.precision) else names
            )
        elif self.precision is not None:
            self.precision = amount("precision", self.precision)
        if names is not None:
            names = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
            if not (names := tuple(dict.fromkeys(map(check.metric, names)))) or None in names:
                raise ValueError("metrics must name at least one output, or be left out for all")
            if isinstance(self.precision, Mapping) and (extra := [x for x in self.precision if x not in names]):
                raise ValueError(f"precision names {extra[0]!r}, which is not among the metrics")
            if any(isinstance(name, Ratio) for name in names) and not isinstance(self.statistic, Mean):
                raise ValueError(f"a Ratio is a ratio of means, so it has no {self.statistic}")
        self.metrics_asked = names

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return list(self.metrics_asked or ())

    def cells(self, view: View) -> dict[str, Cells]:
        tables = [view.table(i) for i in view.everyone]
        names = self.metrics_asked or dict.fromkeys(name for table in tables for name in table)
        is_stopped = self.precision is not None and not self.is_table
        return {name: Cells(name, tables, self.statistic, self.alpha, is_stopped, view.rng) for name in names}

    def needs(self, name: str, cells: Cells) -> Floats:
        """By system, about how many replications the precision takes. It is NaN where no number will do."""
        wanted = self.precision.get(name) if isinstance(self.precision, Mapping) else self.precision
        if wanted is None:
            return np.zeros(len(cells.intervals))
        found = np.array([(*interval, interval.reach) for interval in cells.intervals])
        estimates, lows, highs, reaches = found.T
        targets = np.abs(estimates) * wanted.value / 100 if isinstance(wanted, Percent) else wanted
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            growth = np.nan_to_num(np.where(reaches == 0, 0, reaches / targets) ** 2, nan=np.inf, posinf=np.inf)
            needs: Floats = np.where(cells.totals > 0, cells.totals * growth, np.inf)
        is_lost = cells.sizes < 2
        if isinstance(wanted, Percent):
            is_lost |= (lows <= 0) & (highs >= 0) & (highs < math.inf) & (growth > 1)
        return np.where((is_lost | np.isnan(estimates)) & (cells.totals >= _NEAR_ZERO), np.nan, needs)

    def decide(self, view: View) -> Sample | Verdict:
        cells = self.cells(view)
        if not cells:
            raise ValueError("no output is a number, so there is nothing to estimate")
        if isinstance(self.precision, Mapping) and (extra := [name for name in self.precision if name not in cells]):
            raise ValueError(f"precision names {extra[0]!r}, but the metrics are {listing(list(cells), 12)}")
        counts = np.array(view.counts())
        needs = np.nan_to_num([self.needs(name, own) for name, own in cells.items()], nan=0, posinf=np.inf).max(axis=0)
        wanted = np.where(needs > counts, np.clip(needs, _SHORTEST * counts, _LONGEST * counts), counts)
        # The first estimates of a spread are rough, so a long way is gone in part.
        wanted = np.where(needs < _LONGEST * counts, (wanted + counts) / 2, wanted)
        more = np.ceil(np.minimum(wanted, max(self.truncate, self.n0))).astype(int) - counts
        self.forecast = math.ceil(
            np.minimum(np.where(needs < np.inf, np.maximum(needs, counts), wanted), self.truncate).sum()
        )
        if len(systems := np.flatnonzero(more > 0)):
            self.log(view, contenders=len(systems))
            return Sample(systems.tolist(), more[systems].tolist())
        verdict = self.verdict(view, cells)
        warnings = list(self.shortfalls(view, cells))
        return replace(verdict, truncated=bool(warnings), warnings=[*warnings, *verdict.warnings])

    def shortfalls(self, view: View, cells: Mapping[str, Cells]) -> Iterator[str]:
        for name, own in cells.items():
            needs = self.needs(name, own)
            if lost := [view.labels[i] for i in np.flatnonzero(np.isnan(needs)).tolist()]:
                yield (
                    f"The precision was given up for {shown(name)} of {listing(lost, 3, '; ')}: its value is missing, "
                    "or may be zero, and no number of replications gives a percentage of zero. Give the precision in "
                    "its own units, or leave it out of the metrics."
                )
            if short := [view.labels[i] for i in np.flatnonzero(needs > own.totals).tolist()]:
                yield (
                    f"The precision was not reached for {shown(name)} of {listing(short, 3, '; ')} in "
                    f"{self.truncate:,} replications. Allow a wider one, or a larger truncate."
                )

    def standing(self, view: View) -> Verdict:
        return replace(self.verdict(view, self.cells(view)), guarantee=None, summary=None)

    def cut_short(self, view: View) -> Verdict:
        return self.verdict(view, self.cells(view))

    def _judge(self, view: View) -> Verdict:
        self.is_table = True
        return self.cut_short(view)

    def _outlook(self, view: View) -> Outlook:
        return Outlook((), self.forecast or view.k * self.n0)

    def verdict(self, view: View, cells: Mapping[str, Cells]) -> Verdict:
        base = None if self.baseline is None else view.labels.index(self.baseline)
        table, bounds, differences = dict[str, Any](), {}, {}
        for name, own in cells.items():
            table[name] = {"estimates": [x.estimate for x in own.intervals], "method": own.method}
            bounds[name] = _bounded(dict(enumerate(own.intervals)))
            if self.precision is not None and (needs := self.needs(name, own)).any():
                table[name]["needed"] = np.ceil(np.maximum(needs, 2)).tolist()
            if base is not None:
                found = {i: own.difference(i, base, self.crn) for i in view.everyone if i != base}
                table[name]["differences"] = [found[i].estimate if i in found else 0.0 for i in view.everyone]
                differences[name] = _bounded(found)
        level, k = claims.confidence(self.alpha), f"{view.k:,} system{'s' * (view.k > 1)}"
        names = [f"the {self.statistic}" if name == PLAIN else name for name in cells]
        return Verdict(
            [],
            self.guarantee({own.method for own in cells.values()}) if cells else None,
            estimates=np.array(next(iter(table.values()))["estimates"] if table else [np.nan] * view.k),
            answer=f"Estimates for {k}, of {listing(names, 4)}." if names else "No outputs yet.",
            summary=f"Each interval, taken on its own, holds the true value with about {level} confidence.",
            details={"table": table, "level": level, "against": self.baseline},
            bounds=bounds,
            differences=differences,
        )

    def guarantee(self, methods: set[str]) -> str:
        text = (
            f"Each interval on its own holds with probability about {1 - self.alpha:.12g}, so among many some will "
            f"miss. For independent replications, they are: {'; '.join(sorted(methods))}."
        )
        if self.baseline is not None:
            text += f" Differences of means are {'paired by replication' if self.crn else 'by the method of Welch'}."
        stopped = " The counts depended on the outputs, so those that rest on a variance are widened to allow for that."
        return text + stopped * (self.precision is not None and not self.is_table)

    def aligned(self) -> float:
        return 0 if self.baseline is None else math.inf  # Without differences, correlation between systems is harmless.

    def _checked(self, view: View, i: int) -> Floats:
        """A model may well report some constants."""
        rows = [row[~np.isnan(row)] for row in view.table(i).values()]
        return next((row for row in rows if np.ptp(row)), rows[0] if rows else np.empty(0))

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterator[str]:
        if isinstance(self.statistic, Mean):
            tables = {label: view.table(view.labels.index(label)) for label in leading}
            yield from skewed_means(tables, self.metrics_asked)


def _bounded(intervals: Mapping[int, Any]) -> dict[int, tuple[float, float]]:
    return {i: (low, high) for i, (_, low, high) in intervals.items() if low > -math.inf or high < math.inf}


class Estimate(Procedure):
    """Estimate each metric of each system, with an interval that holds on its own. It selects nothing.

    Args:
        n: How many replications of each system.
        precision: Or go on until each half-width is at most this: a number, a Percent of the estimate, or a mapping
            from metrics to those.
        metrics: The outputs to estimate; all that are numbers unless given.
        baseline: The label of a system from which to give each other's differences.
        assume: With normal, a precision starts from 5 replications, and not from 10.
        truncate: The most replications of one system.
    """

    rule = _Estimate

    def __init__(
        self,
        systems: Systems,
        *,
        n: int | None = None,
        precision: float | Percent | Mapping[str, float | Percent] | None = None,
        metrics: str | Sequence[str] | None = None,
        baseline: Label | None = None,
        statistic: Statistic = MEAN,
        assume: Assumption | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        truncate: int = 100_000,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=None,
            n=n,
            precision=precision,
            metrics_asked=metrics,
            baseline=baseline,
            statistic=statistic,
            assume=assume,
            alpha=alpha,
            n0=n0,
            truncate=truncate,
            crn=crn,
            seed=seed,
            budget=budget,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """Every keyword argument, with defaults and the seed filled in."""
        return super().settings | {"metrics": self._settings.metrics(None) or None}
