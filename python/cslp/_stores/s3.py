"""S3, where a request can name the version that it means."""

import errno
import glob
import shutil
from typing import IO, Any

from cslp._errors import Replaced
from cslp._stores.details import Details, details_of
from cslp._stores.store import Action, Entry, Reading, Store, discard, entries_in


class S3Store(Store):
    def entries(self, folder: str, prefix: str = "") -> list[Entry]:
        from fsspec.asyn import sync

        if not folder:
            return super().entries(folder)
        system = self.system
        # Unlike `ls` it takes a prefix, and unlike `find` it keeps a key that is also a folder.
        return entries_in(folder, sync(system.loop, system._lsdir, folder, True, prefix=prefix))

    def open(self, path: str) -> Reading:
        self.system.invalidate_cache(path)
        if "/" not in path:
            raise IsADirectoryError
        file = self.system.open(path, "rb", cache_type="none")
        details = details_of(file.details)
        if details.kind != "file" or not details.tag:
            return super().open(path)

        def read(offset: int, size: int) -> bytes:
            try:
                # Unlike `cat_file` it sends If-Match, and unlike `read` it keeps no position.
                return bytes(file._fetch_range(offset, offset + size))
            except Exception:
                # Stores word a failed condition in many ways.
                self.check(path, details)
                raise

        return Reading(details, read)

    def put(self, path: str, content: IO[bytes], action: Action, rights: int | None) -> None:
        before = None if action == "w" else self._object(path)
        if before and action == "x":
            raise FileExistsError
        # In appending, s3fs takes the name for a glob.
        mode = "ab" if before and glob.escape(path) == path else "wb"
        upload = self.system.open(path, mode, autocommit=False)
        try:
            if before and mode == "wb":
                upload.write(self.system.cat_file(path))
            if before and upload.tell() != before.size:
                raise Replaced
            shutil.copyfileobj(content, upload)
            upload.close()
            if action != "w" and self._object(path) != before:
                raise FileExistsError if action == "x" else Replaced
            _commit(upload, action, before)
        except BaseException:
            discard(upload)
            raise
        finally:
            self.system.invalidate_cache(path)

    def _object(self, path: str) -> Details | None:
        details = self.details_if_any(path)
        return details if details and details.kind == "file" else None


def _commit(upload: Any, action: Action, before: Details | None) -> None:
    """Unless the action is `w`, the store is to refuse if the key is no longer as `before`."""
    others = upload.s3_additional_kwargs
    if action != "w" and before is None:
        upload.s3_additional_kwargs = others | {"IfNoneMatch": "*"}
    elif before and before.tag:
        upload.s3_additional_kwargs = others | {"IfMatch": before.tag}
    try:
        upload.commit()
    except OSError as error:
        answer = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {})
        if answer.get("HTTPStatusCode") in (409, 412):
            raise (FileExistsError if action == "x" else Replaced) from error
        if error.errno != errno.ENOSYS:
            raise
        # This store knows no conditions.
        upload.s3_additional_kwargs = others
        upload.commit()
