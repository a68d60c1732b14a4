"""``perron crawl``."""

from pathlib import Path
from typing import Annotated

from perron.cli.parsing import Argument, Option
from perron.cli.terminal import progress_bar, say
from perron.errors import PerronError

_CLOSED = "A closed or staging site"


def crawl(
    url: Annotated[str, Argument(metavar="URL", help="Where to start, usually the home page.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="FILE", help="Where to write, in the extension's format."),
    ] = "links.csv",
    max_pages: Annotated[int, Option(help="Fetch at most this many addresses.")] = 10_000,
    max_depth: Annotated[
        int | None, Option(help="Go at most this many clicks from the start.")
    ] = None,
    max_bytes: Annotated[int, Option(help="Read at most this much of a page.")] = 10_000_000,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="REGEX", help="Do not fetch addresses that match. Repeatable."),
    ] = None,
    rate: Annotated[float, Option(help="Requests a second, or 0 for no limit.")] = 5.0,
    connections: Annotated[int, Option(help="Requests under way at once.")] = 4,
    timeout: Annotated[float, Option(help="Seconds that a whole reply may take.")] = 30.0,
    retries: Annotated[int, Option(help="Further attempts after a passing failure.")] = 3,
    restart: Annotated[
        bool, Option("--restart", help="Forget an unfinished crawl, and begin again.")
    ] = False,
    verbatim: Annotated[
        bool,
        Option("--verbatim", help="In CSV, leave anchors that look like formulas as they are."),
    ] = False,
    auth: Annotated[
        str | None,
        Option(metavar="USER:PASSWORD", topic=_CLOSED, secret=True, help="Basic authentication."),
    ] = None,
    cookie: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", topic=_CLOSED, secret=True, help="Repeatable."),
    ] = None,
    header: Annotated[
        list[str] | None,
        Option(metavar="'NAME: VALUE'", topic=_CLOSED, secret=True, help="Repeatable."),
    ] = None,
    user_agent: Annotated[
        str | None, Option(metavar="TEXT", topic=_CLOSED, help="What the crawler calls itself.")
    ] = None,
    ignore_robots: Annotated[
        bool, Option(topic=_CLOSED, help="Disregard robots.txt. For a site that is yours.")
    ] = False,
    ignore_nofollow: Annotated[
        bool, Option(topic=_CLOSED, help="Follow and count the links of pages marked nofollow.")
    ] = False,
) -> None:
    """Crawl a website into a table of links, which every command reads.

    The crawler keeps to the starting site, obeys robots.txt, and runs no JavaScript. If it is
    stopped, the same command carries on from where it was. The text of the pages goes into a
    file beside the links, for `perron advise`. Credentials go to the starting origin only.
    """
    from perron.cli.output import note_guarded
    from perron.crawl.access import access_from, start_address
    from perron.crawl.crawler import Scope, crawl_site
    from perron.crawl.fetch import Manners
    from perron.crawl.journal import Journal
    from perron.formats.streams.atomic import atomic_write, check_writable
    from perron.formats.write_table import Table, format_for, write_table
    from perron.site.text_file import ENDING, write_texts

    start, login = start_address(url)
    access = access_from(header or (), cookie or (), login if auth is None else auth, user_agent)
    scope = Scope(max_pages, max_depth, max_bytes, tuple(exclude or ()))
    manners = Manners(rate, connections, timeout, retries, not ignore_robots, not ignore_nofollow)
    format_for(output)
    check_writable(output + ENDING)
    record = Path(f"{output}.resume")
    if restart:
        record.unlink(missing_ok=True)
    journal = Journal(record, start)
    if journal.pages:
        say(f"resuming from {record}, which holds {len(journal.pages):,} addresses")

    with progress_bar("crawling") as progress:
        found = crawl_site(start, journal, scope, manners, access, progress)
    say(f"{start}: {'; '.join(found.notes())}")
    links = sum(len(page.links) for page in found.pages.values())
    guarded = write_table(Table(found.columns(), verbatim), output)
    with atomic_write(output + ENDING) as stream:
        write_texts(found.texts(), stream)
    say(f"wrote {links:,} links to {output}, and the pages' text to {output}{ENDING}")
    if textless := sum(bool(page.digest) and not page.text for page in found.pages.values()):
        say(f"an earlier version read {textless:,} pages and kept no text; a new crawl gets it")
    note_guarded(guarded)
    if found.postponed:
        raise PerronError(f"the crawl is unfinished, for {found.postponed}; run it again later")
    journal.discard()
    if all("nofollow" in page.robots for page in found.pages.values() if page.links) and links:
        say("every page asks that its links not be followed; --ignore-nofollow overrides that")
    if access.cookies and (elsewhere := found.pages[start].redirect):
        say(f"the start leads to {elsewhere}; if that is a login page, the cookies were refused")
    elif not links:
        say("links that JavaScript adds are not seen, for the crawler runs none")
