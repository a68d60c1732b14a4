"""The manual is true: its examples run, its links lead somewhere, and its reference is current."""

import doctest
import re
import shlex
import subprocess

import pytest

from docs import reference
from tests.support import ROOT

every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)


def pages_with(pattern):
    return pytest.mark.parametrize(
        "page",
        [
            page
            for page in every_page.args[1]
            if re.search(pattern, page.read_text("utf-8"), re.MULTILINE)
        ],
        ids=lambda page: page.name,
    )


@pages_with("^>>> ")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.testfile(str(page), False, optionflags=flags, encoding="utf-8").failed


@pages_with("^```console")
def test_console_examples(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in re.findall(
        r"^```console\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    ):
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            if not line.startswith("perron "):
                subprocess.run(line, shell=True, check=True)
                continue
            status, out, err = command(*shlex.split(line)[1:])
            assert status == 0, err
            assert set(shown.splitlines()) <= {"", "...", *out.splitlines(), *err.splitlines()}


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / path if path else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_the_reference_is_current():
    assert reference.REFERENCE.read_text("utf-8") == reference.reference(), (
        "run python -m docs.reference"
    )


def test_the_public_interface_is_pinned():
    pinned, now = set(reference.PINNED.read_text().splitlines()), set(reference.interface())
    assert not pinned - now, "released programs rely on these"
    assert not now - pinned, "if these are meant to be public, run python -m docs.reference"
