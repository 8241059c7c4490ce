"""`aggregate` and `templates`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, TypeAlias, Unpack

from cslp._native import Query
from cslp._options import (
    GrepOptions,
    Patterns,
    Settings,
    TableSettings,
    names_of,
    number_of,
    settings_of,
    time_text,
)
from cslp._search import batches_of, warn_of_fields
from cslp._sources import Name, Readable, sources_of
from cslp._stores import StorageOptions

Sources: TypeAlias = Name | Readable | Iterable[Name | Readable]

# They choose or order the lines that are shown, and a table shows none.
_MEANINGLESS = (
    "fields",
    "max_count",
    "tail",
    "before_context",
    "after_context",
    "context",
    "merge",
    "line_times",
    "binary_files",
)


def aggregate(
    source: Sources,
    *,
    pattern: Patterns = "",
    by: str | Sequence[str] = (),
    every: str | None = None,
    measure: str | Sequence[str] = (),
    top: int | None = None,
    storage_options: StorageOptions = None,
    **options: Unpack[GrepOptions],
) -> list[dict[str, Any]]:
    """The rows of `cslp count --json`, for the lines of `source` that `grep` would select.

    There is a row for each combination of the fields in `by`, and for each span of `every`, such as
    `"5m"`. Each `measure`, such as `"p99(bytes)"`, is a column.
    """
    table = TableSettings(
        by=names_of(by),
        every=every,
        measures=[measure] if isinstance(measure, str) else list(measure),
        top=None if top is None else number_of("top", top),
    )
    settings = _settings(pattern, options, table)
    query = Query(settings)
    titles = query.titles()
    if len(set(titles)) < len(titles):
        raise ValueError(f"two columns have one name: {', '.join(titles)}")
    _read(query, settings, source, storage_options)
    rows = [
        dict(zip(titles, [*texts, count, *map(_number, measures)], strict=True))
        for texts, count, measures in query.rows()
    ]
    warn_of_fields(query)
    return rows


def templates(
    source: Sources,
    *,
    pattern: Patterns = "",
    top: int | None = None,
    new_since: str | date | None = None,
    not_in: Sources | None = None,
    storage_options: StorageOptions = None,
    **options: Unpack[GrepOptions],
) -> list[dict[str, Any]]:
    """The kinds of message in `source`, the commonest first: the rows of `cslp templates --json`.

    `new_since` keeps those that did not occur before a time, and `not_in` those that other sources
    lack.
    """
    table = TableSettings(
        of_kinds=True,
        top=None if top is None else number_of("top", top),
        new_since=None if new_since is None else time_text(new_since),
    )
    settings = _settings(pattern, options, table)
    query = Query(settings)
    if not_in is not None:
        whole = replace(settings, since=None, until=None, shard=None)
        known = Query(replace(whole, table=TableSettings(of_kinds=True)))
        _read(known, settings, not_in, storage_options)
        query.leave_out(known)
    _read(query, settings, source, storage_options)
    kinds = query.kinds()
    warn_of_fields(query)
    return kinds


def _settings(pattern: Patterns, options: Mapping[str, Any], table: TableSettings) -> Settings:
    for name in _MEANINGLESS:
        if options.get(name) is not None:
            raise TypeError(f"a table has no option {name!r}")
    return replace(settings_of(pattern, options), table=table)


def _read(query: Query, settings: Settings, source: Sources, storage: StorageOptions) -> None:
    # As one group they are read in turn, so that a kind's first line is in the first file.
    for _ in batches_of(query, [list(sources_of(source, settings.recursive, storage))]):
        pass


def _number(text: str | None) -> Any:
    return None if text is None else json.loads(text)
