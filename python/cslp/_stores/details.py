"""What a store says of an object, in words that are the same for all stores."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

_TAG_KEYS = ("ETag", "etag", "generation", "sha")
_TIME_KEYS = (
    "LastModified",
    "Last-Modified",
    "last_modified",
    "mtime",
    "updated",
    "modify",
    "created",
)
# In seconds. Times are coarse and clocks differ, so a change may not move a time that is younger.
_SETTLING = 60


@dataclass(frozen=True)
class Details:
    kind: Literal["file", "folder", "other"] = "file"
    """A link is `other` in a listing, and otherwise what it leads to."""
    size: int | None = None
    modified: float | None = None
    tag: str | None = None
    """It changes with the content."""
    rights: int | None = None
    inode: int | None = None

    @property
    def version(self) -> str:
        return self.tag or f"{self.size} {self.modified} {self.inode}"

    @property
    def shows_changes(self) -> bool:
        """Whether any replacement from now on would have another `version`."""
        is_settled = self.modified is not None and self.modified < time.time() - _SETTLING
        return bool(self.tag) or is_settled


def details_of(facts: Mapping[str, Any]) -> Details:
    """From what fsspec's `info` gives."""
    kind, size, mode = facts.get("type", "file"), facts.get("size"), facts.get("mode")
    tags = [str(facts[key]) for key in _TAG_KEYS if facts.get(key)]
    times = (_seconds(facts.get(key)) for key in _TIME_KEYS)
    return Details(
        kind="file" if kind == "file" else "folder" if kind == "directory" else "other",
        size=None if size is None else int(size),
        modified=next((time for time in times if time is not None), None),
        # HTTP's weak tags may stay when bytes change.
        tag=next((tag for tag in tags if not tag.startswith("W/")), None),
        rights=mode & 0o777 if isinstance(mode, int) else None,
        inode=facts.get("ino"),
    )


def _seconds(time: object) -> float | None:
    # Importing it takes longer than most searches of local files.
    from email.utils import parsedate_to_datetime

    if isinstance(time, str):
        text = time
        # As FTP writes it, as Google's store does, and as HTTP does.
        for parse in (_from_digits, datetime.fromisoformat, parsedate_to_datetime):
            with suppress(ValueError):
                time = parse(text)
                break
    if isinstance(time, datetime):
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return time if isinstance(time, int | float) else None


def _from_digits(text: str) -> datetime:
    return datetime.strptime(text.partition(".")[0], "%Y%m%d%H%M%S")
