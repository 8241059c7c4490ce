"""Named outputs, local or in a store, which appear only once they are whole."""

import builtins
import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol

from cslp._errors import naming, retrying, system_error
from cslp._stores import StorageOptions, store_of
from cslp._stores.store import Action, spool, unfinished_beside


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class Likeness(NamedTuple):
    """What an archive takes over from its source."""

    rights: int | None = None
    status: os.stat_result | None = None
    """Of a local one."""


@contextmanager
def new_file(path: str, force: bool, like: Likeness) -> Iterator[Writable]:
    if os.path.exists(path) and not os.path.isfile(path):
        with builtins.open(path, "wb") as device:
            yield device
        return
    if os.path.lexists(path) and not force:
        raise system_error(errno.EEXIST, path)
    unfinished = unfinished_beside(path)
    with naming(path):
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        descriptor = os.open(unfinished, flags, 0o666 if like.rights is None else 0o600)
    try:
        with builtins.open(descriptor, "wb", buffering=0) as file:
            yield file
            with naming(path):
                _make_like(like, descriptor)
                os.fsync(descriptor)
                (os.replace if force else _name_exclusively)(unfinished, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(unfinished)


@contextmanager
def new_object(
    url: str, action: Action, rights: int | None, storage_options: StorageOptions
) -> Iterator[Writable]:
    """It is sent at the end, so that the store is asked what it holds just before."""
    store, path = store_of(url, storage_options)
    if not store.is_writable:
        raise system_error(errno.EROFS, url)
    if action == "x":
        with store.lock:
            details = retrying(url, lambda: store.details_if_any(path))
        if details and not (details.kind == "folder" and store.has_flat_keys):
            raise system_error(errno.EEXIST, url)
    with spool() as content:
        yield content
        content.seek(0)
        with naming(url), store.lock:
            store.put(path, content, action, rights)


def _name_exclusively(unfinished: str, path: str) -> None:
    try:
        os.link(unfinished, path)
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError from None
        # This file system has no hard links.
        os.replace(unfinished, path)


def _make_like(like: Likeness, descriptor: int) -> None:
    rights, status = like
    if rights is None:
        return
    if status:
        try:
            os.fchown(descriptor, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
        except OSError:
            # The rights of the source's group are not for another.
            rights &= ~0o070
    with suppress(PermissionError):
        os.fchmod(descriptor, rights)
        if status:
            os.utime(descriptor, ns=(status.st_atime_ns, status.st_mtime_ns))
