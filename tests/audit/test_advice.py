import csv
import itertools
import json
import math
import pickle
import random
import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import perron
from perron.audit.advice.phrases import occurrences, quoted
from perron.audit.advice.words import numbered
from tests.audit.support import MARKED, PAGES, UNMARKED, foreign, write_firm
from tests.site.support import serving
from tests.support import dense_pagerank, links_of

PUMPS, BOILER, SOLAR, GUTTERS = (f"{name}.html" for name in PAGES if name.startswith("services/"))
COLUMNS = ["source", "target", "anchor", "context", "relevance", "gain"]
HOST = "https://firm.example/"


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    return write_firm(tmp_path_factory.mktemp("firm"))


def anchors(advice):
    return {link.source: link.anchor for link in advice}


def true_scores(graph, more=()):
    pairs = [tuple(map(graph.nodes.index, link)) for link in [*links_of(graph), *more]]
    return dict(zip(graph.nodes, dense_pagerank(graph.n_nodes, pairs), strict=True))


@pytest.mark.parametrize("spelled", [str, foreign])
@pytest.mark.parametrize("layout", [MARKED, UNMARKED], ids=["marked", "unmarked"])
def test_links_start_on_related_articles_in_any_language(layout, spelled, tmp_path):
    advice = perron.advise(write_firm(tmp_path, layout, spelled), "/services/heat-pumps", budget=2)
    assert anchors(advice) == {
        "blog/grant.html": spelled("air source heat pump"),
        "blog/radiators.html": spelled("heat pumps"),
    }
    assert advice.ruled_out == {
        "cart.html": "noindex",
        **dict.fromkeys(["blog/index.html", "services/index.html"], "listing"),
        **dict.fromkeys(["privacy.html", "cookies.html", "help.html"], "boilerplate"),
    }


def test_an_anchor_is_shown_in_its_sentence_and_its_absence_is_told(firm):
    advice = perron.advise(firm, PUMPS, budget=3, min_relevance=0.2)
    contexts = {link.source: link.context for link in advice}
    assert contexts == {
        "blog/grant.html": "You qualify if you choose an air source heat pump from a certified "
        "installer.",
        "blog/radiators.html": "Since heat pumps run cool, a room may need a larger radiator.",
        "blog/noise.html": "No anchor: no phrase on the page surely names the target. Link "
        "words about "
        "“Air source heat pump installation”.",
    }
    assert advice.to_arrow().column_names == COLUMNS
    assert pickle.loads(pickle.dumps(advice)).links == advice.links


def test_nothing_is_suggested_where_nothing_fits(firm, command):
    advice = perron.advise(firm, GUTTERS)
    assert (advice.links, list(advice.unserved)) == ([], [GUTTERS])
    assert advice.to_arrow().column_names == COLUMNS
    status, out, err = command("advise", firm, "-t", "/services/gutters", "-f", "csv")
    assert (status, out) == (0, ",".join(COLUMNS) + "\n")
    assert f"no source fits {GUTTERS}: no page that could link to it is about the same" in err


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_and_its_gains_match_brute_force(seed, firm):
    rng, graph = random.Random(seed), perron.read(firm)
    weights = {
        page: rng.choice([1, 2, 5]) for page in rng.sample([PUMPS, BOILER, SOLAR], 1 + seed % 3)
    }
    sources = ["index.html", GUTTERS, "blog/party.html", "blog/noise.html"]
    scores = dict.fromkeys(itertools.product([*sources, "privacy.html"], weights), 1.0)
    balance = seed < 3
    advice = perron.advise(graph, weights, budget=3, per_page=1, balance=balance, relevance=scores)
    assert {source for source, _ in advice.candidates} <= set(sources)

    def value(links):
        truth = true_scores(graph, links)
        return sum(w * (math.log(truth[t]) if balance else truth[t]) for t, w in weights.items())

    plans = (plan for size in range(4) for plan in itertools.combinations(advice.candidates, size))
    best = max(value(plan) for plan in plans if len({source for source, _ in plan}) == len(plan))
    chosen = [link[:2] for link in advice]
    assert value(chosen) == pytest.approx(best, abs=1e-8)
    for link in advice:
        without = true_scores(graph, set(chosen) - {link[:2]})[link.target]
        assert link.gain == pytest.approx(
            true_scores(graph, chosen)[link.target] - without, abs=1e-8
        )


