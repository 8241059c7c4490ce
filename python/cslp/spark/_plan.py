"""Which parts of which files a job must read, and how they are shared among tasks."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from cslp._native import Query
from cslp._sources import StoredObject, objects_of
from cslp.spark._job import Job

_FILES_AT_ONCE = 16
# Opening a file costs a task about as much as reading this many bytes.
_OPENING_COST = 128 << 10


class Part(NamedTuple):
    source: StoredObject
    """Of the version that the driver has read, if it has read one."""
    blocks: tuple[int, int] | None
    stored_bytes: int


def plan(job: Job) -> list[list[Part]]:
    """The parts of each partition."""
    listed = (objects_of(url, True, job.storage_options, _is_data) for url in job.urls)
    files = [file for files in listed for file in files]
    largest = sorted(files, key=lambda file: file[1] or 0, reverse=True)[: job.planned_files]
    planned = set() if job.settings.members else {source for source, _ in largest}
    query = Query(job.settings)

    def parts_of(file: tuple[StoredObject, int | None]) -> list[Part]:
        source, size = file
        if source not in planned or not source.has_ranges:
            return [Part(source, None, size or 0)]
        parts = query.parts(source, job.partition_size)
        if parts and not source.has_ranges:
            # Each task would fetch all of it.
            parts = [(None, source.details.size or 0)]
        unopened = StoredObject(source.store, source.path, source.name, source.version)
        return [Part(unopened, blocks, stored_bytes) for blocks, stored_bytes in parts]

    with ThreadPoolExecutor(_FILES_AT_ONCE) as pool:
        parts = [part for parts in pool.map(parts_of, files) for part in parts]
    return list(_packed(parts, job.partition_size))


def _is_data(name: str) -> bool:
    """By the rule of Spark's own sources, which leaves out `_SUCCESS`, checksums and drafts."""
    is_marker = name.startswith("_") and "=" not in name
    return not (is_marker or name.startswith(".") or name.endswith("._COPYING_"))


def _packed(parts: Iterable[Part], partition_size: int) -> Iterator[list[Part]]:
    partition: list[Part] = []
    total = 0
    for part in parts:
        cost = part.stored_bytes + _OPENING_COST
        if partition and total + cost > partition_size:
            yield partition
            partition, total = [], 0
        partition.append(part)
        total += cost
    if partition:
        yield partition
