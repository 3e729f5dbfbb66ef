"""An external program as a model."""

import copy
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from rands_asktell import Stream
from rands_asktell._bridge import Label, check, shown

from .._basics.errors import AdapterError
from .._basics.processes import Family
from .._tables.decoding import read_bytes, wide_encoding
from .base import LabelledModel
from .program_files import last_lines, output_lines, printed_output, written_output
from .shared_files import SharedFileError, SharedFolder, stamp

_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([^{}]+)\}")
_OPERATORS = ("|", "||", "&&", ";", ">", ">>", "<", "2>", "2>&1")


class Command(LabelledModel):
    """A model that runs a program once for each replication, never through a shell.

    In `argv`, ``{system}``, ``{seed}``, ``{replication}`` and the names of scenario parameters are
    filled in; ``{{name}}`` gives a literal ``{name}``. The last line that the program prints is its
    output: a number, or a JSON object of numbers from which ``metric`` picks.

    Args:
        timeout: Seconds after which the program, and all that it started, is killed.
        retries: How often a failed replication is run again, with the same seed.
        isolate: Run each replication in a fresh folder. Arguments that name existing files still find them.
            On several workers, each replication gets its own copy of one that the program writes.
        template: An input file with the same placeholders. It is filled in and put in that folder, under its own name
            less any ending of .template or .tmpl, which ``{input}`` gives. It implies `isolate`.
        output_file: The file to read the output from, in place of what the program prints.
    """

    _isolate = False
    _template: tuple[str, str, str] | None = None  # its name when filled in, its text and its encoding
    _output_file: str | None = None
    _shared: SharedFolder | None = None

    def __init__(
        self,
        argv: Sequence[str | os.PathLike[str]],
        *,
        timeout: float | None = None,
        retries: int = 2,
        isolate: bool = False,
        template: str | os.PathLike[str] | None = None,
        output_file: str | os.PathLike[str] | None = None,
    ) -> None:
        if isinstance(argv, str | bytes) or not argv:
            raise TypeError(f"argv must be a list of the program and its arguments, not {argv!r}")
        self._argv = [str(argument) for argument in argv]
        self._name = os.path.basename(self._argv[0])  # Its arguments may hold secrets.
        self._timeout = None if timeout is None else check.between("timeout", timeout, 0)
        self._retries = check.whole("retries", retries, 0)
        self._isolate, self._home = check.flag("isolate", isolate) or template is not None, os.getcwd()
        self._output_file = None if output_file is None else os.fspath(output_file)
        if template is not None:
            data = read_bytes(os.path.abspath(template))
            encoding = wide_encoding(data[:400]) or "utf-8"
            name = re.sub(r"(?<=.)\.(template|tmpl)$", "", Path(template).name)
            self._template = name, data.decode(encoding, "surrogateescape"), encoding

    def _shell_hint(self) -> str:
        """What to say if the command seems to be written for a shell."""
        if (operator := next((word for word in self._argv if word in _OPERATORS), None)) is None:
            return ""
        return (
            f"No shell runs the command, so {operator} reaches the program as a plain argument. Put the steps in a "
            """script, or use sh -c 'first "$1" | second' sh {seed}, which keeps the values out of the shell's code."""
        )

    def _for_a_run(self, timeout: float | None, ours: Collection[str] | None) -> "Command":
        """The same, with a run's `timeout`. On several workers, `ours` names the files that we write ourselves."""
        command, name = copy.copy(self), self._output_file
        command._timeout = min(filter(None, (timeout, self._timeout)), default=None)
        if ours is None:
            return command
        is_own = name is not None and "{system}" in name and ("{replication}" in name or "{seed}" in name)
        if name is not None and not is_own and (not self._isolate or os.path.isabs(name) or ".." in Path(name).parts):
            raise ValueError(
                f"the workers would all read and write {name}; give each its own with --isolate and a relative name"
            )
        command._shared = SharedFolder(self._home if self._isolate else os.curdir, ours, self._isolate)
        return command

    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any:
        values = {str(name): value for name, value in params.items()} if isinstance(params, Mapping) else {}
        if taken := values.keys() & {"seed", "replication"}:
            raise AdapterError(
                f"a scenario parameter cannot be named {min(taken)!r}, which is a placeholder of its own"
            )
        values |= {"seed": stream.seed, "replication": stream.replication}
        if system is not None:
            values["system"] = system
        if self._template is not None:
            values.setdefault("input", self._template[0])
        argv = [_filled(argument, values) for argument in self._argv]
        for _ in range(self._retries + 1):
            # Files, unlike pipes, cannot fill up, and a stray child cannot hold them open against us.
            with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
                try:
                    return self._try_unshared(argv, values, stdout, stderr)
                except ValueError as error:
                    problem, said = error, {"stdout": last_lines(stdout), "stderr": last_lines(stderr)}
        tries = f"in each of {self._retries + 1} tries" if self._retries else "in its one try"
        message = f"the command failed {tries}: {problem}\n  command: {shown(shlex.join(argv))}"
        for name, lines in said.items():
            message += "".join(f"\n  {name}: {shown(line[-300:].expandtabs())}" for line in lines[-10:])
        raise AdapterError(f"{message}\n  {self._shell_hint()}".rstrip())

    def _try_unshared(self, argv: list[str], values: Mapping[str, Any], stdout: IO[bytes], stderr: IO[bytes]) -> Any:
        """A run that wrote a file which other workers use too is void, and is run again with its own copy."""
        while True:
            with suppress(SharedFileError):
                return self._try(argv, values, stdout, stderr)
            for file in (stdout, stderr):
                file.seek(0)
                file.truncate()

    def _try(self, argv: list[str], values: Mapping[str, Any], stdout: IO[bytes], stderr: IO[bytes]) -> Any:
        result = None if self._output_file is None else _filled(self._output_file, values)
        with ExitStack() as stack:
            folder, words = None, argv
            if self._isolate:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rands-", ignore_cleanup_errors=True))
                local = [result, *self._write_input(folder, values)]
                words = [self._from_home(word, folder, local, is_program=not at) for at, word in enumerate(argv)]
            path = None if result is None else Path(folder or "", result)
            before = path and stamp(path)
            named = [os.path.join(folder or "", _value(word)[1]) for word in words[1:]]
            with self._shared.watched(named, folder) if self._shared else nullcontext():
                self._execute(words, folder, stdout, stderr)
            if path is None:
                return printed_output(output_lines(stdout, whole=False))
            if stamp(path) in (None, before):  # What an earlier replication left is no output of this one.
                raise ValueError(f"it did not write {result}")
            with open(path, "rb") as file:
                return written_output(output_lines(file, whole=True))

    def _write_input(self, folder: str, values: Mapping[str, Any]) -> list[str]:
        if self._template is None:
            return []
        name, text, encoding = self._template
        Path(folder, name).write_bytes(_filled(text, values, "template").encode(encoding, "surrogateescape"))
        return [name]

    def _from_home(self, word: str, folder: str, local: Sequence[str | None], is_program: bool) -> str:
        """An argument, or the value of a ``--name=value``, that names a file where the command was given."""
        option, value = _value(word)
        is_local = os.path.normpath(value) in [os.path.normpath(name) for name in local if name]
        path = os.path.join(self._home, value)
        has_folder = bool(os.path.dirname(value))
        is_there = os.path.exists(path) if has_folder else os.path.isfile(path) and not is_program
        if not is_there or is_local:
            return word
        return option + (path if self._shared is None else self._shared.own_copy(path, folder))

    def _execute(self, argv: list[str], folder: str | None, stdout: IO[bytes], stderr: IO[bytes]) -> None:
        family = Family()
        try:
            process = subprocess.Popen(
                argv, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, cwd=folder, env=family.environment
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


def _value(word: str) -> tuple[str, str]:
    """An argument as any ``--name=``, and the rest."""
    option, equals, value = word.partition("=") if word.startswith("-") else ("", "", word)
    return option + equals, value


def _filled(text: str, values: Mapping[str, Any], what: str = "command") -> str:
    def fill(match: re.Match[str]) -> str:
        name = match[2]
        if name in values:
            return str(values[name])
        if name and name.isidentifier():
            raise AdapterError(
                f"the {what} has an unknown placeholder {{{name}}}; choose from {', '.join(map(shown, values))}, "
                "or double the braces to keep them"
            )
        return match[1] or match[0]  # Other braces, as in JSON or awk, are the program's own.

    return _PLACEHOLDER.sub(fill, text)
