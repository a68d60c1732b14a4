"""Polite requests: paced, bounded in time and size, and retried with back-off."""

from __future__ import annotations

import asyncio
import email.utils
import ipaddress
import math
import time
import zlib
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

import perron
from perron.crawl.access import Access
from perron.errors import import_extra
from perron.runtime.checks import positive_number, whole_number
from perron.site.markup import AGENT
from perron.site.urls import origin_of, resolve

UNAVAILABLE = (429, 502, 503, 504, *range(520, 528), 530)  # from 520 on they are Cloudflare's
PASSING_TROUBLE = frozenset({0, 408, 425, 500, *UNAVAILABLE})
"""Statuses that a later attempt may improve on. Zero is no answer at all."""

LONGEST_WAIT = 300.0
_FIRST_BACK_OFF = 0.5
_ASCII = "".join(map(chr, range(32, 127)))


@dataclass(frozen=True)
class Manners:
    """How much to ask of a server. A `rate` of 0 is no limit; `timeout` covers a whole reply."""

    rate: float = 5.0
    connections: int = 4
    timeout: float = 30.0
    retries: int = 3
    obey_robots: bool = True
    heed_nofollow: bool = True

    def __post_init__(self) -> None:
        if self.rate != 0:
            positive_number("the rate, unless 0,", self.rate)
        whole_number("connections", self.connections, least=1)
        positive_number("the timeout", self.timeout)
        whole_number("retries", self.retries)


class Reply(NamedTuple):
    """A server's answer, or with status 0 the reason why there is none."""

    status: int
    reason: str
    response: Any = None
    body: bytes = b""
    cut_short: bool = False

    def header(self, name: str) -> str:
        """Return a header's value, or nothing. Bytes beyond ASCII are escaped as in an address."""
        raw = () if self.response is None else self.response.headers.raw
        return ", ".join(quote(value, _ASCII) for key, value in raw if key.lower() == name.encode())

    def redirect(self, url: str) -> str | None:
        """Return where this reply to `url` sends a browser, if anywhere."""
        if self.status // 100 != 3 or not (location := self.header("location")):
            return None
        return resolve(url, location.partition("#")[0])

    @property
    def content_type(self) -> str:
        """The media type, without its parameters."""
        return self.header("content-type").partition(";")[0].strip().lower()


class Postponed(Exception):
    """The server cannot be asked any more for now. The message says why."""


