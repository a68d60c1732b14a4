"""Reading the user's rows once: they are checked, measured, and stored as parcels of Arrow."""

from __future__ import annotations

import math
import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from perron.errors import InputError
from perron.spark.cluster.parcels import cells_of, in_large_tables, packed, unpacked
from perron.spark.cluster.shards import Cluster, Shards, settle_worker
from perron.spark.layout import BlockLayout, Bulk, row_sizes, take

_LABEL_TYPES = [pa.int32(), pa.int64(), pa.large_string()]  # each can spell those before it
_STORED = pa.schema({"parcel": pa.binary(), "survey": pa.binary()})


class BadLabelError(InputError):
    """A complaint about a label, and its position among the rows of one partition."""


class Rows(NamedTuple):
    """A DataFrame, and how a partition of it becomes checked tables."""

    frame: DataFrame
    read: Callable[[Iterable[pa.RecordBatch]], Iterator[pa.Table]]
    columns: list[str]
    """Those of the tables: one or two of labels, and then perhaps ``weight``."""
    is_text: bool = False
    """Whether the labels are text even if there are none."""
    explain: Callable[[InputError], InputError] = lambda fault: fault
    """Puts a fault that `read` found in the user's terms."""


class _Survey(NamedTuple):
    """What one partition held, as far as its first fault."""

    n_rows: int
    bulk: Bulk
    label_type: pa.DataType
    fault: InputError | None = None


class Stock(NamedTuple):
    """Checked rows on the cluster, in no particular place."""

    cluster: Cluster
    parcels: DataFrame
    columns: list[str]
    label_type: pa.DataType
    bulk: Bulk

    @classmethod
    def of_rows(cls, cluster: Cluster, rows: Rows) -> Stock:
        """Read a DataFrame, and fail at its first bad row."""
        stored = cluster.stored(
            rows.frame.mapInArrow(
                partial(_store, rows.read), "parcel binary, survey binary"
            ).selectExpr("*", "spark_partition_id() as part")
        )
        found = stored.where("survey is not null").select("part", "survey").collect()
        surveys: list[_Survey] = [pickle.loads(survey) for _, survey in sorted(found)]
        for at, (*_, fault) in enumerate(surveys):
            if isinstance(fault, BadLabelError):
                complaint, position = fault.args
                position += sum(survey.n_rows for survey in surveys[:at])
                raise InputError(f"{complaint} at position {position}")
            if fault is not None:
                raise rows.explain(fault)
        least = pa.large_string() if rows.is_text else pa.int32()
        return cls(
            cluster,
            stored.where("parcel is not null").select("parcel"),
            rows.columns,
            _widest([least, *(survey.label_type for survey in surveys)]),
            reduce(Bulk.plus, (survey.bulk for survey in surveys), Bulk()),
        )

    @classmethod
    def of_table(cls, cluster: Cluster, table: pa.Table) -> Stock:
        """Send a table that the driver holds, and has checked."""
        parcels = cluster.session.createDataFrame([*zip(packed(table))], "parcel binary")
        return cls(cluster, parcels, table.column_names, table[0].type, Bulk.of(table))

    @property
    def is_text(self) -> bool:
        return self.label_type == pa.large_string()

    @property
    def schema(self) -> pa.Schema:
        """The columns, with integer labels at their full width."""
        return _schema(self.columns, _widest([pa.int64(), self.label_type]))

    def sample(self, rate: float) -> pa.Table:
        """Bring rows to the driver, each with a chance of `rate` times its size."""

        def draw(table: pa.Table) -> pa.Table:
            ends = np.cumsum(row_sizes(table))
            rng = np.random.default_rng(zlib.crc32(next(packed(table[:1]))))
            count = math.floor(rate * ends[-1] + rng.random())
            if count >= len(table):
                return table
            return take(table, np.searchsorted(ends, rng.integers(ends[-1], size=count), "right"))

        return self._collect(draw, self.schema)

    def labels_among(self, words: set[str]) -> set[str]:
        """Return the words that are an end of some link."""
        wanted = pa.array([word.encode(errors="replace") for word in words], pa.large_string())

        def find(table: pa.Table) -> pa.Table:
            ends = pa.chunked_array(table["source"].chunks + table["target"].chunks)
            return pa.table({"label": pc.unique(ends.filter(pc.is_in(ends, wanted)))})

        return {*self._collect(find, _schema(["label"], self.label_type))[0].to_pylist()}

    def _collect(self, choose: Callable[[pa.Table], pa.Table], schema: pa.Schema) -> pa.Table:
        """Bring to the driver the little that `choose` takes from each run of rows."""
        tables = partial(_tables, _schema(self.columns, self.label_type))

        def work(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for table in tables(cells_of(batches)):
                parcels = pa.array(packed(choose(table).cast(schema)), pa.binary())
                yield pa.record_batch({"parcel": parcels})

        found = self.parcels.mapInArrow(work, "parcel binary").collect()
        return pa.Table.from_batches(unpacked(row.parcel for row in found), schema)

    def scattered(self, layout: BlockLayout) -> Shards:
        """Shuffle the rows to their blocks, as a few large tables."""
        tables = partial(_tables, _schema(self.columns, self.label_type))
        return self.cluster.deliver(
            self.parcels, lambda parcels: layout.address(tables(parcels)), layout.n_blocks
        )


def _schema(columns: list[str], label: pa.DataType) -> pa.Schema:
    return pa.schema({name: pa.float64() if name == "weight" else label for name in columns})


def _widest(label_types: Iterable[pa.DataType]) -> pa.DataType:
    return max(label_types, key=_LABEL_TYPES.index)


def _tables(schema: pa.Schema, parcels: Iterable[bytes]) -> Iterator[pa.Table]:
    batches = unpacked(parcels)
    return in_large_tables(it if it.schema == schema else it.cast(schema) for it in batches)


def _narrowed(table: pa.Table) -> pa.Table:
    """Halve what integer labels take to store and to shuffle, if they allow it."""
    try:
        is_wide = table[0].type == pa.int64()
        return table.cast(_schema(table.column_names, pa.int32())) if is_wide else table
    except pa.ArrowInvalid:
        return table


def _store(
    read: Callable[[Iterable[pa.RecordBatch]], Iterator[pa.Table]],
    batches: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    settle_worker()
    n_rows, bulk, label_type, fault = 0, Bulk(), pa.int32(), None

    def counted(batch: pa.RecordBatch) -> pa.RecordBatch:
        nonlocal n_rows
        n_rows += len(batch)
        return batch

    try:
        for table in map(_narrowed, read(map(counted, batches))):
            bulk, label_type = bulk.plus(Bulk.of(table)), _widest([label_type, table[0].type])
            parcels = [*packed(table)]
            yield pa.record_batch([parcels, [None] * len(parcels)], schema=_STORED)
    except InputError as error:  # raised here, Spark would try again and then bury it
        fault = error
    survey = _Survey(n_rows, bulk, label_type, fault)
    yield pa.record_batch([[None], [pickle.dumps(survey)]], schema=_STORED)
