"""`grep` and `count`."""

import atexit
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from itertools import repeat
from typing import NamedTuple, Unpack

from cslp._errors import SearchWarning
from cslp._native import Batch, Query, Search
from cslp._options import EPOCH, MICROSECOND, GrepOptions, Patterns, Settings, settings_of
from cslp._sources import Name, Readable, Source, StoredObject, sources_of
from cslp._stores import StorageOptions

# Each object in a store costs a few round trips, so this many are searched ahead of the reader.
_OBJECTS_AHEAD = 3

_running: set[Query] = set()


class Hit(NamedTuple):
    """A selected line, or a line of context."""

    file: str
    line_number: int
    """The first line is 1."""
    offset: int
    """Of the line's first byte in the text."""
    line: str
    """Without its newline."""
    time: datetime | None
    """In UTC, with `line_times` or `merge`. `None` before the first stamp."""
    selected: bool
    """False for context."""

    @property
    def fields(self) -> dict[str, str | None]:
        """The values of the option `fields`, with `None` for one that the line lacks."""
        return {}


class _HitWithFields(Hit):
    """They are no item of the tuple, so that a hit unpacks in one way."""

    values: dict[str, str | None]

    @property
    def fields(self) -> dict[str, str | None]:
        return self.__dict__.get("values") or {}


def grep(
    pattern: Patterns,
    source: Name | Readable | Iterable[Name | Readable],
    *,
    errors: str = "surrogateescape",
    storage_options: StorageOptions = None,
    **options: Unpack[GrepOptions],
) -> Generator[Hit, None, None]:
    """The lines of `source` that `cslp grep` selects, as they are found.

    `pattern` is a basic regular expression, or several of which any may match. `source` is a path,
    a glob, an fsspec URL or a binary file object, or several, in any format that cslp reads.
    `errors` says what becomes of bytes that are not UTF-8, as in `bytes.decode`.

    A mistake in the pattern or the options is raised at once, and trouble with a file when the
    iteration reaches it. Closing or dropping the generator ends the search.
    """
    settings = settings_of(pattern, options)
    return _hits(_start(settings, source, storage_options), errors, settings.fields)


def count(
    pattern: Patterns,
    source: Name | Readable | Iterable[Name | Readable],
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[GrepOptions],
) -> int:
    """How many lines or records `grep` selects in all, without spelling them out."""
    settings = replace(settings_of(pattern, options), count=True, merge=False)
    with closing(_start(settings, source, storage_options)) as batches:
        return sum(batch.selected for batch in batches)


def batches_of(query: Query, groups: Iterable[list[Source]]) -> Generator[Batch, None, None]:
    """The results of each group in turn. A group is one source, or all those of a merge."""
    _running.add(query)
    try:
        for search in _started(query, groups):
            for batch in search:
                for warning in batch.warnings:
                    warnings.warn(warning, SearchWarning, stacklevel=3)
                yield batch
    except BaseException:
        query.stop()
        raise
    finally:
        _running.discard(query)


def _start(
    settings: Settings,
    source: Name | Readable | Iterable[Name | Readable],
    storage_options: StorageOptions,
) -> Generator[Batch, None, None]:
    query = Query(settings)
    sources = sources_of(source, settings.recursive, storage_options)
    groups = map(list, [sources]) if settings.merge else ([source] for source in sources)

    def batches() -> Generator[Batch, None, None]:
        yield from batches_of(query, groups)
        warn_of_fields(query)

    return batches()


def warn_of_fields(query: Query) -> None:
    for notice in query.notices():
        warnings.warn(notice, SearchWarning, stacklevel=3)


def _started(query: Query, groups: Iterable[list[Source]]) -> Iterator[Search]:
    ahead: deque[Search] = deque()
    try:
        for group in groups:
            ahead.append(query.search(group))
            is_remote = any(isinstance(source, StoredObject) for source in group)
            while len(ahead) > _OBJECTS_AHEAD * is_remote:
                yield ahead.popleft()
    except OSError:
        yield from ahead
        raise
    yield from ahead


def _hits(
    batches: Generator[Batch, None, None], errors: str, names: Sequence[str]
) -> Generator[Hit, None, None]:
    with closing(batches):
        for batch in batches:
            tuples = batch.tuples(errors, _to_time)
            if not names:
                # Three times as fast as calling `Hit`.
                yield from map(tuple.__new__, repeat(Hit), tuples)
                continue
            values = iter(batch.field_values(errors))
            for items in tuples:
                hit = _HitWithFields(*items)
                hit.values = dict(zip(names, values, strict=False))
                yield hit


def _to_time(microseconds: int) -> datetime:
    try:
        return EPOCH + microseconds * MICROSECOND
    except OverflowError:
        return (datetime.min if microseconds < 0 else datetime.max).replace(tzinfo=UTC)


@atexit.register
def _stop_all() -> None:
    """No thread may be reading through Python while the interpreter is taken down."""
    for query in list(_running):
        query.stop()
