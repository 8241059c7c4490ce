"""`compress` and `open`."""

import gzip
import io
import os
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from support import command, damaged, make_log

import cslp


@pytest.fixture
def log(tmp_path: Path) -> Path:
    path = tmp_path / "app.log"
    path.write_bytes(make_log(0))
    return path


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--best"], {"best": True}),
        (
            ["-m", "lzw", "--block-size", "64K"],
            {"method": "lzw", "block_size": 65536, "threads": 1},
        ),
    ],
)
def test_the_archive_is_the_commands(log: Path, flags: list[str], options: dict[str, Any]) -> None:
    log.write_bytes(make_log(0) * 12)
    cslp.compress(log, **options)
    assert Path(f"{log}.cslp").read_bytes() == command("compress", "-c", *flags, log)


def test_the_archive_has_the_sources_rights_and_time(log: Path) -> None:
    log.chmod(0o640)
    os.utime(log, (1e9, 1e9))
    cslp.compress(log)
    status = os.stat(f"{log}.cslp")
    assert (status.st_mode & 0o777, status.st_mtime) == (0o640, 1e9)


def test_nothing_is_overwritten_by_accident(log: Path) -> None:
    output = log.with_name("out")
    output.write_text("precious")
    with pytest.raises(FileExistsError):
        cslp.compress(log, output)
    with pytest.raises(ValueError, match="also the output"):
        cslp.compress(log, log, force=True)
    for options in ({"method": "zip"}, {"block_size": "3G"}, {"block_size": 0}, {"newline": "?"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            cslp.open(output, "wt", **options)
    assert output.read_text() == "precious"
    cslp.compress(log, output, force=True)
    assert command("cat", output) == log.read_bytes()


def test_a_failure_leaves_no_output(tmp_path: Path) -> None:
    cut = tmp_path / "cut.gz"
    cut.write_bytes(gzip.compress(make_log(0))[:-100])
    with pytest.raises(cslp.DamagedError, match=r"cut\.gz"):
        cslp.compress(cut, unpack=True)
    assert list(tmp_path.iterdir()) == [cut]
    with pytest.raises(OSError, match=r"/dev/full: .*No space"):
        cslp.compress(io.BytesIO(make_log(0)), "/dev/full")


def test_unpack(tmp_path: Path) -> None:
    (tmp_path / "a.log.gz").write_bytes(gzip.compress(b"text\n"))
    cslp.compress(tmp_path / "a.log.gz", unpack=True)
    assert command("cat", tmp_path / "a.log.cslp") == b"text\n"


@pytest.mark.parametrize("kind", ["archive", "gzip", "plain"])
def test_seeks_and_reads_are_those_of_the_text(archives: list[Path], kind: str) -> None:
    text, chance = make_log(0), random.Random(1)
    stored = {"archive": archives[0].read_bytes(), "gzip": gzip.compress(text), "plain": text}[kind]
    expected = io.BytesIO(text)
    with cslp.open(io.BytesIO(stored)) as file:
        assert file.seekable()
        for _ in range(40):
            whence, target = chance.randrange(3), chance.randrange(len(text) + 1000)
            offset = target - [0, expected.tell(), len(text)][whence]
            size = chance.randrange(50_000)
            assert file.seek(offset, whence) == expected.seek(offset, whence)
            assert (file.read(size), file.readline()) == (expected.read(size), expected.readline())
        file.seek(0)
        assert file.read() == text
        with pytest.raises(ValueError, match="before the start"):
            file.seek(-1)


def test_text_modes(tmp_path: Path) -> None:
    path = tmp_path / "notes.cslp"
    for mode, line in (("xt", "Größe"), ("at", "two")):
        with cslp.open(path, mode) as file:
            print(line, file=file, flush=True)
    with pytest.raises(FileExistsError):
        cslp.open(path, "x")
    assert command("cat", path).decode() == "Größe\ntwo\n"
    with cslp.open(path, "rt") as file:
        assert (file.name, file.readline()) == (str(path), "Größe\n")
        place = file.tell()
        assert list(file) == ["two\n"]
        file.seek(place)
        assert file.read() == "two\n"
    with pytest.raises(ValueError, match="closed"):
        file.read()


def test_appenders_take_turns_and_readers_see_whole_frames(tmp_path: Path) -> None:
    path, text = tmp_path / "all.cslp", make_log(0) * 20
    cslp.compress(io.BytesIO(b"first\n"), path)
    size = path.stat().st_size

    def append_last() -> None:
        with cslp.open(path, "ab") as file:
            file.write(b"last\n")

    with (
        ThreadPoolExecutor() as pool,
        cslp.open(path, "ab", method="lzw", block_size="64K") as file,
    ):
        file.write(text)
        assert path.stat().st_size > size
        waiting = pool.submit(append_last)
        assert cslp.open(path).read() == b"first\n"
        assert cslp.count("", path) == 1
        with pytest.raises(TimeoutError):
            waiting.result(timeout=0.2)
    waiting.result()
    assert command("cat", path) == b"first\n" + text + b"last\n"


@pytest.mark.parametrize("text", [b"", make_log(0) * 6], ids=["empty", "long"])
def test_a_file_object_stays_open(text: bytes) -> None:
    stored = io.BytesIO()
    with cslp.open(stored, "wb") as file:
        assert file.write(text) == len(text) == file.tell()
    stored.seek(0)
    assert cslp.open(stored).read() == text
    assert not stored.closed


def test_a_pipe_is_read_in_order() -> None:
    reading, writing = os.pipe()
    os.write(writing, gzip.compress(b"one\ntwo\n"))
    os.close(writing)
    with open(reading, "rb") as pipe:
        pipe.peek()
        with cslp.open(pipe) as file:
            assert not file.seekable()
            assert list(file) == [b"one\n", b"two\n"]


def test_damage_is_met_by_the_read_that_needs_it(archives: list[Path]) -> None:
    with cslp.open(io.BytesIO(damaged(archives[0].read_bytes()))) as file:
        with pytest.raises(cslp.DamagedError, match="lost bytes"):
            file.read()
        file.seek(-100, os.SEEK_END)
        assert file.read() == make_log(0)[-100:]
