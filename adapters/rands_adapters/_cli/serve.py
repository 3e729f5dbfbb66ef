"""``rands serve``: ask and tell as JSON lines. docs/external.md states the protocol."""

import json
import sys
from collections.abc import Callable
from typing import Any

from rands_asktell._bridge import check, forms

from .._study.study import Study
from .._tables import decoding
from . import open_work
from .arguments import StudyArgument
from .deliveries import Delivery

_Message = dict[str, Any]


def serve(path: StudyArgument) -> None:
    """Answer JSON lines on stdin with JSON lines on stdout, for a simulator that owns its loop.

    \b
    {"op": "ask", "ahead": 0, "limit": 100}
    {"op": "tell", "outputs": [{"system": "A", "replication": 0, "output": 1.5}]}
    {"op": "tell", "outputs": [{"system": "A", "replication": 1, "output": {"wait": 1.5, "served": 40}}]}
    {"op": "status"}
    {"op": "result"}
    """
    with Study(path) as study:
        while line := _line():
            if len(line) >= decoding.LIMIT:
                # The reply goes first, since the line may never end.
                _reply({"ok": False, "error": f"the line is longer than {decoding.LIMIT >> 20} MiB"})
                is_over, line = line.endswith(b"\n"), bytearray()
                if not is_over and len(_line()) >= decoding.LIMIT:
                    raise ValueError(f"a line on stdin had not ended after {decoding.LIMIT >> 19} MiB")
            elif not line.isspace():
                _reply(_answer(study, line))


def _line() -> bytearray:
    line = bytearray()
    while len(line) < decoding.LIMIT and not line.endswith(b"\n") and (more := sys.stdin.buffer.readline(1 << 20)):
        line += more
    return line


def _reply(message: _Message) -> None:
    print(json.dumps(message, allow_nan=False), flush=True)


def _answer(study: Study, line: bytearray) -> _Message:
    echo = {}
    try:
        try:
            message = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"the line is not valid JSON: {error}") from None
        if not isinstance(message, dict):
            raise ValueError('each line must be a JSON object, such as {"op": "ask"}')
        if "id" in message:
            if not isinstance(message["id"], str | int | None):
                raise ValueError("id must be text or a whole number")
            echo = {"id": message["id"]}
        op = message.get("op")
        if not isinstance(op, str) or op not in _OPERATIONS:
            raise ValueError(f"op must be one of {', '.join(_OPERATIONS)}, not {op!r:.60}")
        handler, fields = _OPERATIONS[op]
        if unknown := message.keys() - {"op", "id", *fields}:
            raise ValueError(f"{op} has no field {min(unknown)!r:.60}; it takes {', '.join(fields) or 'none'}")
        return {"ok": True, **echo, **handler(study, message)}
    except (ValueError, TypeError, OverflowError) as error:
        return {"ok": False, **echo, "error": str(error)}


def _ask(study: Study, message: _Message) -> _Message:
    limit = None if message.get("limit") is None else check.whole("limit", message["limit"], 1, sys.maxsize)
    rows = open_work.open_replications(study, check.whole("ahead", message.get("ahead", 0), 0), limit, in_memory=True)
    replications = [open_work.as_object(study, *row) for row in rows]
    return {"done": not replications, "replications": replications}


def _tell(study: Study, message: _Message) -> _Message:
    items, delivery, outputs = message.get("outputs"), Delivery(study, "item"), []
    if not isinstance(items, list):
        raise ValueError("tell needs outputs: a list of objects with system, replication and output")
    metrics = study.driver.metrics
    for number, item in enumerate(items):
        try:
            if not isinstance(item, dict) or not {"system", "replication", "output"} <= item.keys():
                raise ValueError("it must be an object with system, replication and output")
            replication = check.whole("replication", item["replication"], 0, 10**15)
            seed = None if item.get("seed") is None else check.whole("seed", item["seed"], 0)
            output = item["output"]
            outputs.append(
                forms.as_output(output, metrics)
                if isinstance(output, dict) or len(metrics) > 1
                else forms.as_number(output)
            )
        except (ValueError, TypeError) as error:
            raise ValueError(f"item {number}: {error}") from None
        delivery.add(number, str(item["system"]), replication, seed)
    stored, done = delivery.store(outputs)
    return {"stored": stored, "done": done}


_OPERATIONS: dict[str, tuple[Callable[[Study, _Message], _Message], tuple[str, ...]]] = {
    "ask": (_ask, ("ahead", "limit")),
    "tell": (_tell, ("outputs",)),
    "status": (lambda study, _: {"status": open_work.status(study)}, ()),
    "result": (lambda study, _: {"result": study.result().to_dict()}, ()),
}
