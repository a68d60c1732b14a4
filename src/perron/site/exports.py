"""Recognising a crawler's table of links by its header. Every table is asked, so this is light."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

    from perron.site.rules import Site, SiteRules

_URL_ENDS = (("source url", "target url"), ("source url", "destination url"))
_FROG_ENDS = (("source", "destination"), ("from", "to"))
_FROG_MARKS = {"alt text", "anchor", "anchor text", "follow", "link position", "status code"}
_DETAILS = {
    "type": ("type", "link type"),
    "anchor": ("anchor", "anchor text", "link text"),
    "follow": ("follow", "dofollow", "is follow", "link follow"),
    "nofollow": ("nofollow", "is nofollow", "no follow"),
    "rel": ("rel",),
    "position": ("link position", "link location"),
    "status": ("target status code", "target http status code", "status code", "http status code"),
    "reason": ("status",),
    "content type": ("content type",),
    "robots": ("meta robots",),
}


def column_roles(header: Sequence[str]) -> dict[str, int]:
    """Return the position of each column that has a meaning. Empty unless it is an export."""
    names = [" ".join(str(name).lstrip("\ufeff").lower().split()) for name in header]
    marks = _FROG_MARKS.intersection(names)
    # An edge list may have a type, or an anchor, by chance. A crawler's export has more.
    is_frog = len(marks) + ("type" in names) >= 3 or ("type" in names and "follow" in marks)
    for source, target in _URL_ENDS + (_FROG_ENDS if is_frog else ()):
        if source in names and target in names:
            spellings = {"source": (source,), "target": (target,), **_DETAILS}
            return {
                role: names.index(found[0])
                for role, choices in spellings.items()
                if (found := [name for name in choices if name in names])
            }
    return {}


def is_export(header: Sequence[str]) -> bool:
    """Whether these column names are those of a crawler's export.

    Examples
    --------
    >>> is_export(["Source URL", "Target URL"]), is_export(["Source", "Target", "Type"])
    (True, False)
    """
    return bool(column_roles(header))


def site_from_table(table: pa.Table, rules: SiteRules) -> Site:
    """Apply the rules to an export whose columns are all text."""
    from perron.site.rules import apply_rules
    from perron.site.survey import survey_of

    return apply_rules(survey_of(table), rules)
