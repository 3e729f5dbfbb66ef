"""An external program as a model."""

import json
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from typing import IO, Any

from rands_asktell import Stream
from rands_asktell._bridge import Label, as_number, check, shown

from .._basics.errors import AdapterError
from .._basics.processes import Family
from .._tables.decoding import wide_encoding
from .base import LabelledModel

_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([^{}]+)\}")
_TAIL = 1 << 16  # bytes read from the end of each of the program's streams


class Command(LabelledModel):
    """A model that runs a program once for each replication, never through a shell.

    In `argv`, ``{system}``, ``{seed}``, ``{replication}`` and the names of scenario parameters are
    filled in; ``{{name}}`` gives a literal ``{name}``. The last line that the program prints is its
    output: a number, or a JSON object of numbers from which ``metric`` picks.

    Args:
        timeout: Seconds after which the program, and all that it started, is killed.
        retries: How often a failed replication is run again, with the same seed.
    """

    def __init__(
        self, argv: Sequence[str | os.PathLike[str]], *, timeout: float | None = None, retries: int = 2
    ) -> None:
        if isinstance(argv, str | bytes) or not argv:
            raise TypeError(f"argv must be a list of the program and its arguments, not {argv!r}")
        self._argv = [str(argument) for argument in argv]
        self._timeout = None if timeout is None else check.between("timeout", timeout, 0)
        self._retries = check.whole("retries", retries, 0)

    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any:
        values = {str(name): value for name, value in params.items()} if isinstance(params, Mapping) else {}
        if taken := values.keys() & {"seed", "replication"}:
            raise AdapterError(
                f"a scenario parameter cannot be named {min(taken)!r}, which is a placeholder of its own"
            )
        values |= {"seed": stream.seed, "replication": stream.replication}
        if system is not None:
            values["system"] = system
        argv = [_filled(argument, values) for argument in self._argv]
        for _ in range(self._retries + 1):
            # Files, unlike pipes, cannot fill up, and a stray child cannot hold them open against us.
            with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
                try:
                    self._execute(argv, stdout, stderr)
                    return _parsed(_last_lines(stdout))
                except ValueError as error:
                    problem, said = error, {"stdout": _last_lines(stdout), "stderr": _last_lines(stderr)}
        tries = f"in each of {self._retries + 1} tries" if self._retries else "in its one try"
        message = f"the command failed {tries}: {problem}\n  command: {shown(shlex.join(argv))}"
        for name, lines in said.items():
            message += "".join(f"\n  {name}: {shown(line[-300:].expandtabs())}" for line in lines[-10:])
        raise AdapterError(message)

    def _execute(self, argv: list[str], stdout: IO[bytes], stderr: IO[bytes]) -> None:
        family = Family()
        try:
            process = subprocess.Popen(
                argv, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, env=family.environment
            )
        except OSError as error:
            raise AdapterError(f"cannot start the command {shown(shlex.join(argv))}: {error.strerror}") from None
        try:
            status = process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            raise ValueError(f"it timed out after {self._timeout:g} seconds") from None
        finally:
            if process.returncode is None:
                family.kill(process.pid)
                process.kill()
                process.wait()
        if status:
            raise ValueError(f"it exited with status {status}")


def _filled(argument: str, values: Mapping[str, Any]) -> str:
    def fill(match: re.Match[str]) -> str:
        name = match[2]
        if name in values:
            return str(values[name])
        if name and name.isidentifier():
            raise AdapterError(
                f"the command has an unknown placeholder {{{name}}}; choose from {', '.join(values)}, "
                "or double the braces to keep them"
            )
        return match[1] or match[0]  # Other braces, as in JSON or awk, are the program's own.

    return _PLACEHOLDER.sub(fill, argument)


def _last_lines(file: IO[bytes]) -> list[str]:
    file.seek(0)
    encoding = wide_encoding(file.read(400)) or "utf-8"
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL) // 4 * 4)  # not inside a wide character
    text = file.read().decode(encoding, "replace").replace("\ufeff", "")
    return [line for line in text.splitlines() if line.strip()]


def _parsed(lines: list[str]) -> Any:
    if not lines:
        raise ValueError("it printed no output")
    last = lines[-1].strip().removeprefix("[1] ")  # as R prints a number
    if last.lower() in ("true", "false"):
        return float(last.lower() == "true")
    try:
        value = json.loads(last) if last.startswith("{") else float(last)
    except ValueError:
        raise ValueError(f"its last line, {last!r:.80}, is not a number or a JSON object") from None
    return value if isinstance(value, dict) else as_number(value)
