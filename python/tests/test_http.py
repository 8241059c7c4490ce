"""Web servers that lack one thing or another."""

import gzip
import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from file_servers import WebServer
from services import Answer
from support import make_log, rows, rows_of_command

import cslp

ALL = "ranges length ETag Last-Modified"
SERVERS = [ALL, "ranges length Last-Modified", "ranges length", "ranges ETag", "length ETag", ""]
LONG_AGO = datetime(2019, 6, 1, tzinfo=UTC).timestamp()


@pytest.fixture
def web(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[WebServer]:
    with WebServer(tmp_path, getattr(request, "param", ALL)) as web:
        yield web


def publish(web: WebServer, content: bytes, is_old: bool = True) -> str:
    path = web.folder / "0.log.cslp"
    path.write_bytes(content)
    if is_old:
        os.utime(path, (LONG_AGO, LONG_AGO))
    return f"{web.url}/{path.name}?signature=[*]"


@pytest.mark.parametrize("web", SERVERS, indirect=True)
@pytest.mark.parametrize(
    "head", [None, Answer(200, {"Content-Length": "0"}, b""), Answer(403, {}, b"")]
)
def test_every_format_is_read(web: WebServer, archives: list[Path], head: Answer | None) -> None:
    web.tamper = lambda method, answer: head if head and method == "HEAD" else answer
    expected = [row[1:] for row in rows_of_command("WARN", archives[0])]
    for content in (archives[0].read_bytes(), gzip.compress(make_log(0)), make_log(0)):
        url = publish(web, content)
        assert [row[1:] for row in rows(cslp.grep("WARN", url))] == expected
    assert cslp.count("", publish(web, b"")) == 0


@pytest.mark.parametrize("web", SERVERS, indirect=True)
def test_open_and_compress(web: WebServer, archives: list[Path], tmp_path: Path) -> None:
    with cslp.open(publish(web, archives[0].read_bytes())) as file:
        assert file.seekable() == ("ranges" in web.features)
        assert file.read() == make_log(0)
    url = publish(web, make_log(1))
    cslp.compress(url, tmp_path / "copy")
    assert cslp.open(tmp_path / "copy").read() == make_log(1)
    with pytest.raises(OSError, match="Read-only"):
        cslp.open(url, "ab")


def test_ranges_fetch_little(web: WebServer, archives: list[Path]) -> None:
    assert cslp.count("header", publish(web, archives[0].read_bytes())) == 1
    assert sum(web.sizes) < archives[0].stat().st_size


def test_a_server_may_stop_giving_ranges(web: WebServer) -> None:
    with cslp.open(publish(web, make_log(0))) as file:
        web.features.remove("ranges")
        assert file.read() == make_log(0)


@pytest.mark.parametrize("web", [ALL, "Last-Modified"], indirect=True)
def test_stamps_take_their_year_from_the_date(web: WebServer) -> None:
    url = publish(web, b"Mar 18 10:00:00 host up\n")
    (hit,) = cslp.grep("up", url, line_times=True)
    assert hit.time.year == 2019


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_server_is_asked_again(web: WebServer, status: int) -> None:
    url, numbers, busy = publish(web, make_log(0)), itertools.count(), Answer(status, {}, b"")
    web.tamper = lambda _, answer: answer if next(numbers) % 3 == 2 else busy
    assert cslp.open(url).read() == make_log(0)
    web.tamper = lambda *_: busy
    with pytest.raises(ConnectionError, match=f"0.log.cslp.*{status}"):
        cslp.count("", url)


@pytest.mark.parametrize(
    ("status", "kind"), [(404, FileNotFoundError), (403, PermissionError), (400, cslp.Error)]
)
def test_a_refusal_is_final(web: WebServer, status: int, kind: type[OSError]) -> None:
    web.tamper = lambda *_: Answer(status, {}, b"")
    with pytest.raises(kind, match=r"0\.log\.cslp"):
        cslp.count("", publish(web, b"a\n"))
    assert len(web.sizes) == 1


@pytest.mark.parametrize("web", ["length", "ranges length"], indirect=True)
def test_an_answer_that_breaks_off_is_an_error(web: WebServer) -> None:
    web.tamper = lambda _, answer: replace(answer, body=answer.body[:100_000])
    with pytest.raises(ConnectionError, match=r"0\.log\.cslp"):
        cslp.count("", publish(web, make_log(0)), salvage=True)


@pytest.mark.parametrize("web", SERVERS, indirect=True)
@pytest.mark.parametrize("chain", ["", "simplecache::", "filecache::", "blockcache::"])
@pytest.mark.parametrize("is_old", [False, True])
def test_no_two_versions_are_mixed(web: WebServer, chain: str, is_old: bool) -> None:
    text = make_log(0) * 4
    with cslp.open(chain + publish(web, text, is_old)) as file:
        start = file.read(10)
        publish(web, text.swapcase(), is_old=False)
        try:
            assert start + file.read() == text
        except cslp.ChangedError:
            assert "ranges" in web.features
