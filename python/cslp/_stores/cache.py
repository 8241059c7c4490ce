"""`simplecache::` and `filecache::`, which keep a local copy of each object."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

from cslp._stores.details import Details
from cslp._stores.store import Action, Entry, Reading, Store, copy_reading


class CachedStore(Store):
    """Only reading uses the copy, which may be of an older version."""

    has_ranges = False
    # A copy has its name while it is still being fetched.
    _fetching = threading.RLock()

    def __init__(self, system: Any, origin: Store) -> None:
        super().__init__(system)
        self.origin = origin
        self.has_folders, self.is_writable = origin.has_folders, origin.is_writable

    @property
    def lock(self) -> AbstractContextManager[object]:
        return self.origin.lock

    @property
    def has_flat_keys(self) -> bool:
        return self.origin.has_flat_keys

    def details(self, path: str) -> Details:
        return self.origin.details(path)

    def entries(self, folder: str, prefix: str = "") -> list[Entry]:
        return self.origin.entries(folder, prefix)

    def files_under(self, folder: str, is_wanted: Callable[[str], bool]) -> Iterator[Entry]:
        return self.origin.files_under(folder, is_wanted)

    def open(self, path: str) -> Reading:
        details = self.details_of_file(path)
        with self._fetching:
            copy = self.system.open(path, "rb")
            if copy.seek(0, os.SEEK_END) != details.size and not self.system.compression:
                # It is old, or its fetching was broken off.
                copy.close()
                self._forget(path)
                copy = self.system.open(path, "rb")
        return copy_reading(copy, details)

    def put(self, path: str, content: IO[bytes], action: Action, rights: int | None) -> None:
        self.origin.put(path, content, action, rights)
        with self._fetching:
            self._forget(path)

    def _forget(self, path: str) -> None:
        copy = self.system._check_file(path)
        if isinstance(copy, str):
            # `simplecache` keeps no record to take it from.
            os.remove(copy)
        elif copy:
            self.system.pop_from_cache(path)
