"""Reading many HTML files, on all cores if that pays.

Parsing holds the GIL, so the helpers are processes. They are started afresh from this module:
a fork is unsafe beside threads, and multiprocessing would run the user's script again.
"""

from __future__ import annotations

import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from perron.errors import InputError
from perron.site.markup import with_contents
from perron.site.page import XHTML, Link, Page
from perron.site.parser import decode

LARGEST_PAGE = 1 << 28

_BYTES_FOR_A_HELPER = 4 << 20  # which take longer to read than a process to start
_MOST_PROCESSES = 8


class HtmlFile(NamedTuple):
    """A file, and the address under which it is read."""

    url: str
    path: str
    size: int


def read_files(files: Sequence[HtmlFile], cores: int) -> list[Page]:
    """Return the page in each file."""
    worth = sum(file.size for file in files) // _BYTES_FOR_A_HELPER
    count = max(min(cores, worth, _MOST_PROCESSES), 1)
    if not sys.executable or hasattr(sys, "frozen"):
        count = 1
    shares = [files[first::count] for first in range(count)]
    with ExitStack() as helpers:
        results = [helpers.enter_context(_helper(share)) for share in shares[1:]]
        pages = [_read_here(shares[0]), *(result() for result in results)]
    return [pages[at % count][at // count] for at in range(len(files))]


def _read_here(files: Sequence[HtmlFile]) -> list[Page]:
    pages, known = [], dict[Link, Link]()
    for url, path, size in files:
        if size > LARGEST_PAGE:
            raise InputError(f"{path}: a page may hold at most {LARGEST_PAGE >> 20} MB")
        try:
            with open(path, "rb", buffering=0) as stream:
                body = stream.read()
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror}") from None
        kind = XHTML if path.lower().endswith(".xhtml") else "text/html"
        page = with_contents(Page(url, 200, "OK", kind), *decode(body))
        links = [known.setdefault(link, link) for link in page.links]  # menus repeat
        pages.append(page._replace(links=links))
    return pages


@contextmanager
def _helper(files: Sequence[HtmlFile]) -> Iterator[Callable[[], list[Page]]]:
    """Start a process on some files. Should it fail, they are read here, which names any fault."""
    with ExitStack() as stack:
        try:
            task, answer = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
            pickle.dump([tuple(file) for file in files], task)
            task.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=task,
                stdout=answer,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        except OSError:
            yield lambda: _read_here(files)
            return
        stack.enter_context(process)
        stack.callback(process.kill)

        def result() -> list[Page]:
            if process.wait() == 0:
                answer.seek(0)
                with suppress(pickle.UnpicklingError, EOFError):
                    return pickle.load(answer)
            return _read_here(files)

        yield result


if __name__ == "__main__":
    gc.set_threshold(200_000)  # pages are many objects, and no garbage
    pickle.dump(_read_here(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
