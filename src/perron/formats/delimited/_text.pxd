"""What the two parsers agree on."""

from libc.stdint cimport uint8_t, uint32_t

cdef enum:
    TAB = 9
    NEWLINE = 10
    RETURN = 13
    SPACE = 32
    QUOTE = 34
    HASH = 35
    PERCENT = 37

cdef enum CommentRule:  # for a line that starts with a mark
    NO_COMMENT, IF_SPACED, IF_APART, EVEN_IF_GLUED


cdef inline bint ends_line(uint8_t byte) noexcept nogil:
    return byte == NEWLINE or byte == RETURN


cdef inline int wide_padding(const uint8_t* at) noexcept nogil:
    """Return the length of the unseen space of `write_table.PADDING` here, or 0.

    A line ending must follow, which stops the look ahead.
    """
    if at[0] == 0xC2:
        return 2 if at[1] == 0xA0 else 0
    if at[0] < 0xE2 or at[1] < 0x80:
        return 0
    cdef uint32_t code = <uint32_t> at[0] << 16 | <uint32_t> at[1] << 8 | at[2]
    return 3 if code in (0xE2808B, 0xE280AF, 0xE38080, 0xEFBBBF) else 0
