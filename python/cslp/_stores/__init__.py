"""Stores behind fsspec. `store.py` states what is needed of one, and what is done without it."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from cslp._errors import retrying
from cslp._stores.cache import CachedStore
from cslp._stores.ftp import FtpStore
from cslp._stores.http import HttpStore
from cslp._stores.s3 import S3Store
from cslp._stores.sftp import SftpStore
from cslp._stores.store import Store, protocols_of

StorageOptions: TypeAlias = Mapping[str, Any] | None

_URL = re.compile(r"[a-z][a-z0-9+.-]+(://|::.*://)", re.IGNORECASE)
# fsspec would take a `?` or a `#` in the path of these for the start of a query.
_ON_A_HOST = re.compile(r"((?:\w+::)*(?:ftp|sftp|ssh)://[^/]*)(/.*)", re.DOTALL)
_KINDS: dict[str, type[Store]] = {
    "s3": S3Store,
    "http": HttpStore,
    "ftp": FtpStore,
    "sftp": SftpStore,
}


def is_url(name: str) -> bool:
    return _URL.match(name) is not None


def local_path(name: str) -> str | None:
    """Of a path or a `file://` URL."""
    if name.startswith(("file://", "local://")) and "::" not in name:
        return store_of(name, None)[1]
    return None if is_url(name) else name


def store_of(url: str, storage_options: StorageOptions) -> tuple[Store, str]:
    """The store of a URL or a path, and the path within it."""
    # Importing it takes longer than most searches of local files.
    import fsspec

    options = storage_options or {}
    if on_a_host := _ON_A_HOST.fullmatch(url):
        system = retrying(url, lambda: _logged_in(on_a_host[1] + "/", options))
        return _store_on(system), "/" + on_a_host[2].strip("/")
    system, path = fsspec.core.url_to_fs(url, **options)
    return _store_on(system), path


def _logged_in(root: str, options: Mapping[str, Any]) -> Any:
    """A wrong password is not tried again, which could lock its account."""
    import fsspec

    try:
        return fsspec.core.url_to_fs(root, **options)[0]
    except Exception as error:
        # By their names, since paramiko may be absent.
        if {kind.__name__ for kind in type(error).__mro__} & {
            "error_perm",
            "AuthenticationException",
        }:
            raise PermissionError from error
        raise


def _store_on(system: Any) -> Store:
    protocols = protocols_of(system)
    if protocols & {"simplecache", "filecache"}:
        return CachedStore(system, _store_on(system.fs))
    if "blockcache" in protocols:
        # It would join blocks of an old version to those of a new one.
        return _store_on(system.fs)
    return next((_KINDS[name] for name in protocols if name in _KINDS), Store)(system)
