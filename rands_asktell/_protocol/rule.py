"""A rule only decides: it reads a view of the outputs, and says what to sample next or gives a verdict."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._basics.types import Floats, Goal, Label
from .._inference.statistics import MEAN
from .view import View


class Sample(NamedTuple):
    """More replications.

    Attributes:
        systems: Those still in contention.
        more: How many more of each: one number, or one for each of `systems`.
        ahead: Whether `ask` may offer more than that, which is pointless in a last stage.
        start: The replication to go on from: one, or one for each. A system that is short of it passes over those.
        steps: How many decisions this stands for, after `View.peek`.
        projected: About how many replications the whole run will take, so that a hopeless one is refused now.
    """

    systems: Sequence[int]
    more: int | Sequence[int]
    ahead: bool = True
    start: int | Sequence[int] = 0
    steps: int = 1
    projected: float = 0


@dataclass(frozen=True)
class Verdict:
    """An answer. Systems are positions, and numbers are in the user's own sign.

    Attributes:
        selected: Best first.
        guarantee: What is claimed, with its assumptions; None for a heuristic.
        intervals: For a system minus the best of the others.
        truncated: Whether the rule gave up on a tie.
        estimates, statistic: What to report and its name, when that is not the rule's plain statistic.
        answer, gap, verdicts: As in a Result, with a word for each system.
        details: Figures to add to the rule's own.
        summary, bounds, differences: As in a Result, by position.
    """

    selected: Sequence[int]
    guarantee: str | None = None
    intervals: Mapping[int, tuple[float, float]] | None = None
    truncated: bool = False
    warnings: Sequence[str] = ()
    estimates: Floats | None = None
    statistic: str | None = None
    answer: str | None = None
    gap: float | None = None
    verdicts: Sequence[str] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    summary: str | None = None
    bounds: Mapping[str, Mapping[int, tuple[float, float]]] | None = None
    differences: Mapping[str, Mapping[int, tuple[float, float]]] = field(default_factory=dict)
    _is_cut: bool = False  # whether the rule ended because its budget could pay for no more
    # For systems whose metrics are to rest on only their last outputs, how many of those.
    _fresh: Mapping[int, int] = field(default_factory=dict)


class Outlook(NamedTuple):
    """What a rule expects, with no claim.

    Attributes:
        likely: What it would select if the estimates were the truth; None for its leaders.
        total: About how many replications the whole run takes.
        only_the_floor: Whether all is settled, but for the fewest replications of a system that is accepted.
        is_flat: Whether it is waiting for outputs that have never varied to do so.
    """

    likely: Sequence[int] | None = None
    total: int | None = None
    only_the_floor: bool = False
    is_flat: bool = False


@dataclass(kw_only=True)
class Rule(ABC):
    """The decisions of one procedure. Its fields are its settings, and its other attributes are plain data.

    It must decide from nothing but those and the view. That is what lets a snapshot hold no state of the
    rule's own: a fresh rule makes the same decisions again.

    Attributes:
        history: A compact trace for the result; see `log`.
        details: The rule's own figures for the result, in JSON types.
    """

    goal: Goal | None
    crn: bool = False
    history: list[dict[str, Any]] = field(default_factory=list, init=False, repr=False)
    details: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    has_goal: ClassVar[bool] = True
    fewest_systems: ClassVar[int] = 2
    most_systems: ClassVar[tuple[float, str]] = (math.inf, "")  # the limit, and what to use past it
    allows_crn: ClassVar[bool] = False
    assumes_normal: ClassVar[bool] = True
    _takes_ratios: ClassVar[bool] = False  # It must then read all of a system's outputs afresh at each decision.
    _checks_itself: ClassVar[bool] = False  # whether its verdict has all the warnings about the outputs
    expects_equal_estimates: ClassVar[bool] = False  # so that they alone are no cause for a warning

    # A rule that lets the user choose these makes them fields.
    statistic = MEAN
    m = 1  # how many systems lead the standing
    n0 = 1  # replications of each system to start with

    def check(self, labels: Sequence[Label]) -> None:  # noqa: B027
        """Refuse senseless settings, and turn the others into plain Python values."""

    def start(self, view: View) -> Sample:
        """Set up any state, and ask for the first stage."""
        return Sample(view.everyone, self.n0)

    @abstractmethod
    def decide(self, view: View) -> Sample | Verdict:
        """Called whenever all that was asked for is in."""

    def standing(self, view: View) -> Verdict:
        """The answer so far, before the end. It must not change the rule."""
        estimates = np.full(view.k, np.nan)
        for i in view.everyone:
            with suppress(Exception):  # A Custom function may need more outputs than there are so far.
                estimates[i] = self.statistic._estimate(outputs) if len(outputs := view.outputs(i)) else np.nan
        return Verdict(self.leaders(view, estimates), estimates=estimates)

    def cut_short(self, view: View) -> Verdict:
        """The answer when a budget or a time limit ends the run."""
        return self.standing(view)

    def _judge(self, view: View) -> Verdict:
        """The answer from outputs that were gathered without the rule."""
        return self.cut_short(view)

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        """Warnings on the rule's own assumptions at the end, from the outputs of the leading systems."""
        return ()

    def _checked(self, view: View, i: int) -> Floats:
        """The outputs of a system that the general warnings look at."""
        return view.outputs(i)

    def _warnings_so_far(self, view: View, leading: Sequence[Label]) -> Iterable[str]:
        """Those that are worth hearing before the end."""
        return ()

    def _ask_for_more(self) -> str:
        """How its user gets more replications of every system."""
        names = {item.name for item in fields(self)}
        return next((f"raise {name}" for name in ("n0", "n", "budget") if name in names), "take more replications")

    def _outlook(self, view: View) -> Outlook:
        return Outlook()

    def trace(self, view: View, ended: bool) -> Iterable[Mapping[str, Any]]:
        """The result's history."""
        return self.history

    def survivors(self, view: View) -> Sequence[int]:
        """The systems that may still be selected."""
        return view.contenders

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        """The metrics that the rule reads, given the procedure's `metric`. The view gives the first unless asked."""
        return [metric]

    def least_budget(self, k: int) -> int:
        return k * self.n0

    def aligned(self) -> float:
        """For how many of their first outputs all systems use the same replications."""
        return math.inf

    @property
    def sign(self) -> float:
        """What makes a larger estimate better."""
        return -1.0 if self.goal == "min" else 1.0

    def leaders(self, view: View, estimates: Floats | None = None) -> list[int]:
        """The m best of the survivors."""
        values = view.estimates() if estimates is None else estimates
        return view.ranked([i for i in self.survivors(view) if values[i] == values[i]], values)[: self.m]

    def log(self, view: View, **facts: Any) -> None:
        """Add this decision to the history."""
        self.history.append({"stage": view.stage, "total": view.total, "contenders": len(view.contenders)} | facts)

    def log_sparsely(self, view: View) -> None:
        """As `log` for rules with very many stages: once for each 10% of growth."""
        if not self.history or view.total >= 1.1 * self.history[-1]["total"]:
            self.log(view)
