"""Running a replication or two again, to see that they depend on nothing but their scenario and their stream."""

import math
from collections.abc import Callable, Iterator

from rands_asktell._bridge import Output, forms, shown

from .._basics.chunks import Block, Chunk
from .._basics.warnings import ModelWarning
from .._study.study import Study
from .worker import Outcome


def repeated(study: Study, simulate: Callable[[Chunk], Outcome | None]) -> set[ModelWarning] | None:
    """Warnings on what differs from the stored outputs, or None if there are none to repeat yet.

    The last system goes first, so that anything it leaves behind meets the first, which ran before all others.
    """
    with study.store.transaction(writing=False):
        stored = study.store.first_outputs()
    own = [i for i, position in enumerate(study.positions) if position in stored]
    if not own:
        return None
    chosen = list(dict.fromkeys([own[-1], own[0]]))
    labels = study.driver.labels
    added = {labels[i]: study.driver.added[labels[i]] for i in chosen if labels[i] in study.driver.added}
    outcome = simulate([Block(0, 1, [labels[i] for i in chosen], [study.family(i) for i in chosen], added)])
    pairs = zip(chosen, outcome.outputs if outcome else (), strict=False)
    return {
        warning for i, again in pairs for warning in _differences(shown(labels[i]), stored[study.positions[i]], again)
    }


def _differences(system: str, *outputs: Output) -> Iterator[ModelWarning]:
    before, after = (output if isinstance(output, dict) else {forms.UNNAMED: output} for output in outputs)
    for name in before.keys() & after.keys():
        old, new = before[name], after[name]
        if not (math.isclose(old, new, rel_tol=1e-9) or (old != old and new != new)):
            which = f" for {name!r}" if name else ""
            yield ModelWarning(
                f"Replication 0 of {system} gave {old:.6g}{which}, and {new:.6g} when it was run again. The model may "
                "draw from a global generator (wrap it in seeded), keep settings from another scenario, or change its "
                "parameters; or it has been edited. The answer may be wrong, and will not repeat. If outputs differ "
                "by nature, as timings do, pass check=False.",
                name or None,
            )
