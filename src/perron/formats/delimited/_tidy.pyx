"""The kernels of the general reader: tidying records, and telling integers from text."""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t

from perron.formats.delimited._text cimport (
    EVEN_IF_GLUED, HASH, IF_SPACED, NEWLINE, NO_COMMENT, PERCENT, QUOTE, RETURN, SPACE, TAB,
    ends_line, wide_padding,
)
from perron.runtime._rows cimport index


cdef inline index padding(const uint8_t[::1] text, index at, uint8_t blank) noexcept nogil:
    return 1 if text[at] == SPACE or text[at] == blank else wide_padding(&text[at])


cdef inline index past_padding(const uint8_t[::1] text, index at, uint8_t blank) noexcept nogil:
    while padding(text, at, blank):
        at += padding(text, at, blank)
    return at


cdef inline bint is_error_value(const uint8_t[::1] text, index mark) noexcept nogil:
    """Recognise a spreadsheet's ``#N/A``, ``#REF!`` or ``#NAME?``, which starts no comment."""
    cdef index at = mark + 1
    while c"A" <= text[at] <= c"Z":
        at += 1
    return at > mark + 1 and text[at] in b"/!?"


cdef inline (index, index) closing_quote(const uint8_t[::1] text, index at) noexcept nogil:
    """Return where a quoted field ends, or the end of the text, and the lines that it spans."""
    cdef index lines = 0
    at += 1
    while at < text.shape[0]:
        if text[at] == QUOTE:
            if text[at + 1] != QUOTE:
                break
            at += 1
        elif ends_line(text[at]) and not (text[at] == NEWLINE and text[at - 1] == RETURN):
            lines += 1
        at += 1
    return at, lines


cdef struct Progress:
    index used  # bytes of the text
    index size  # bytes of the copy
    index records
    bint stuck


def tidy(const uint8_t[::1] text, rules, uint8_t[::1] clean, int64_t[::1] lines):
    """Copy records without comments, blank rows or stray spaces. `text` ends with a line.

    Return the bytes used and made, the records, and whether a quotation mark can never close.
    """
    cdef uint8_t delimiter = rules.delimiter
    cdef bint spaced = rules.spaced, quotes = rules.quotes
    cdef int on_hash = rules.on_hash, on_percent = rules.on_percent
    cdef Progress done
    if text.shape[0] and not ends_line(text[text.shape[0] - 1]):
        raise ValueError("the text must end with a line")
    with nogil:
        done = copy_records(text, delimiter, spaced, quotes, on_hash, on_percent, clean, lines)
    return done.used, done.size, done.records, done.stuck


cdef Progress copy_records(
    const uint8_t[::1] text,
    uint8_t delimiter,
    bint spaced,
    bint quotes,
    int on_hash,
    int on_percent,
    uint8_t[::1] clean,
    int64_t[::1] lines,
) noexcept nogil:
    cdef uint8_t blank = TAB if spaced or delimiter != TAB else SPACE  # is padding, as a space is
    cdef index at = 0, size = 0, records = 0, line = 0
    cdef index record_at, record_size, record_line, field_size
    cdef index close, spanned, past, inside, kept, padded_until
    cdef bint filled, is_first, apart, glued, stray
    cdef uint8_t byte
    cdef int rule
    while at < text.shape[0]:
        record_at, record_size, record_line, filled = at, size, line, False
        while True:  # over fields
            at = past_padding(text, at, blank)
            byte, is_first = text[at], size == record_size
            if (byte == HASH or byte == PERCENT) and (spaced or is_first):
                rule = on_hash if byte == HASH else on_percent
                apart = text[at + 1] <= SPACE
                if is_first and text[at + 1] == byte:
                    apart = rule != IF_SPACED or text[at + 2] <= SPACE or text[at + 2] == byte
                glued = is_first and rule == EVEN_IF_GLUED and not is_error_value(text, at)
                if rule != NO_COMMENT and (apart or glued):
                    while not ends_line(text[at]):
                        at += 1
            if spaced and not is_first and not ends_line(text[at]):
                clean[size], size = delimiter, size + 1

            stray = text[at] == QUOTE
            if stray and quotes:
                close, spanned = closing_quote(text, at)
                if close == text.shape[0]:
                    return Progress(record_at, record_size, records, False)
                past = past_padding(text, close + 1, blank)
                byte = text[past]
                if ends_line(byte) or byte == delimiter or (spaced and past > close + 1):
                    stray, filled, line = False, filled or close > at + 1, line + spanned
                    for inside in range(at, close + 1):
                        clean[size], size = text[inside], size + 1
                    at = close + 1 if spaced else past
                    if spaced and not ends_line(text[at]):
                        continue
                elif spanned:
                    return Progress(record_at, record_size, records, True)

            field_size = size
            if stray:  # a mark that quotes nothing is text, so it must be quoted itself
                clean[size], size = QUOTE, size + 1
            while QUOTE < text[at] < 0xC2 and text[at] != delimiter:  # nearly every byte
                clean[size], at, size = text[at], at + 1, size + 1
            kept, padded_until = size, 0
            while not (ends_line(text[at]) or text[at] == delimiter):
                byte = text[at]
                if byte <= SPACE or byte >= 0xC2:
                    if spaced and byte == SPACE:
                        break
                    padded_until = at + padding(text, at, blank)
                clean[size], size = byte, size + 1
                if stray and byte == QUOTE:
                    clean[size], size = QUOTE, size + 1
                if at >= padded_until:
                    kept = size
                at += 1
            size = kept
            if stray:
                clean[size], size = QUOTE, size + 1
            filled |= size > field_size

            if ends_line(text[at]):
                break
            if not spaced:
                clean[size], at, size = delimiter, at + 1, size + 1
        at += 2 if text[at] == RETURN and at + 1 < text.shape[0] and text[at + 1] == NEWLINE else 1
        line += 1
        if filled:
            clean[size], lines[records] = NEWLINE, record_line
            size, records = size + 1, records + 1
        else:
            size = record_size
    return Progress(at, size, records, False)


def parse_integers(const uint8_t[::1] text, const int64_t[::1] offsets, int64_t[::1] values):
    """Parse strings that lie end to end, unless one is not a plain integer of 64 bits."""
    cdef index row = 0
    with nogil:
        while row < values.shape[0] and parse(text, offsets[row], offsets[row + 1], &values[row]):
            row += 1
    return row == values.shape[0]


cdef inline bint parse(
    const uint8_t[::1] text, index first, index last, int64_t* value
) noexcept nogil:
    cdef bint negative = first < last and text[first] == c"-"
    cdef uint64_t size = 0
    cdef index at
    first += negative
    if not 1 <= last - first <= 19 or (text[first] == c"0" and (last - first > 1 or negative)):
        return False
    for at in range(first, last):
        if not c"0" <= text[at] <= c"9":
            return False
        size = 10 * size + (text[at] - c"0")
    if size > <uint64_t> INT64_MAX:
        return False
    value[0] = -<int64_t> size if negative else <int64_t> size
    return True
