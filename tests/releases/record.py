"""How `64065d4.json` and `64065d4.tar.xz` were made: `python -m tests.releases.record FOLDER`, on that commit.

Never run it on later code to replace them. A pin that fails means that a released program has broken.
"""

import json
import pickle
import sys
import tarfile
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import rands_adapters as ra
from benchmarks.common import rands
from tests.releases import programs
from tests.releases.programs import SCENARIOS, decisions, make, model


def stored_forms(name, folder):
    done = make(name)
    result = ra.run(done, model, SCENARIOS, study=folder / f"{name}.done.db")
    unfinished = programs.half_told(name, result.total)
    for state, procedure in (("done", done), ("open", unfinished)):
        (folder / f"{name}.{state}.json").write_text(json.dumps(procedure.to_dict()))
        (folder / f"{name}.{state}.pickle").write_bytes(pickle.dumps(procedure))
    (folder / f"{name}.result.pickle").write_bytes(pickle.dumps(result))
    asked = unfinished.ask()
    with suppress(ra.ModelError):
        ra.run(unfinished, lambda *_: 1 / 0, SCENARIOS, study=folder / f"{name}.open.db")
    return {"result": decisions(result.to_dict()), "open": [[r.system, r.start, r.count] for r in asked]}


def main(target):
    with tempfile.TemporaryDirectory() as temporary, tempfile.TemporaryDirectory() as scratch:
        folder = Path(temporary)
        pins = {"procedures": {name: stored_forms(name, folder) for name in programs.PROCEDURES}}
        pins["calls"] = {name: decisions(call().to_dict()) for name, call in programs.CALLS.items()}
        pins["models"] = {n: decisions(programs.with_model(n, m).to_dict()) for n, m in programs.models().items()}
        printed = programs.command_line(partial(rands, folder=scratch))
        pins["commands"] = {name: decisions(result) for name, result in printed.items()}
        request = make("kn").ask()[1]
        stream = request.streams[3]
        stream.rng("used").random()
        others = {"request": request, "streams": request.streams, "stream": stream, "tally": ra.Tally()}
        others |= {"error": ra.ModelError("a", 1, 2, "why"), "models": programs.models()}
        (folder / "others.pickle").write_bytes(pickle.dumps(others))
        ra.run(make("kn"), programs.several, SCENARIOS, metric="wait", study=folder / "metric.done.db")
        with suppress(ra.ModelError):
            failing = lambda p, s: programs.several(p, s) if s.replication < 25 else None  # noqa: E731
            ra.run(make("kn"), failing, SCENARIOS, metric="wait", study=folder / "metric.open.db")
        with tarfile.open(target / "64065d4.tar.xz", "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name)
    groups = (
        f"{json.dumps(group)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for group, rows in pins.items()
    )
    (target / "64065d4.json").write_text("{" + ",\n".join(groups) + "}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
