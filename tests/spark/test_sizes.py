"""What keeps blocks, batches and the driver within their limits. No Spark is started."""

import numpy as np
import pyarrow as pa
import pytest

from perron.spark import session
from perron.spark.cluster.parcels import CELL_BYTES, packed, unpacked
from perron.spark.layout import BlockLayout, Bulk
from tests.spark.in_memory import scattered


def urls(count, length):
    return pa.array([f"{at:06}".ljust(length, "x") for at in range(count)], pa.large_string())


@pytest.mark.parametrize("asked", [None, 1])
def test_long_labels_make_more_blocks(asked):
    some = Bulk.of(pa.table({"source": urls(10, 5000), "target": urls(10, 5000)}))
    million = Bulk(*(100_000 * each for each in some))
    assert 10**10 / million.n_blocks(asked, cores=2) < 2**31 / 3


def test_the_number_of_blocks_for_integers_is_the_users():
    some = Bulk.of(pa.table({"source": [1], "target": [2]}))
    billion = Bulk(*(10**9 * each for each in some))
    assert (billion.n_blocks(3, cores=2), billion.n_blocks(None, cores=2)) == (3, 60)


def test_a_list_of_nodes_is_spread_too():
    links, nodes = pa.table({"source": [0], "target": [1]}), pa.table({"node": np.arange(4000)})
    layout = BlockLayout.from_sample(links, 4, nodes.take(np.arange(0, 4000, 10)))
    sizes = [sum(map(len, parcels)) for parcels in scattered(nodes, layout).items]
    assert sizes == pytest.approx([1000] * 4, rel=0.05)


def test_parcels_stay_small_though_a_few_labels_are_long():
    table = pa.table({"node": pa.concat_arrays([urls(50_000, 6), urls(50, 50_000)])})
    parcels = [*packed(table)]
    assert max(map(len, parcels)) < 1.6 * CELL_BYTES
    assert pa.Table.from_batches(unpacked(parcels)) == table


def test_the_default_memory_follows_a_container_and_gives_way_to_the_user(monkeypatch):
    pytest.importorskip("pyspark")
    monkeypatch.setattr(session, "memory_bytes", lambda: 5 << 30)
    monkeypatch.delenv("SPARK_DRIVER_MEMORY", raising=False)
    assert session._defaults("local[*]")["SPARK_DRIVER_MEMORY"] == "2048m"
    assert "SPARK_DRIVER_MEMORY" not in session._defaults("yarn")
    monkeypatch.setenv("SPARK_DRIVER_MEMORY", "3g")
    assert "SPARK_DRIVER_MEMORY" not in session._defaults("local[*]")
