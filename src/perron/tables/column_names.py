"""What the names of columns say about them."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from perron.errors import InputError
from perron.runtime.checks import did_you_mean

_NAMED_PAIRS = """
    source/target source/destination source/dest src/dst src/dest src/tgt src/trg from/to start/end
    origin/destination sender/receiver sender/recipient citing/cited follower/followee parent/child
    node1/node2 nodea/nodeb id1/id2
"""
_WHOLE_NAMES = [pair.split("/") for pair in _NAMED_PAIRS.split()]
_WEIGHT_NAMES = ["weight", "weights", "edgeweight", "linkweight", "wt", "w", "value", "count"]
_FILLER = re.compile(r"^(link|edge|node|page)(?=[a-z]{2})|(node|page|vertex)?(id|name|url)?$")
_PAIRS = """
    source/target source/destination source/dest src/dst src/dest src/tgt from/to
    origin/destination origin/target origin/dest caller/callee follower/followed
    follower/following quelle/ziel von/nach von/zu start/ziel source/cible origine/destination
    de/vers origen/destino origem/destino fuente/destino origine/destinazione
    sorgente/destinazione bron/doel van/naar start/end head/tail subject/object citing/cited
    sender/receiver sender/recipient follower/followee payer/payee pickup/dropoff
"""
_END_WORDS = [pair.split("/") for pair in _PAIRS.split()]
_WEIGHT_WORDS = {"weight", "gewicht", "gewichtung", "poids", "peso"}
_NOUNS = """
    account article author domain entity head id item label link links name node page paper
    person site tail url user vertex knoten noeud nodo pagina seite source target from to src
    dst destination origin col column field
"""
_NODE_WORDS = set(_NOUNS.split())
_DETAIL_WORDS = """
    time timestamp ts date datetime year month day week hour duration created updated started ended
    rating score amount price cost distance length total frequency confidence similarity sign
    lat latitude lng lon longitude relation relationship rel predicate interaction type kind role
"""
_DETAILS = set(_DETAIL_WORDS.split())
_AMOUNT_WORDS = """
    size len count counts freq frequency amount total sum volume quantity qty strength rating score
    similarity confidence probability
"""
_AMOUNTS = set(_AMOUNT_WORDS.split())
_KINDS = {"user", "customer", "item", "product", "movie", "film", "book", "song", "author", "paper"}
_PEERS = {"friend", "follower", "followee", "manager", "parent", "neighbor", "neighbour", "other"}


def squeeze(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name)).casefold()


def column_position(names: Sequence[object], wanted: str | int, role: str) -> int:
    """Find a column by name, in any case, or by position counted from 0."""
    if wanted in names:
        return names.index(wanted)
    if isinstance(wanted, int):
        if 0 <= wanted < len(names):
            return wanted
        raise InputError(f"{role}: there are only {len(names)} columns")
    squeezed = [squeeze(name) for name in names]
    if squeeze(wanted) in squeezed:
        return squeezed.index(squeeze(wanted))
    listed = [str(name) for name in names]
    hint = did_you_mean(wanted, listed) or f"; the columns are {', '.join(map(repr, listed[:20]))}"
    raise InputError(f"{role}: there is no column {wanted!r}{hint}")


def words_of(name: str) -> list[str]:
    """Split a name such as ``sourceNode_ID`` into plain words."""
    name = unicodedata.normalize("NFKD", name[:80]).encode("ascii", "ignore").decode()
    return [
        word.lower()
        for word in re.findall(r"[A-Z]{2,}s(?![a-z])|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", name)
    ]


def is_wordy(name: str) -> bool:
    """Tell whether a name could be a heading, which a URL, a path or a date could not."""
    return re.fullmatch(r"[#%:]?\s*[^\W\d][\w ()'-]{0,60}", name) is not None


def named_pairs(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield the columns whose names make them a source and its target, the plainest first."""
    if sum(not name.isdigit() for name in names) < 2:  # as on most rows of most files
        return
    squeezed = [squeeze(name[:80]) for name in names]
    spaces = [
        re.sub(r".*:(START|END)_ID(\(.*\))?$", r"\1", name[:80]).lower() if "_ID" in name else ""
        for name in names
    ]
    for spelling in (spaces, squeezed, [_FILLER.sub("", word) for word in squeezed]):
        for source, target in _WHOLE_NAMES:
            if source in spelling and target in spelling:
                yield spelling.index(source), spelling.index(target)
    words = [words_of(name) if is_wordy(name) else [] for name in names]
    for source, target in _END_WORDS if any(words) else ():
        # The other words must agree: "From account" goes with "To account".
        starts = {
            tuple(target if word == source else word for word in name): at
            for at, name in reversed(list(enumerate(words)))
            if source in name
        }
        yield from ((starts[key], at) for at, key in enumerate(map(tuple, words)) if key in starts)


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Return a source and a target column, if the names say which they are."""
    return next(named_pairs(names), None)


def twin_columns(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield the columns whose names differ only as ``protein1`` does from ``protein2``."""
    words = [tuple(words_of(name)) for name in names]
    for first, second in (("1", "2"), ("a", "b"), ("x", "y")):
        for at, name in enumerate(words):
            twin = tuple(second if word == first else word for word in name)
            if twin != name and len(name) > 1 and twin in words and not is_anonymous(names):
                yield at, words.index(twin)


