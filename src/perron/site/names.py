"""Other names of a site's pages: paths, and addresses that redirect or are spelled otherwise."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from perron.graph.patterns import AliasedLabels
from perron.site.facts import Site
from perron.site.urls import is_web, normal, origin_of, resolve, site_of

_TRACKING = re.compile(r"(?<=[?&])(?:utm_\w+|gclid|fbclid|msclkid|srsltid)=[^&]*&?")
_INDEX = re.compile(r"(?<=/)index\.html?$")


class PageLabels(AliasedLabels):
    """The labels of a site's graph, which know their site."""

    site: Site

    def meant(self, text: str) -> str | None:
        node = next((self._nodes[key] for key in self._keys(text) if key in self._nodes), -1)
        return self[node] if node >= 0 else None

    def other_names(self) -> Iterator[tuple[str, ...]]:
        folder = self.home.removeprefix(origin_of(self.home)).rpartition("/")[0] + "/"
        for label in self:
            if is_web(label) and site_of(label) != site_of(self.home):
                yield ()
                continue
            path = "/" + label.removeprefix(origin_of(label)).removeprefix("/")
            names = (path, path[1:], path.removeprefix(folder))
            yield (*names, *map(unquote, names)) if "%" in path else names

    @functools.cached_property
    def home(self) -> str:
        """The address of the home page, or in a folder that of its root."""
        site = self.site
        return site.root or site.survey.addresses[site.address_of_node[site.home]]

    @functools.cached_property
    def _nodes(self) -> dict[str, int]:
        """Map each address to the node on which it ends, or to -1. So too without its scheme."""
        addresses, nodes = self.site.survey.addresses, self.site.node_of_address
        known = dict(zip(addresses, nodes.tolist(), strict=True))
        for at in np.argsort(nodes < 0, kind="stable").tolist():
            known.setdefault(_schemeless(addresses[at]), int(nodes[at]))
        return known

    def _keys(self, text: str) -> Iterator[str]:
        """Yield the addresses that some text may mean, the likeliest first."""
        if not is_web(self.home):  # an export of paths
            yield from (text, "/" + text.strip("/"), "/" + text.strip("/") + "/")
            return
        if not text.strip() or text.startswith("#"):
            return
        urls = resolve(self.home, text), resolve(self.home, "/" + text), normal("http://" + text)
        likely = [*urls[: 1 if is_web(text) or text[0] == "/" else None]]
        if self.site.published and text[0] == "/":  # a path as the live site has it
            likely.append(resolve(self.site.published, text))
        for url in filter(None, likely):
            for spelling in _spellings(self._at_home(url.partition("#")[0])):
                yield from (spelling, _schemeless(spelling))

    def _at_home(self, url: str) -> str:
        """Turn an address under which a folder is published into the folder's own."""
        root, published = self.site.root, self.site.published
        if root and published and (_schemeless(url) + "/").startswith(_schemeless(published)):
            url = root + _schemeless(url)[len(_schemeless(published)) :]
        return url.partition("?")[0] if root else url


def _schemeless(url: str) -> str:
    return "//" + site_of(url) + url.removeprefix(origin_of(url)) if is_web(url) else url


def _spellings(url: str) -> Iterator[str]:
    """Yield an address, and then those that a host commonly takes for the same."""
    yield url
    path, mark, query = _TRACKING.sub("", url).rstrip("?&").partition("?")
    bare = _INDEX.sub("", path).removesuffix("/")
    for spelling in (path, bare, *(bare + end for end in ("/", "/index.html", "/index.htm"))):
        yield spelling + mark + query
    yield bare + ".html" + mark + query
