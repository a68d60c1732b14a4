"""Opening a path, standard input or an example as a stream of plain bytes."""

from __future__ import annotations

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TypeAlias, cast

from perron.errors import InputError
from perron.gallery import examples

Location: TypeAlias = str | os.PathLike[str]


def display_name(location: Location) -> str:
    """Return what messages call a source."""
    return "standard input" if location == "-" else os.fspath(location)


@contextmanager
def open_source(location: Location) -> Iterator[IO[bytes]]:
    """Open a source, unpacked if need be. Any fault while it is open names the source."""
    try:
        with ExitStack() as stack:
            if location == "-":
                stream = cast(io.BufferedReader, sys.stdin.buffer)
            elif isinstance(location, str) and location.startswith(examples.PREFIX):
                path = examples.example_path(location.removeprefix(examples.PREFIX))
                stream = stack.enter_context(open(path, "rb"))
            else:
                stream = stack.enter_context(open(os.path.expanduser(location), "rb"))
            if not hasattr(stream, "peek"):
                stream = io.BufferedReader(stream)
            packed = stream.peek(2).startswith(b"\x1f\x8b")
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream) if packed else stream)
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{display_name(location)}{joint}{error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{display_name(location)}: the gzip data is cut short or damaged"
        ) from None
    except OSError as error:
        raise InputError(
            f"{display_name(location)}: {(error.strerror or str(error)).lower()}"
        ) from None
