"""`open`: the text of an archive as a file."""

import builtins
import io
import os
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from cslp._errors import naming
from cslp._native import Appender, Compressor, Text
from cslp._options import CompressOptions, compressor_of
from cslp._outputs import Writable, new_object
from cslp._sources import (
    FileObject,
    LocalFile,
    Name,
    Readable,
    Source,
    StoredObject,
    is_name,
    name_of,
)
from cslp._stores import StorageOptions, is_url, local_path, store_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

CHUNK = 1 << 20
_MAGIC = b"\x89CSLP"


@overload
def open(
    file: Name | Readable,
    mode: Literal["r", "rb"] = "rb",
    *,
    storage_options: StorageOptions = None,
) -> io.BufferedReader: ...
@overload
def open(
    file: Name | Writable,
    mode: Literal["w", "wb", "a", "ab", "x", "xb"],
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[CompressOptions],
) -> io.BufferedWriter: ...
@overload
def open(
    file: Name | Readable | Writable,
    mode: Literal["rt", "wt", "at", "xt"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    storage_options: StorageOptions = None,
    **options: Unpack[CompressOptions],
) -> io.TextIOWrapper: ...
def open(
    file: Any,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    storage_options: StorageOptions = None,
    **options: Unpack[CompressOptions],
) -> io.BufferedReader | io.BufferedWriter | io.TextIOWrapper:
    """Opens the text of a path, an fsspec URL or a binary file object, as `gzip.open` does.

    It reads any format that cslp does. A seek in an archive reads only the block that it lands in.
    What is written is a whole archive once the file is closed. Text is UTF-8 by default.
    """
    action, kind = mode[:1], mode[1:]
    if action not in ("r", "w", "a", "x") or kind not in ("", "b", "t"):
        raise ValueError(f"invalid mode: {mode!r}")
    if kind != "t" and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline go only with a text mode")
    if action == "r" and options:
        raise TypeError(f"{next(iter(options))!r} is no option of reading")
    # A wrong encoding or newline must not cost a file its content.
    io.TextIOWrapper(io.BytesIO(), encoding or "utf-8", errors, newline)
    with ExitStack() as owned:
        binary: io.BufferedReader | io.BufferedWriter
        if action == "r":
            source = source_of(file, storage_options, owned)
            text = Text(source, is_dated=False)
            binary = io.BufferedReader(_Reader(text, source.name, owned), CHUNK // 8)
        else:
            compressor = compressor_of(options)
            name = os.fsdecode(file) if is_name(file) else name_of(file)
            if is_name(file):
                file = owned.enter_context(_create(name, action, storage_options))
            binary = io.BufferedWriter(_Writer(compressor, file, name, owned), CHUNK)
    return io.TextIOWrapper(binary, encoding or "utf-8", errors, newline) if kind == "t" else binary


def write_all(file: Any, name: str, data: bytes) -> None:
    with naming(name):
        while data:
            written = file.write(data)
            # Only a raw file may take a part.
            data = data[written or 0 :] if isinstance(file, io.RawIOBase) else b""


def source_of(file: Any, storage_options: StorageOptions, owned: ExitStack) -> Source:
    if hasattr(file, "read"):
        return FileObject(file)
    if is_url(name := os.fsdecode(file)):
        return StoredObject(*store_of(name, storage_options), name)
    opened = owned.enter_context(builtins.open(name, "rb", buffering=0))  # noqa: SIM115
    # The library leaves out a frame that is being appended, but seeks slowly in a plain file.
    is_archive = os.path.isfile(name) and os.pread(opened.fileno(), len(_MAGIC), 0) == _MAGIC
    return LocalFile(name) if is_archive else FileObject(opened, name)


def _create(name: str, action: Any, storage_options: StorageOptions) -> Any:
    if (path := local_path(name)) is not None:
        return closing(Appender(path)) if action == "a" else builtins.open(path, action + "b")
    return new_object(name, action, None, storage_options)


class _Reader(io.RawIOBase):
    mode = "rb"

    def __init__(self, text: Text, name: str, owned: ExitStack) -> None:
        self._text, self.name, self._owned = text, name, owned.pop_all()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._text.is_seekable

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        read = self._text.read(len(view))
        view[: len(read)] = read
        return len(read)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._text.read(CHUNK), b""))

    def tell(self) -> int:
        return self._text.tell()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self.tell()
        elif whence == os.SEEK_END:
            offset += self._text.size()
        elif whence != os.SEEK_SET:
            raise ValueError(f"invalid whence: {whence}")
        if offset < 0:
            raise ValueError(f"{self.name}: cannot seek to {offset}, before the start")
        return self._text.seek(offset)

    def close(self) -> None:
        with self._owned:
            self._text.close()
            super().close()


class _Writer(io.RawIOBase):
    mode = "wb"

    def __init__(self, compressor: Compressor, file: Writable, name: str, owned: ExitStack) -> None:
        self._compressor, self._file, self.name = compressor, file, name
        self._owned = owned.pop_all()
        self._position = 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, buffer: "ReadableBuffer") -> int:
        text = bytes(memoryview(buffer).cast("B")[:CHUNK])
        write_all(self._file, self.name, self._compressor.compress(text))
        self._position += len(text)
        return len(text)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with naming(self.name), self._owned:
                write_all(self._file, self.name, self._compressor.finish())
