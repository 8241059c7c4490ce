"""HTTP. Only the answer to a GET is believed: a HEAD may lack the length, or be forbidden."""

import re
from dataclasses import replace
from typing import Any, Self

from cslp._errors import Refused, Replaced
from cslp._stores.details import Details, details_of
from cslp._stores.store import Reading, Store, copy_reading, spool

# As much as the library first asks for.
_OPENING = range(4 << 10)
_CHUNK = 1 << 20
# In seconds: how long a server may be silent. aiohttp's own limit is on the whole transfer.
_PATIENCE = 300
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")
_LASTING = {
    401: PermissionError,
    403: PermissionError,
    404: FileNotFoundError,
    410: FileNotFoundError,
}
_PARTIAL, _OUT_OF_RANGE = 206, 416


class HttpStore(Store):
    has_folders = is_writable = False

    def details(self, path: str) -> Details:
        with _Answer(self.system, path, range(1)) as answer:
            return answer.details

    def open(self, path: str) -> Reading:
        first = _Answer(self.system, path, _OPENING)
        if first.status not in (_PARTIAL, _OUT_OF_RANGE):
            stream = replace(first.details, size=None)
            return Reading(stream, lambda _, size: first.read(size), first.close)
        with first:
            if first.start != 0 or not first.details.shows_changes:
                return self._copy(path)
            details, opening = first.details, first.read_all(len(_OPENING))

        def read(offset: int, size: int) -> bytes:
            if offset < len(opening):
                return opening[offset : offset + size]
            with _Answer(self.system, path, range(offset, offset + size)) as answer:
                if answer.status == _OUT_OF_RANGE or answer.details.version != details.version:
                    raise Replaced
                # A cache before the server may answer with the whole.
                place = answer.start if answer.status == _PARTIAL else 0
                if place is None or place > offset:
                    raise OSError("the server has answered with another range")
                while place < offset and (passed := answer.read(min(_CHUNK, offset - place))):
                    place += len(passed)
                return answer.read_all(size)

        return Reading(details, read)

    def _copy(self, path: str) -> Reading:
        copy = spool()
        with _Answer(self.system, path, None) as answer:
            copy.writelines(iter(lambda: answer.read(_CHUNK), b""))
        return copy_reading(copy, answer.details)


class _Answer:
    """To a GET through fsspec's session, whose own methods hide the status and the headers."""

    def __init__(self, system: Any, url: str, wanted: range | None) -> None:
        import aiohttp

        self._loop = system.loop
        options = dict(system.kwargs)
        headers = {**options.pop("headers", {}), "Accept-Encoding": "identity"}
        if wanted:
            headers["Range"] = f"bytes={wanted.start}-{wanted.stop - 1}"
        if "timeout" not in system.client_kwargs:
            patience = aiohttp.ClientTimeout(sock_connect=_PATIENCE, sock_read=_PATIENCE)
            options.setdefault("timeout", patience)

        async def get() -> Any:
            session = await system.set_session()
            return await session.get(system.encode_url(url), headers=headers, **options)

        self._response = response = self._wait(get)
        self.status: int = response.status
        if self.status >= 300 and not (wanted and self.status == _OUT_OF_RANGE):
            self.close()
            may_pass = self.status >= 500 or self.status in (408, 429)
            kind = _LASTING.get(self.status, OSError if may_pass else Refused)
            raise kind(f"the server has answered {self.status} {response.reason}")
        is_encoded = response.headers.get("Content-Encoding", "identity") != "identity"
        part = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
        self.start = int(part[1]) if part and not is_encoded else None
        """Of its part within the object."""
        facts = {key: response.headers.get(key) for key in ("ETag", "Last-Modified")}
        self.details = details_of(facts | {"size": part[2] if part else response.content_length})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(self, most: int) -> bytes:
        return bytes(self._wait(self._response.content.read, most))

    def read_all(self, most: int) -> bytes:
        read = bytearray()
        while len(read) < most and (more := self.read(most - len(read))):
            read += more
        return bytes(read)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._response.release)

    def _wait(self, call: Any, *arguments: object) -> Any:
        from fsspec.asyn import sync

        return sync(self._loop, call, *arguments)
