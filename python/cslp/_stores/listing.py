"""The objects that a URL means: itself, those that its glob matches, or those in its folder."""

import fnmatch
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from cslp._stores import is_url
from cslp._stores.store import Entry, Store

WILDCARD = re.compile(r"[*?[]")


@dataclass(frozen=True)
class Lister:
    """fsspec's own globs lose a key that is also a folder, and hide failures."""

    store: Store
    recursive: bool
    is_wanted: Callable[[str], bool]
    """Is asked of each name that a folder or a wildcard has brought."""

    def files(self, path: str) -> list[Entry]:
        """Each once, in the order of their paths. A name that exists is no glob."""
        wildcard = WILDCARD.search(path)
        details = None
        with suppress(*([PermissionError] if wildcard else [])):
            # S3 hides from some readers whether a key is absent.
            details = self.store.details_if_any(path)
        matches = [Entry(path, details)] if details else []
        if wildcard and not matches:
            folder, slash, _ = path[: wildcard.start()].rpartition("/")
            matches = list(self._matches(folder or slash, path[len(folder + slash) :].split("/")))
        if not matches:
            raise FileNotFoundError
        files = {}
        for match in matches:
            if match.details.kind != "folder":
                files[match.path] = match
            may_be_both = match.path == path and self.store.has_flat_keys
            if self.recursive and (match.details.kind == "folder" or may_be_both):
                files |= {it.path: it for it in self.store.files_under(match.path, self.is_wanted)}
        return [files[path] for path in sorted(files)]

    def _matches(self, folder: str, globs: list[str]) -> Iterator[Entry]:
        glob, *rest = globs
        with suppress(FileNotFoundError, NotADirectoryError):
            for entry in self._deep(folder, globs) if glob == "**" else self._near(folder, glob):
                if glob == "**" or not rest:
                    yield entry
                elif entry.details.kind == "folder":
                    yield from self._matches(entry.path, rest)

    def _near(self, folder: str, glob: str) -> Iterator[Entry]:
        entries = self.store.entries(folder, WILDCARD.split(glob)[0])
        named = [(entry.path.rpartition("/")[2], entry) for entry in entries]
        exact = [entry for name, entry in named if name == glob]
        for entry in exact or [entry for name, entry in named if self._fits(name, glob)]:
            is_link = entry.details.kind == "other"
            if details := self.store.details_if_any(entry.path) if is_link else entry.details:
                yield Entry(entry.path, details)

    def _deep(self, folder: str, globs: list[str]) -> Iterator[Entry]:
        for entry in self.store.files_under(folder, lambda _: True):
            if self._leads_to(globs, entry.path.removeprefix(folder).strip("/").split("/")):
                yield entry

    def _leads_to(self, globs: list[str], names: list[str]) -> bool:
        """Whether `globs` match the file of these names, or if `recursive` one of its folders."""
        if not globs or not names:
            return not globs and (self.recursive or not names) and all(map(self.is_wanted, names))
        if globs[0] != "**":
            return self._fits(names[0], globs[0]) and self._leads_to(globs[1:], names[1:])
        is_last = len(globs) == len(names) == 1
        return self._leads_to(globs[1:], names) or (
            self.is_wanted(names[0]) and (is_last or self._leads_to(globs, names[1:]))
        )

    def _fits(self, name: str, glob: str) -> bool:
        """A glob such as `_*` asks for names that are otherwise not wanted."""
        is_wanted = self.is_wanted(name) or not self.is_wanted(glob)
        return name == glob or (is_wanted and fnmatch.fnmatchcase(name, glob))


def url_of(found: str, url: str, path: str) -> str:
    """Of an object that `url` has brought, whose own path is `path`. It keeps host and chain."""
    if found == path:
        return url
    if not is_url(url):
        return found
    start = url.index("://") + len("://")
    link, chained, rest = url[start:].partition("::")
    if "://" not in rest:
        # These colons are in an address or a name.
        link, chained, rest = url[start:], "", ""
    stem = path.strip("/")
    if not link.rstrip("/").endswith(stem):
        return url[:start] + found + chained + rest
    before = link.rstrip("/").removesuffix(stem) if stem else link and link.rstrip("/") + "/"
    return url[:start] + before + found.lstrip("/") + chained + rest
