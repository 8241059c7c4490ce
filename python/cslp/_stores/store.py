"""What cslp needs of a store, and what it does where a store lacks it.

need            for                             without it
size, ranges    reading only some blocks        one read from start to end
a version       knowing that ranges belong      the same, or ranges of one open file
thread safety   several requests at once        one at a time, under `Store.lock`
a date          stamps that name no year        today's

A version is a tag, or a time of change that has settled. Stores that fsspec drives asynchronously
count as safe across threads, and no others. No cached listing is ever believed.
"""

import io
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from cslp._errors import Replaced
from cslp._stores.details import Details, details_of

Action: TypeAlias = Literal["w", "x", "a"]

# Others may take "ab" for "wb".
_APPENDING = {"memory", "smb", "hdfs", "webhdfs", "abfs"}


@dataclass
class Reading:
    """An open object. All its reads are of one version, or raise `Replaced`."""

    details: Details
    """With no size if it is a stream."""
    read: Callable[[int, int], bytes]
    """Takes an offset and a size. A stream is asked in order, and gives nothing at its end."""
    close: Callable[[], object] = lambda: None
    is_copy: bool = False
    """Opening it has fetched all of it."""


class Entry(NamedTuple):
    path: str
    details: Details


class Store:
    """Any fsspec file system. Subclasses know more of one. Call their methods under `lock`."""

    has_ranges = True
    has_folders = True
    is_writable = True

    def __init__(self, system: Any) -> None:
        self.system = system

    @property
    def is_async(self) -> bool:
        """A wrapper such as `dir::` claims to be, whatever it wraps."""
        system = self.system
        while system.async_impl and hasattr(system, "fs"):
            system = system.fs
        return bool(system.async_impl)

    @property
    def lock(self) -> AbstractContextManager[object]:
        if self.is_async:
            return nullcontext()
        # It belongs to the connection, which fsspec shares among calls.
        lock: threading.RLock = vars(self.system).setdefault("_cslp_lock", threading.RLock())
        return lock

    @property
    def has_flat_keys(self) -> bool:
        """A name may then be an object and a folder at once, and one listing has a whole tree."""
        return self.is_async

    def details(self, path: str) -> Details:
        self.system.invalidate_cache(path)
        self.system.invalidate_cache(path.rpartition("/")[0])
        return details_of(self.system.info(path))

    def details_if_any(self, path: str) -> Details | None:
        """Unlike fsspec's `exists`, it takes no failure for absence."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return self.details(path)
        return None

    def entries(self, folder: str, prefix: str = "") -> list[Entry]:
        """It may leave out those whose last names do not start with `prefix`."""
        self.system.invalidate_cache(folder)
        return entries_in(folder, self.system.ls(folder, detail=True))

    def files_under(self, folder: str, is_wanted: Callable[[str], bool]) -> Iterator[Entry]:
        """Those whose every name below `folder` is wanted. Links lead only to files."""
        if self.has_flat_keys:
            self.system.invalidate_cache()
            for entry in entries_in(folder, list(self.system.find(folder, detail=True).values())):
                names = entry.path.removeprefix(folder).split("/")
                if entry.details.kind == "file" and all(map(is_wanted, names)):
                    yield entry
            return
        # fsspec's own walk passes over a folder that it cannot read.
        for path, details in self.entries(folder):
            if not is_wanted(path.rpartition("/")[2]):
                continue
            if details.kind == "folder":
                yield from self.files_under(path, is_wanted)
                continue
            target = details if details.kind == "file" else self.details_if_any(path)
            if target and target.kind == "file":
                yield Entry(path, target)

    def open(self, path: str) -> Reading:
        from fsspec.spec import AbstractBufferedFile

        details = self.details_of_file(path)
        if self.is_async and details.size and details.shows_changes:

            def fetch(offset: int, size: int) -> bytes:
                return bytes(self.system.cat_file(path, start=offset, end=offset + size))

            return Reading(details, self.checked(path, details, fetch))
        file = self.system.open(path, "rb")
        if isinstance(file, AbstractBufferedFile) and not details.shows_changes:
            # Each of its reads is a request by name.
            file.close()
            content = self.system.cat_file(path)
            self.check(path, details)
            return copy_reading(io.BytesIO(content), details)
        if not (details.size and file.seekable()):
            return Reading(replace(details, size=None), lambda _, size: file.read(size), file.close)
        return Reading(details, self.checked(path, details, ranges_of(file)), file.close)

    def put(self, path: str, content: IO[bytes], action: Action, rights: int | None) -> None:
        """Writes an object, which shows only once it is whole, as far as the store can do that."""
        before = None if action == "w" else self.details_if_any(path)
        if before and action == "x":
            raise FileExistsError
        if action == "a" and protocols_of(self.system) & _APPENDING:
            with self.system.open(path, "ab") as file:
                return shutil.copyfileobj(content, file)
        old = self.system.cat_file(path) if before else b""
        if before:
            self.check(path, before)
        file = self.system.open(path, "wb", autocommit=False)
        try:
            file.write(old)
            shutil.copyfileobj(content, file)
            file.close()
            getattr(file, "commit", lambda: None)()
        except BaseException:
            discard(file)
            raise

    def details_of_file(self, path: str) -> Details:
        details = self.details(path)
        if details.kind == "folder":
            raise IsADirectoryError
        return details

    def check(self, path: str, opened: Details) -> None:
        now = self.details_if_any(path)
        if now is None or now.version != opened.version:
            raise Replaced

    def checked(
        self, path: str, opened: Details, read: Callable[[int, int], bytes]
    ) -> Callable[[int, int], bytes]:
        def checked_read(offset: int, size: int) -> bytes:
            try:
                return read(offset, size)
            finally:
                self.check(path, opened)

        return checked_read


def protocols_of(system: Any) -> set[str]:
    return {system.protocol} if isinstance(system.protocol, str) else set(system.protocol)


def entries_in(folder: str, listing: list[dict[str, Any]]) -> list[Entry]:
    """Without the folder itself, and the empty keys that some tools make for folders."""
    entries = (
        Entry(facts["name"].rstrip("/"), details_of(facts))
        for facts in listing
        if facts and not (facts["name"].endswith("/") and facts["type"] == "file")
    )
    return [entry for entry in entries if entry.path.strip("/") != folder.strip("/")]


def ranges_of(file: IO[bytes]) -> Callable[[int, int], bytes]:
    lock = threading.Lock()

    def read(offset: int, size: int) -> bytes:
        with lock:
            file.seek(offset)
            return file.read(size)

    return read


def copy_reading(copy: IO[bytes], details: Details) -> Reading:
    sized = replace(details, size=copy.seek(0, os.SEEK_END))
    return Reading(sized, ranges_of(copy), copy.close, is_copy=True)


def spool() -> IO[bytes]:
    """Room for an object on its way: memory at first, and then an unnamed file."""
    # Importing it takes longer than most searches of local files.
    import tempfile

    return tempfile.SpooledTemporaryFile(32 << 20)


def unfinished_beside(path: str) -> str:
    return os.path.join(os.path.dirname(path), f".cslp-partial-{os.urandom(8).hex()}")


def discard(upload: Any) -> None:
    with suppress(Exception):
        upload.discard()
    # Closing would send what is left, and dropping the file closes it.
    with suppress(AttributeError):
        upload.closed = True
