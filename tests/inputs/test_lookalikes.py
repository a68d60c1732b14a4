"""Inputs that could pass for something else, and must not do so in silence."""

import pandas as pd
import pytest

import perron
from tests.support import links_of

BOUGHT = {"user": [1, 1, 2], "item": ["tea", "jam", "jam"]}


@pytest.fixture
def shop():
    return perron.Graph.from_table(BOUGHT, bipartite=True, directed=False)


def test_more_rows_of_a_two_sided_table_go_on_their_sides(shop):
    more = {"user": [2, 3], "item": ["tea", "rye"]}
    whole = {name: BOUGHT[name] + more[name] for name in BOUGHT}
    expected = perron.Graph.from_table(whole, bipartite=True, directed=False)
    assert links_of(edited := shop.edit(add=pd.DataFrame(more))) == links_of(expected)
    assert links_of(edited.edit(remove=pd.DataFrame(more))) == links_of(shop)


def test_a_label_with_no_side_is_refused(shop):
    with pytest.raises(perron.InputError, match=r"on which side 1 is, as in \('item', 1\) or"):
        shop.edit(add=[(1, ("item", "rye"))])
    with pytest.raises(perron.InputError, match=r"the label \('item', 'teas'\) is not in"):
        perron.top_k(shop, ("item", "teas"), 2)


def test_text_that_spells_an_integer_node_is_remarked():
    with pytest.warns(perron.InputWarning, match="the text '1' for another node than 1"):
        perron.Graph.from_edges([1], [2]).edit(add=[("1", "x")])


@pytest.mark.parametrize("name", ["size", 0, "n", "Total amount", "rating"])
def test_an_amount_that_is_not_used_is_remarked(name):
    table = pd.DataFrame({"source": ["a", "a"], "target": ["b", "c"], name: [9, 1]})
    with pytest.warns(perron.InputWarning, match=f"took {name} for no weights; see weight="):
        assert links_of(perron.read(table)) == [("a", "b"), ("a", "c")]


@pytest.mark.parametrize(
    "names", ["cited_paper_id citing_paper_id", "payee payer", "dropoff_zone pickup_zone"]
)
def test_names_set_the_direction(names):
    table = pd.DataFrame([("end", "start")], columns=names.split())
    assert links_of(perron.read(table)) == [("start", "end")]


def test_a_permutation_written_as_tuples_is_a_matrix():
    scores = perron.markov.stationary([(0, 1, 0), (0, 0, 1), (1, 0, 0)]).scores
    assert scores == pytest.approx([1 / 3] * 3)


def test_an_option_of_reading_is_pointed_there():
    with pytest.raises(perron.InputError, match=r"perron.read\(graph, directed="):
        perron.pagerank([(1, 2)], directed=False)
