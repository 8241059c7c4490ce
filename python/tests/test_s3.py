"""Objects in an S3 server, behind a proxy that counts the reads and spoils them."""

import gzip
import io
import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import fsspec
import pytest
from services import Answer, Proxy, storage_options
from support import make_log, rows, rows_of_command

import cslp

Fault = Callable[[Answer], Answer]


def with_body(answer: Answer, body: bytes) -> Answer:
    return Answer(answer.status, answer.headers | {"Content-Length": str(len(body))}, body)


FAULTS: dict[str, Fault] = {
    "error": lambda _: refusal(500, "Broken"),
    "empty": lambda answer: with_body(answer, b""),
    "short": lambda answer: with_body(answer, answer.body[: len(answer.body) // 2]),
    "broken off": lambda answer: replace(answer, body=answer.body[: len(answer.body) // 2]),
}


def refusal(status: int, code: str) -> Answer:
    return with_body(Answer(status, {}, b""), f"<Error><Code>{code}</Code></Error>".encode())


def spoil(proxy: Proxy, fault: Fault, spoils: Callable[[int], bool]) -> None:
    """Spoils those reads of content, counted from 0, that `spoils` picks."""
    numbers = itertools.count()
    proxy.tamper = lambda _, answer: (
        fault(answer) if answer.status == 206 and spoils(next(numbers)) else answer
    )


@pytest.fixture(params=["cslp", "gzip", "plain"])
def url(request: pytest.FixtureRequest, store: Any, archives: list[Path]) -> str:
    """Of `make_log(0)`, in each kind of format."""
    text = make_log(0)
    stored = {"cslp": archives[0].read_bytes(), "gzip": gzip.compress(text), "plain": text}
    store.pipe("bucket/other/0.log.cslp", stored[request.param])
    return "s3://bucket/other/0.log.cslp"


@pytest.mark.parametrize("where", ["logs/*.cslp", "logs", "logs/", "l*"])
def test_hits_are_the_commands(proxy: Proxy, archives: list[Path], where: str) -> None:
    since = "2024-03-18T10:50Z"
    options = {"since": since, "recursive": "." not in where, "storage_options": proxy.options}
    hits = list(cslp.grep("timeout", f"s3://bucket/{where}", **options))
    assert rows(hits) == rows_of_command("--since", since, "timeout", *archives)
    assert hits[0].file == "s3://bucket/logs/0.log.cslp"


def test_a_rare_id_and_a_seek_fetch_little(proxy: Proxy, store: Any) -> None:
    text, stored = make_log(3, 150_000), io.BytesIO()
    cslp.compress(io.BytesIO(text), stored, block_size="128K")
    store.pipe("bucket/other/large.cslp", stored.getvalue())
    url, line = "s3://bucket/other/large.cslp", text[-1_000_000:].split(b" INFO ")[1]
    (hit,) = cslp.grep(line.split()[0], url, storage_options=proxy.options)
    assert len(proxy.sizes) <= 20
    assert sum(proxy.sizes) < stored.tell() / 3
    proxy.sizes.clear()
    with cslp.open(url, "rt", storage_options=proxy.options) as file:
        file.seek(hit.offset)
        assert file.readline() == hit.line + "\n"
    assert sum(proxy.sizes) < stored.tell() / 3


def test_writing(store: Any, s3_port: int) -> None:
    url, options = "s3://bucket/other/written.cslp", storage_options(s3_port)
    cut = io.BytesIO(gzip.compress(make_log(0) * 4)[:-100])
    with pytest.raises(cslp.DamagedError):
        cslp.compress(cut, url, unpack=True, storage_options=options)
    with pytest.raises(FileNotFoundError, match=url):
        cslp.open(url, storage_options=options)
    cslp.compress(io.BytesIO(b"one\n"), url, storage_options=options)
    with pytest.raises(FileExistsError, match=url):
        cslp.compress(io.BytesIO(b"other\n"), url, storage_options=options)
    with cslp.open(url, "at", storage_options=options) as file:
        file.write("two\n")
    assert cslp.open(url, storage_options=options).read() == b"one\ntwo\n"


@pytest.mark.parametrize(("mode", "kind"), [("xb", FileExistsError), ("ab", cslp.ChangedError)])
@pytest.mark.parametrize("size", [None, 10, 6 << 20])
def test_a_write_at_the_last_moment_is_kept(
    proxy: Proxy, store: Any, mode: str, kind: type[OSError], size: int | None
) -> None:
    url = f"s3://bucket/raced/{mode}-{size}"
    if size and mode == "ab":
        store.pipe(url, bytes(size))

    def race(request: Any) -> Answer | None:
        if request.command == "POST" and "uploadId" in request.path:
            store.pipe(url, b"precious")
            # Here moto heeds only If-None-Match.
            if request.headers.get("If-Match") not in (None, store.info(url, refresh=True)["ETag"]):
                return refusal(412, "PreconditionFailed")
        return None

    proxy.before = race
    with pytest.raises(kind, match=url):
        cslp.open(url, mode, storage_options=proxy.options).close()
    assert store.cat(url) == b"precious"


def test_a_store_that_knows_no_conditions_is_written_too(proxy: Proxy) -> None:
    url, unknown = "s3://bucket/other/unconditional", refusal(501, "NotImplemented")
    proxy.before = lambda request: unknown if "If-None-Match" in request.headers else None
    cslp.compress(io.BytesIO(b"one\n"), url, storage_options=proxy.options)
    assert cslp.open(url, storage_options=proxy.options).read() == b"one\n"


def test_a_store_without_tags(proxy: Proxy, store: Any, url: str) -> None:
    def untagged(method: str, answer: Answer) -> Answer:
        hidden = "etag" if method == "HEAD" else ""
        return replace(
            answer, headers={k: v for k, v in answer.headers.items() if k.lower() != hidden}
        )

    proxy.tamper, original = untagged, store.cat(url)
    with cslp.open(url, storage_options=proxy.options) as file:
        store.pipe(url, original[::-1])
        assert file.read() == make_log(0)
    cslp.open(url, "ab", storage_options=proxy.options).close()
    assert store.cat(url).startswith(original[::-1] + b"\x89CSLP")


def test_appending_to_a_large_object(store: Any, s3_port: int) -> None:
    url, old = "s3://bucket/other/long", bytes(6 << 20)
    store.pipe(url, old)
    with cslp.open(url, "ab", storage_options=storage_options(s3_port)) as file:
        file.write(b"more\n")
    stored = store.cat(url)
    assert stored.startswith(old)
    assert cslp.open(io.BytesIO(stored[len(old) :])).read() == b"more\n"


def test_stamps_take_their_year_from_the_date(proxy: Proxy, store: Any) -> None:
    url, dated = "s3://bucket/other/syslog", {"Last-Modified": "Sat, 01 Jun 2019 00:00:00 GMT"}
    store.pipe(url, b"Mar 18 10:00:00 host up\n")
    proxy.tamper = lambda _, answer: replace(answer, headers=answer.headers | dated)
    with fsspec.open(url, **proxy.options) as file:
        hits = cslp.grep("up", [url, file], line_times=True, storage_options=proxy.options)
        assert [hit.time.year for hit in hits] == [2019, 2019]


def test_a_failure_to_open_is_tried_again(proxy: Proxy, url: str) -> None:
    failures = [Answer(502, {"Content-Length": "0"}, b"")] * 2
    proxy.tamper = lambda _, answer: failures.pop() if failures else answer
    assert cslp.count("header", url, storage_options=proxy.options) == 1


@pytest.mark.parametrize("name", ["absent", "absent*"])
def test_what_is_absent_is_named(proxy: Proxy, name: str) -> None:
    with pytest.raises(FileNotFoundError) as raised:
        list(cslp.grep("a", f"s3://bucket/{name}", storage_options=proxy.options))
    assert raised.value.filename == f"s3://bucket/{name}"


@pytest.mark.parametrize("fault", FAULTS)
def test_any_one_spoiled_read_is_tried_again(
    proxy: Proxy, archives: list[Path], url: str, fault: str
) -> None:
    expected = rows_of_command("WARN", archives[0])
    assert rows(cslp.grep("WARN", url, storage_options=proxy.options)) == expected
    requests = len(proxy.sizes)
    # One request asks for the size.
    for spoiled in range(requests - 1):
        proxy.sizes.clear()
        spoil(proxy, FAULTS[fault], spoiled.__eq__)
        assert rows(cslp.grep("WARN", url, storage_options=proxy.options)) == expected
        assert len(proxy.sizes) > requests


@pytest.mark.parametrize("fault", ["error", "empty"])
def test_a_lasting_fault_is_an_error_even_for_a_salvage(proxy: Proxy, url: str, fault: str) -> None:
    cslp.count("WARN", url, storage_options=proxy.options)
    for first in range(len(proxy.sizes) - 1):
        spoil(proxy, FAULTS[fault], first.__le__)
        with pytest.raises(ConnectionError, match=url):
            cslp.count("WARN", url, salvage=True, storage_options=proxy.options)
    spoil(proxy, FAULTS[fault], (1).__le__)
    with pytest.raises(ConnectionError, match=url):
        cslp.open(url, storage_options=proxy.options).read()


def test_an_object_that_is_replaced_is_an_error(proxy: Proxy, store: Any, url: str) -> None:
    original = store.cat(url)

    def replace_object(answer: Answer) -> Answer:
        store.pipe(url, original[::-1])
        return answer

    def outcome() -> int | str:
        try:
            return cslp.count("WARN", url, salvage=True, storage_options=proxy.options)
        except cslp.ChangedError as error:
            return str(error).partition(": ")[0]

    expected = outcome()
    for after in range(len(proxy.sizes) - 1):
        store.pipe(url, original)
        spoil(proxy, replace_object, after.__eq__)
        # Later reads overlap, so all may have been answered by then.
        assert outcome() in ([url, expected] if after else [url])
    assert cslp.count("WARN", url, storage_options=proxy.options) == 0
