"""Text in any encoding, as the UTF-8 that every parser takes.

A byte-order mark or a pattern of zero bytes tells UTF-16 and UTF-32. Other text passes
untouched until its first byte beyond ASCII, which tells UTF-8 from Windows-1252.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator

from perron.errors import InputError
from perron.formats.streams import limits
from perron.formats.streams._survey import survey
from perron.formats.streams.opening import Stream
from perron.tables.parsed import Guess

_CHUNK_BYTES = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_WESTERN = "Windows-1252"
_LINE_END = re.compile(rb"\r\n?|\n")


def count_lines(text: bytes, end: int | None = None) -> int:
    """Count line endings of all three kinds."""
    newlines = survey(text, len(text) if end is None else end)[0]
    if b"\r" not in text:
        return newlines
    return newlines + text.count(b"\r", 0, end) - text.count(b"\r\n", 0, end)


class Text:
    """UTF-8 that can be looked at before it is read, by lines at first and then in bulk."""

    def __init__(self, read: Callable[[int], bytes], line: int = 1, size: int = 0) -> None:
        self._read, self._buffer, self._at = read, b"", 0
        self.line = line
        """The number of the line that `readline` gives next."""
        self.size = size
        """About how many bytes there are in all, or 0 if that is unknown."""

    def peek(self, size: int) -> bytes:
        """Return the next `size` bytes, or fewer at the end, and leave them unread."""
        parts = [self._buffer[self._at :]]
        held = len(parts[0])
        while held < size and (more := self._read(max(size - held, _CHUNK_BYTES))):
            parts.append(more)
            held += len(more)
        self._buffer, self._at = b"".join(parts), 0
        return self._buffer[:size]

    def read(self, size: int) -> bytes:
        """Return about `size` bytes, and none only at the end."""
        held = self._buffer[self._at : self._at + size]
        self._at += len(held)
        return held or self._read(size)

    def unread(self, text: bytes) -> None:
        """Put back what `read` gave last."""
        self._buffer, self._at = text + self._buffer[self._at :], 0

    def readline(self) -> str | None:
        """Return the next line without its ending, or None at the end."""
        while True:
            found = _LINE_END.search(self._buffer, self._at)
            if found and found.end() < len(self._buffer):  # or a newline may follow a return
                break
            held = len(self._buffer) - self._at
            if held > limits.LONGEST_RECORD:
                raise limits.too_long(self.line)
            if len(self.peek(2 * held + _CHUNK_BYTES)) == held:
                if not held:
                    return None
                found = _LINE_END.search(self._buffer)
                break
        start = self._at
        end, self._at = found.span() if found else (len(self._buffer),) * 2
        self.line += 1
        return self._buffer[start:end].decode()

    def line_batches(self) -> Iterator[tuple[int, list[str]]]:
        """Yield all the lines that are left, many at a time, each batch with its first number."""
        while (first := self.readline()) is not None:
            buffer, at, line = self._buffer, self._at, self.line - 1
            # A return at the very end may be half of a line ending.
            self._at = max(at, buffer.rfind(b"\n") + 1, buffer.rfind(b"\r", at, -1) + 1)
            batch = [first, *map(bytes.decode, buffer[at : self._at].splitlines())]
            self.line = line + len(batch)
            yield line, batch

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the trimmed text of each line that is not blank."""
        while (line := self.readline()) is not None:
            if line := line.strip():
                yield self.line - 1, line

    def skip_to(self, line: int) -> None:
        """Pass over everything before a line."""
        while self.line < line and self.readline() is not None:
            pass

    def whole(self, growth: int) -> str:
        """Return all the rest, for a parser that needs `growth` times as much memory."""
        content = bytearray()
        while more := self.read(1 << 24):
            content += more
            limits.check_memory(growth * len(content), "parsing this file")
        return content.decode()


class Decoder:
    """Turns a stream into UTF-8, and refuses what is no text."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream, self._line, self._unfinished = stream, 1, b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self.encoding, self._is_guess = "", False
        head = stream.head
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?i:(?!utf))[\w.-]+)", head)
        self._fallback = declared[1].decode() if declared else _WESTERN
        mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
        stream.read(len(mark))
        if encoding := _MARKS.get(mark) or encoding or _unmarked_utf16(head):
            self._choose(encoding)

    def notes(self) -> list[str]:
        """Name the encoding, unless it is the usual one."""
        if self._is_guess:
            return [Guess(f"took the text for {_WESTERN}; --encoding names another")]
        return [] if self.encoding in ("", "UTF-8") else [f"{self.encoding} text"]

    def read(self, size: int) -> bytes:
        """Return what about `size` bytes decode to, and nothing only at the end."""
        while True:
            raw = self._stream.read(size)
            text = raw
            newlines, has_zero, is_wide = survey(raw, len(raw))
            if is_wide or self._unfinished or not self._passes_ascii():
                text = self._decoded(raw)
                newlines, has_zero, _ = survey(text, len(text))
            if has_zero:
                line = self._line + count_lines(text, text.index(b"\0"))
                raise InputError(
                    f"line {line}: there is a zero byte, so this is no text; if it is, name its "
                    "encoding with --encoding"
                )
            self._line += newlines
            if text or not raw:
                return text

    def _passes_ascii(self) -> bool:
        return self._decoder is None or (
            self.encoding == "UTF-8" and not self._decoder.getstate()[0]
        )

    def _choose(self, encoding: str) -> None:
        try:
            "".encode(encoding)  # refuses the codecs that are not for text
            self._decoder = codecs.getincrementaldecoder(encoding)()
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {encoding!r}") from None
        self.encoding = "UTF-8" if codecs.lookup(encoding).name == "utf-8" else encoding

    def _decoded(self, raw: bytes) -> bytes:
        final = not raw
        if self._decoder is None:
            raw, self._unfinished = self._unfinished + raw, b""
            if raw.isascii():
                return raw
            try:
                text, used = codecs.utf_8_decode(raw, "strict", final)
            except UnicodeDecodeError as error:
                self._check_fallback(raw, error)
                self._choose(self._fallback)
            else:
                if text.isascii():  # the one byte that could tell is cut off from its sequel
                    self._unfinished = raw[used:]
                    return raw[:used]
                self._choose("UTF-8")
        assert self._decoder is not None
        try:
            return self._decoder.decode(raw, final).encode()
        except UnicodeError as error:
            raise self._fault(error, f"not {self.encoding}") from None

    def _check_fallback(self, raw: bytes, error: UnicodeError) -> None:
        from perron.formats.streams.code_pages import is_western, likely_readings

        self._is_guess = self._fallback == _WESTERN
        if self._is_guess and not is_western(raw):
            fault, readings = (
                self._fault(error, f"neither UTF-8 nor {_WESTERN}"),
                likely_readings(raw),
            )
            raise InputError(f"{fault} ({readings})" if readings else str(fault)) from None

    def _fault(self, error: UnicodeError, what: str) -> InputError:
        line = self._line
        if isinstance(error, UnicodeDecodeError):
            line += error.object.count(b"\n", 0, error.start)
        return InputError(f"line {line}: this is {what} text; name the encoding with --encoding")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(len(head) // 32, 10 * min(even, odd), 1):
        return None
    return "UTF-16-LE" if odd > even else "UTF-16-BE"
