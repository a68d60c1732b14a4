"""A breadth-first crawl of one site. It runs no JavaScript.

Each round fetches the addresses that the last one found, and then reads the answers in a fixed
order. So the result does not depend on timing, an endless calendar cannot crowd out the pages
near the start, and resuming is nothing but crawling again with the journal's answers at hand.
Pages that only a sitemap names come last, or a limit would leave their links unseen.
"""

from __future__ import annotations

import asyncio
import re
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from perron.crawl.access import Access
from perron.crawl.answers import CUT_SHORT, may_be_html, page_from
from perron.crawl.fetch import PASSING_TROUBLE, UNAVAILABLE, Fetcher, Manners, Postponed
from perron.crawl.journal import Journal
from perron.crawl.signposts import BLOCKED, Signposts
from perron.errors import InputError
from perron.runtime.checks import whole_number
from perron.site.page import HTML_TYPES, Page, export_columns
from perron.site.parser import html_parser
from perron.site.text import PageText
from perron.site.urls import origin_of, site_of

_MOST_REDIRECTS = 20  # as in browsers
_MOST_DETOURS = 4
_REFUSED = (401, 403, 407)
_LOGS_OUT = re.compile(
    r"\b((log|sign)[-_]?(out|off)|abmelden|d(e|%C3%A9)connexion)\b", re.IGNORECASE
)
_MOST_UNAVAILABLE = 10  # in a row; a cache may keep some pages up while the rest are down


@dataclass(frozen=True)
class Scope:
    """How much of a site to crawl. `exclude` holds regular expressions, sought in addresses."""

    max_pages: int = 10_000
    max_depth: int | None = None
    max_bytes: int = 10_000_000
    exclude: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        whole_number("the page limit", self.max_pages, least=1)
        whole_number("the size limit", self.max_bytes, least=1)
        if self.max_depth is not None:
            whole_number("the depth limit", self.max_depth)
        for pattern in self.exclude:
            try:
                re.compile(pattern)
            except re.error as error:
                raise InputError(f"{pattern!r} is no regular expression: {error}") from None


class Crawl(NamedTuple):
    """What a crawl found."""

    start: str
    pages: dict[str, Page]
    listed: dict[str, str]
    """The sitemap that lists each address."""
    unfetched: int
    """Addresses on the site that the scope left out."""
    ways_out: int
    """Addresses left out since they might end the login."""
    postponed: str | None
    """Why the crawl must be finished later, if it must."""

    def columns(self) -> dict[str, list[str]]:
        """Return the crawl as an export."""
        return export_columns(self.pages, self.start, _copies(self.pages), self.listed)

    def texts(self) -> dict[str, PageText]:
        """Return what the page at each address says."""
        return {url: page.text for url, page in self.pages.items() if page.text}

    def notes(self) -> list[str]:
        """Sum up in a few phrases."""
        pages = self.pages.values()
        blocked = sum(page.reason.startswith("Blocked") for page in pages)
        counts = {
            "fetched": len(pages) - blocked,
            "redirected": sum(page.redirect is not None for page in pages),
            "failed": sum(not 0 < page.status < 400 for page in pages) - blocked,
            "cut short by --max-bytes": sum(page.reason == CUT_SHORT for page in pages),
            "blocked by robots.txt": blocked,
            "left out by --max-pages, --max-depth or --exclude": self.unfetched,
            "left out so as to stay logged in": self.ways_out,
        }
        return [f"{count:,} {what}" for what, count in counts.items() if count]


class _Visit(NamedTuple):
    url: str
    depth: int
    trail: tuple[str, ...] = ()
    """The addresses that redirected here."""


def crawl_site(
    start: str,
    journal: Journal,
    scope: Scope,
    manners: Manners,
    access: Access,
    progress: Callable[[float], None] | None = None,
) -> Crawl:
    """Crawl from a normal address, asking only for what the journal lacks."""
    html_parser()  # fails, if it must, before the first request

    async def run() -> Crawl:
        fetcher = Fetcher(start, manners, access, journal.note_pause)
        fetcher.pause(journal.paused_until - time.time())
        try:
            return await _Crawler(start, fetcher, journal, scope, manners, access, progress).run()
        finally:
            await fetcher.close()

    crawl = asyncio.run(run())
    if trouble := _no_way_in(crawl):
        if not crawl.postponed and all(not page.links for page in journal.pages.values()):
            journal.discard()
        raise InputError(f"cannot crawl {start}: {trouble}")
    return crawl


