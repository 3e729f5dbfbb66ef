"""Compare: which systems beat a baseline, and by how much. See docs/evidence.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Goal, Label, Systems
from .._inference.bets import UNSEEN
from .._inference.evidence import Evidence, Price, shortfalls
from .._inference.limits import Limit, checked_limits
from .._inference.plan import Plan
from .._inference.relative import Relative
from .._inference.statistics import MEAN, Statistic, checked_statistic
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .feasibility import Feasibility, half_for_limits, limited_metrics
from .question import Question, QuestionProcedure

_VERDICTS = 0.98  # their share of alpha; the rest is for a Percent's base


@dataclass(kw_only=True)
class _Compare(Question):
    """Bound each difference from the baseline on both sides, until its sign shows or it lies within delta."""

    baseline: Label
    delta: float | Percent
    precision: float | Percent | None
    statistic: Statistic
    subject_to: Sequence[Limit]

    m = 0

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.delta = amount("delta", self.delta)
        self.precision = None if self.precision is None else amount("precision", self.precision)
        self.statistic = checked_statistic(self.statistic)
        self.subject_to = checked_limits(self.subject_to, 0, has_baseline=True)
        self.baseline = check.baseline(self.baseline, labels)

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return limited_metrics(self.subject_to, metric, compared=True)

    def prepare(self, view: View) -> None:
        self.scores = self.evidence_for(view, self.statistic, self.sign)
        self.base = view.labels.index(self.baseline)
        self.price = Price.each(_VERDICTS * self.alpha / (2 if self.subject_to else 1), 2 * (view.k - 1))
        self.limits = Feasibility(
            view.k,
            self.subject_to,
            partial(self.evidence_on, view),
            half_for_limits(self.alpha, view.k, self.subject_to),
        )

    def evidence_on(self, view: View, limit: Limit) -> Evidence:
        if not limit._is_relative():
            return super().evidence_on(view, limit)
        inner = self.fresh_evidence(view, view.k + 2, limit.statistic, limit.sign, limit.metric)
        self.sources.append((evidence := Relative(inner, limit, self.base), limit.metric))
        return evidence

    def assess(self, view: View, plan: Plan) -> None:
        scores, everyone = self.scores, np.arange(view.k)
        delta = self.in_units(view, self.delta, scores, self.base, plan)
        precision = self.precision and self.in_units(view, self.precision, scores, self.base, plan)
        # The hardest difference is delta / 2, which is that far from both verdicts.
        scores.scale, scores.unseen = min(delta / 2, precision or np.inf), UNSEEN * delta
        up, down = (scores.compare(everyone, self.base, side, self.price) for side in (1, -1))
        self.high, self.low = up.bounds, -down.bounds
        self.differences = np.where(up.widths <= down.widths, up.estimates, -down.estimates)
        self.high[self.base] = self.low[self.base] = self.differences[self.base] = 0
        is_same = (self.low >= -delta) & (self.high <= delta)
        self.words = np.select([self.low > 0, self.high < 0, is_same], ["better", "worse", "same"], "undecided")
        self.words[self.base] = "baseline"
        to_sign, to_same = (
            [shortfalls(side.widths, margin - side.estimates) for side in (up, down)] for margin in (0, delta)
        )
        shortfall = np.where(self.words == "undecided", np.minimum(np.minimum(*to_sign), np.maximum(*to_same)), 0)
        if precision is not None:
            shortfall = np.maximum(shortfall, shortfalls((self.high - self.low) / 2, np.full(view.k, precision)))
        shortfall[self.base] = 0
        (limits := self.limits).assess()
        self.is_open = ((shortfall > 1) | (self.words == "undecided")) & ~limits.fails
        is_up = up.widths > down.widths
        plan.narrow(up, shortfall, self.is_open & is_up)
        plan.narrow(down, shortfall, self.is_open & ~is_up)
        if self.subject_to:
            self.watch_limits(plan)
        self.accepted = np.flatnonzero(~np.isin(self.words, ["worse", "undecided", "fails"]))
        plan.towards(self.accepted, self.least_count())
        plan.expect(np.flatnonzero(self.differences > -delta / 2), self.least_count())

    def watch_limits(self, plan: Plan) -> None:
        limits, systems = self.limits, np.flatnonzero(self.limits.is_open)
        plan.grow(systems, limits.shortfalls(systems))
        if any(limit._is_relative() for limit in self.subject_to):
            plan.keep_up(self.base, systems)
        self.words[limits.is_open & np.isin(self.words, ["better", "same"])] = "undecided"
        self.words[limits.fails] = "fails"
        self.is_open |= limits.is_open

    def order(self) -> list[int]:
        # Against a baseline with a huge penalty, all the differences round to one number.
        order: list[int] = np.lexsort(-np.nan_to_num([self.scores.estimates, self.differences], nan=-np.inf)).tolist()
        return order

    def likely(self, view: View) -> Sequence[int]:
        fits = self.limits.seem_met | self.limits.meets
        return [i for i in self.order() if self.differences[i] > 0 and fits[i]] or [self.base] * bool(fits[self.base])

    def verdict(self, view: View) -> Verdict:
        order = self.order()
        better = [i for i in order if self.words[i] == "better"]
        estimates, differences = self.sign * self.scores.estimates + 0, self.sign * self.differences + 0
        claim = f'every verdict and interval is true, where "same" means within {self.delta:g} of the baseline'
        claim += ', and those that are "better" or the "same" meet every limit' * bool(self.subject_to)
        guarantee = self.promise(claim, self.accepted, has_intervals=True)
        low, high = (self.low, self.high) if self.sign > 0 else (0.0 - self.high, 0.0 - self.low)
        intervals = {i: (float(low[i]), float(high[i])) for i in view.everyone if np.isfinite(high[i] - low[i])}
        with np.errstate(divide="ignore", invalid="ignore"):
            percents = 100 * differences / abs(estimates[self.base])
        details = {"baseline": self.baseline, "differences": differences.tolist(), "percents": percents.tolist()}
        return Verdict(
            better or [self.base] * bool(self.limits.meets[self.base]),
            guarantee,
            intervals,
            estimates=estimates,
            answer=self.answer(view, order, differences, percents),
            summary=self.plainly(
                f"every verdict on the {claims.measure(self.statistic, view.metric)} is right, "
                f'where "same" means within {self.delta:g}'
            ),
            verdicts=self.words.tolist(),
            details=details
            | {"errors": self.scores.errors().tolist(), "order": order}
            | (self.limits.details() if self.subject_to else {}),
        )

    def answer(self, view: View, order: list[int], differences: Floats, percents: Floats) -> str:
        """What is better, and then what is worse, each led by the one that differs most."""
        baseline, left = shown(self.baseline), int((self.words == "undecided").sum())

        def shown_to(word: str, one: str, many: str, among: list[int]) -> str:
            if not (found := [i for i in among if self.words[i] == word]):
                return ""
            i, who = found[0], shown(view.labels[found[0]])
            share = f" ({abs(percents[i]):.3g}%)" if np.isfinite(percents[i]) else ""
            change = f"{'higher' if differences[i] > 0 else 'lower'} by about {abs(differences[i]):,.4g}{share}"
            start = f"{who} {one} {baseline}: its"
            if len(found) > 1:
                start = f"{len(found):,} systems are shown to {many} {baseline}, led by {who}, whose"
            return f"{start} {claims.measure(self.statistic, view.metric)} is {change}."

        better, within = (
            shown_to("better", "beats", "beat", order),
            " within the limits and their tolerance" * bool(self.subject_to),
        )
        none = f"No system beats {baseline}" + f" by more than {self.delta:g}" * ("same" in self.words) + f"{within}."
        none = f"No system has been shown to beat {baseline}{within} so far." if left else none
        failing = [view.labels[i] for i in order if self.words[i] == "fails"]
        worse = shown_to("worse", "is worse than", "be worse than", order[::-1])
        parts = [better, worse] if better else [worse, none]
        parts += [
            f"Failing a limit: {listing(failing, 3, '; ')}." * bool(failing),
            f"Undecided: {left:,}." * bool(left),
        ]
        return " ".join(filter(None, parts))


class Compare(QuestionProcedure):
    """Say of each system whether it is better than a baseline, worse, or the same to within `delta`, with intervals.

    Args:
        baseline: The label of the system to compare with.
        delta: The largest difference that may be called the same, or a Percent of the baseline's value.
        precision: The most that an interval's half-width may be, or a Percent of the baseline's value.
        subject_to: Limits. A system that breaks one fails. A limit and its tolerance may be Percents of the baseline's.
    """

    rule = _Compare

    def __init__(
        self,
        systems: Systems,
        *,
        baseline: Label,
        goal: Goal,
        delta: float | Percent,
        statistic: Statistic = MEAN,
        precision: float | Percent | None = None,
        subject_to: Sequence[Limit] = (),
        assume: Assumption | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            baseline=baseline,
            goal=goal,
            delta=delta,
            statistic=statistic,
            precision=precision,
            subject_to=subject_to,
            assume=assume,
            alpha=alpha,
            n0=n0,
            floor=floor,
            truncate=truncate,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
