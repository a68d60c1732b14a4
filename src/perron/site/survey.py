"""The facts in an export, in arrays, before any rule is applied.

Columns hold few distinct values, so each is interpreted once and not once a row.
"""

from __future__ import annotations

import enum
import mimetypes
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perron.errors import InputError
from perron.runtime.arrays import Array, Integers, Mask
from perron.site.exports import column_roles
from perron.site.page import HTML_TYPES
from perron.site.urls import has_scheme, is_web, normal, resolve

NO_STATUS = -1

_HYPERLINKS = {"hyperlink", "href", "ahref", "a href", "href link", "a"}
_RESOURCES = re.compile(r"css|js|img|image$|next|prev|.*(script|hreflang|frame|stylesheet|font)")
_YES = {"true", "yes", "y", "1", "1.0"}
_NO = {"false", "no", "n", "0", "0.0"}
_MAIN_TEXT = {"", "content", "main", "body", "article", "text", "main content"}
_NOT_FETCHED = re.compile("robots|blocked|skipped")
_FILE_TYPES = mimetypes.MimeTypes().types_map[True]  # Python's own, the same on every machine
_MORE_FILES = {".7z", ".bz2", ".docx", ".epub", ".gz", ".pptx", ".rar", ".webp", ".xlsx", ".xz"}


class Row(enum.IntEnum):
    """What a row says about its two addresses."""

    HYPERLINK = 0
    REDIRECT = 1
    CANONICAL = 2
    LISTING = 3
    """The destination exists, whether or not anything links to it."""
    START = 4
    RESOURCE = 5
    """An image, a script, a language alternative, a mail address and the like."""
    SITEMAP = 6


class State(enum.IntEnum):
    """What is at an address."""

    PAGE = 0
    BROKEN = 1
    REDIRECT = 2
    FILE = 3
    UNFETCHED = 4
    OUTSIDE = 5


class Survey(NamedTuple):
    """Rows, the spellings that they use, and the addresses that those stand for."""

    # For each row:
    kinds: Array
    sources: Integers
    targets: Integers
    """Positions in `spellings`, as are `sources`."""
    followed: Mask
    in_navigation: Mask | None
    """None if the export does not say."""
    in_footer: Mask
    anchors: pa.ChunkedArray | None
    # For each spelling:
    spellings: list[str]
    address_of: Integers
    # For each address:
    addresses: list[str]
    states: Array
    statuses: Integers
    noindex: Mask
    nofollow: Mask
    blocked: Mask
    """Whether robots.txt kept the crawler away."""

    def steps(self, kind: Row) -> list[tuple[int, int]]:
        """Return the two addresses of each row of one kind."""
        rows = self.kinds == kind
        ends = (self.address_of[end[rows]].tolist() for end in (self.sources, self.targets))
        return list(zip(*ends, strict=True))


class _Columns:
    """The columns of an export by their role. One that is absent reads as blank."""

    def __init__(self, table: pa.Table) -> None:
        self._table, self.roles = table, column_roles(table.column_names)
        if not self.roles:
            raise InputError("a crawler's export needs the columns Source URL and Target URL")

    def text(self, role: str) -> pa.Array:
        column = self._table.column(self.roles[role]).cast(pa.large_string())
        return pc.utf8_trim_whitespace(column.fill_null("")).combine_chunks()

    def distinct(self, role: str) -> tuple[list[str], Array]:
        if role not in self.roles:
            return [""], np.zeros(self._table.num_rows, np.int32)
        coded = self.text(role).dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    def read(self, role: str, meaning: Callable[[str], Any], dtype: Any = bool) -> Array:
        values, codes = self.distinct(role)
        return np.array([meaning(value.lower()) for value in values], dtype)[codes]