class _Crawler:
    def __init__(
        self,
        start: str,
        fetcher: Fetcher,
        journal: Journal,
        scope: Scope,
        manners: Manners,
        access: Access,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._start, self._site = start, site_of(start)
        self._fetcher, self._manners, self._access = fetcher, manners, access
        self._signposts = Signposts(fetcher, start, journal.pages, manners.obey_robots)
        self._journal, self._scope, self._progress = journal, scope, progress
        self._seen = {start}
        self._admitted = [start]
        self._ways_out = 0
        self._answers: dict[str, Page] = {}
        self._listed: dict[str, str] = {}
        self._asked_again: set[str] = set()
        working = (url for url, page in journal.pages.items() if page.status // 100 == 2)
        self._last_working = next(working, None)
        self._unavailable = 0

    async def run(self) -> Crawl:
        answers, postponed = self._answers, None
        try:
            await self._rounds()
        except Postponed as stop:
            postponed = str(stop)
            answers = {  # what failed will be asked for again, so it is not yet known to be broken
                url: page
                for url, page in (self._journal.pages | answers).items()
                if page.status not in PASSING_TROUBLE or page.reason == BLOCKED
            }
        pages = {url: answers[url] for url in [*self._admitted, *answers] if url in answers}
        left_out = len(self._seen) - len(self._admitted) - self._ways_out
        return Crawl(self._start, pages, self._listed, left_out, self._ways_out, postponed)

    async def _rounds(self) -> None:
        visits, sitemaps_read = [_Visit(self._start, 0)], False
        while visits:
            waiting = iter(visits)
            try:
                async with asyncio.TaskGroup() as workers:
                    for _ in range(min(self._manners.connections, len(visits))):
                        workers.create_task(self._work(waiting))
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from None
            last = self._answers[visits[-1].url]
            if not sitemaps_read and last.redirect is None:  # the home page is now known
                listed = await self._signposts.listed_pages(last.url, self._scope.max_pages)
                hidden = self._access.hidden_in
                self._listed = {hidden(url): hidden(sitemap) for url, sitemap in listed.items()}
                sitemaps_read = True
            again = [back for visit in visits if (back := self._back_with_cookies(visit))]
            found = [onward for visit in visits for onward in self._onward(visit)]
            visits = again + list(filter(self._admit, found))
            visits = visits or list(filter(self._admit, (_Visit(url, 1) for url in self._listed)))

    async def _work(self, waiting: Iterator[_Visit]) -> None:
        for visit in waiting:
            self._answers[visit.url] = await self._answer(visit)
            if self._progress:
                self._progress(len(self._answers) / (len(self._admitted) + 1))

    async def _answer(self, visit: _Visit) -> Page:
        url, earlier = visit.url, self._journal.pages.get(visit.url)
        if earlier and earlier.status not in PASSING_TROUBLE and url not in self._asked_again:
            return earlier
        if len(visit.trail) > _MOST_REDIRECTS:
            return Page(url, 0, "Too many redirects")
        if refusal := await self._signposts.refusal(url):
            return Page(url, 0, refusal)
        reply = await self._fetcher.get(url, self._scope.max_bytes, may_be_html)
        page = self._access.scrubbed(
            page_from(url, reply, heed_nofollow=self._manners.heed_nofollow)
        )
        if page.status in _REFUSED or (page.status // 100 == 3 and self._access.cookies):
            await self._check_admission()
        if page.redirect is not None and reply.header("set-cookie"):
            return page  # not recorded, since a later run needs the cookie too
        self._journal.add(page)
        if page.status in PASSING_TROUBLE:
            self._unavailable += page.status in UNAVAILABLE and earlier is None
            await self._check_server(page)
        elif page.status // 100 == 2:
            self._last_working, self._unavailable = url, 0
        return self._journal.pages[url]

    async def _check_server(self, failed: Page) -> None:
        """Tell a broken page from a server that is down, by asking for one that worked."""
        if self._last_working is None:
            return
        status = failed.status
        if self._unavailable < _MOST_UNAVAILABLE:
            status = (await self._fetcher.get(self._last_working, 0, lambda _: False)).status
        if status in PASSING_TROUBLE:
            trouble = f"keeps answering {status}" if status else "has stopped taking connections"
            raise Postponed(f"the server {trouble}")

    async def _check_admission(self) -> None:
        """Tell a closed or moved page from a crawler that is locked out, in the same way."""
        if (known := self._last_working) is None:
            return
        url: str | None = known
        for _ in range(_MOST_DETOURS):  # which may set a cookie, and lead back
            assert url is not None
            reply = await self._fetcher.get(url, 0, lambda _: False)
            if url == known and reply.status // 100 != 3 and reply.status not in _REFUSED:
                return
            url = reply.redirect(url)
            if url is None or site_of(url) != self._site or await self._signposts.refusal(url):
                break
        raise Postponed(
            f"the server no longer lets the crawler see {known}: a login has ended, or a "
            "firewall wants a lower --rate"
        )

    def _back_with_cookies(self, visit: _Visit) -> _Visit | None:
        """Where redirects come full circle, try once more: they may have set a cookie."""
        url = self._answers[visit.url].redirect
        if url is None or url not in (*visit.trail, visit.url) or url in self._asked_again:
            return None
        if not self._fetcher.has_cookies:
            return None
        self._asked_again.add(url)
        return _Visit(url, visit.depth)

    def _onward(self, visit: _Visit) -> Iterator[_Visit]:
        page = self._answers[visit.url]
        if page.redirect is not None:
            yield _Visit(page.redirect, visit.depth, (*visit.trail, visit.url))
        if page.canonical is not None:
            yield _Visit(page.canonical, visit.depth)
        for link in page.links:
            if link.follow and (url := link.url.partition("#")[0]) not in self._seen:
                yield _Visit(url, 1 if url in self._listed else visit.depth + 1)

    def _admit(self, visit: _Visit) -> bool:
        """Decide, once for each address, whether to fetch it."""
        if visit.url in self._seen or site_of(visit.url) != self._site:
            return False
        self._seen.add(visit.url)
        if self._access.cookies and _LOGS_OUT.search(visit.url):
            self._ways_out += 1
            return False
        scope = self._scope
        too_deep = scope.max_depth is not None and visit.depth > scope.max_depth
        excluded = any(re.search(pattern, visit.url) for pattern in scope.exclude)
        if too_deep or excluded or len(self._admitted) >= scope.max_pages:
            return False
        self._admitted.append(visit.url)
        return True


def _copies(pages: Mapping[str, Page]) -> dict[str, str]:
    """Find the addresses that serve the very bytes of a plainer one, such as /index.html of /."""
    originals: dict[tuple[str, str], str] = {}
    copies = {}
    for url in sorted(pages, key=lambda url: ("?" in url, not url.startswith("https"), len(url))):
        if pages[url].digest:
            path = re.sub(r"/index\.\w+$", "/", "/" + url.partition("?")[0].split("/", 3)[3])
            if (original := originals.setdefault((path, pages[url].digest), url)) != url:
                copies[url] = original
    return copies


def _no_way_in(crawl: Crawl) -> str | None:
    """Say why a crawl found no page at all, if it found none."""
    pages = crawl.pages.values()
    if any(page.status // 100 == 2 and page.content_type in HTML_TYPES for page in pages):
        return None
    if crawl.postponed:
        return crawl.postponed
    *_, last = (page for page in pages if page.url == crawl.start or page.redirect is not None)
    if last.redirect is not None:
        if site_of(last.redirect) != site_of(crawl.start):
            return f"it redirects to another site; to crawl that one, start at {last.redirect}"
        last = crawl.pages.get(last.redirect, last)
    if last.redirect is not None:
        return "its redirects lead to no page"
    if last.status // 100 == 2:
        return "it is not an HTML page"
    if last.reason == BLOCKED:
        return f"{BLOCKED}; if the site is yours, --ignore-robots overrides that"
    if last.status in (401, 403):
        hint = "--auth, --cookie and --header give credentials"
        if origin_of(last.url) != origin_of(crawl.start):
            hint = f"credentials go to the starting origin only, so start at {last.url}"
        return f"the server answers {last.status} {last.reason}; {hint}"
    return f"the server answers {last.status} {last.reason}" if last.status else last.reason
