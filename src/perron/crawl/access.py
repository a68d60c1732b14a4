"""What a closed site needs to let the crawler in. No message here repeats a value."""

from __future__ import annotations

import base64
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from perron.errors import InputError
from perron.site.page import Page
from perron.site.text import PageText
from perron.site.urls import has_scheme, normal, origin_of

_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f\ud800-\udfff]")
_LOGIN = re.compile(r"^((?:[a-zA-Z][\w+.-]*:[/\\]+)?)(.*)@", re.DOTALL)
_SHORTEST_SECRET = 8  # a shorter value is likelier to be an ordinary word
_HIDDEN = "***"


@dataclass(frozen=True)
class Access:
    """Headers and cookies for the starting origin, and the name that every host is told."""

    headers: dict[str, str] = field(default_factory=dict, repr=False)
    cookies: dict[str, str] = field(default_factory=dict, repr=False)
    user_agent: str | None = None
    secrets: dict[str, str] = field(default_factory=dict, repr=False)
    """What stands for each secret in an address, the longest secret first."""

    def scrubbed(self, page: Page) -> Page:
        """Blank out any credential that a page repeats, in its text or in an address."""

        def scrub(text: str) -> str:
            for secret in self.secrets:
                text = text.replace(secret, _HIDDEN)
            return text

        if not self.secrets:
            return page
        hidden, text = self.hidden_in, page.text
        if text is not None:
            *words, small_print = text
            text = PageText._make([*map(scrub, words), tuple(map(hidden, small_print))])
        return page._replace(
            links=[
                each._replace(url=hidden(each.url), anchor=scrub(each.anchor))
                for each in page.links
            ],
            redirect=page.redirect and hidden(page.redirect),
            canonical=page.canonical and hidden(page.canonical),
            text=text,
        )

    def hidden_in(self, url: str) -> str:
        """Put a credential's name in its place, wherever it is a whole part of a path or query."""
        for secret, name in self.secrets.items():
            if secret in url:
                origin, whole = origin_of(url), rf"(?<![\w-]){re.escape(secret)}(?![\w-])"
                url = origin + re.sub(whole, name, url.removeprefix(origin))
        return url

    def restored(self, url: str) -> str:
        """Undo `hidden_in`, for a request to the starting origin."""
        for secret, name in self.secrets.items():
            url = url.replace(name, secret)
        return url


def start_address(text: str) -> tuple[str, str | None]:
    """Read an address as someone would type it. Return it apart from any ``user:password``."""
    text = text.strip()
    bare = not has_scheme(text) or re.match(r"[\w.-]+:(\d+(/|$)|[^/]*@)", text)
    full = f"https://{text}" if bare else text
    url = normal(full)
    if url is None:
        shown = _LOGIN.sub(rf"\1{_HIDDEN}@", text)
        raise InputError(f"{shown!r} is not a web address such as https://example.com/")
    login = re.match(r"\w+:[/\\]*([^/\\?#]*)@", full)
    return url, login and ":".join(map(unquote, login[1].partition(":")[::2]))


def access_from(
    headers: Iterable[str], cookies: Iterable[str], login: str | None, user_agent: str | None
) -> Access:
    """Check ``Name: value`` headers, ``name=value`` cookies and a ``user:password``."""
    named: dict[str, str] = {}
    for header in headers:
        name, colon, value = (part.strip() for part in header.partition(":"))
        if not colon or not _NAME.fullmatch(name) or _CONTROL.search(value):
            raise InputError("--header takes 'Name: value', on one line")
        earlier, name = named.get(name.lower()), name.lower()
        named[name] = f"{earlier}{';' if name == 'cookie' else ','} {value}" if earlier else value
    jar = {}
    for cookie in filter(str.strip, ";".join([named.pop("cookie", ""), *cookies]).split(";")):
        name, equals, value = (part.strip() for part in cookie.partition("="))
        if not equals or not name or _CONTROL.search(cookie):
            raise InputError("a cookie is given as 'name=value', on one line")
        jar[name] = value
    own_name = named.pop("user-agent", None)
    if user_agent is not None and (not user_agent.strip() or _CONTROL.search(user_agent)):
        raise InputError("--user-agent takes one line of text")
    given = [*jar.items(), *named.items()]
    if login is not None:
        if ":" not in login or _CONTROL.search(login):
            raise InputError("--auth takes 'user:password'")
        if "authorization" in named:
            raise InputError("give either a user and password or an Authorization header, not both")
        named["authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        given.append(("password", login.partition(":")[2]))
    given.append(("credentials", named.get("authorization", "").rpartition(" ")[2]))
    return Access(named, jar, user_agent.strip() if user_agent else own_name, _stand_ins(given))


def _stand_ins(given: list[tuple[str, str]]) -> dict[str, str]:
    """Name each secret, as it is and as an address would escape it."""
    names, uses = {}, Counter[str]()
    for name, secret in given:
        if len(secret) >= _SHORTEST_SECRET:
            name = re.sub(r"\W", "-", name, flags=re.ASCII)
            uses[name] += 1  # a cookie and a header may share a name
            name += f".{uses[name]}" * (uses[name] > 1)
            names[quote(secret, safe="")] = f"{_HIDDEN}{name}.escaped{_HIDDEN}"
            names[secret] = f"{_HIDDEN}{name}{_HIDDEN}"
    return dict(sorted(names.items(), key=lambda entry: -len(entry[0])))
