"""One spelling for each address, and which addresses belong to one site."""

from __future__ import annotations

import functools
import re
from urllib.parse import quote, urljoin, urlsplit, urlunsplit

_DEFAULT_PORTS = {"http": 80, "https": 443}
_SCHEME = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]*:")
_WEB = re.compile(r"https?://([^/?#]*)", re.IGNORECASE)
_ESCAPE = re.compile(r"%[0-9a-fA-F]{2}")
_UNRESERVED = re.compile(r"[A-Za-z0-9._~-]")
_ALREADY_NORMAL = re.compile(r"https?://[a-z0-9.-]+/[A-Za-z0-9_~/.-]*")
_BLANKS = "".join(map(chr, range(33)))


def is_web(url: str) -> bool:
    """Whether an address starts with http:// or https://."""
    return _WEB.match(url) is not None


def has_scheme(url: str) -> bool:
    """Whether an address starts with any scheme, such as mailto:."""
    return _SCHEME.match(url) is not None


def origin_of(url: str) -> str:
    """Return the scheme, host and port of a web address, or nothing."""
    found = _WEB.match(url)
    return found[0] if found else ""


def site_of(url: str) -> str:
    """Return the host and port of a normal address. The scheme and a leading www do not count."""
    found = _WEB.match(url)
    return found[1].removeprefix("www.") if found else ""


def normal(url: str) -> str | None:
    """Spell a web address as RFC 3986 does, without its fragment. None if it is not one."""
    if _ALREADY_NORMAL.fullmatch(url) and "/." not in url:
        return url
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
        if parts.scheme not in _DEFAULT_PORTS or not host:
            return None
        host = f"[{host}]" if ":" in host else host.encode("idna").decode()
        path, query = _without_dots(_escaped(parts.path)), _escaped(parts.query)
    except ValueError:
        return None
    if port not in (None, _DEFAULT_PORTS[parts.scheme]):
        host = f"{host}:{port}"
    return urlunsplit((parts.scheme, host, path, query, ""))


def resolve(base: str, reference: str) -> str | None:
    """Return where a link on the page `base` leads, fragment and all. None if not to the web."""
    address, mark, fragment = reference.strip(_BLANKS).partition("#")
    if address and not address.startswith("?"):
        base = base.partition("?")[0].rpartition("/")[0] + "/"  # neighbours share the answer
    joined = _joined(base, address)
    return joined and joined + mark + fragment


@functools.lru_cache(1 << 14)
def _joined(base: str, address: str) -> str | None:
    path, mark, query = address.partition("?")
    try:
        return normal(urljoin(base, path.replace("\\", "/") + mark + query))
    except ValueError:
        return None


def _escaped(text: str) -> str:
    def respelled(escape: re.Match[str]) -> str:
        character = chr(int(escape[0][1:], 16))
        return character if _UNRESERVED.match(character) else escape[0].upper()

    return _ESCAPE.sub(respelled, quote(text, safe="%/:?@!$&'()*+,;=[]"))


def _without_dots(path: str) -> str:
    kept: list[str] = []
    segments = path.split("/")[1:]
    for segment in segments:
        if segment == "..":
            del kept[-1:]
        elif segment != ".":
            kept.append(segment)
    if segments and segments[-1] in (".", ".."):
        kept.append("")
    return "/" + "/".join(kept)