def is_anonymous(names: Sequence[str]) -> bool:
    """Recognise the names that pandas, Polars, Spark, Arrow and R give to columns with none."""
    names = [name for name in names if name and not name.startswith("Unnamed: ")]
    return any(
        names == [f"{stem}{first + at}" for at in range(len(names))]
        for stem, first in (("", 0), ("column_", 0), ("column_", 1), ("_c", 0), ("f", 0), ("V", 1))
    )


def describes_links(name: str) -> bool:
    """Tell whether a name is that of a time, a measure or a relation, and so of no node."""
    words = [word for word in words_of(name) if word not in ("id", "ms", "s", "at", "name")]
    return bool(words) and (words[-1] in _DETAILS or weight_column([name]) is not None)


def could_name_weights(name: str) -> bool:
    """Tell whether a name is that of an amount, which may or may not be meant as the weight."""
    words = words_of(name)
    return bool(words) and (words[-1] in _AMOUNTS or words[0] in ("n", "num") or words == ["0"])


def id_space(name: str) -> str:
    """Return the ``User`` of Neo4j's ``:START_ID(User)``, or nothing."""
    found = re.search(r":(?:START|END)_ID\((.+)\)$", name)
    return found[1] if found else ""


def name_two_kinds(source: str, target: str) -> bool:
    """Tell whether two names, such as ``userId`` and ``movieId``, suggest two kinds of node."""
    if end_columns([source, target]) or any(twin_columns([source, target])):
        return False
    words = [words_of(name) for name in (source, target)]
    nouns = [set(each) - {"id", "idx", "index", "no", "key"} for each in words]
    are_ids = all(
        len(noun) < len(each) or noun & _KINDS for noun, each in zip(nouns, words, strict=True)
    )
    return (
        are_ids
        and all(nouns)
        and nouns[0].isdisjoint(nouns[1])
        and _PEERS.isdisjoint(nouns[0] | nouns[1])
    )


def is_sure_header(names: Sequence[str]) -> bool:
    """Tell whether a row names the ends in words that are hardly ever a link themselves."""
    ends = end_columns(names)
    return ends is not None and words_of(names[ends[0]])[:1] in (["source"], ["src"])


def weight_column(names: Sequence[str]) -> int | None:
    """Return the weight column, if the names say which it is."""
    squeezed = [squeeze(name) for name in names]
    by_name = (squeezed.index(word) for word in _WEIGHT_NAMES if word in squeezed)
    by_word = (at for at, name in enumerate(names) if _WEIGHT_WORDS & {*words_of(name)})
    return next(itertools.chain(by_name, by_word), None)


def node_words(name: str) -> set[str]:
    """Return the words in a name that headers use for nodes."""
    return _NODE_WORDS.intersection(words_of(name)) if is_wordy(name) else set()


def names_part_of_a_link(name: str) -> bool:
    """Tell whether a name, seen alone, is that of an end or of the weight."""
    return squeeze(name) in ("source", "target", "src", "dst", "from", "to", "weight")
