"""The manual's code runs, prints what the manual says, and its links lead somewhere."""

import doctest
import os
import re
import subprocess
from pathlib import Path

import pytest

import rands_adapters
import rands_asktell
from benchmarks.common import RANDS
from rands_asktell import _inference, constants, testing

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# A block of code, and the block of its output if one follows at once.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_code_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{RANDS.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # Other tests make the pixels.
    namespace = {"__name__": "__main__"}
    for language, code, expected in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif code.startswith("make "):  # These run the tests themselves.
            continue
        else:
            printed = subprocess.check_output(["sh", "-ec", code], text=True)
        assert not expected or printed == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        text = (page.parent / (target or page.name)).read_text("utf-8", "replace")
        headings = [
            re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in re.findall(r"(?m)^#+ (.*)", text)
        ]
        assert not anchor or anchor in headings


def test_every_public_name_is_in_the_api_page():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*rands_asktell.__all__, *rands_adapters.__all__, *constants.__all__, *testing.__all__} <= words


def test_docstring_examples():
    assert doctest.testmod(_inference.constants) == (0, len(constants.__all__))