class Fetcher:
    """Asks for addresses, one at a time. It never follows a redirect by itself.

    Each origin has a client, and so cookies, of its own. Only that of `start` gets credentials.
    """

    def __init__(
        self, start: str, manners: Manners, access: Access, on_pause: Callable[[float], None]
    ) -> None:
        self._httpx = import_extra("httpx", extra="site", purpose="crawling")
        self._clients: dict[str, Any] = {}
        self._origin, self._access = origin_of(start), access
        self._manners, self._on_pause = manners, on_pause
        self._interval = 1 / manners.rate if manners.rate else 0.0
        self._last_request = self._paused_until = -math.inf
        self._turn = asyncio.Lock()

    async def close(self) -> None:
        """Hang up."""
        for client in self._clients.values():
            await client.aclose()

    @property
    def has_cookies(self) -> bool:
        """Whether any server has set one."""
        return any(client.cookies for client in self._clients.values())

    def slow_down(self, interval: float) -> None:
        """Leave at least this many seconds between requests from now on."""
        self._interval = max(self._interval, interval)

    def pause(self, seconds: float) -> None:
        """Send nothing at all for a while."""
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    async def get(self, url: str, limit: int, wanted: Callable[[Reply], bool]) -> Reply:
        """Ask for an address. If the headers are `wanted`, read up to `limit` bytes of body."""
        attempts = 0
        while True:
            await self._wait_for_turn()
            reply = await self._attempt(url, limit, wanted)
            if reply.status not in PASSING_TROUBLE:
                return reply
            back_off = min(_FIRST_BACK_OFF * 2.0 ** min(attempts, 10), LONGEST_WAIT)
            if (asked := _seconds(reply.header("retry-after"))) > 0:
                self._on_pause(asked)
                self.pause(asked)
            elif reply.status == 429:
                self.pause(back_off)
            attempts += 1
            if attempts > self._manners.retries:
                return reply
            await asyncio.sleep(back_off)

    async def _wait_for_turn(self) -> None:
        async with self._turn:
            while True:  # a pause may begin during the wait
                ready = max(self._last_request + self._interval, self._paused_until)
                if (wait := ready - time.monotonic()) <= 0:
                    break
                if wait > LONGEST_WAIT:
                    raise Postponed(f"the server asks to be left alone for {wait:,.0f} seconds")
                await asyncio.sleep(wait)
            self._last_request = time.monotonic()

    def _send(self, url: str) -> Awaitable[Any]:
        origin, access = origin_of(url), self._access
        if origin not in self._clients:
            agent = access.user_agent or f"{AGENT}/{perron.__version__}"
            headers = {"user-agent": agent, "accept-encoding": "gzip"}
            headers |= access.headers if origin == self._origin else {}
            self._clients[origin] = self._httpx.AsyncClient(
                headers={name: value.encode() for name, value in headers.items()},
                timeout=None,
                trust_env=not _is_loopback(url),  # a proxy's loopback is not ours
            )
        client = self._clients[origin]
        request = client.build_request(
            "GET", access.restored(url) if origin == self._origin else url
        )
        if access.cookies and origin == self._origin:  # the server's own replace those given
            sent = filter(None, request.headers.get("cookie", "").split("; "))
            cookies = access.cookies | dict(cookie.partition("=")[::2] for cookie in sent)
            request.headers.encoding = "utf-8"
            request.headers["cookie"] = "; ".join(map("=".join, cookies.items()))
        return client.send(request, stream=True)

    async def _attempt(self, url: str, limit: int, wanted: Callable[[Reply], bool]) -> Reply:
        httpx = self._httpx
        try:
            async with (
                asyncio.timeout(self._manners.timeout),
                aclosing(await self._send(url)) as response,
            ):
                status = response.status_code
                reply = Reply(status, httpx.codes.get_reason_phrase(status), response)
                if status // 100 != 2 or not wanted(reply):
                    return reply
                body = bytearray()
                async for chunk in response.aiter_raw():
                    body += chunk
                    if len(body) > limit:
                        break
            cut_short = len(body) > limit
            if reply.header("content-encoding").lower() in ("gzip", "x-gzip", "deflate"):
                body[:] = _inflated(bytes(body), limit + 1)
            return reply._replace(
                body=bytes(body[:limit]), cut_short=cut_short or len(body) > limit
            )
        except TimeoutError:
            return Reply(0, f"Timed out after {self._manners.timeout:g} s")
        except httpx.LocalProtocolError:  # whose message would quote the header
            return Reply(0, "No answer: the request's headers are not valid")
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, zlib.error) as error:
            return Reply(0, f"No answer: {str(error)[:200] or type(error).__name__}")


def _inflated(data: bytes, limit: int) -> bytes:
    """Undo gzip or deflate, stopping at `limit` bytes however many more there would be."""
    try:
        return zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data, limit)
    except zlib.error:  # some servers leave out deflate's header
        return zlib.decompressobj(-zlib.MAX_WBITS).decompress(data, limit)


def _seconds(retry_after: str) -> float:
    """Read a Retry-After header, which gives seconds or a date."""
    try:
        if retry_after.replace(".", "", 1).isdecimal():
            return min(float(retry_after), 1e9)
        date = email.utils.parsedate_tz(retry_after)
        return email.utils.mktime_tz(date) - time.time() if date else 0.0
    except (ValueError, OverflowError):
        return 0.0


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
