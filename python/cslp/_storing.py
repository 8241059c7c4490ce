"""`compress`."""

import builtins
import io
import os
import stat
from contextlib import ExitStack, suppress
from typing import Any, Unpack

from cslp._errors import naming
from cslp._files import CHUNK, source_of, write_all
from cslp._native import Text
from cslp._options import CompressOptions, compressor_of
from cslp._outputs import Likeness, Writable, new_file, new_object
from cslp._sources import Name, Readable, StoredObject, date_of, is_name, name_of
from cslp._stores import StorageOptions, local_path

# Each read of an object is a request.
_STORED_CHUNK = 8 * CHUNK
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
    given: Any = source
    archive: Any = output
    name = os.fsdecode(given) if is_name(source) else name_of(source)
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
        if is_name(source) and (path := local_path(name)) is not None:
            given = owned.enter_context(builtins.open(path, "rb", buffering=0))
        stored = source_of(given, storage_options, owned)
        text: Readable = given
        if unpack:
            text = unpacked = Text(stored, is_dated=True)
            owned.callback(unpacked.close)
            date = unpacked.source_date
        elif isinstance(stored, StoredObject):
            text, date = stored, stored.open()[1]
            owned.callback(stored.close)
        else:
            date = date_of(given)
        like = Likeness(stored.details.rights) if isinstance(stored, StoredObject) else _like(given)
        compressor = compressor_of(options, date)
        owned.callback(compressor.abandon)
        if is_name(archive) and (path := local_path(archive_name)) is not None:
            archive = owned.enter_context(new_file(path, force, like))
        elif is_name(archive):
            made = new_object(archive_name, "w" if force else "x", like.rights, storage_options)
            archive = owned.enter_context(made)
        while chunk := _read(text, name):
            write_all(archive, archive_name, compressor.compress(chunk))
        write_all(archive, archive_name, compressor.finish())


def _read(text: Readable, name: str) -> bytes:
    with naming(name):
        chunk = text.read(_STORED_CHUNK if isinstance(text, StoredObject) else CHUNK)
        if chunk is None:
            raise ValueError("a file object that does not block cannot be compressed")
        return bytes(chunk)


def _like(file: Any) -> Likeness:
    with suppress(AttributeError, OSError, ValueError):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            return Likeness(status.st_mode & 0o777, status)
    return Likeness()


def _is_same(source: str, output: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(local_path(source) or source, local_path(output) or output)
    return source == output
