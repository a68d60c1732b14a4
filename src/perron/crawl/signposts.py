"""What a site tells crawlers about itself: robots.txt and sitemaps."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Iterable

from perron.crawl.fetch import PASSING_TROUBLE, Fetcher, Postponed, Reply
from perron.crawl.robots import Robots, read_robots
from perron.site.parser import decode
from perron.site.sitemaps import LARGEST_SITEMAP, sitemap_entries
from perron.site.urls import origin_of, resolve, site_of

BLOCKED = "Blocked by robots.txt"

_LARGEST_ROBOTS = 512 << 10
_MOST_SITEMAPS = 1000
_MOST_REDIRECTS = 5


class Signposts:
    """A site's robots.txt files and sitemaps, each fetched when first needed.

    `visited` holds the addresses that an earlier run fetched. Unless told to `obey`, only the
    sitemaps of robots.txt are used.
    """

    def __init__(self, fetcher: Fetcher, start: str, visited: Iterable[str], obey: bool) -> None:
        self._fetcher, self._site, self._obey = fetcher, site_of(start), obey
        self._by_origin: dict[str, tuple[Robots, str | None]] = {}
        self._once_open = set(map(origin_of, visited))
        self._reading = asyncio.Lock()

    async def refusal(self, url: str) -> str | None:
        """Say why an address may not be fetched, or return None if it may."""
        if not self._obey:
            return None
        rules, trouble = await self._robots(url)
        return trouble or (None if rules.allows(url) else BLOCKED)

    async def listed_pages(self, home: str, most: int) -> dict[str, str]:
        """Map the addresses in the site's sitemaps to their sitemap, stopping after `most`."""
        rules, _ = await self._robots(home)
        waiting = deque(
            resolve(home, url) for url in [*rules.sitemaps, "/sitemap.xml", "sitemap.xml"]
        )
        read: set[str] = set()
        pages: dict[str, str] = {}
        while waiting and len(pages) < most and len(read) < _MOST_SITEMAPS:
            url = waiting.popleft()
            if url is None or url in read or site_of(url) != self._site or await self.refusal(url):
                continue
            read.add(url)
            reply = await self._fetcher.get(url, LARGEST_SITEMAP, lambda _: True)
            waiting.append(reply.redirect(url))
            listed, is_index = sitemap_entries(reply.body)
            if is_index:
                waiting += listed
            else:
                pages |= dict.fromkeys(listed, url)
        return pages

    async def _robots(self, url: str) -> tuple[Robots, str | None]:
        """Return the rules for an address, and the reason if nothing there may be fetched."""
        origin = origin_of(url)
        async with self._reading:
            if origin not in self._by_origin:
                reply = await self._follow(origin + "/robots.txt")
                rules, trouble = read_robots(decode(reply.body)[0]), None
                if reply.status == 0:
                    trouble = reply.reason
                elif reply.status >= 500 or reply.status in PASSING_TROUBLE:
                    trouble = f"Blocked while robots.txt answers {reply.status}"
                if self._obey:
                    if trouble and origin in self._once_open:
                        raise Postponed(f"robots.txt cannot be read ({reply.reason})")
                    self._fetcher.slow_down(rules.delay)
                self._by_origin[origin] = rules, trouble
        return self._by_origin[origin]

    async def _follow(self, url: str) -> Reply:
        """Follow redirects even to other hosts, as RFC 9309 asks."""
        for _ in range(_MOST_REDIRECTS + 1):
            reply = await self._fetcher.get(url, _LARGEST_ROBOTS, lambda _: True)
            if (onward := reply.redirect(url)) is None:
                break
            url = onward
        return reply
