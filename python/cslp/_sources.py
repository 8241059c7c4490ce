"""Paths, globs, URLs and file objects, as things that the native module can read."""

import errno
import glob
import io
import os
import select
import stat
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

from cslp._errors import ChangedError, Error, StoreConnectionError, naming, retrying, system_error
from cslp._stores import StorageOptions, is_url, store_of
from cslp._stores.details import Details, details_of
from cslp._stores.listing import WILDCARD, Lister, url_of
from cslp._stores.store import Reading, Store


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


Name: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

# In seconds: how long a read of an idle pipe waits before it asks whether it is still wanted.
_NAP = 0.05


class Source:
    """The native module calls these methods from any thread.

    It tries `read_at` again after a `ConnectionError`, and after nothing else.
    """

    name: str
    native_path: str | None = None
    """If it is set, the library opens this file itself, and calls no method."""

    def open(self) -> tuple[int | None, float | None]:
        """Its size, or `None` for a stream, and the time of its last change if that is known."""
        raise NotImplementedError

    def read_at(self, offset: int, size: int) -> bytes:
        raise NotImplementedError

    def read(self, size: int) -> bytes | None:
        """The next bytes of a stream, or `None` if none have come yet."""
        raise NotImplementedError

    def close(self) -> None:
        """No read follows."""


class LocalFile(Source):
    def __init__(self, path: str) -> None:
        self.name = self.native_path = path


class FileObject(Source):
    """From its position on."""

    def __init__(self, file: Readable, name: str | None = None) -> None:
        if isinstance(file, io.TextIOBase):
            raise TypeError(f"{name_of(file)}: a file object must be binary; open it with 'rb'")
        self.name = name or name_of(file)
        self._file: Any = file
        self._raw = file.raw if isinstance(file, io.BufferedReader | io.BufferedRandom) else file
        self._lock = threading.Lock()
        self._start = 0
        self._unread = io.BytesIO()
        self._poll: select.poll | None = None

    def open(self) -> tuple[int | None, float | None]:
        with naming(self.name):
            status = os.fstat(self._raw.fileno()) if isinstance(self._raw, io.FileIO) else None
            if status and not (stat.S_ISREG(status.st_mode) and status.st_size):
                self._watch()
                return None, None
            if not (hasattr(self._file, "seekable") and self._file.seekable()):
                return None, date_of(self._file)
            self._start = self._file.tell()
            self._file.seek(0, os.SEEK_END)
            return max(0, self._file.tell() - self._start), date_of(self._file)

    def read_at(self, offset: int, size: int) -> bytes:
        with naming(self.name), self._lock:
            self._file.seek(self._start + offset)
            return _some(self._file.read(size), self.name)

    def read(self, size: int) -> bytes | None:
        with naming(self.name):
            if unread := self._unread.read(size):
                return unread
            if self._poll is not None:
                return self._raw.read(size) if self._poll.poll(_NAP * 1000) else None
            read = getattr(self._file, "read1", self._file.read)(size)
            if read is None:
                time.sleep(_NAP)
                return None
            return bytes(read)

    def _watch(self) -> None:
        """No read of a pipe may wait: it would hold a lock that the interpreter's exit needs."""
        descriptor = self._file.fileno()
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        if self._raw is not self._file:
            was_blocking = os.get_blocking(descriptor)
            os.set_blocking(descriptor, False)
            try:
                self._unread = io.BytesIO(self._file.read1(len(self._file.peek())) or b"")
            finally:
                os.set_blocking(descriptor, was_blocking)


