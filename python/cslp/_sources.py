"""Paths, globs, URLs and file objects, as things that the native module can read."""

import builtins
import errno
import glob
import io
import os
import re
import select
import stat
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, Protocol, TypeAlias

from cslp._errors import ChangedError, Error, naming, system_error


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


Name: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
StorageOptions: TypeAlias = Mapping[str, Any] | None

_URL = re.compile(r"[a-z][a-z0-9+.-]+(://|::.*://)", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")
# What stores call the facts that change with the content.
_VERSION_KEYS = ("ETag", "etag", "generation", "ino")
_TIME_KEYS = (
    "LastModified",
    "Last-Modified",
    "last_modified",
    "mtime",
    "updated",
    "modify",
    "created",
)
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
                return None, None
            self._start = self._file.tell()
            self._file.seek(0, os.SEEK_END)
            return max(0, self._file.tell() - self._start), status.st_mtime if status else None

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
    """A file behind fsspec. Every read is of the version that was opened, or fails."""

    def __init__(self, store: Any, path: str, name: str, version: str | None = None) -> None:
        """With a `version`, opening any other fails too."""
        self.store, self.path, self.name, self.version = store, path, name, version
        self._file: Any = None

    def open(self) -> tuple[int | None, float | None]:
        with naming(self.name):
            if "s3" in _protocols(self.store):
                self.store.invalidate_cache(self.path)
                self._file = self.store.open(self.path, "rb", cache_type="none")
            details = self._file.details if self._file else self._details()
            if details["type"] == "directory":
                raise IsADirectoryError
            self._pin(details)
            if details.get("size") is None:
                self._file = self.store.open(self.path, "rb")
            return details.get("size"), _modified(details)

    def read_at(self, offset: int, size: int) -> bytes:
        try:
            with naming(self.name, ConnectionError):
                if self._file:
                    # Unlike `cat_file` it sends If-Match, and unlike `read` it keeps no position.
                    return _some(self._file._fetch_range(offset, offset + size), self.name)
                read = self.store.cat_file(self.path, start=offset, end=offset + size)
                self._pin(self._details())
                return _some(read, self.name)
        except ConnectionError:
            # Stores word a failed condition in many ways.
            with naming(self.name, ConnectionError):
                self._pin(self._details())
            raise

    def read(self, size: int) -> bytes | None:
        with naming(self.name):
            return bytes(self._file.read(size))

    def _details(self) -> Mapping[str, Any]:
        self.store.invalidate_cache(self.path)
        details: Mapping[str, Any] = self.store.info(self.path)
        return details

    def _pin(self, details: Mapping[str, Any]) -> None:
        facts = [details.get("size"), _modified(details), *map(details.get, _VERSION_KEYS)]
        version = str(details.get("ETag") or facts)
        if self.version not in (None, version):
            raise ChangedError.of(self.name)
        self.version = version


def is_name(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def is_url(name: str) -> bool:
    return _URL.match(name) is not None


def name_of(file: object) -> str:
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else f"<{type(file).__name__}>"


def store_of(url: str, storage_options: StorageOptions) -> tuple[Any, str]:
    """The fsspec file system of a URL or a path, and the path within it."""
    # Importing it takes longer than most searches of local files.
    import fsspec

    store, path = fsspec.core.url_to_fs(url, **(storage_options or {}))
    return store, path


def open_stored(name: str, storage_options: StorageOptions) -> Any:
    """The stored bytes of a path or a URL, as a binary file."""
    if not is_url(name):
        return builtins.open(name, "rb", buffering=0)
    store, path = store_of(name, storage_options)
    with naming(name):
        store.invalidate_cache(path)
        return store.open(path, "rb")


def date_of(file: Any) -> float | None:
    """When an open file or object was last changed, if that can be told."""
    with suppress(AttributeError, OSError, ValueError):
        status = os.fstat(file.fileno())
        return status.st_mtime if stat.S_ISREG(status.st_mode) else None
    with suppress(AttributeError, OSError):
        return _modified(file.fs.info(file.path))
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
    url: str, recursive: bool, storage_options: StorageOptions
) -> list[tuple[StoredObject, int | None]]:
    """With the size of each, if a listing has given it."""
    store, path = store_of(url, storage_options)
    is_glob = _WILDCARD.search(path) and not _protocols(store) & {"http", "https"}
    if not (is_glob or recursive):
        return [(StoredObject(store, path, url), None)]
    with naming(url):
        store.invalidate_cache()
        matched = store.glob(path, detail=True) if is_glob else {}
        matched = matched or {path: store.info(path)}
        found = {}
        for match, details in matched.items():
            if details["type"] != "directory":
                found[match] = details
            elif recursive:
                found |= store.find(match, detail=True)
    scheme = url[: url.index("://") + 3] if is_url(url) else ""
    return [
        (StoredObject(store, match, url if match == path else scheme + match), details.get("size"))
        for match, details in sorted(found.items())
        if not match.endswith("/")
    ]


def _local_paths(name: str, recursive: bool) -> Iterator[str]:
    is_glob = _WILDCARD.search(name) and not os.path.lexists(name)
    matched = sorted(glob.glob(name, recursive=True)) if is_glob else [name]
    if not matched:
        raise system_error(errno.ENOENT, name)
    for path in matched:
        if not os.path.isdir(path):
            yield path
        elif recursive:
            yield from _files_under(path)
        elif not is_glob:
            raise system_error(errno.EISDIR, path)


def _files_under(folder: str) -> Iterator[str]:
    """Like `grep -r`, it passes over links and devices."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.is_dir(follow_symlinks=False):
            yield from _files_under(entry.path)
        elif entry.is_file(follow_symlinks=False):
            yield entry.path


def _protocols(store: Any) -> set[str]:
    return {store.protocol} if isinstance(store.protocol, str) else set(store.protocol)


def _modified(details: Mapping[str, Any]) -> float | None:
    # Importing it takes longer than most searches of local files.
    from email.utils import parsedate_to_datetime

    for value in map(details.get, _TIME_KEYS):
        if isinstance(value, datetime):
            return value.timestamp()
        if isinstance(value, int | float):
            return value
        if isinstance(value, str):
            # As Google's store writes it, and as HTTP does.
            for parse in (datetime.fromisoformat, parsedate_to_datetime):
                with suppress(ValueError):
                    return parse(value).timestamp()
    return None


def _some(read: bytes | None, name: str) -> bytes:
    if not read:
        raise EOFError("it has ended before its size; was it cut short?")
    if isinstance(read, str):
        raise Error(f"{name}: a file object must be binary")
    return bytes(read)