def test_targets_come_as_paths_patterns_and_files_and_are_served_in_turn(firm, write):
    revenue = write("url,revenue\n/services/heat-pumps,3\nservices/solar*,2\n/gone,5\n", "r.csv")
    for target in (revenue, ["/services/heat-pumps", "/services/solar-*"], re.compile("s/(he|so)")):
        assert {link.target for link in perron.advise(firm, target, budget=3)} == {PUMPS, SOLAR}
    assert "set aside 50.0% of the weight" in perron.advise(firm, revenue).notes[0]
    assert len(perron.advise(firm, PUMPS, per_target=1)) == 1
    assert "blog/grant.html" not in anchors(perron.advise(firm, PUMPS, not_from="/blog/grant"))
    assert [*anchors(perron.advise(firm, PUMPS, sources="/blog/g*"))] == ["blog/grant.html"]


def test_a_crawl_gives_the_advice_of_its_folder(command, tmp_path):
    folder, links = write_firm(tmp_path / "site"), tmp_path / "links.csv"
    pages = {f"/{f.relative_to(folder)}"[:-5]: f.read_text() for f in folder.rglob("*.html")}
    with serving({path.removesuffix("index"): page for path, page in pages.items()}) as server:
        assert command("crawl", server.url, "-o", links, "--rate", 0).status == 0
    expected = {
        f"{server.url}/{page[:-5]}": anchor
        for page, anchor in anchors(perron.advise(folder, PUMPS, budget=2)).items()
    }
    assert anchors(perron.advise(links, "/services/heat-pumps", budget=2)) == expected
    graph, text = perron.read(links), f"{links}.text.parquet"
    assert anchors(perron.advise(graph, "/services/heat-pumps", budget=2)) == expected
    moved = shutil.copy(links, tmp_path / "moved.csv")
    assert anchors(perron.advise(moved, "/services/heat-pumps", budget=2, pages=text)) == expected
    with open(text, "r+b") as file:
        file.truncate(100)
    assert "cannot read the page text" in command("advise", links, "-t", "/help").err


@pytest.fixture
def export(tmp_path):
    """The links of a crawler that keeps no text."""
    posts = ["blog/heat-pump-costs", "blog/winter", "blog/party", "blog/staff", "blog/vans"]
    rows = [("", page, page.rpartition("/")[2], "Content") for page in [*posts, "heat-pumps"]]
    rows += [(page, "heat-pump-terms", "Terms", "Footer") for page in ["", *posts, "heat-pumps"]]
    rows += [(page, "", "Home", "Navigation") for page in [*posts, "heat-pumps", "heat-pump-terms"]]
    rows += [("blog/winter", "blog/vans", "our heat pumps team", "Content")]
    frame = pd.DataFrame(rows, columns=["Source URL", "Target URL", "Anchor", "Link Position"])
    frame[["Source URL", "Target URL"]] = HOST + frame[["Source URL", "Target URL"]]
    frame.to_csv(tmp_path / "export.csv", index=False)
    return tmp_path / "export.csv"


def test_an_export_goes_by_its_anchors_and_addresses(export):
    advice = perron.advise(export, "/heat-pumps")
    assert anchors(advice)[HOST + "blog/heat-pump-costs"] is None
    assert not {HOST + "blog/party", HOST + "heat-pump-terms"} & set(anchors(advice))
    assert "no page text" in advice.notes[0]


@pytest.mark.parametrize("kind", ["frame", "csv", "xlsx", "parquet"])
def test_a_table_of_pages_adds_text_and_indexability(kind, export, tmp_path):
    pages = pd.DataFrame(
        [
            ("heat-pumps", "Heat pumps", "Indexable", "Heat pumps keep a house warm in frost."),
            (
                "blog/winter",
                "Winter",
                "Indexable",
                "Ask our heat pumps team. In frost, heat pumps keep a house warm.",
            ),
            ("blog/heat-pump-costs", "Costs", "Non-Indexable", "All heat pumps keep a house warm."),
            ("blog/party", "Party", "Indexable", "There was cake."),
            ("elsewhere", "", "", ""),
        ],
        columns=["Address", "Title 1", "Indexability", "Body Text"],
    ).assign(Address=lambda frame: HOST + frame["Address"], Content="text/html; charset=UTF-8")
    if kind != "frame":
        path = tmp_path / f"pages.{kind}"
        getattr(pages, "to_excel" if kind == "xlsx" else f"to_{kind}")(path, index=False)
        pages = path
    advice = perron.advise(export, "/heat-pumps", pages=pages)
    assert [link[2:4] for link in advice] == [
        ("heat pumps", "In frost, heat pumps keep a house warm.")
    ]
    assert advice.ruled_out[HOST + "blog/heat-pump-costs"] == "noindex"


