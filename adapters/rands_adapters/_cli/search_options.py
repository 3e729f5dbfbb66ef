"""The options of a search, for ``init`` and ``amend``."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import typer

from rands_asktell import Between, Procedure, Search, Space

from .._study.parameters import typed
from . import parsing

FactorOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES", help="For search, a factor: s=1..100, load=0.0..1.0 or rule=fifo,spt. Repeat it."
    ),
]
OnlyOption = Annotated[
    list[str] | None, typer.Option(metavar="RULE", help="For search, a rule among the factors, such as 's <= S'.")
]
StartOption = Annotated[
    list[str] | None, typer.Option(metavar="DESIGN", help="For search, a design to try first, such as s=20,S=60.")
]


class SearchOptions(NamedTuple):
    factor: Sequence[str] | None
    only: Sequence[str] | None
    start: Sequence[str] | None

    def check(self, name: str, has_field: bool) -> None:
        if name != "search" and (given := [key for key, value in self._asdict().items() if value]):
            raise ValueError(f"--{given[0]} is for --procedure search")
        if name == "search" and has_field:
            raise ValueError("a search has no list of systems; give each --factor, and rule designs out with --only")

    def search(self, cost: str | None, settings: Mapping[str, Any], earlier: Any = None) -> Procedure:
        """What is not given is as in the `earlier` search."""
        if not self.factor and earlier is None:
            raise ValueError("search needs --factor, as in --factor s=1..100 --factor rule=fifo,spt")
        factors = _factors(self.factor) if self.factor else earlier.space.factors
        rules = [f"({rule})" if len(self.only) > 1 else rule for rule in self.only] if self.only else []
        space = Space(" and ".join(rules) or (earlier and earlier.space.where), **factors)
        kept = {key: earlier.settings[key] for key in ("cost", "start")} if earlier else {}
        given = {"cost": cost, "start": [_design(text, space) for text in self.start or ()]}
        return Search(space, **{**kept, **settings, **{key: value for key, value in given.items() if value}})


def _factors(texts: Sequence[str]) -> dict[str, Any]:
    factors: dict[str, Any] = {}
    for text in texts:
        name, _, values = map(str.strip, text.partition("="))
        if not name or name in (*factors, "where") or "" in (items := parsing.items(values) or [""]):
            raise ValueError(
                f"--factor must be a new name and its values, such as s=1..100 or rule=fifo,spt, not {text!r}"
            )
        ends = re.fullmatch(rf"({parsing.NUMBER})\s*\.\.\s*(?!\.)({parsing.NUMBER})", values)
        if ends and not all(re.fullmatch(r"[-+]?\d+", end) for end in ends.groups()):
            factors[name] = Between(float(ends[1]), float(ends[2]))
            continue
        parts = [parsing.span("--factor", name, item) or [item] for item in items]
        is_range = len(parts) == 1 and isinstance(parts[0], range)
        factors[name] = (
            parts[0] if is_range else [row[name] for row in typed([{name: x} for own in parts for x in own])]
        )
    return factors


def _design(text: str, space: Space) -> dict[str, Any]:
    given = parsing.pairs(text, "--start", "s=20,S=60")
    is_text = {name for name, own in space.factors.items() if isinstance(own, list) and given.get(name) in own}
    return dict(typed([given])[0]) | {name: given[name] for name in is_text}
