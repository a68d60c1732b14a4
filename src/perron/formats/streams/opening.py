"""Opening a path, standard input or an example as a stream of unpacked bytes.

Compression is told by a stream's first bytes, and never by its name.
"""

from __future__ import annotations

import io
import itertools
import mmap
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, NamedTuple, TypeAlias

from perron.errors import InputError
from perron.formats.streams import limits
from perron.runtime.checks import one_of

Location: TypeAlias = str | os.PathLike[str]

_EXAMPLES = {"python-docs": "python-docs.csv", "heating-firm": "heating-firm"}
_HEAD_BYTES = 4096
_MOST_LAYERS = 3
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
PACKED_ENDING = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|zip)$", re.IGNORECASE)


class Stream(io.RawIOBase):
    """Bytes whose start can be looked at, even if they come through a pipe."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.head = self._unread = read(_HEAD_BYTES)
        self.taken = len(self.head)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        """Return `size` bytes, or fewer at the end."""
        start, self._unread = self._unread[:size], self._unread[size:]
        more = self._read(size - len(start)) if len(start) < size else b""
        self.taken += len(more)
        return start + more


class Source(NamedTuple):
    """An open source."""

    stream: Stream
    name: str
    """The name that it would have if it were unpacked."""
    file: IO[bytes] | None = None
    """The file behind the stream, if that is a regular one with nothing to unpack."""
    is_workbook: bool = False

    @property
    def extension(self) -> str:
        return os.path.splitext(self.name)[1].lower().removeprefix(".")

    @property
    def size(self) -> int:
        """The bytes of the file behind the stream, or 0 if there is none."""
        return os.fstat(self.file.fileno()).st_size if self.file else 0

    def mapped(self) -> mmap.mmap | bytearray:
        """Return all the bytes, without reading them if that can be avoided."""
        if self.file is not None and sys.platform != "win32":  # which cannot replace a mapped file
            with suppress(OSError, ValueError):  # an empty file, or one that cannot be mapped
                return mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ)
        return self.content()

    def content(self) -> bytearray:
        """Read all the bytes."""
        content = bytearray()
        while more := self.stream.read(1 << 24):
            content += more
            limits.check_memory(2 * len(content), "holding this file")
        return content


def local_path(location: Location) -> str:
    """Return what a path names, or a bundled example. See ``data/CREDITS.md`` for those."""
    if isinstance(location, str) and location.startswith("example:"):
        name = one_of("example", location.removeprefix("example:"), _EXAMPLES)
        data = os.path.join(os.path.dirname(__file__), os.pardir, os.pardir, "data")
        return os.path.join(data, _EXAMPLES[name])
    return os.path.expanduser(location)


def display_name(location: Location) -> str:
    """Return what messages call a source."""
    return "standard input" if location == "-" else os.fspath(location)


@contextmanager
def blamed_on(location: Location) -> Iterator[None]:
    """Name the source in any fault."""
    try:
        yield
    except InputError as error:
        joint = ", " if re.match(r"(line|row) \d", str(error)) else ": "
        raise InputError(f"{display_name(location)}{joint}{error}") from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"{display_name(location)}: {cause}") from None


@contextmanager
def open_source(location: Location) -> Iterator[Source]:
    """Open a source, unpacked if need be. Any fault while it is open names the source."""
    with blamed_on(location), ExitStack() as stack:
        if location == "-":
            source = Source(Stream(sys.stdin.buffer.read), "")
        else:
            file = stack.enter_context(open(local_path(location), "rb"))
            is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            source = Source(Stream(file.read), os.fspath(location), file if is_regular else None)
        yield _unpacked(source, stack)


@contextmanager
def open_aside(location: Location) -> Iterator[Source]:
    """Open a file that goes with a graph. The options for reading the graph do not apply to it."""
    try:
        with open_source(location) as source:
            yield source
    except InputError as error:
        if "--encoding" not in str(error):
            raise
        raise InputError(f"{str(error).partition(';')[0]}; save it as UTF-8") from None


def _unpacked(source: Source, stack: ExitStack) -> Source:
    outermost, size = source.stream, source.size
    for _ in range(_MOST_LAYERS):
        head = source.stream.head
        kind = next((kind for kind, magic in _PACKINGS.items() if re.match(magic, head)), None)
        if kind is None:
            return source
        with limits.unpacking(kind):
            if kind == "zip":
                member = _only_member(source, stack)
                if isinstance(member, Source):
                    return member
                inner, name = member, member.name
            else:
                inner = _decompressor(kind, source.stream)
                name = PACKED_ENDING.sub("", source.name)
            stack.enter_context(inner)
        source = Source(_guarded(inner, kind, lambda: max(size, outermost.taken)), name)
    raise InputError("it is compressed many times over; unpack it first")


def _decompressor(kind: str, stream: Any) -> Any:
    if kind == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=stream, mode="rb")
    if kind == "bzip2":
        import bz2

        return bz2.BZ2File(stream)
    if kind == "xz":
        import lzma

        return lzma.LZMAFile(stream)
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd")


def _only_member(source: Source, stack: ExitStack) -> IO[bytes] | Source:
    """Open the one file in a zip archive, unless the archive turns out to be a workbook."""
    import zipfile

    file = source.file or io.BytesIO(source.content())
    archive = stack.enter_context(zipfile.ZipFile(file))
    names = [
        name
        for name in archive.namelist()
        if not re.search(r"/$|(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$)", name)
    ]
    if "xl/workbook.xml" in names:
        file.seek(0)
        return Source(Stream(file.read), source.name, is_workbook=True)
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise InputError("this kind of office file cannot be read; save it as .xlsx or .csv")
    if len(names) != 1:
        listed = f" ({', '.join(names[:4])}{', ...' * (len(names) > 4)})" if names else ""
        raise InputError(f"the archive must hold one file, but holds {len(names)}{listed}")
    if archive.getinfo(names[0]).flag_bits & 1:
        raise InputError("the archive is encrypted; unpack it first")
    return archive.open(names[0])


def _guarded(inner: IO[bytes], kind: str, packed: Callable[[], int]) -> Stream:
    expanded = 0

    def read(size: int) -> bytes:
        nonlocal expanded
        with limits.unpacking(kind):
            chunk = inner.read(size)
        expanded += len(chunk)
        limits.check_expansion(packed(), expanded)
        return chunk

    return Stream(read)


def partition_values(path: str) -> dict[str, str]:
    """Return the columns that Hive's ``key=value`` folders give to a file in them."""
    folders = re.split(r"[/\\]", path)[:-1]
    pairs = [
        name.split("=", 1)
        for name in itertools.takewhile(lambda name: "=" in name, reversed(folders))
    ]
    if not pairs:
        return {}
    from urllib.parse import unquote

    return {unquote(key): unquote(value) for key, value in pairs}
