"""Which two columns are the ends of the links.

Names come first, then the data: the two ends hold one kind of label and usually share some,
while times, fractions and relation names are no ends. Position only breaks a tie between the
first two columns and others with no better claim, and that is reported as a guess.
"""

from __future__ import annotations

import itertools
import re

from perron.errors import InputError
from perron.tables.cells import are_row_numbers, could_be_unix_times, kind_of
from perron.tables.column_names import (
    describes_links,
    is_anonymous,
    named_pairs,
    squeeze,
    twin_columns,
    weight_column,
    words_of,
)
from perron.tables.parsed import Guess
from perron.tables.written_numbers import is_plain_integer

Pair = tuple[int, int]

_ARROWS = {"->", "-->", "=>", ">", "→"}
_MOST_COMPARED = 30
_ADVICE = "choose them with --source-column and --target-column"


def is_arrow(column: list[str]) -> bool:
    """Tell whether a column holds nothing but an arrow from left to right."""
    return len(set(column)) == 1 and column[0] in _ARROWS


class Evidence:
    """The first rows of a table, column by column, and what they show."""

    def __init__(self, header: list[str] | None, cells: list[list[str]]) -> None:
        self.is_named = header is not None and not is_anonymous(header)
        self.names = header or [f"column {at + 1}" for at in range(len(cells))]
        self.cells, self.has_header = cells, header is not None
        self.guesses: list[Guess] = []

    def find_ends(self, spare: list[int], source: int | None, target: int | None) -> Pair:
        """Choose among the `spare` columns the ends that are not given."""
        spare = [at for at in spare if not is_arrow(self.cells[at])]
        if source is None and target is None:
            if pair := self._by_name(spare):
                return pair
            lone = [(squeeze(self.names[at]), at) for at in spare if self.is_named]
            source, target = (dict(lone).get(role) for role in ("source", "target"))
        given = target if source is None else source
        if given is None:
            return self._by_data(spare)
        spare = [at for at in spare if at != given]
        partners = (pair for pair in named_pairs(self.names) if given in pair and self.is_named)
        other = next((at for pair in partners for at in pair if at in spare), None)
        other = self._partner(given, spare) if other is None else other
        return (other, given) if source is None else (given, other)

    def _by_name(self, spare: list[int]) -> Pair | None:
        if not self.is_named:
            return None
        named = [pair for pair in dict.fromkeys(named_pairs(self.names)) if {*pair} <= {*spare}]
        twins = [pair for pair in twin_columns(self.names) if {*pair} <= {*spare}]
        sound = [pair for pair in named if all(map(self._could_be_end, pair))]
        if not all(map(self._is_span_of_time, sound)):
            sound = [pair for pair in sound if not self._is_span_of_time(pair)]
        # Nodes may be dates or decimals after all, if the names insist or nothing else is left.
        insisted = [pair for pair in named if squeeze(self.names[pair[0]]) in ("source", "src")]
        sound = insisted or sound or [pair for pair in twins if all(map(self._could_be_end, pair))]
        if not sound and len([*filter(self._could_be_end, spare)]) < 2:
            sound = named
        for at in sound[0] if sound else ():
            if self.names.count(self.names[at]) > 1:
                raise InputError(f"two columns are called {self.names[at]!r}; {_ADVICE}")
        is_plain = sound and len(words_of(self.names[sound[0][0]])) == 1
        if len(sound) > 1 and (not is_plain or squeeze(self.names[sound[0][0]]) == "start"):
            self._guess(sound[0], f"rather than {self._listed(sound[1:])}")
        elif sound and len(spare) > 3 and self._is_span_of_time(sound[0]):
            self._guess(sound[0], "though they could be times")
        return sound[0] if sound else None

    def _is_span_of_time(self, pair: Pair) -> bool:
        name, (starts, ends) = squeeze(self.names[pair[0]]), (self.cells[at] for at in pair)
        if name not in ("start", "from") or not could_be_unix_times(starts + ends):
            return False
        runs_forward = all(int(start) <= int(end) for start, end in zip(starts, ends, strict=True))
        return runs_forward and (name == "start" or not self._share_labels(*pair))

    def _by_data(self, spare: list[int]) -> Pair:
        if len(spare) == 2:
            self._check_not_weights(spare)
            return spare[0], spare[1]
        left = self._candidates(spare, 2)
        pairs = list(itertools.combinations(left[:_MOST_COMPARED], 2))
        first, sharing = pairs[0], [pair for pair in pairs if self._share_labels(*pair)]
        alike = [pair for pair in pairs if self._kind(pair[0]) == self._kind(pair[1])]
        for at in range(first[0] + 1, max(first[1], first[0] + 2)):
            if len(set(self.cells[at])) == 1 and re.fullmatch(r"[-<=>←↔]+", self.cells[at][0]):
                raise InputError(
                    f"{self.names[at]} holds nothing but {self.cells[at][0]!r}; {_ADVICE}"
                )
        if len(pairs) == 1:
            return first
        # Words that recur are evidence. Small integers recur by chance.
        if words := [pair for pair in sharing if self._kind(pair[0]) != "integer"]:
            if len(words) > 1:
                raise self._question(words)
            return words[0]
        if rivals := self._integer_rivals(*left[:3]):
            raise self._question([first, *rivals])
        if (
            first not in alike
            and not self.is_named
            and len(alike) == 1
            and self._is_row_number(left[0])
        ):
            return alike[0]
        if first not in alike and any(self._kind(pair[0]) != "integer" for pair in alike):
            raise self._question([first, *alike])
        is_usual = not self.is_named and len(left) == 3  # source, target, weight
        if not is_usual and sharing != [first] and self.cells[0]:
            self._guess(first, f"rather than {self._listed(pairs[1:])}")
        return first

    def _partner(self, given: int, spare: list[int]) -> int:
        if not spare:
            raise InputError("links need a source and a target column, but there is 1")
        self._check_not_weights(spare)
        left = self._candidates(spare, 1)
        sharing = [at for at in left if self._share_labels(given, at)]
        if len(left) == 1 or len(sharing) == 1:
            return (sharing or left)[0]
        if squeeze(self.names[given]) == "target" and given != left[0] + 1:
            raise InputError(f"only the target column is named; name the other end too: {_ADVICE}")
        self.guesses.append(Guess(f"took {self.names[left[0]]} for the other end; {_ADVICE}"))
        return left[0]

    def _check_not_weights(self, spare: list[int]) -> None:
        for at in spare if len(spare) <= 2 and self.is_named else ():
            if "weight" in words_of(self.names[at]) and (len(spare) == 1 or len(self.names) == 2):
                raise InputError(
                    f"beside {self.names[at]!r} there must be a source and a target column"
                )

    def _candidates(self, spare: list[int], needed: int) -> list[int]:
        """Rule columns out, the surest way first, for as long as enough are left."""
        times = [at for at in spare if could_be_unix_times(self.cells[at])]
        tests = (
            lambda at: self.is_named and weight_column([self.names[at]]) is not None,
            self._is_index,
            lambda at: self._kind(at) in ("time", "flag"),
            lambda at: self.is_named and describes_links(self.names[at]),
            lambda at: self._kind(at) in ("fraction", "empty") and bool(self.cells[at]),
            lambda at: times == [at],  # several such columns are more likely ids
        )
        for is_no_end in tests:
            if len(kept := [at for at in spare if not is_no_end(at)]) >= needed:
                spare = kept
        return spare

    def _could_be_end(self, at: int) -> bool:
        return self._kind(at) not in ("time", "fraction", "flag") and not describes_links(
            self.names[at]
        )

    def _kind(self, at: int) -> str:
        return kind_of(self.cells[at])

    def _is_index(self, at: int) -> bool:
        name = "".join(words_of(self.names[at])) or self.names[at].strip("#")
        if self.has_header and (not name or name.startswith(("unnamed", "indexlevel"))):
            return True
        return name in ("id", "idx", "index", "row", "no", "nr", "n", "x") and self._is_row_number(
            at
        )

    def _is_row_number(self, at: int) -> bool:
        return bool(self.cells[at]) and are_row_numbers(self.cells[at])

    def _share_labels(self, one: int, other: int) -> bool:
        return bool(set(self.cells[one]).intersection(self.cells[other]) - {""})

    def _integer_rivals(self, first: int, second: int, third: int) -> list[Pair]:
        """Return the pairs of integer columns that fit better than the first two."""
        a, b, c = (self.cells[at] for at in (first, second, third))
        if not all(map(is_plain_integer, a + b + c)):
            return []
        apart = not self._share_labels(first, second)
        is_numbered = not self.is_named and _may_be_numbered(a, b, c)
        if is_numbered or (self.is_named and apart and self._share_labels(second, third)):
            return [(second, third)]
        # Between a head and a tail, a relation has few values.
        is_relation = 4 * len(set(b)) <= min(len(set(a)), len(set(c))) and len(a) >= 8
        return [(first, third)] * (is_relation and 4 * len({*a} & {*c}) >= len({*c}) > 8)

    def _listed(self, pairs: list[Pair]) -> str:
        shown = [f"{self.names[a]} -> {self.names[b]}" for a, b in dict.fromkeys(pairs)]
        return " or ".join(shown[:4]) + " or others" * (len(shown) > 4)

    def _guess(self, pair: Pair, rivals: str) -> None:
        self.guesses.append(
            Guess(f"took {self._listed([pair])} for the links, {rivals}; {_ADVICE}")
        )

    def _question(self, pairs: list[Pair]) -> InputError:
        return InputError(f"the links could be {self._listed(pairs)}; {_ADVICE}")


def _may_be_numbered(first: list[str], second: list[str], third: list[str]) -> bool:
    """Recognise links written with their row numbers, unless they are a weighted path or tree."""
    if len(first) < 6 or first[0] != "0" or not are_row_numbers(first):
        return False
    if not all(map(is_plain_integer, second + third)):
        return False
    is_tree = all(int(end) < int(row) for row, end in zip(first, second, strict=True))
    shared = set(second) & set(third)
    return len(set(second)) < len(second) and 2 * len(shared) > len(set(third)) > 1 and not is_tree