VECTORS = {
    "/services/gutters": [1.0, 0.1, 0.0],
    "/blog/party": [2.0, 0.1, 0.1],
    "/privacy": [1.0, 0.1, 0.0],
    "/blog/bills": [0.0, 1.0, 0.0],
    "/blog/grant": [0.0, 0.0, 1.0],
}


@pytest.mark.parametrize(
    "text",
    [
        None,
        "url,embedding\n" + "".join(f'{page},"{v}"\n' for page, v in VECTORS.items()),
        "".join(f"{page}\t{a}\t{b}\t{c}\n" for page, (a, b, c) in VECTORS.items()),
        "".join(json.dumps({"url": page, "vector": v}) + "\n" for page, v in VECTORS.items()),
    ],
    ids=["mapping", "one column", "no header", "JSON"],
)
def test_embeddings_take_the_place_of_the_text(text, firm, write):
    (link,) = perron.advise(firm, GUTTERS, embeddings=write(text) if text else VECTORS)
    a, b = np.array([VECTORS["/services/gutters"], VECTORS["/blog/party"]])
    assert link.source == "blog/party.html"
    assert link.relevance == pytest.approx(a @ b / np.linalg.norm(a) / np.linalg.norm(b))


def test_own_scores_from_a_file(firm, write, command):
    scores = write(
        "score;target;source\n0,9;/services/gutters;/blog/party\n0;/services/gutters;/\n"
    )
    _, out, _ = command("advise", firm, "-t", GUTTERS, "--relevance", scores, "-f", "json")
    assert [(row["source"], row["relevance"]) for row in json.loads(out)["links"]] == [
        ("blog/party.html", 0.9)
    ]


def test_page_text_stays_text(tmp_path, command):
    text = "=HYPERLINK(1) &#27;[31m&lt;b&gt; [red]Gutter cleaning clears moss and leaves."
    folder = write_firm(tmp_path / "site", **{"blog/moss": ("Moss", text)})
    sentence = "=HYPERLINK(1) [31m<b> [red]Gutter cleaning clears moss and leaves."
    out = command("advise", folder, "-t", GUTTERS).out
    assert sentence.replace("Gutter cleaning", "[Gutter cleaning]") in out
    for name in ("plan.csv", "plan.xlsx"):
        assert command("advise", folder, "-t", GUTTERS, "-o", tmp_path / name).status == 0
    with open(tmp_path / "plan.csv", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["context"] == "'" + sentence
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["D2"]
    assert (cell.value, cell.data_type) == (sentence, "s")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": "services/heat"}, "did you mean"),
        ({"target": {PUMPS: -1}}, "negative"),
        ({"target": []}, "at least one page"),
        ({"budget": 0}, "budget"),
        ({"min_relevance": "high"}, "min_relevance"),
        ({"embeddings": {PUMPS: [1, 2], SOLAR: [1, 2, 3]}}, "all as long"),
        ({"embeddings": {SOLAR: [1, 2], PUMPS: [1, math.nan]}}, "finite"),
        ({"embeddings": np.ones((2, 2))}, "a row for each"),
        ({"relevance": {("/x", "/y"): 1}}, "none of its addresses"),
        ({"relevance": [(SOLAR, PUMPS, "good")]}, "finite number"),
        ({"pages": {"url": [PUMPS], "size": [1]}}, "no column is called"),
        ({"pages": 3}, "must be a table"),
        ({"site": [("a", "b")], "target": "a"}, "needs a site"),
    ],
)
def test_bad_requests_are_refused(options, cause, firm):
    with pytest.raises(perron.InputError, match=cause):
        perron.advise(**{"site": firm, "target": PUMPS} | options)


def test_phrases_are_found_where_a_regular_expression_finds_them():
    rng = random.Random(0)
    parts = ["a ", "b ", "हिन्दी ", "a, ", "\x02b a\x03 ", "a-b ", "\n", "É "]
    texts = ["".join(rng.choices(parts, k=rng.randrange(30))) for _ in range(40)]
    phrases = ["a", "b a", "a हिन्दी b", "É a", "b b b"]
    (prose, wanted), _ = numbered(texts, phrases)
    found = occurrences(prose, [wanted.phrase(at) for at in range(len(phrases))])
    for phrase, places in zip(phrases, found, strict=True):
        free = [re.sub("\x02.*?\x03", "#", text) for text in texts]
        pattern = "(?<!-)(?=" + phrase.replace(" ", "[ -]") + "(?!-))"
        pages = (prose.starts.searchsorted(places, "right") - 1).tolist()
        assert pages == [at for at, text in enumerate(free) for _ in re.finditer(pattern, text)]
        for page, place in zip(pages, places.tolist(), strict=True):
            quote = quoted(prose, page, texts[page], place, len(phrase.split()))
            assert quote.anchor.replace("-", " ") == phrase


