"""Running a replication or two again, to see that they depend on nothing but their scenario and their stream."""

import math
from collections.abc import Iterator, Sequence

from rands_asktell._bridge import UNNAMED, Label, Output, shown

from .._basics.chunks import Block
from .._basics.warnings import Caution
from .._study.study import Study
from . import worker
from .job import Job
from .pools import Pool


def repeated(study: Study, labels: Sequence[Label], job: Job, pool: Pool | None) -> Iterator[Caution] | None:
    """Cautions on what differs from the stored outputs, or None if there are none to repeat yet.

    The last system goes first, so that anything it leaves behind meets the first, which ran before all others.
    """
    with study.store.transaction(writing=False):
        stored = study.store.first_outputs()
    own = [i for i, position in enumerate(study.question.systems) if position in stored]
    if not own:
        return None
    chosen = list(dict.fromkeys([own[-1], own[0]]))
    chunk = [Block(0, 1, [labels[i] for i in chosen], [study.family(i) for i in chosen])]
    outcome = worker.simulate(job, chunk, math.inf) if pool is None else pool.simulate(chunk)
    pairs = zip(chosen, outcome.outputs if outcome else (), strict=False)
    return (
        caution
        for i, again in pairs
        for caution in _differences(shown(labels[i]), stored[study.question.systems[i]], again)
    )


def _differences(system: str, *outputs: Output) -> Iterator[Caution]:
    before, after = (output if isinstance(output, dict) else {UNNAMED: output} for output in outputs)
    for name in before.keys() & after.keys():
        old, new = before[name], after[name]
        if not (math.isclose(old, new, rel_tol=1e-9) or (old != old and new != new)):
            which = f" for {name!r}" if name else ""
            yield Caution(
                f"Replication 0 of {system} gave {old:.6g}{which}, and {new:.6g} when it was run again. The model may "
                "draw from a global generator (wrap it in seeded), keep settings from another scenario, or change its "
                "parameters; or it has been edited. The answer may be wrong, and will not repeat. If outputs differ "
                "by nature, as timings do, pass check=False.",
                name or None,
            )
