"""Filling the template. Everything that came from the user is escaped on its way in."""

from __future__ import annotations

import base64
import hashlib
import io
import json
from decimal import Decimal
from importlib import resources
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

import perron
from perron.audit.advice.result import Advice, columns_of, growth, quotes_of, tallies
from perron.audit.neighbourhood import neighbourhood
from perron.audit.ranks import Ranks
from perron.errors import InputError, import_extra
from perron.formats.write_table import WRITERS, Columns, Table
from perron.inputs.graph import Graph
from perron.model.ranking import Ranking
from perron.runtime.wording import counted
from perron.site.facts import Site
from perron.site.survey import State
from perron.site.urls import is_web

if TYPE_CHECKING:
    from perron.audit.changes import Changes
    from perron.audit.site_summary import Audit

MOST_NODES = 2_000_000

_SHORT_LIST = 6
_MOST_REFERRERS = 5
_TAGS = {
    State.REDIRECT: "redirect",
    State.FILE: "file",
    State.UNFETCHED: "not crawled",
    State.OUTSIDE: "outside",
}


def templating() -> ModuleType:
    """Return Jinja, or say how to install it."""
    return import_extra("jinja2", extra="report", purpose="the report")


def check_reportable(graph: Graph) -> None:
    """Fail before the work if there could be no report."""
    if not 0 < graph.n_nodes <= MOST_NODES:
        raise InputError(
            f"a report holds from 1 to {MOST_NODES:,} nodes, not {graph.n_nodes:,}; "
            "perron rank -o FILE writes a ranking of any size"
        )


def render(
    graph: Graph,
    ranking: Ranking,
    *,
    source: str,
    notes: list[str],
    title: str | None = None,
    site: Site | None = None,
    advice: Advice | None = None,
    changes: Changes | None = None,
) -> str:
    """Return the report. `notes` tell how the graph was read and ranked."""
    ranks, audit, faults = Ranks(graph, ranking, site), None, None
    table = _ranking_data(ranks)
    if site is not None:
        from perron.audit.faults import Faults
        from perron.audit.site_summary import Audit

        audit, faults = Audit(site, ranks), Faults(site, ranks)
        table |= _site_data(site, ranks, audit)
    script = _asset("report.js")
    return _template(ranks).render(
        title=title or ranks.origin.partition("://")[2] or source,
        notes=notes,
        version=perron.__version__,
        graph=graph,
        noun="page" if site else "node",
        ranks=ranks,
        top_share=float(ranks.shares[ranks.order[:10]].sum()),
        site=site,
        audit=audit,
        advice=advice,
        **({} if advice is None else _plan_data(graph, ranks, advice)),
        faults=faults,
        changes=changes,
        short_list=_SHORT_LIST,
        best=lambda mask: ranks.best_first(np.flatnonzero(mask))[:_SHORT_LIST],
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Without a "<", no label can end the element that holds the data.
        table=json.dumps(table, separators=(",", ":")).replace("<", "\\u003c"),
    )


def percent(share: float) -> str:
    """Print a share of rank to three digits, as report.js does."""
    if share < 1e-8:
        return "0%"
    return f"{Decimal(f'{100 * share:.2e}'):f}%"


def _signed(share: float) -> str:
    return ("−" if share < 0 else "+") + percent(abs(share))


def _as_csv_address(columns: Columns) -> str:
    """Put a whole table into an address, from which a browser can save it."""
    file = io.BytesIO()
    WRITERS["csv"](Table(columns), file)
    return "data:text/csv;charset=utf-8;base64," + base64.b64encode(file.getvalue()).decode()


def _plan_data(graph: Graph, ranks: Ranks, advice: Advice) -> dict[str, Any]:
    moves, picture = advice.plan.targets, None
    if len(moves) == 1:
        sources = [graph.nodes.index(link.source) for link in advice]
        picture = neighbourhood(ranks, graph.nodes.index(moves[0].node), sources)
    return {
        "picture": picture,
        "plan_columns": columns_of(advice),
        "quotes": quotes_of(advice),
        "tallies": [each for each in tallies(advice) if each[0].node not in advice.unserved],
    }


def _ranking_data(ranks: Ranks) -> dict[str, Any]:
    """Return the ranking's columns, best first."""
    order = ranks.order
    return {
        "origin": ranks.origin,
        "position": ranks.positions[order].tolist(),
        "name": [ranks.names[node] for node in order.tolist()],
        "share": [float(f"{share:.6g}") for share in ranks.shares[order].tolist()],
        "score": ranks.scale(ranks.shares[order]).round(1).tolist(),
        "in": ranks.links_in[order].tolist(),
        "out": ranks.links_out[order].tolist(),
    }


def _site_data(site: Site, ranks: Ranks, audit: Audit) -> dict[str, Any]:
    """Return further columns, and sets of rows."""

    def rows(mask: Any) -> list[int]:
        return np.flatnonzero(mask[ranks.order]).tolist()

    return {
        "depth": audit.depths[ranks.order].tolist(),
        "level": audit.by_depth.group_of[ranks.order].tolist(),
        "section": audit.by_section.group_of[ranks.order].tolist(),
        "tags": {
            "orphan": rows(audit.orphans),
            "dead end": rows(audit.dead_ends),
            "unreachable": rows(audit.unreachable),
            "broken": rows(audit.broken),
            **{tag: rows(site.states == state) for state, tag in _TAGS.items()},
        },
        "referrers": {
            row: ranks.places[ranks.linking_to(ranks.order[row])[:_MOST_REFERRERS]].tolist()
            for row in rows(audit.broken)
        },
    }


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def _template(ranks: Ranks) -> Any:
    jinja2 = templating()
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": percent,
        "signed": _signed,
        "growth": growth,
        "short": ranks.short,
        "as_csv_address": _as_csv_address,
        "number": "{:,}".format,
        "counted": counted,
    }
    environment.tests["web"] = lambda label: is_web(str(label))
    return environment.get_template("report.html.j2")
