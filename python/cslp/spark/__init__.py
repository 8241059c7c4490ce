"""A data source for Spark.

    spark.dataSource.register(CslpDataSource)
    spark.read.format("cslp").option("pattern", "FATAL").load("s3://bucket/logs/*.cslp")

The driver and every worker need this package.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa
from pyspark.sql.datasource import DataSource, DataSourceReader, Filter, InputPartition
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import LongType, StringType, StructField, StructType, TimestampType

from cslp._native import Query
from cslp._options import Settings
from cslp._search import batches_of
from cslp.spark._filters import narrowed
from cslp.spark._job import Job, job_of
from cslp.spark._plan import plan

__all__ = ["CslpDataSource"]

# Up to 4.3, all scans of a loaded source share the plan that was made last, so narrowing one would
# take rows from the others. The change that gave each scan its own also brought `pushLimit`.
_PLANS_EACH_SCAN = hasattr(DataSourceReader, "pushLimit")

_COLUMNS = StructType(
    [
        StructField("file", StringType(), nullable=False),
        StructField("line_number", LongType(), nullable=False),
        StructField("offset", LongType(), nullable=False),
        StructField("time", TimestampType()),
        StructField("line", StringType(), nullable=False),
    ]
)


class CslpDataSource(DataSource):
    """The lines that `cslp grep` selects, as rows.

    The columns are file, line_number, offset, time and line, and one for each of `fields`.
    """

    @classmethod
    def name(cls) -> str:
        return "cslp"

    def schema(self) -> StructType:
        # So that `load` fails on a wrong option, and not the first action.
        settings = job_of(self.options).settings
        Query(settings)
        return _columns_of(settings)

    def reader(self, schema: StructType) -> DataSourceReader:
        job = job_of(self.options)
        columns = _columns_of(job.settings)
        kinds = {column.name: column.dataType for column in columns}
        for column in schema:
            if kinds.get(column.name) != column.dataType:
                raise ValueError(f"{column.simpleString()} is not in {columns.simpleString()}")
        return _Reader(job, schema)


def _columns_of(settings: Settings) -> StructType:
    """A field that has the name of a column of every row gets `field_` before it."""
    names = [
        f"field_{name}" if name.lower() in _COLUMNS.names else name for name in settings.fields
    ]
    return StructType([*_COLUMNS, *(StructField(name, StringType()) for name in names)])


class _Reader(DataSourceReader):
    def __init__(self, job: Job, schema: StructType) -> None:
        self.job = replace(job, settings=replace(job.settings, line_times="time" in schema.names))
        self.schema = schema

    @property
    def pushFilters(self) -> Callable[[list[Filter]], Iterable[Filter]]:
        """Spark refuses a reader that overrides this while pushdown is off, as it is by default.

        This reader is right either way, so it shows Spark the inherited function.
        """
        push = partial(self._push)
        push.__func__ = DataSourceReader.pushFilters  # type: ignore[attr-defined]
        return push

    def _push(self, filters: list[Filter]) -> Iterable[Filter]:
        """Spark applies them all again, so the search need only keep every row that passes."""
        if self.job.pushdown and _PLANS_EACH_SCAN:
            self.job = replace(self.job, settings=narrowed(self.job.settings, filters))
        return filters

    def partitions(self) -> Sequence[InputPartition]:
        return [InputPartition(parts) for parts in plan(self.job)]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        schema = to_arrow_schema(self.schema, timezone="UTC")
        names = _columns_of(self.job.settings).names
        # Spark makes up a partition of `None` when there is no other.
        for part in partition.value or []:
            query = Query(replace(self.job.settings, blocks=part.blocks))
            for batch in batches_of(query, [[part.source]]):
                if rows := len(batch):
                    buffers = dict(zip(names, batch.columns() + batch.field_columns(), strict=True))
                    arrays = [_array(column.type, rows, buffers[column.name]) for column in schema]
                    yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def _array(kind: pa.DataType, rows: int, buffers: list[bytes | None]) -> pa.Array:
    wrapped = [None if buffer is None else pa.py_buffer(buffer) for buffer in buffers]
    return pa.Array.from_buffers(kind, rows, wrapped)
