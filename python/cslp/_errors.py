"""What cslp raises and warns of. A message about a file starts with its name."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager


class Error(OSError):
    """A file could not be read, searched or written."""


class DamagedError(Error):
    """Stored bytes are cut, changed or invalid."""


class ChangedError(Error):
    """A file was replaced while it was being read."""

    @classmethod
    def of(cls, name: str) -> "ChangedError":
        return cls(f"{name}: it was changed or replaced while it was being read")


class PatternError(ValueError):
    """A pattern is malformed, or past a limit."""


class SearchWarning(UserWarning):
    """A search has given less than one may expect: it passed over damage, or found no stamps."""


_LASTING = {
    FileNotFoundError: errno.ENOENT,
    FileExistsError: errno.EEXIST,
    PermissionError: errno.EACCES,
    IsADirectoryError: errno.EISDIR,
}


def system_error(code: int, name: str) -> OSError:
    """Of the subclass that goes with `code`."""
    return OSError(code, os.strerror(code), name)


@contextmanager
def naming(name: str, kind: type[OSError] = Error) -> Iterator[None]:
    """Gives the failures of a store or a file object the file's name.

    Any that the system has no class for becomes a `kind`.
    """
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        for lasting, code in _LASTING.items():
            if isinstance(error, lasting):
                raise system_error(code, name) from error
        raise kind(f"{name}: {str(error) or type(error).__name__}") from error
