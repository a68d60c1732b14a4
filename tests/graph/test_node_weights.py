import numpy as np
import pandas as pd
import pytest

from perron import InputError
from perron.graph.node_weights import distribution, node_weights
from tests.support import graph_of

TEXT = graph_of([("about.html", "b"), ("b", "c")]).nodes
NUMBERS = graph_of([(0, 1), (1, 2)]).nodes


@pytest.mark.parametrize(
    ("labels", "given", "expected"),
    [
        (TEXT, "b", [0, 1, 0]),
        (TEXT, ["b", "c"], [0, 0.5, 0.5]),
        (TEXT, {"c", "b"}, [0, 0.5, 0.5]),
        (TEXT, {"c": 3, "b": 1}, [0, 0.25, 0.75]),
        (TEXT, pd.Series({"c": 3, "b": 1}), [0, 0.25, 0.75]),
        (TEXT, pd.Series(["c"]), [0, 0, 1]),
        (TEXT, [0, 1, 3], [0, 0.25, 0.75]),
        (TEXT, np.array([True, False, True]), [0.5, 0, 0.5]),
        (TEXT, {"b": 1e308, "c": 1e308}, [0, 0.5, 0.5]),
        (TEXT, {"b": 5e-324}, [0, 1, 0]),
        (TEXT, [("c", 3), ("b", 1)], [0, 0.25, 0.75]),
        (TEXT, pd.Series([0.0, 1, 3]), [0, 0.25, 0.75]),
        (NUMBERS, pd.Series({1: 1.0, 2: 3.0}), [0, 0.25, 0.75]),
        (NUMBERS, pd.Series({0: 1.0, 1: 3.0}), [0.25, 0.75, 0]),
        (NUMBERS, pd.DataFrame({"id": [2, 1], "w": [3, 1]}).set_index("id")["w"], [0, 0.25, 0.75]),
        (NUMBERS, pd.Series([2, 1], name="id"), [0, 0.5, 0.5]),
        (graph_of([(1.5, 2.5)]).nodes, [2.5, 1.5], [0.5, 0.5]),
        (NUMBERS, np.int32(2), [0, 0, 1]),
        (NUMBERS, [0, 2], [0.5, 0, 0.5]),
        (NUMBERS, np.array([2, 1]), [0, 0.5, 0.5]),
        (NUMBERS, [0.0, 1.0, 3.0], [0, 0.25, 0.75]),
        (graph_of([((0, 0), (0, 1))]).nodes, (0, 1), [0, 1]),
    ],
)
def test_every_form(labels, given, expected):
    assert distribution(labels, given, "seeds").dense(len(labels)).tolist() == expected


@pytest.mark.parametrize(
    ("labels", "given", "message"),
    [
        (TEXT, "abuot.html", "'abuot.html' is not in the graph; did you mean 'about.html'"),
        (TEXT, ["b", "b"], "'b' is repeated"),
        (TEXT, [0.5, 0.5], "2 weights for 3 nodes"),
        (TEXT, {"b": np.nan}, "the node b has the weight nan"),
        (TEXT, [], "no seed has weight"),
        (NUMBERS, pd.Series({1: 2, 2: 1}), "by its index or as a plain column"),
        (graph_of([(0, 1)], [1, 0]).nodes, pd.Series([1.0, 0.0]), "by its index"),
        (NUMBERS, "1", "did you mean the integer 1"),
        (NUMBERS, [0, 1, 0], "pass floats or a mapping"),
    ],
)
def test_bad_weights(labels, given, message):
    with pytest.raises(InputError, match=message):
        distribution(labels, given, "seeds")


def test_signed_weights_are_not_normalised():
    assert node_weights(TEXT, {"c": -2, "b": 3}, "target", signed=True).dense(3).tolist() == [
        0,
        3,
        -2,
    ]
