"""Spark's options, which are all strings, as a search."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cslp._options import NUMBERS, SWITCHES, GrepOptions, Settings, settings_of, size_of
from cslp._stores import StorageOptions

_OWN = (
    "path",
    "paths",
    "pattern",
    "storage_options",
    "partition_size",
    "planned_files",
    "pushdown",
)
# Rows have no order, always have times, and folders are always entered.
_MEANINGLESS = ("merge", "shard", "line_times", "recursive")


@dataclass(frozen=True)
class Job:
    urls: list[str]
    storage_options: StorageOptions
    settings: Settings
    partition_size: int
    """About how many stored bytes a task reads."""
    planned_files: int
    """The driver reads the summaries of at most so many files, the largest."""
    pushdown: bool


def job_of(options: Mapping[str, str]) -> Job:
    names = {_folded(name): name for name in (*GrepOptions.__annotations__, *_OWN)}
    given: dict[str, Any] = {}
    for key, text in options.items():
        name = names.get(_folded(key))
        if name is None or name in _MEANINGLESS:
            raise ValueError(f"the cslp data source has no option {key!r}")
        given[name] = _value(name, text)
    urls = given.pop("paths", []) + ([given.pop("path")] if "path" in given else [])
    if not urls:
        raise ValueError("give `load` a path, a glob or a URL")
    # Tasks run side by side, and on machines that may be in other zones.
    given = {"threads": 1, "time_zone": _local_zone()} | given
    return Job(
        urls=urls,
        storage_options=given.pop("storage_options", None),
        partition_size=size_of("partition_size", given.pop("partition_size", "8M")),
        planned_files=given.pop("planned_files", 256),
        pushdown=given.pop("pushdown", True),
        settings=settings_of(given.pop("pattern", ""), given),
    )


def _folded(name: str) -> str:
    """`ignore-case`, `ignore_case` and `ignoreCase` are one option."""
    return re.sub("[-_]", "", name.lower())


def _value(name: str, text: str) -> Any:
    if name in SWITCHES or name == "pushdown":
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{name} is true or false, not {text!r}")
        return text.lower() == "true"
    if name in NUMBERS or name == "planned_files":
        if not text.isdecimal():
            raise ValueError(f"{name} is a whole number, not {text!r}")
        return int(text)
    if name in ("paths", "storage_options"):
        try:
            return json.loads(text)
        except ValueError as error:
            raise ValueError(f"{name} must be JSON, as json.dumps writes it: {error}") from None
    return text


def _local_zone() -> str | None:
    """The name of this machine's zone, if it can be told."""
    from zoneinfo import ZoneInfo

    zone = os.environ.get("TZ", "").lstrip(":") or os.path.realpath("/etc/localtime")
    try:
        return ZoneInfo(zone.rpartition("zoneinfo/")[2]).key
    except (ValueError, LookupError, OSError):
        return None
