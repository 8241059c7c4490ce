"""What cslp raises and warns of. A message about a file starts with its name."""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")

# In seconds, before each further try. They are those that the library makes for a range.
_PAUSES = (0, 0.02, 0.2)


class Error(OSError):
    """A file could not be read, searched or written."""


class DamagedError(Error):
    """Stored bytes are cut, changed or invalid."""


class ChangedError(Error):
    """A file was replaced while it was being read."""

    @classmethod
    def of(cls, name: str) -> "ChangedError":
        return cls(f"{name}: it was changed or replaced while it was being read")


class StoreConnectionError(Error, ConnectionError):
    """A store has failed in a way that may pass."""


class Replaced(Exception):
    """A `ChangedError`, from code that does not know the file's name."""


class Refused(Exception):
    """An `Error` that no further try would mend, likewise."""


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
    except (Error, MemoryError, ImportError):
        raise
    except Replaced:
        raise ChangedError.of(name) from None
    except Refused as error:
        raise Error(f"{name}: {error}") from None
    except Exception as error:
        for lasting, code in _LASTING.items():
            if isinstance(error, lasting):
                raise system_error(code, name) from error
        raise kind(f"{name}: {str(error) or type(error).__name__}") from error


def retrying(name: str, request: Callable[[], T]) -> T:
    """For a request to a store that changes nothing."""
    for pause in _PAUSES:
        with suppress(ConnectionError), naming(name, StoreConnectionError):
            return request()
        time.sleep(pause)
    with naming(name, StoreConnectionError):
        return request()
