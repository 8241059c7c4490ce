"""The times of lines, against those that the lines were made from."""

import gzip
import io
import json
import os
import random
import shutil
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import pytest
from services import storage_options
from support import START, command, need_modules

import cslp

OLD = "2019-05-01 00:00:00"
TOKYO = timezone(timedelta(hours=9))
WRITERS: list[Callable[[datetime, str], str]] = [
    lambda time, text: json.dumps({"log": f"{OLD} {text}", "time": time.isoformat()}),
    lambda time, text: json.dumps({"expires": OLD, "msg": text, "ts": time.timestamp()}),
    lambda time, text: json.dumps({"a": {"msg": text, "time": int(time.timestamp()) * 1000}}),
    lambda time, text: f'msg="{text} {OLD}" ts={time.timestamp()}',
    lambda time, text: f"{time:%b %d, %Y %I:%M:%S %p} {text}",
    lambda time, text: f"{time.astimezone(TOKYO):%a %b %d %H:%M:%S JST %Y} {text}",
    lambda time, text: f"{time:%b %d %H:%M:%S} host {text}",
    lambda time, text: f"\x1b[2m{time:%d.%m.%Y}\x1b[0m {time:%H:%M:%S} {text}",
]
SYSLOG = b"Dec 31 23:30:00 old\nJan  1 00:30:00 new\n"
CHANGED = datetime(2022, 1, 5, tzinfo=UTC).timestamp()


def years(source: Any, **options: Any) -> list[int | None]:
    hits = cslp.grep("", source, line_times=True, time_zone="UTC", **options)
    return [hit.time and hit.time.year for hit in hits]


@pytest.fixture
def syslog(tmp_path: Path) -> Path:
    path = tmp_path / "syslog"
    path.write_bytes(SYSLOG)
    os.utime(path, (CHANGED, CHANGED))
    return path


@pytest.mark.parametrize("seed", range(4))
def test_a_window_has_the_same_lines_in_every_format(seed: int, tmp_path: Path) -> None:
    chance = random.Random(seed)
    lines: list[tuple[str, datetime]] = []
    for number in range(600):
        time = START + timedelta(seconds=60 * number + chance.randrange(300))
        lines.append((chance.choice(WRITERS)(time, "x" * chance.choice([3, 40, 3000])), time))
        lines += [(f"  WHERE seen < '{OLD}'", time)] * chance.choice([0, 0, 2])
    text, changed = "".join(line + "\n" for line, _ in lines).encode(), START.timestamp() + 86400
    plain, packed = tmp_path / "plain", tmp_path / "gzip"
    plain.write_bytes(text)
    os.utime(plain, (changed, changed))
    packed.write_bytes(gzip.compress(text, mtime=changed))
    archives = []
    for size in (1000, "16K", None):
        cslp.compress(plain, output := io.BytesIO(), block_size=size)
        archives.append(output.getvalue())
    for _ in range(5):
        since = START + timedelta(minutes=chance.randrange(600))
        minutes = chance.randrange(1, 200)
        expected = [it for it in lines if since <= it[1] < since + timedelta(minutes=minutes)]

        def found(source: Any, since: datetime = since, minutes: int = minutes, **more: Any) -> Any:
            window = {"since": since, "until": f"+{minutes}m", "time_zone": "UTC"} | more
            return [
                (hit.line, hit.time) for hit in cslp.grep("", source, line_times=True, **window)
            ]

        assert found(plain) == found(packed) == expected
        for archive in archives:
            assert found(io.BytesIO(archive)) == expected
            shards = [found(io.BytesIO(archive), shard=(k, 3)) for k in (1, 2, 3)]
            assert [line for shard in shards for line in shard] == expected


def test_files_have_their_own_zones_and_formats(tmp_path: Path) -> None:
    (tmp_path / "db.log").write_text("2024-03-18 19:00:00 a\n")
    (tmp_path / "app.log").write_text("03/04/2024 10:00:00 a\n")
    with open(tmp_path / "db.log", "rb") as db:
        hits = cslp.grep(
            "a",
            [tmp_path / "app.log", db],
            merge=True,
            time_zone="UTC",
            time_zone_for={"db*": "+09:00"},
            time_format_for="app.log=%d/%m/%Y %T",
        )
        assert [hit.time for hit in hits] == [START, START.replace(month=4, day=3)]
    with pytest.raises(ValueError, match="GLOB=VALUE"):
        cslp.grep("a", tmp_path / "db.log", time_zone_for="UTC")


def test_lines_that_lack_their_time_are_warned_of() -> None:
    with pytest.warns(cslp.SearchWarning, match="time_format='%m/%d/%Y %H:%M:%S' or "):
        assert years(io.BytesIO(b"03/04/2024 10:00:00 a\n")) == [None]
    with pytest.warns(cslp.SearchWarning, match="only a clock.*time_base="):
        assert years(io.BytesIO(b"10:00:00 a\n")) == [None]
    assert years(io.BytesIO(b"10:00:00 a\n"), time_base=START) == [2024]


def test_an_archive_keeps_its_year_when_it_is_copied(syslog: Path, tmp_path: Path) -> None:
    cslp.compress(syslog)
    assert years(shutil.copy(f"{syslog}.cslp", tmp_path / "copy")) == [2021, 2022]
    cslp.compress(io.BytesIO(gzip.compress(SYSLOG, mtime=CHANGED)), tmp_path / "a", unpack=True)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "copy").read_bytes()
    assert (tmp_path / "a").read_bytes() == command("compress", "-c", syslog)


def test_an_archive_keeps_its_year_in_a_store(syslog: Path, store: Any, s3_port: int) -> None:
    options = storage_options(s3_port)
    cslp.compress(syslog, "s3://bucket/dated/a.cslp", storage_options=options)
    store.pipe("bucket/dated/a.gz", gzip.compress(SYSLOG, mtime=CHANGED))
    for url in ("s3://bucket/dated/a.cslp", "s3://bucket/dated/a.gz"):
        assert years(url, storage_options=options) == [2021, 2022]
        assert years(url, storage_options=options, since="Jan 1") == [2022]


def test_a_file_on_a_web_server_has_the_date_that_the_server_gives(syslog: Path) -> None:
    need_modules("fsspec", "aiohttp")
    handler = partial(SimpleHTTPRequestHandler, directory=syslog.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            assert years(f"http://127.0.0.1:{server.server_port}/syslog") == [2021, 2022]
        finally:
            server.shutdown()
