"""SFTP. An open file keeps its bytes when another takes its name."""

import shutil
import stat
from contextlib import suppress
from typing import IO, Any

from cslp._errors import Replaced
from cslp._stores.details import Details
from cslp._stores.store import Action, Entry, Reading, Store, unfinished_beside


class SftpStore(Store):
    def details(self, path: str) -> Details:
        return _details_of(self._client().stat(path))

    def entries(self, folder: str, prefix: str = "") -> list[Entry]:
        listing = self._client().listdir_attr(folder)
        return [Entry(f"{folder.rstrip('/')}/{it.filename}", _details_of(it)) for it in listing]

    def open(self, path: str) -> Reading:
        self.details_of_file(path)
        # Dropping the file closes it without waiting, which is safe within another request.
        held = [self._client().open(path, "rb")]
        details = _details_of(held[0].stat())

        def read(offset: int, size: int) -> bytes:
            # Unlike `read`, it does not wait for each 32 KiB in turn.
            content = b"".join(held[0].readv([(offset, size)]))
            if _details_of(held[0].stat()).version != details.version:
                raise Replaced
            return content

        return Reading(details, read, held.clear)

    def put(self, path: str, content: IO[bytes], action: Action, rights: int | None) -> None:
        client = self._client()
        if action == "a":
            with client.open(path, "ab") as file:
                return shutil.copyfileobj(content, file)
        unfinished = unfinished_beside(path)
        try:
            with client.open(unfinished, "wx") as file:
                if rights is not None:
                    file.chmod(rights)
                file.set_pipelined()
                shutil.copyfileobj(content, file)
            if client.stat(unfinished).st_size != content.tell():
                raise OSError("the server has not stored all of it")
            # The protocol's own renaming replaces nothing.
            (client.rename if action == "x" else client.posix_rename)(unfinished, path)
        except BaseException as error:
            with suppress(Exception):
                client.remove(unfinished)
            if isinstance(error, OSError) and action == "x" and self.details_if_any(path):
                raise FileExistsError from error
            raise

    def _client(self) -> Any:
        """fsspec keeps a connection for later calls, even once the server has closed it."""
        if self.system.ftp.sock.closed:
            self.system._connect()
        return self.system.ftp


def _details_of(status: Any) -> Details:
    mode = status.st_mode
    return Details(
        kind="file" if stat.S_ISREG(mode) else "folder" if stat.S_ISDIR(mode) else "other",
        size=status.st_size,
        modified=status.st_mtime,
        rights=mode & 0o777,
    )
