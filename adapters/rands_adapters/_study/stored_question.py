"""A question, as a study stores it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rands_asktell import Procedure
from rands_asktell._bridge import Label, driver_of, procedures, snapshot


@dataclass
class Question:
    """A procedure on some of a study's systems.

    Attributes:
        systems: The positions in the study of those that it was given.
        settings: As in a snapshot.
        terms: What else its answer rests on.
        number: Its place among the study's questions, from 1; None until it is stored.
    """

    procedure: str
    systems: list[int]
    settings: dict[str, Any]
    terms: dict[str, Any] = field(default_factory=dict)
    number: int | None = field(default=None, compare=False)

    @classmethod
    def of(cls, procedure: Procedure, systems: Sequence[int], terms: dict[str, Any] | None = None) -> "Question":
        header = snapshot.header(driver_of(procedure), procedure.settings)
        return cls(header["procedure"], list(systems), header["settings"], terms or {})

    def needs_code(self) -> bool:
        """Whether only the program that asked it can go on with it."""
        statistics = [owner.get("statistic") for owner in (self.settings, *self.settings.get("subject_to", ()))]
        rules = [self.settings.get("cost"), self.settings.get("space", {}).get("where")]
        return (
            snapshot.CODE in rules
            or "derived" in self.terms
            or self.procedure.lower() not in procedures()
            or {"name": "Custom"} in statistics
        )

    def snapshot(self, labels: Sequence[Label], seed: int) -> dict[str, Any]:
        """A snapshot of it with no outputs. `labels` are the study's."""
        labels = [labels[position] for position in self.systems]
        header = {"format": snapshot.FORMAT, "version": snapshot.VERSION, "procedure": self.procedure}
        return header | {"systems": list(labels), "seed": seed, "settings": self.settings, "outputs": []}

    def comparisons(
        self, labels: Sequence[Label], procedure: Procedure, terms: Mapping[str, Any]
    ) -> Iterator[tuple[str, Any, Any]]:
        """(what, here, in the procedure) for all but the seed and the metric. `labels` are the study's."""
        given = Question.of(procedure, ())
        yield "procedure", self.procedure, given.procedure
        yield "the number of systems", len(self.systems), len(systems := driver_of(procedure).given)
        for i, (position, label) in enumerate(zip(self.systems, systems, strict=True)):
            yield f"the label at position {i} of systems", labels[position], label
        for name in ("assume", "subject_to", "ratios"):  # These are left out unless they are used.
            yield name, self.settings.get(name) or None, given.settings.get(name) or None
        for name, value in given.settings.items():
            if name != "metric":
                yield name, self.settings.get(name, value), value
        yield "the transform of missing values, failures or derived metrics", self.terms, terms
