"""Search, analytics, revenue and backlink data as the seeds of a site."""

import pytest

import perron
from perron.formats.lists.nodes import read_node_list, read_seeds

A, B = "https://firm.example/about.html", "https://firm.example/blog/"
OUTSIDE = "https://other.example/"


@pytest.fixture
def labels(write):
    rows = f"Source URL,Target URL\n{A},{B}\n{B},{A}\n"
    return perron.read(write(rows, "export.csv")).nodes


@pytest.mark.parametrize(
    ("text", "weights", "said"),
    [
        (f"Page,Clicks,Optimization score\n{A},9,1\n{B},1,99", (9, 1), "'Clicks'"),
        (f'Top pages,Clicks,CTR\n{A},"1,900",9%\n{B},100,2%', (1900, 100), "'Clicks'"),
        (f'Page,Revenue\n{A},"£9,000"\n{B},£50', (9000, 50), ""),
        (f"Seite;Umsatz\n{A};9.000 €\n{B};500 €", (9000, 500), ""),
        (f"Page,Orders,Revenue (GBP)\n{A},3,9.5\n{B},7,1", (9.5, 1), "'Revenue (GBP)'"),
        ("Page,Views per user,Views\n/about.html,1.1,9\n/blog,1.2,1", (9, 1), "'Views'"),
        ("Page,Sessions,Total revenue\n,10,0\n/about.html,9,0\n/blog,1,0", (9, 1), "'Sessions'"),
        (f"Page,Weight,Clicks\n{A},2,9\n{B},3,1", (2, 3), ""),
        (
            f"URL,Spam Score,Referring domains,Target URL\n{OUTSIDE}1,60,3,{A}\n"
            f"{OUTSIDE}2,1,300,{B}\n{OUTSIDE}3,5,0,{A}",
            (2, 1),
            "each counts once",
        ),
        (f"Page,Clicks\n{A},9\n{B},1".replace("firm", "live"), (9, 1), "by their paths"),
    ],
)
def test_the_weights_are_those_meant(labels, write, text, weights, said):
    notes = []
    assert read_seeds(write(text, "data.csv"), labels, notes.append) == {
        A: weights[0],
        B: weights[1],
    }
    assert said in " ".join(notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"Page,Clicks\n{A},9\n{B},1\n{A},n/a", "line 4: the weight 'n/a' is no number"),
        (f"Page,Clicks\n{OUTSIDE}x,9\n{OUTSIDE}blog/,1", "none of its addresses is on the site"),
        (f"页面,点击次数\n{A},9".encode("gbk"), "save it as UTF-8$"),
    ],
)
def test_what_cannot_be_read_is_refused(labels, write, content, cause):
    with pytest.raises(perron.InputError, match=cause):
        read_seeds(write(content, "data.csv"), labels, print)


def test_elsewhere_an_unclear_weight_names_no_option_of_the_graph(docs_graph, write):
    seeds = write('node,weight\nindex.html,"1,900"\nglossary.html,100', "seeds.csv")
    with pytest.raises(perron.InputError, match="write thousands with no mark"):
        read_node_list(seeds, docs_graph.nodes)
