import io
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings

from rands_adapters._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=8, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rands(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more, stdin=b"", code=0):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        actual = main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert actual == code, err
        return SimpleNamespace(out=out, err=err)

    return call
