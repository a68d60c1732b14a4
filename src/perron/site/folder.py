"""A folder of HTML, read as a static host would serve it.

Pages are given addresses on a made-up host, so that links resolve as they do on the web, and are
labelled by their paths in the end. If the pages' canonicals or a sitemap tell where the folder
is published, links to that place count as links into the folder.
"""

from __future__ import annotations

import functools
import os
import re
import stat
from collections import Counter, deque
from pathlib import Path
from unicodedata import normalize
from urllib.parse import quote, unquote_to_bytes, urlsplit

import pyarrow as pa

from perron.errors import InputError
from perron.runtime.threads import thread_count
from perron.site.facts import Site, SiteRules
from perron.site.html_files import HtmlFile, read_files
from perron.site.page import Link, Page, export_columns
from perron.site.rules import apply_rules
from perron.site.sitemaps import sitemap_entries
from perron.site.survey import survey_of
from perron.site.urls import origin_of, site_of

_ORIGIN = "http://folder.invalid/"
_MOUNT = _ORIGIN + "~folder~/"
"""Where pages are parsed, so that a link from the host's root can be told from a relative one."""
_EXTENSIONS = (".html", ".htm", ".xhtml")
_INDEXES = ("index.html", "index.htm")


def site_from_folder(path: str | os.PathLike[str], rules: SiteRules) -> Site:
    """Apply the rules to the HTML files in a folder. Labels are paths within it."""
    folder = _Folder(Path(path))
    found = {page.url: page for page in _read(folder.html_files(), thread_count())}
    if not found:
        raise InputError(f"{os.fspath(path)}: there are no HTML files in this folder")
    entries = folder.sitemap_entries()
    folder.published = _published_at(found, entries)
    # Unless it is known where the folder is published, its sitemap cannot be judged.
    listed = [folder.own_address(url) for url in entries if folder.published]
    found |= {
        url: folder.read(url) for url in listed if url.startswith(_ORIGIN) and url not in found
    }

    pages: dict[str, Page] = {}
    waiting, seen = deque(found.values()), set[str | None]()
    while waiting:
        page = folder.with_own_addresses(waiting.popleft())
        pages[page.url] = page
        for url in (page.redirect, page.canonical, *(link.url for link in page.links)):
            if url in seen:
                continue
            seen.add(url)
            if url and url.startswith(_ORIGIN) and (url := url.partition("#")[0]) not in found:
                found[url] = folder.read(url)
                waiting.append(found[url])

    sitemap = dict.fromkeys(listed, _ORIGIN + "sitemap.xml")
    table = pa.table(export_columns(pages, folder.own_address(_MOUNT), {}, sitemap))
    site = apply_rules(survey_of(table), rules, folder_label)
    site.root, site.published = _ORIGIN, folder.published
    site.texts = {url: page.text for url, page in pages.items() if page.text}
    if folder.published:
        site.notes.append(f"published at {folder.published}")
    return site


def _read(files: list[HtmlFile], cores: int) -> list[Page]:
    mounted = [file._replace(url=file.url.replace(_ORIGIN, _MOUNT, 1)) for file in files]
    pages = read_files(mounted, cores)
    return [page._replace(url=file.url) for file, page in zip(files, pages, strict=True)]


def _url(name: str) -> str:
    return _ORIGIN + quote(os.fsencode(name))


def _name(url: str) -> str:
    return os.fsdecode(unquote_to_bytes(url.removeprefix(_ORIGIN)))


def folder_label(url: str) -> str:
    """Return a path. Names that could be mistaken for another's stay escaped."""
    if not url.startswith(_ORIGIN):
        return url
    address, mark, fragment = url.partition("#")
    name = _name(address)
    if not name.isprintable() or "#" in name or "%" in name or name.startswith("("):
        name = address.removeprefix(_ORIGIN)
    return (name or "/") + mark + fragment


