"""What Windows and macOS do otherwise, acted out on any system."""

import ctypes
import errno
import mmap
import os
import struct
import sys
from unittest.mock import Mock

import pytest

import perron
from perron.cli import output
from perron.formats.streams import limits
from tests.support import links_of


def test_windows_tells_its_memory_without_sysconf(write, monkeypatch):
    def fill(status):
        assert struct.unpack_from("<I", status) == (ctypes.sizeof(status),) == (64,)
        struct.pack_into("<IIQQ", status, 0, 64, 37, 1 << 27, 1 << 20)

    monkeypatch.setattr(ctypes, "CDLL", lambda _: Mock(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(limits, "sys", Mock(platform="win32"))
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert limits.memory_bytes() == 1 << 27
    with pytest.raises(perron.InputError, match="GB of memory"):
        perron.read(write("*Vertices 1000000\n*Arcs\n1 1\n"))


def test_windows_maps_no_file_so_that_it_can_be_replaced(docs_graph, tmp_path, monkeypatch):
    docs_graph.save(path := tmp_path / "graph.perron")
    monkeypatch.setattr("perron.formats.streams.opening.sys", Mock(platform="win32"))
    monkeypatch.setattr(mmap, "mmap", Mock(side_effect=AssertionError))
    assert links_of(perron.read(path)) == links_of(docs_graph)


@pytest.mark.parametrize(("name", "status"), [((), 0), (("what?.csv",), 2)])
def test_a_closed_pipe_is_silent_on_windows(command, monkeypatch, name, status):
    failure = OSError(errno.EINVAL, "Invalid argument", *name)
    monkeypatch.setattr(output, "print_table", Mock(side_effect=failure))
    monkeypatch.setattr("perron.cli.main.sys", Mock(wraps=sys, platform="win32"))
    outcome = command("rank", "example:python-docs")
    assert (outcome.status, "Invalid" in outcome.err) == (status, bool(status))


def test_a_file_that_answers_to_two_spellings_is_one_page(tmp_path):
    (tmp_path / "index.html").write_text("<a href=About.html>a</a><a href=about.html>b</a>")
    (tmp_path / "About.html").write_text("<a href=index.html>home</a>")
    if not (tmp_path / "about.html").exists():
        os.link(tmp_path / "About.html", tmp_path / "about.html")
    assert sorted(perron.read(tmp_path).nodes) == ["About.html", "index.html"]
