"""`compress`."""

import builtins
import errno
import io
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Unpack

from cslp import _files
from cslp._errors import naming, system_error
from cslp._files import CHUNK, Writable, write_all
from cslp._options import CompressOptions, compressor_of
from cslp._sources import (
    Name,
    Readable,
    StorageOptions,
    date_of,
    is_name,
    is_url,
    name_of,
    open_stored,
    store_of,
)

_PACKED = (".gz", ".zst", ".xz", ".lzma", ".bz2", ".lz4", ".Z")


def compress(
    source: Name | Readable,
    output: Name | Writable | None = None,
    *,
    force: bool = False,
    unpack: bool = False,
    storage_options: StorageOptions = None,
    **options: Unpack[CompressOptions],
) -> None:
    """Writes the archive of `source` to `output`, by default its name with `.cslp` after it.

    Each is a path, an fsspec URL or a binary file object. A named output appears only once it is
    whole, and replaces a file only with `force`. `unpack` stores the content of a packed file.
    """
    text: Any = source
    archive: Any = output
    name = os.fsdecode(text) if is_name(source) else name_of(source)
    if isinstance(source, io.TextIOBase):
        raise TypeError(f"{name}: a file object must be binary; open it with 'rb'")
    if output is None:
        if not is_name(source):
            raise TypeError("a file object has no name to give the archive: give an output")
        stem, extension = os.path.splitext(name)
        archive = (stem if unpack and extension in _PACKED else name) + ".cslp"
    archive_name = os.fsdecode(archive) if is_name(archive) else name_of(archive)
    if is_name(source) and is_name(archive) and _is_same(name, archive_name):
        raise ValueError(f"{name}: the source is also the output")
    with ExitStack() as owned:
        if unpack:
            text = _files.dated_text(source, storage_options, owned)
        elif is_name(source):
            text = owned.enter_context(open_stored(name, storage_options))
        compressor = compressor_of(options, text.source_date if unpack else date_of(text))
        owned.callback(compressor.abandon)
        if is_name(archive) and is_url(archive_name):
            archive = owned.enter_context(_new_object(archive_name, force, storage_options))
        elif is_name(archive):
            like = os.stat(name) if is_name(source) and not is_url(name) else None
            archive = owned.enter_context(_new_file(archive_name, force, like))
        while chunk := _read(text, name):
            write_all(archive, archive_name, compressor.compress(chunk))
        write_all(archive, archive_name, compressor.finish())


def _read(text: Readable, name: str) -> bytes:
    with naming(name):
        chunk = text.read(CHUNK)
        if chunk is None:
            raise ValueError("a file object that does not block cannot be compressed")
        return bytes(chunk)


def _is_same(source: str, output: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(source, output)
    return source == output


@contextmanager
def _new_file(path: str, force: bool, like: os.stat_result | None) -> Iterator[Writable]:
    """It gets the permissions and the times of `like`."""
    if os.path.exists(path) and not os.path.isfile(path):
        with builtins.open(path, "wb") as device:
            yield device
        return
    if os.path.lexists(path) and not force:
        raise system_error(errno.EEXIST, path)
    like = like if like and stat.S_ISREG(like.st_mode) else None
    unfinished = os.path.join(os.path.dirname(path), f".cslp-{os.urandom(8).hex()}")
    with naming(path):
        descriptor = os.open(
            unfinished, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if like else 0o666
        )
    try:
        with builtins.open(descriptor, "wb", buffering=0) as file:
            yield file
            with naming(path):
                if like:
                    _copy_status(like, descriptor)
                os.fsync(descriptor)
                if os.path.lexists(path) and not force:
                    raise FileExistsError
                os.replace(unfinished, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(unfinished)


def _copy_status(like: os.stat_result, descriptor: int) -> None:
    mode = like.st_mode & 0o777
    try:
        os.fchown(descriptor, like.st_uid if os.geteuid() == 0 else -1, like.st_gid)
    except OSError:
        # The rights of the source's group are not for another.
        mode &= ~0o070
    with suppress(PermissionError):
        os.fchmod(descriptor, mode)
        os.utime(descriptor, ns=(like.st_atime_ns, like.st_mtime_ns))


@contextmanager
def _new_object(url: str, force: bool, storage_options: StorageOptions) -> Iterator[Writable]:
    store, path = store_of(url, storage_options)
    with naming(url):
        store.invalidate_cache(path)
        if not force and store.exists(path):
            raise FileExistsError
        file = store.open(path, "wb", autocommit=False)
    try:
        yield file
        with naming(url):
            file.close()
            file.commit()
    except BaseException:
        with suppress(Exception):
            file.close()
        with suppress(Exception):
            file.discard()
        raise