class _Folder:
    """Gives each file one address, however links spell it."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.published: str | None = None
        self._by_real_path: dict[str, str] = {}
        self._by_spelling: dict[str, str] = {}
        self._files: set[str] = set()
        self._located = functools.cache(self._locate)
        self._own_link = functools.cache(self._with_own_address)

    def html_files(self) -> list[HtmlFile]:
        """List all pages, but not those in hidden folders or node_modules."""

        def fail(error: OSError) -> None:
            raise InputError(f"{error.filename}: cannot read: {error.strerror}")

        files, aliases = [], []
        for place, folders, names in os.walk(self.root, onerror=fail):
            folders[:] = sorted(f for f in folders if f[0] != "." and f != "node_modules")
            real, within = os.path.realpath(place), Path(place).relative_to(self.root).parts
            for name in sorted(names):
                if name[0] == "." or not name.lower().endswith(_EXTENSIONS):
                    continue
                path, relative = os.path.join(place, name), "/".join((*within, name))
                if stat.S_ISREG((facts := os.lstat(path)).st_mode):
                    url = self._address_of_file(relative, os.path.join(real, name))
                    files.append(HtmlFile(url, path, facts.st_size))
                elif os.path.isfile(path):
                    aliases.append((relative, path))
        for relative, path in aliases:  # a file is named before a symbolic link to it
            if self._address_of_file(relative) == _url(relative):
                files.append(HtmlFile(_url(relative), path, os.path.getsize(path)))
        return files

    def read(self, url: str) -> Page:
        """Answer a request for an address that `own_address` gave."""
        if url not in self._files:
            return Page(url, 404, "Not Found")
        file = self.root / _name(url)
        if file.suffix.lower() not in _EXTENSIONS:
            return Page(url, 200, "OK", "application/octet-stream")
        return _read([HtmlFile(url, str(file), file.stat().st_size)], 1)[0]

    def sitemap_entries(self) -> list[str]:
        """Return the addresses in sitemap.xml, or in the sitemaps in the folder that it names."""

        def entries(name: str) -> tuple[list[str], bool]:
            file = self.root / name
            readable = os.path.isfile(file) and os.access(file, os.R_OK)
            return sitemap_entries(file.read_bytes() if readable else b"")

        def part_at(url: str) -> list[str]:
            """Where the folder is published is not yet known, so try ever less of the path."""
            steps = [step for step in urlsplit(url).path.split("/") if step]
            found = (entries("/".join(steps[at:])) for at in range(len(steps)))
            return next((pages for pages, is_index in found if pages and not is_index), [])

        listed, is_index = entries("sitemap.xml")
        return [page for url in listed for page in part_at(url)] if is_index else listed

    def with_own_addresses(self, page: Page) -> Page:
        """Point a page's links at the files that they mean."""
        text = page.text
        return page._replace(
            links=list(map(self._own_link, page.links)),
            text=text and text._replace(small_print=tuple(map(self._located, text.small_print))),
            redirect=page.redirect and self.own_address(page.redirect),
            canonical=page.canonical and self.own_address(page.canonical),
        )

    def own_address(self, url: str) -> str:
        """Return the address of the file that a link means, and any other link as it is."""
        address, mark, fragment = url.partition("#")
        return self._located(address) + mark + fragment

    def _with_own_address(self, link: Link) -> Link:
        url = self.own_address(link.url)
        return link if url == link.url else Link(url, *link[1:])

    def _locate(self, address: str) -> str:
        is_relative = address.startswith(_MOUNT)
        address = _ORIGIN + address.removeprefix(_MOUNT) if is_relative else address
        if address in self._files:
            return address
        published, path = self.published or _ORIGIN, urlsplit(address).path
        prefix = urlsplit(published).path
        below = [path[len(prefix) :]] if (path + "/").startswith(prefix) else []
        if not address.startswith(_ORIGIN):
            if site_of(address) != site_of(published) or not below:
                return address
            return self._file_among(below) or _url(_name(below[0].lstrip("/")))
        if is_relative or below:
            missing = path if is_relative else below[0]
            return self._file_among([path, *below]) or _url(_name(missing.lstrip("/")))
        # From the host's root, and not into the folder. It may have been built for a root, though.
        return (path != "/" and self._file_among([path])) or origin_of(published) + path

    def _file_among(self, paths: list[str]) -> str | None:
        for name in dict.fromkeys(_name(path.lstrip("/")) for path in paths):
            folder = name if name.endswith("/") or not name else name + "/"
            for candidate in (name, *(folder + index for index in _INDEXES), name + ".html"):
                within = not candidate.startswith("/") and ".." not in re.split(r"[/\\]", candidate)
                if within and os.path.isfile(os.path.join(self.root, candidate)):
                    return self._address_of_file(candidate)
        return None

    def _address_of_file(self, name: str, real_path: str | None = None) -> str:
        real_path = real_path or os.path.realpath(self.root / name)
        # On macOS, one file answers to names that differ in case or in how accents are written.
        twin = self._by_spelling.setdefault(normalize("NFC", real_path).casefold(), real_path)
        if twin != real_path and os.path.samefile(twin, real_path):
            real_path = twin
        address = self._by_real_path.setdefault(real_path, _url(name))
        self._files.add(address)
        return address


def _published_at(pages: dict[str, Page], listed: list[str]) -> str | None:
    """Find the folder's address on the web, if its canonicals or its sitemap mostly agree."""
    paths = {_bare(url.removeprefix(_ORIGIN)) for url in pages}

    def site_root(url: str) -> str | None:
        cuts = [slash.end() for slash in re.finditer("/", url)][2:]
        return next((url[:cut] for cut in cuts if _bare(url[cut:]) in paths), None)

    for claims in ([page.canonical for page in pages.values()], listed):
        votes = Counter(site_root(url) for url in claims if url and not url.startswith(_ORIGIN))
        for address, count in votes.most_common(1):
            if address and 2 * count > len(claims):
                return address
    return None


def _bare(path: str) -> str:
    """Strip what a host lets an address leave out."""
    return re.sub(r"(^|/)index\.html?$|\.html$|/$", "", path)