def test_only_numbered_columns_make_up_a_vector(firm):
    rows = [
        (PUMPS, 1, 0),
        ("blog/noise.html", 0.9, 0.1),
        ("blog/party.html", 0, 1),
        (SOLAR, 0.1, 1),
    ]
    table = pd.DataFrame(rows, columns=["url", "e0", "e1"]).assign(word_count=[300, 9, 300, 80])
    advice = perron.advise(firm, PUMPS, embeddings=table)
    assert [link.source for link in advice] == ["blog/noise.html"]
    table.loc[0, "e0"] = math.inf
    with pytest.raises(perron.InputError, match="not all finite"):
        perron.advise(firm, PUMPS, embeddings=table)


def test_distances_are_not_taken_for_relevance(firm):
    table = pd.DataFrame({"source": ["blog/party.html"], "target": [PUMPS], "distance": [0.9]})
    with pytest.raises(perron.InputError, match="higher score must mean a better fit"):
        perron.advise(firm, PUMPS, relevance=table)


def test_an_archive_of_one_post_is_a_listing(tmp_path):
    title, text = PAGES["blog/bills"]
    archive = {"tag/solar": ("Solar", f"</p><h2><a href=/blog/bills>{title}</a></h2><p>{text}")}
    advice = perron.advise(write_firm(tmp_path, **archive), SOLAR)
    assert advice.ruled_out["tag/solar.html"] == "listing"
    assert anchors(advice) == {"blog/bills.html": "solar panels"}


def test_a_target_in_the_menu_is_told_of_main_only(tmp_path):
    folder = write_firm(tmp_path, MARKED.replace("</nav>", f"<a href=/{SOLAR}>Solar</a></nav>"))
    assert "--main-only" in perron.advise(folder, SOLAR).unserved[SOLAR]
    assert "blog/bills.html" in anchors(perron.advise(perron.read(folder, main_only=True), SOLAR))


def test_a_sentence_goes_on_after_an_abbreviation():
    text = "It is cold. Fit a heat pump, e.g. Ours or z.B. Theirs. Then wait."
    (prose, wanted), _ = numbered([text], ["heat pump"])
    ((place,),) = occurrences(prose, [wanted.phrase(0)])
    quote = quoted(prose, 0, text, int(place), 2)
    assert quote[:3] == ("Fit a ", "heat pump", ", e.g. Ours or z.B. Theirs.")


def test_a_noindex_page_is_no_source_for_optimize_either(firm, command):
    status, out, _ = command("optimize", firm, "-t", "/services/gutters", "-f", "csv")
    assert (status, "privacy.html" in out, "cart.html" in out) == (0, True, False)


def test_seeds_may_be_paths(firm):
    plans = (perron.advise(firm, PUMPS, personalization=[home]) for home in ("/", "index.html"))
    assert next(plans).links == next(plans).links != []


def test_a_least_relevance_offers_sources_without_an_anchor_too(firm):
    scores = {("blog/pressure.html", PUMPS): 1.0, ("blog/grant.html", PUMPS): 0.1}
    advice = perron.advise(firm, [PUMPS, SOLAR], relevance=scores, min_relevance=0, budget=1)
    assert advice.candidates == scores
    assert "give it no source" in advice.unserved[SOLAR]


@pytest.mark.parametrize("order", [1, -1])
def test_the_row_of_a_redirect_does_not_speak_for_its_page(firm, order):
    rows = [("/blog/grant", 301, "Non-Indexable"), ("/blog/grant.html", 200, "Indexable")]
    rows += [("/blog/grant.html?ref=1", 200, "Non-Indexable")]
    pages = pd.DataFrame(rows[::order], columns=["Address", "Status Code", "Indexability"])
    assert "blog/grant.html" in anchors(perron.advise(firm, PUMPS, pages=pages))


def test_a_near_miss_is_named(firm):
    why = perron.advise(firm, PUMPS, min_relevance=0.99).unserved[PUMPS]
    assert re.search(r"the best is blog/\w+\.html, whose relevance of 0\.\d+ is too low", why)
