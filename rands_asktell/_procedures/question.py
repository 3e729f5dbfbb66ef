"""What the procedures on the evidence engine share. They can say at any moment what has been shown."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .._basics import checks as check
from .._basics.amounts import Percent
from .._basics.ratio import Ratio
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Ints, Label
from .._inference.bets import PROBE, RARE_SHARE, UNSEEN, Bets
from .._inference.counting import Counts
from .._inference.evidence import Evidence, Price
from .._inference.limits import Limit
from .._inference.nonlinear import Ranked, Resampled
from .._inference.normal import NormalMeans
from .._inference.plan import Plan
from .._inference.statistics import Custom, Mean, Probability, Quantile, Statistic
from .._protocol.procedure import Procedure
from .._protocol.rule import Outlook, Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import heavy_tails, small_start
from .._results.normality import not_normal

STARTS = {None: {"n0": 10, "floor": 340}, "normal": {"n0": 5, "floor": 0}}  # unless given, by what is assumed
_LONGEST_PROBE = 75  # replications that miss an event of 1 in 15 in one run of 200
_BASE_SHARE = 50  # One part in this many of alpha is for the value that a Percent is of.
_BASE_SCALE, _BASE_WIDTH = 10, 4  # Its bets are fitted to a tenth of it, and it is run until it is known to a quarter.
_LONG, _TAIL_SLACK = 100, 1.3  # outputs on which to judge a tail, and how much heavier than others the bets can take
_CLEAR = 3  # standard errors from zero, at which a denominator can be divided by
_SOME = 1000  # replications after which a value that may still be zero is an error


class QuestionProcedure(Procedure):
    """A procedure whose evidence is valid whenever it is read.

    Args:
        assume: With normal, the guarantee is proved for normal outputs, such as averages over a run, and takes far
            fewer replications. Without it, no family of distributions is assumed.
        n0: Replications of each system to start with: 10, or 5 for normal outputs.
        floor: The fewest replications of a system that is accepted. Rare losses hide there, and the default of 340
            shows one that comes once in 100. The guarantee says what it covers. Normal outputs have no floor.
        truncate: The most replications of one system.
    """


@dataclass(kw_only=True)
class Question(Rule):
    """At each look, `assess` brings the rule's findings up to date and plans what would settle the rest."""

    assume: Assumption | None
    alpha: float
    n0: int
    floor: int
    truncate: int

    allows_crn = _takes_ratios = True
    assumes_normal = False
    expects_equal_estimates = True
    is_open: NDArray[np.bool_] = field(init=False, repr=False)  # the systems that are still in question
    has_looked = is_table = False
    compares: ClassVar[bool] = True  # whether it bounds differences between systems
    forecast: int | None = None  # of the total, as of the last look

    def check(self, labels: Sequence[Label]) -> None:
        if not isinstance(self.assume, str | None) or self.assume not in STARTS:
            raise ValueError(f'assume must be "normal" or None, not {self.assume!r:.60}')
        n0, floor = STARTS[self.assume].values()
        self.n0 = check.whole("n0", n0 if self.n0 is None else self.n0, 2)
        self.alpha = check.between("alpha", self.alpha, 0, 1)
        self.floor = check.whole("floor", floor if self.floor is None else self.floor, 0)
        self.truncate = check.whole("truncate", self.truncate, self.n0)

    def start(self, view: View) -> Sample:
        self.sources: list[tuple[Evidence, str | None]] = []
        self.prepare(view)
        return Sample(self.first(view), self.n0)

    def evidence_for(self, view: View, statistic: Statistic, sign: float, metric: str | None = None) -> Evidence:
        """Evidence on a statistic of a metric, which is brought up to date before each look."""
        evidence = self.fresh_evidence(view, view.k, statistic, sign, metric)
        self.sources.append((evidence, metric))
        return evidence

    def fresh_evidence(self, view: View, k: int, statistic: Statistic, sign: float, metric: str | None) -> Evidence:
        self.check_ratio(metric or view.metric, statistic)
        evidence: Evidence
        if self.assume is None:
            kind = Ranked if isinstance(statistic, Quantile) else Resampled if isinstance(statistic, Custom) else Bets
            evidence = kind(k, statistic, sign, self.crn, self.alpha)
        elif isinstance(statistic, Mean):
            evidence = NormalMeans(k, sign, self.crn, self.n0)
        else:
            raise ValueError(
                f'assume="normal" is for means, and for limits on a probability or a quantile; for the {statistic}, '
                "leave it out (--assume none)"
            )
        return evidence

    def check_ratio(self, metric: str | None, statistic: Statistic) -> None:
        if isinstance(metric, Ratio) and not isinstance(statistic, Mean):
            raise ValueError(f"{shown(metric)} is a ratio of means, so it has no {statistic}")
        if isinstance(metric, Ratio) and self.assume is not None:
            raise ValueError(
                f'a ratio of normal outputs is not normal, so assume="normal" proves nothing of {shown(metric)}. Leave '
                "it out (--assume none), or ask for an estimate, which has Fieller's exact interval"
            )

    def outputs(self, view: View, metric: str | None, systems: list[int]) -> Floats:
        """All of them, joined end to end. Nothing can be said of a Ratio whose denominator's mean may be zero."""
        if not isinstance(ratio := metric or view.metric, Ratio):
            return view.since([0] * view.k, systems, metric)
        rows = []
        for i in systems:
            bottom = view.outputs(i, ratio.denominator)
            is_clear = abs(bottom.mean()) * math.sqrt(len(bottom)) > _CLEAR * bottom.std()
            if not is_clear and not self.is_table and len(bottom) >= (_SOME if bottom.any() else _LONG):
                raise ValueError(
                    f"the mean of {shown(ratio.denominator)} may be zero for {shown(view.labels[i])}, after "
                    f"{len(bottom):,} replications, so {shown(ratio)} has no value there"
                )
            rows.append(view.outputs(i, ratio) if is_clear else np.full(len(bottom), np.nan))
        return np.concatenate(rows)

    def evidence_on(self, view: View, limit: Limit) -> Evidence:
        """The same, for a limit."""
        if not isinstance(limit.statistic, Probability | Quantile):
            return self.evidence_for(view, limit.statistic, limit.sign, limit.metric)
        self.check_ratio(limit.metric or view.metric, limit.statistic)
        evidence = Counts(view.k, limit, self.crn, self.alpha, self.assume is not None)
        self.sources.append((evidence, limit.metric))
        return evidence

    def decide(self, view: View) -> Sample | Verdict:
        more = self.look(view).more()
        systems = np.flatnonzero(more)
        self.log(view, contenders=self.unsettled() + self.m)
        if len(systems) and not self.is_futile(view):
            return Sample(systems.tolist(), more[systems].tolist())
        verdict = self.findings(view)
        if self.is_settled():
            return verdict
        note = (
            f"After up to {self.counts.max():,} replications of a system, some still tie as far as the data can tell. "
            "Decide on other grounds, or allow a wider margin or a larger truncate."
        )
        return replace(verdict, truncated=True, warnings=[note, *verdict.warnings])

    def standing(self, view: View) -> Verdict:
        """As of the last look, so that reading it adds no chance of a lucky moment."""
        if self.has_looked:
            return self.findings(view)
        plain = super().standing(view)
        return replace(plain, answer=None if self.m else "Nothing has been shown yet.", verdicts=["undecided"] * view.k)

    def cut_short(self, view: View) -> Verdict:
        if not self.has_looked and min(map(view.count, view.contenders)) < self.n0:
            return self.standing(view)
        self.look(view)
        return self.findings(view)

    def _judge(self, view: View) -> Verdict:
        self.look(view, is_final=True)
        return self.findings(view)

    def look(self, view: View, is_final: bool = False) -> Plan:
        self.counts, self.has_looked, self.is_table = np.array(view.counts(), np.int64), False, is_final
        for evidence, metric in self.sources:
            evidence.update(self.counts, partial(self.outputs, view, metric), view.rng)
            if is_final:
                evidence.take_as_final()
        plan = Plan(self.counts, view.stage, self.truncate)
        self.assess(view, plan)
        self.forecast = plan.forecast()
        if self.assume is not None and (self.forecast or 0) > view.total + view.room:
            self.assess(view, plan := plan.for_a_short_budget())
        # A rare gain hides in a loser. Where the systems are few, looking for one costs no more than the floor.
        if (share := self.least_count() // max(1, view.k - 1)) >= PROBE:
            plan.reach(np.flatnonzero(self.counts), min(share, _LONGEST_PROBE))
        for evidence, _ in self.sources:
            plan.cap(evidence.probed(), max(PROBE, self.n0))
        self.has_looked = True
        return plan

    def survivors(self, view: View) -> Sequence[int]:
        return view.everyone

    def least_count(self) -> int:
        """The floor, where a rare event could hide."""
        return 0 if all(evidence.is_bounded for evidence, _ in self.sources) else min(self.floor, self.truncate)

    def in_units(self, view: View, delta: float | Percent, evidence: Evidence, system: int, plan: Plan) -> float:
        """`delta` itself, or its share of the least that this system's value can be in size. 0 if that is 0."""
        if not isinstance(delta, Percent):
            return delta
        value, one = float(evidence.estimates[system]), np.array([system])
        evidence.scale, evidence.unseen = abs(value) / _BASE_SCALE, UNSEEN * abs(value) * delta.value / 100
        bounds = view.k * (1 if self.assume is None else 2 * len(self.sources))  # A proof counts each side and metric.
        width = float(
            evidence.widths(one, -1 if value > 0 else 1, Price.each(self.alpha / _BASE_SHARE, bounds), 0.0)[0]
        )
        if not width < abs(value) / _BASE_WIDTH:
            plan.grow(one, np.array([np.inf]))
        n = int(self.counts[system])
        if not width < abs(value) and n >= min(_SOME, self.truncate):
            outputs = view.outputs(system, next(metric for own, metric in self.sources if own is evidence))
            is_location = isinstance(evidence.statistic, Mean | Quantile) and outputs.min() < 0 < outputs.max()
            if not value or n >= self.truncate or (is_location and abs(value) < 2 * evidence.errors()[system]):
                raise ValueError(
                    f"delta is {delta} of the value of {shown(view.labels[system])}, but that value may be zero: it is "
                    f"{evidence.sign * value + 0:.3g} after {n:,} replications; give delta in the metric's units"
                )
        return max(0.0, abs(value) - width) * delta.value / 100 if width < math.inf else 0.0

    def tuned(self, view: View, delta: float | Percent, evidence: Evidence, leader: int, plan: Plan) -> float:
        """`delta` in the metric's units, where a Percent is of the best value. The bets are fitted to it."""
        margin = self.in_units(view, delta, evidence, leader, plan)
        if isinstance(delta, Percent) and evidence.estimates[leader] < 0:
            margin /= 1 + delta.value / 100  # A better value is a smaller one in size.
        evidence.scale, evidence.unseen = margin, UNSEEN * margin
        return margin

    def findings(self, view: View) -> Verdict:
        """The verdict, with nothing claimed where the evidence does not apply."""
        found, warnings = self.verdict(view), []
        for evidence, metric in self.sources:
            if systems := evidence.irregular():
                warnings.append(
                    f"The {claims.measure(evidence.statistic, metric)} of {listing([view.labels[i] for i in systems])} "
                    "moves in jumps, as a median of counts does, so it is not asymptotically normal and nothing is "
                    "guaranteed. Use Quantile or Probability, which allow for jumps."
                )
        # Outputs that never vary are no evidence of anything.
        if not warnings and not all(not evidence.is_bounded and evidence.is_flat() for evidence, _ in self.sources):
            return found
        answer = f"Without any guarantee: {found.answer}"
        return replace(found, guarantee=None, summary=None, intervals=None, gap=None, answer=answer, warnings=warnings)

    def plainly(self, claim: str) -> str:
        """The guarantee for a reader who is no statistician."""
        if all(isinstance(evidence, Counts) for evidence, _ in self.sources):
            rest = ""
        elif self.assume is not None:
            rest = ", if the outputs are normal"
        else:
            rest = ", barring events too rare to have shown" * any(not own.is_bounded for own, _ in self.sources)
        return f"With {claims.confidence(self.alpha)} confidence, {claim}{rest}."

    def promise(self, claim: str, accepted: Sequence[int] | Ints, has_intervals: bool = False) -> str:
        """The guarantee: the claim in plain words, and then what it rests on."""
        start = f"{claims.with_probability(self.alpha)}, {claim}."
        when = ", if the counts did not depend on the outputs" * (self.is_table and self.assume is not None)
        if all(isinstance(evidence, Counts) for evidence, _ in self.sources):
            return f"{start} This is exact for independent replications, of any distribution{when}."
        if self.assume is not None:
            normal = claims.normal(self.crn and self.compares)
            return f"{start} This is proved for {normal}{when}. It can fail on skewed outputs or rare events."
        needs = (claims.regular(evidence.statistic, steps=True) for evidence, _ in self.sources)
        terms = [f"This is asymptotic. It assumes {max(needs, key=len)}"]
        if not (exposed := [evidence for evidence, _ in self.sources if not evidence.is_bounded]):
            return f"{start} {terms[0]}."
        rate = -math.log(RARE_SHARE * self.alpha)  # n replications show an event that comes once in n / rate.

        def rarest(counts: Ints) -> str:
            return f"1 in {max(1, claims.rounded(float(counts.min()) / rate, 2, math.floor)):,.9g}"

        size = f"larger than {exposed[0].unseen:.3g}" if len(exposed) == 1 and exposed[0].unseen else "very large"
        if len(accepted):
            fewest = rarest(self.counts[list(accepted)])
            terms.append(f"that in a system that is accepted, no loss that matters is rarer than {fewest}")
        terms.append(
            f"and that no system hides a gain both {size} and rarer than {rarest(self.counts[self.counts > 0])}"
        )
        text = f"{start} {'; '.join(terms)}."
        if has_intervals:
            text += (
                " An interval holds only as far as its system's count supports: n replications can miss a gain or a "
                f"loss that is {size} and rarer than {rate:.2g} in n, which for the fewest here is "
                f"{rarest(self.counts)}."
            )
        return text

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterator[str]:
        for limit in (own.limit for own, _ in self.sources if isinstance(own, Counts)):
            if isinstance(limit.statistic, Probability) and not 0 < limit.limit < 1:
                yield (
                    f"The limit on the {claims.measure(limit.statistic, limit.metric)} is {limit.limit:g}, so its "
                    "verdicts do not depend on the outputs. Give one between 0 and 1, such as 0.05 for 5%."
                )
        if self.assume is not None:
            yield from self._warnings_so_far(view, list(leading))
            return
        fewest = min(filter(None, view.counts()), default=self.n0)
        if self.has_looked and not all(isinstance(evidence, Counts) for evidence, _ in self.sources):
            yield from small_start(fewest, "the count of each system" if self.is_table else "n0")
        for evidence, metric in self.sources:
            samples = {label: view.outputs(i, metric) for i, label in enumerate(view.labels) if label in leading}
            name = (metric or view.metric) if len(self.sources) > 1 else None
            yield from heavy_tails(
                evidence.statistic, {s: x for s, x in samples.items() if len(x) >= _LONG}, _TAIL_SLACK, name
            )

    def _warnings_so_far(self, view: View, leading: Sequence[Label]) -> Iterator[str]:
        systems = list(map({label: i for i, label in enumerate(view.labels)}.__getitem__, leading))
        metrics = list(dict.fromkeys(metric for own, metric in self.sources if not isinstance(own, Counts)))
        for metric in metrics if self.assume is not None else ():
            samples = {view.labels[i]: view.outputs(i, metric) for i in systems}
            name = (metric or view.metric) if len(metrics) > 1 else None
            yield from not_normal(samples, self.crn, self.compares, len(metrics), name)

    def _outlook(self, view: View) -> Outlook:
        if not self.has_looked:
            return Outlook(None if self.m else ())
        flat = self.assume is None and all(not own.is_bounded and own.is_flat() for own, _ in self.sources)
        return Outlook(self.likely(view), self.forecast, self.assume is None and self.is_settled(), flat)

    def first(self, view: View) -> Sequence[int]:
        """The systems of the first stage."""
        return view.everyone

    def unsettled(self) -> int:
        return int(self.is_open.sum())

    def is_settled(self) -> bool:
        return not self.is_open.any()

    def is_futile(self, view: View) -> bool:
        """Whether more replications could settle nothing."""
        return False

    @abstractmethod
    def prepare(self, view: View) -> None:
        """Set up the evidence and the findings."""

    @abstractmethod
    def assess(self, view: View, plan: Plan) -> None: ...

    @abstractmethod
    def likely(self, view: View) -> Sequence[int]:
        """What would be selected if the estimates were the truth."""

    @abstractmethod
    def verdict(self, view: View) -> Verdict:
        """What has been shown, as of the last look."""
