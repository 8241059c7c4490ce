"""Spark's filters, as patterns and a window."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from pyspark.sql.datasource import (
    EqualTo,
    Filter,
    GreaterThan,
    GreaterThanOrEqual,
    LessThan,
    LessThanOrEqual,
    StringContains,
    StringEndsWith,
    StringStartsWith,
)

from cslp._options import MICROSECOND, Settings, time_text


def narrowed(settings: Settings, filters: list[Filter]) -> Settings:
    """A search that still gives every row of `settings` that passes all `filters`."""
    depends_on_other_lines = (
        settings.before_context
        or settings.after_context
        or settings.records
        or settings.record_start is not None
        or settings.max_count is not None
        or settings.tail is not None
    )
    if depends_on_other_lines:
        return settings
    return _with_window(_with_strings(settings, filters), filters)


def _with_strings(settings: Settings, filters: Iterable[Filter]) -> Settings:
    # These would hold for the added patterns too.
    if settings.invert_match or settings.word_regexp or settings.line_regexp or settings.max_errors:
        return settings
    for test in filters:
        if (
            isinstance(test, StringContains | StringStartsWith | StringEndsWith | EqualTo)
            and test.attribute == ("line",)
            and isinstance(test.value, str)
            # A row has U+FFFD where the text has other bytes.
            and not re.search("[\n\r\0\ufffd]", test.value)
        ):
            pattern = [_escaped(test.value.encode(), settings)]
            if settings.patterns == [b""]:
                settings = replace(settings, patterns=pattern)
            else:
                settings = replace(settings, and_=[*settings.and_, pattern])
    return settings


def _escaped(text: bytes, settings: Settings) -> bytes:
    if settings.fixed_strings:
        return text
    is_basic = not (settings.extended_regexp or settings.perl_regexp)
    return re.sub(rb"[\\.[*^$]" if is_basic else rb"[\\.[*^$+?(){|]", rb"\\\g<0>", text)


def _with_window(settings: Settings, filters: Iterable[Filter]) -> Settings:
    """The column is rounded down to microseconds. A bound that an option gives is left as it is."""
    starts: list[datetime] = []
    ends: list[datetime] = []
    for test in filters:
        if not isinstance(
            test, EqualTo | GreaterThan | GreaterThanOrEqual | LessThan | LessThanOrEqual
        ):
            continue
        time = test.value
        if test.attribute != ("time",) or not isinstance(time, datetime):
            continue
        if time.tzinfo is None or not datetime.min.year < time.year < datetime.max.year:
            continue
        if not isinstance(test, LessThan | LessThanOrEqual):
            starts.append(time + MICROSECOND * isinstance(test, GreaterThan))
        if not isinstance(test, GreaterThan | GreaterThanOrEqual):
            ends.append(time + MICROSECOND * (not isinstance(test, LessThan)))
    if starts and settings.since is None:
        settings = replace(settings, since=time_text(max(starts)))
    if ends and settings.until is None:
        settings = replace(settings, until=time_text(min(ends)))
    return settings