class StoredObject(Source):
    """An object in a store. Every read is of the version that was opened, or fails."""

    details: Details
    """Once it has been opened."""

    def __init__(self, store: Store, path: str, name: str, version: str | None = None) -> None:
        """With a `version`, opening any other fails too."""
        self.store, self.path, self.name, self.version = store, path, name, version
        self.has_ranges = store.has_ranges
        self._reading: Reading | None = None
        self._position = 0

    def open(self) -> tuple[int | None, float | None]:
        def opened() -> Reading:
            with self.store.lock:
                return self.store.open(self.path)

        self._reading = reading = retrying(self.name, opened)
        self.details, self.has_ranges = reading.details, not reading.is_copy
        if self.version not in (None, self.details.version):
            self.close()
            raise ChangedError.of(self.name)
        self.version = self.details.version
        return self.details.size, self.details.modified

    def read_at(self, offset: int, size: int) -> bytes:
        with naming(self.name, StoreConnectionError):
            return _some(self._read(offset, size), self.name)

    def read(self, size: int) -> bytes:
        if self.details.size is None:
            with naming(self.name, StoreConnectionError):
                read = self._read(self._position, size)
        elif size := min(size, self.details.size - self._position):
            read = retrying(self.name, lambda: self.read_at(self._position, size))
        else:
            return b""
        self._position += len(read)
        return read

    def close(self) -> None:
        reading, self._reading = self._reading, None
        if reading:
            with self.store.lock, suppress(Exception):
                reading.close()

    def _read(self, offset: int, size: int) -> bytes:
        with self.store.lock:
            if self._reading is None:
                raise Error(f"{self.name}: it is not open")
            return bytes(self._reading.read(offset, size))


def is_name(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def name_of(file: object) -> str:
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else f"<{type(file).__name__}>"


def date_of(file: Any) -> float | None:
    """When an open file or object was last changed, if that can be told."""
    with suppress(AttributeError, OSError, ValueError):
        status = os.fstat(file.fileno())
        return status.st_mtime if stat.S_ISREG(status.st_mode) else None
    with suppress(AttributeError, OSError):
        # An open file of fsspec.
        return details_of(file.fs.info(file.path)).modified
    return None


def sources_of(
    given: Name | Readable | Iterable[Name | Readable],
    recursive: bool,
    storage_options: StorageOptions,
) -> Iterator[Source]:
    """The files of each glob or folder come in the order of their names."""
    one: Any
    is_many = isinstance(given, Iterable) and not (is_name(given) or hasattr(given, "read"))
    for one in given if is_many else [given]:  # type: ignore[union-attr]
        if hasattr(one, "read"):
            yield FileObject(one)
        elif is_url(name := os.fsdecode(one)):
            yield from (found for found, _ in objects_of(name, recursive, storage_options))
        else:
            yield from map(LocalFile, _local_paths(name, recursive))


def objects_of(
    url: str,
    recursive: bool,
    storage_options: StorageOptions,
    is_wanted: Callable[[str], bool] = lambda _: True,
) -> list[tuple[StoredObject, int | None]]:
    """With the size of each, if a listing has given it."""
    store, path = store_of(url, storage_options)
    if not (store.has_folders and (recursive or WILDCARD.search(path))):
        return [(StoredObject(store, path, url), None)]
    with store.lock:
        found = retrying(url, lambda: Lister(store, recursive, is_wanted).files(path))
    return [
        (StoredObject(store, it.path, url_of(it.path, url, path)), it.details.size) for it in found
    ]


def _local_paths(name: str, recursive: bool) -> Iterator[str]:
    """Each once. A name that exists is no glob, and nor is a folder at the start of one."""
    is_glob = WILDCARD.search(name) and not os.path.lexists(name)
    matched = [name]
    if is_glob:
        folder = os.path.dirname(name)
        while folder and not os.path.isdir(folder):
            folder = os.path.dirname(folder)
        matched = sorted(glob.glob(glob.escape(folder) + name[len(folder) :], recursive=True))
    if not matched:
        raise system_error(errno.ENOENT, name)
    given: set[str] = set()
    for path in matched:
        is_folder = os.path.isdir(path)
        if is_folder and not (recursive or is_glob):
            raise system_error(errno.EISDIR, path)
        for file in [path] if not is_folder else _files_under(path) if recursive else []:
            if file not in given:
                given.add(file)
                yield file


def _files_under(folder: str) -> Iterator[str]:
    """Like `grep -r`, it passes over links and devices."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.is_dir(follow_symlinks=False):
            yield from _files_under(entry.path)
        elif entry.is_file(follow_symlinks=False):
            yield entry.path


def _some(read: bytes | None, name: str) -> bytes:
    if not read:
        raise EOFError("it has ended before its size; was it cut short?")
    if isinstance(read, str):
        raise Error(f"{name}: a file object must be binary")
    return bytes(read)
