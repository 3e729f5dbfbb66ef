"""``--missing`` and ``--on-failure``, which become terms of a study's question."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rands_asktell._bridge import forms

from .._basics.warnings import say
from .._study.matching import current_question
from .._study.store import Store
from .._study.study import Study
from .._study.transform import stand_ins
from . import parsing

MissingOption = Annotated[
    str | None,
    typer.Option(metavar="METRIC=VALUE", help="What stands in for NaN, as in wait=0. The study remembers it."),
]


@contextmanager
def with_stand_ins(path: Path, missing: str | None, failure: Mapping[str, float] | None = None) -> Iterator[Study]:
    """The current question, with these too. One that has its answer keeps it, and is asked again as a new one."""
    given = {"missing": missing and parsing.outputs(missing, "--missing"), "on_failure": failure}
    terms = {name: stand_ins(values, name) for name, values in given.items() if values}
    with closing(Store.open(path)) as store:
        with store.transaction(writing=bool(terms)):
            last = current_question(store)
            if "output" in terms.get("missing", ()) and last.settings.get("metric") is None:  # as a table names it
                terms["missing"][forms.UNNAMED] = terms["missing"]["output"]
            question = replace(last, terms=last.terms | terms)
            if question != last:
                if changed := [name for name in terms if last.terms.get(name, terms[name]) != terms[name]]:
                    say(
                        f"Warning: The study had {changed[0]} as {last.terms[changed[0]]}. The new values replace that."
                    )
                own = None if "result" in (store.state(last) or ()) else last.number
                question.number = next((earlier.number for earlier in store.questions() if earlier == question), own)
                store.put_question(question)
                store.set_aside(question, store.aside(last) | store.aside(question))
                store.set_meta("agenda", {})
                if question.number == own:
                    store.set_state(question, None)
        try:
            yield Study(store, question)
        except ValueError:
            if question != last:  # What is refused changes nothing.
                with store.transaction(writing=True):
                    store.put_question(last)
                    store.set_meta("agenda", {})
            raise