def survey_of(table: pa.Table) -> Survey:
    """Read the facts out of an export."""
    columns = _Columns(table)
    spellings, sources, targets = _ends(columns)
    numbers: dict[str, int] = {}
    keys = (normal(spelling) or spelling.partition("#")[0] for spelling in spellings)
    address_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
    addresses = list(numbers)

    kinds = _kinds(columns)
    usable = np.array(
        [bool(url) and (is_web(url) or not _is_other(url)) for url in spellings], bool
    )
    kinds[~(usable[sources] & usable[targets])] = Row.RESOURCE

    def said_of_destination(rows: Mask) -> Mask:
        return np.bincount(address_of[targets[rows]], minlength=len(addresses)) > 0

    codes = columns.read("status", _status, np.int64)
    statuses = np.full(len(addresses), NO_STATUS)
    np.maximum.at(statuses, address_of[targets], codes)
    ends = address_of[sources], address_of[targets]
    kinds[_redirects_written_as_links(columns, kinds, *ends, statuses)] = Row.REDIRECT
    # One spelling of an address may redirect to another, and a page may refresh itself.
    respelled = (kinds == Row.REDIRECT) & (ends[0] == ends[1]) & (codes // 100 == 2)
    if respelled.any():
        respelled &= (sources != targets) | columns.read("type", lambda word: "refresh" in word)
    kinds[respelled], statuses[ends[1][respelled]] = Row.CANONICAL, codes[respelled]
    has_links = np.zeros(len(addresses), bool)
    has_links[address_of[sources[kinds == Row.HYPERLINK]]] = True
    is_file = np.array([_looks_like_file(address) for address in addresses], bool)
    is_file &= ~has_links & ~said_of_destination(columns.read("content type", bool))
    is_file |= said_of_destination(columns.read("content type", _is_file_type))

    states = np.full(len(addresses), State.PAGE, np.uint8)
    if (statuses != NO_STATUS).any():
        states[(statuses == NO_STATUS) & ~has_links] = State.UNFETCHED
    states[(statuses == 0) | (statuses >= 400)] = State.BROKEN
    refused = said_of_destination(columns.read("reason", _NOT_FETCHED.search))
    states[((statuses == 0) & refused) | np.isin(statuses, (429, 999))] = State.UNFETCHED
    states[is_file & (states != State.BROKEN)] = State.FILE
    states[(statuses // 100 == 3) & (statuses != 304)] = State.REDIRECT
    states[address_of[sources[kinds == Row.REDIRECT]]] = State.REDIRECT

    followed = columns.read("follow", lambda word: _flag(word, "Follow", yes_means=True))
    followed &= columns.read("nofollow", lambda word: _flag(word, "Nofollow", yes_means=False))
    if "follow" not in columns.roles:
        followed &= ~columns.read("rel", re.compile("nofollow|sponsored|ugc").search)
        followed &= ~columns.read("type", lambda word: "nofollow" in word)
    placed = columns.read("position", bool).any()
    return Survey(
        kinds,
        sources,
        targets,
        followed,
        columns.read("position", lambda word: word not in _MAIN_TEXT) if placed else None,
        columns.read("position", "footer".__eq__),
        table.column(columns.roles["anchor"]) if "anchor" in columns.roles else None,
        spellings,
        address_of,
        addresses,
        states,
        statuses,
        noindex=said_of_destination(columns.read("robots", lambda word: "noindex" in word)),
        nofollow=said_of_destination(columns.read("robots", lambda word: "nofollow" in word)),
        blocked=said_of_destination(columns.read("reason", lambda word: "robots" in word)),
    )


def _redirects_written_as_links(
    columns: _Columns, kinds: Array, sources: Integers, targets: Integers, statuses: Integers
) -> Mask:
    """Find the rows in which older crawlers give a redirect as the only link of its address."""
    links = kinds == Row.HYPERLINK
    some_target = np.zeros(len(statuses), np.int64)
    some_target[sources[links]] = targets[links]
    branches = np.bincount(sources[links & (targets != some_target[sources])], None, len(statuses))
    lone = links & (branches[sources] == 0)
    moved = ((statuses // 100 == 3) & (statuses != 304))[sources]
    unknown = lone & (statuses[sources] == NO_STATUS)  # nothing links to where the crawl began
    if unknown.any():
        moved |= unknown & columns.read("anchor", "redirect".__eq__)
    return lone & moved


def _ends(columns: _Columns) -> tuple[list[str], Integers, Integers]:
    """Number the spellings of both ends, those of sources first."""
    numbers: dict[str, int] = {}

    def numbered(urls: list[str]) -> Integers:
        return np.array([numbers.setdefault(url, len(numbers)) for url in urls], np.int64)

    source_urls, source_codes = columns.distinct("source")
    target_urls, target_codes = columns.distinct("target")
    sources, targets = numbered(source_urls)[source_codes], numbered(target_urls)[target_codes]
    relative = np.array([bool(url) and not has_scheme(url) for url in target_urls], bool)
    absolute = np.array([is_web(url) for url in source_urls], bool)
    for row in np.flatnonzero(relative[target_codes] & absolute[source_codes]):
        base = normal(source_urls[source_codes[row]])
        url = base and resolve(base, target_urls[target_codes[row]])
        targets[row] = numbers.setdefault(url or "", len(numbers))
    return list(numbers), sources, targets


def _kinds(columns: _Columns) -> Array:
    # A table that has a word for hyperlinks means something else by every other word.
    names_hyperlinks = columns.read("type", _HYPERLINKS.__contains__).any()

    def kind(word: str) -> Row:
        if not word or word in _HYPERLINKS:
            return Row.HYPERLINK
        if "redirect" in word or "refresh" in word:
            return Row.REDIRECT
        if "canonical" in word or word == "copy":
            return Row.CANONICAL
        if "sitemap" in word:
            return Row.SITEMAP
        if word == "page":
            return Row.LISTING
        if word == "start":
            return Row.START
        return Row.RESOURCE if names_hyperlinks or _RESOURCES.match(word) else Row.HYPERLINK

    return columns.read("type", kind, np.uint8)


def _flag(word: str, column: str, *, yes_means: bool) -> bool:
    """Return whether a cell lets its link be followed."""
    if word in ("", "follow", "dofollow", "nofollow"):
        return word != "nofollow"
    if word not in _YES and word not in _NO:
        raise InputError(f"the column {column} holds {word[:40]!r}, where true or false belongs")
    return (word in _YES) == yes_means


def _status(word: str) -> int:
    found = re.match(r"[0-9]{1,3}\b", word)
    return int(found[0]) if found else NO_STATUS


def _is_other(url: str) -> bool:
    """Whether this is mailto: or the like, and not a bare host and port."""
    return has_scheme(url) and not re.match(r"[\w-]+\.[\w.-]+:\d+(/|$)", url)


def _is_file_type(content_type: str) -> bool:
    return bool(content_type) and not content_type.startswith(HTML_TYPES)


def _looks_like_file(address: str) -> bool:
    name = address.partition("?")[0].rpartition("/")[2]
    extension = name[name.rfind(".") :].lower()
    return extension in _MORE_FILES or _is_file_type(_FILE_TYPES.get(extension, ""))
