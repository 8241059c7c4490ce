"""FTP. It has no versions, and a range must be broken off, so an object is fetched whole."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from cslp._stores.details import Details, details_of
from cslp._stores.store import Action, Entry, Reading, Store, copy_reading, spool, unfinished_beside


class FtpStore(Store):
    has_ranges = False

    def details(self, path: str) -> Details:
        # fsspec would list the whole folder.
        with suppress(PermissionError), self._connection() as ftp:
            ftp.voidcmd("TYPE I")
            return details_of({"size": ftp.size(path), "modify": ftp.voidcmd(f"MDTM {path}")[4:]})
        with self._connection():
            return details_of(self.system.info(path))

    def entries(self, folder: str, prefix: str = "") -> list[Entry]:
        with self._connection() as ftp:
            entries = super().entries(folder)
            if not entries:
                # fsspec takes a refusal for an empty folder.
                ftp.retrlines(f"LIST {folder}", lambda _: None)
            return entries

    def open(self, path: str) -> Reading:
        details, copy = self.details_of_file(path), spool()
        with self._connection() as ftp:
            ftp.retrbinary(f"RETR {path}", copy.write, 1 << 16)
        self.check(path, details)
        return copy_reading(copy, details)

    def put(self, path: str, content: IO[bytes], action: Action, rights: int | None) -> None:
        if action == "a":
            with self._connection() as ftp:
                ftp.storbinary(f"APPE {path}", content)
            return
        unfinished = unfinished_beside(path)
        try:
            if rights is not None:
                # Not every server has rights.
                with suppress(PermissionError), self._connection() as ftp:
                    ftp.storbinary(f"STOR {unfinished}", io.BytesIO())
                    ftp.voidcmd(f"SITE CHMOD {rights | 0o200:03o} {unfinished}")
            with self._connection() as ftp:
                ftp.storbinary(f"STOR {unfinished}", content)
            if action == "x" and self.details_if_any(path):
                raise FileExistsError
            with self._connection() as ftp:
                ftp.rename(unfinished, path)
        except BaseException:
            with suppress(Exception), self._connection() as ftp:
                ftp.delete(unfinished)
            raise

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        """After anything but an answer it is out of step, or has timed out, and is made anew."""
        import ftplib

        system = self.system
        system.invalidate_cache()
        if system.ftp.sock is None:
            system._connect()
            if system.tls is True:
                system.ftp.prot_p()
        try:
            yield system.ftp
        except ftplib.error_perm as error:
            raise PermissionError from error
        except FileNotFoundError:
            raise
        except BaseException:
            system.ftp.close()
            raise
