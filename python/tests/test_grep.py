"""`grep` and `count` on local files and file objects."""

import gzip
import io
import os
import shlex
import tarfile
import zipfile
from datetime import date, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import pytest
from support import START, command, damaged, make_log, rows, rows_of_command

import cslp

HALF_PAST = "2024-03-18T10:30:00Z"
QUERIES: list[tuple[str, Any, dict[str, Any]]] = [
    ("FATAL", "FATAL", {}),
    ("''", "", {}),
    ("-e FATAL -e ERROR", ["FATAL", b"ERROR"], {}),
    ("-e FATAL -e ERROR", "FATAL\nERROR", {}),
    ("-E 'dump .* end-of|WARN.*full'", "dump .* end-of|WARN.*full", {"extended_regexp": True}),
    ("-F a.b[0]", "a.b[0]", {"fixed_strings": True}),
    (r"-P '\d{6}Z E'", r"\d{6}Z E", {"perl_regexp": True}),
    ("-i GRÖßE", "GRÖßE", {"ignore_case": True}),
    ("-w a", "a", {"word_regexp": True}),
    ("-x '  at.*e'", "  at.*e", {"line_regexp": True}),
    ("-v INFO", "INFO", {"invert_match": True}),
    ("-F --max-errors 1 FETAL", "FETAL", {"fixed_strings": True, "max_errors": 1}),
    ("WARN --and GET --and a --andnot x", "WARN", {"and_": ["GET", "a"], "andnot": "x"}),
    ("-B1 -A2 FATAL", "FATAL", {"context": 2, "before_context": 1}),
    ("-m3 WARN", "WARN", {"max_count": 3}),
    ("--tail 3 WARN", "WARN", {"tail": 3}),
    ("--records caused", "caused", {"records": True}),
    ("--record-start WARN FATAL", "FATAL", {"record_start": "WARN"}),
    ("--merge ERROR", "ERROR", {"merge": True}),
    ("--shard 2/3 WARN", "WARN", {"shard": "2/3"}),
    ("--engine expand -j1 WARN", "WARN", {"engine": "expand", "threads": 1}),
    (f"--since {HALF_PAST} timeout", "timeout", {"since": HALF_PAST}),
    (f"--until {HALF_PAST} WARN", "WARN", {"until": START + timedelta(minutes=30)}),
    (
        f"--since {HALF_PAST} WARN",
        "WARN",
        {"since": datetime(2024, 3, 18, 12, 30), "time_zone": "+02:00"},
    ),
    ("FATAL", "FATAL", {"since": date(2024, 3, 17), "until": None}),
]


@pytest.mark.parametrize(("flags", "pattern", "options"), QUERIES, ids=[q[0] for q in QUERIES])
def test_hits_are_the_commands(
    archives: list[Path], flags: str, pattern: Any, options: dict[str, Any]
) -> None:
    expected = rows_of_command(*shlex.split(flags), *archives)
    assert expected
    assert rows(cslp.grep(pattern, archives, **options)) == expected
    counts = command("grep", "-ch", *shlex.split(flags.removeprefix("--merge")), *archives)
    assert cslp.count(pattern, archives, **options) == sum(map(int, counts.split()))


def test_a_hit_has_its_place_time_and_role() -> None:
    text = b"no stamp\n2024-03-18 12:00:00.25 +02:00 one\n  two"
    time = START + timedelta(milliseconds=250)
    assert list(cslp.grep("one", io.BytesIO(text), context=1, line_times=True)) == [
        cslp.Hit("<BytesIO>", 1, 0, "no stamp", None, False),
        cslp.Hit("<BytesIO>", 2, 9, "2024-03-18 12:00:00.25 +02:00 one", time, True),
        cslp.Hit("<BytesIO>", 3, 43, "  two", time, False),
    ]
    assert next(cslp.grep("one", io.BytesIO(text), since=datetime(1960, 1, 1, tzinfo=timezone.min)))


def test_every_kind_of_source(archives: list[Path]) -> None:
    expected = [line for line in make_log(0).decode().split("\n") if "ERROR" in line]
    path, stored = archives[0], archives[0].read_bytes()
    advanced = io.BytesIO(b"other bytes" + stored)
    advanced.seek(11)

    class Stream:
        read = io.BytesIO(stored).read

    with path.open("rb") as file:
        sources = [path, str(path), os.fsencode(path), f"file://{path}", path.parent / "0*"]
        for source in [*sources, file, advanced, Stream(), io.BytesIO(gzip.compress(make_log(0)))]:
            assert [hit.line for hit in cslp.grep("ERROR", source)] == expected, source


def test_globs_and_folders(archives: list[Path], tmp_path: Path) -> None:
    folder, names = archives[0].parent, list(map(str, archives))
    assert [hit.file for hit in cslp.grep("header", folder / "*.cslp")] == names
    assert [hit.file for hit in cslp.grep("header", folder, recursive=True)] == names
    odd = tmp_path / os.fsdecode(b"a[1]\xff.log")
    odd.write_text("header\n")
    assert [hit.file for hit in cslp.grep("header", odd)] == [str(odd)]


def test_an_archive_that_shrinks_is_an_error(tmp_path: Path) -> None:
    """A map would end the interpreter with SIGBUS."""
    path = tmp_path / "a.cslp"
    cslp.compress(io.BytesIO(make_log(0)), path, block_size="64K")
    path.write_bytes(path.read_bytes() * 300)
    hits = cslp.grep("", path)
    next(hits)
    path.write_bytes(b"")
    with pytest.raises(cslp.Error, match=r"a\.cslp: the file shrank"):
        sum(1 for _ in hits)


def test_members(archives: list[Path], tmp_path: Path) -> None:
    bundle = tmp_path / "all.tgz"
    with tarfile.open(bundle, "w:gz") as tar:
        for path in archives:
            tar.add(path, path.name)
    hits = list(cslp.grep("FATAL", bundle, members=True))
    assert [hit.file for hit in hits[::2]] == [f"{bundle}{{{path.name}}}" for path in archives]
    merged = cslp.grep("FATAL", bundle, members=True, merge=True)
    assert [hit.line for hit in merged] == sorted(hit.line for hit in hits)


def test_a_nested_member_has_the_commands_name(archives: list[Path], tmp_path: Path) -> None:
    inner, outer = tmp_path / "inner.zip", tmp_path / "outer.tar"
    with zipfile.ZipFile(inner, "w") as bundle:
        bundle.write(archives[0], "logs/a.cslp")
    with tarfile.open(outer, "w") as bundle:
        bundle.add(inner, inner.name)
    (hit,) = cslp.grep("header", outer, members=True, fields="_file")
    assert hit.file == hit.fields["_file"] == f"{outer}{{inner.zip:logs/a.cslp}}"
    assert command("grep", "--members", "-l", "header", outer).decode() == hit.file + "\n"


def test_bytes_that_are_not_utf8_are_kept() -> None:
    def line(**options: Any) -> str:
        return next(cslp.grep("caf", io.BytesIO(b"caf\xe9\0\n"), **options)).line

    assert line().encode(errors="surrogateescape") == b"caf\xe9\0"
    assert line(errors="replace") == "caf\ufffd\0"
    assert line(encoding="latin1") == "café\0"


def test_offsets_of_any_size(tmp_path: Path) -> None:
    grammar, archive = tmp_path / "grammar", tmp_path / "long.cslp"
    grammar.write_text(f'A = "a\\n"\nB = A ^ {2**70}\nC = "end\\n"\ntext = B C\n')
    command("import", grammar, "-o", archive)
    assert rows(cslp.grep("end", archive)) == [("long.cslp", 2**70 + 1, 2**71, "end")]
    assert cslp.count("a", archive) == 2**70


@pytest.mark.parametrize(
    ("pattern", "options", "kind", "cause"),
    [
        ("a(b", {"extended_regexp": True}, cslp.PatternError, r"at byte 1 of 'a\(b'"),
        ("a", {"and_": "[z"}, cslp.PatternError, r"'\[z'"),
        (7, {}, TypeError, "not int"),
        ("a", {"ignorecase": True}, TypeError, "unknown option 'ignorecase'"),
        ("a", {"tail": -1}, ValueError, "tail is from 0"),
        ("a", {"since": "soon"}, ValueError, "cannot read the time 'soon'"),
        ("a", {"time_zone": "Mars"}, ValueError, "unknown time zone"),
        ("a", {"encoding": "morse"}, ValueError, "unknown encoding"),
        ("a", {"shard": (3, 2)}, ValueError, "K from 1 to N"),
        ("a", {"fixed_strings": True, "perl_regexp": True}, ValueError, "only one"),
    ],
)
def test_mistakes_are_raised_by_the_call(
    pattern: Any, options: dict[str, Any], kind: type[Exception], cause: str
) -> None:
    with pytest.raises(kind, match=cause):
        cslp.grep(pattern, "unread", **options)


def test_trouble_names_its_file_after_the_hits_before_it(archives: list[Path]) -> None:
    for source, kind in [
        ("absent.log", FileNotFoundError),
        ("absent*.log", FileNotFoundError),
        (str(archives[0].parent), IsADirectoryError),
    ]:
        hits = cslp.grep("header", [archives[0], source])
        assert next(hits).line_number == 1
        with pytest.raises(kind) as raised:
            next(hits)
        assert raised.value.filename == source
        with pytest.raises(kind):
            list(cslp.grep("header", [archives[0], source], merge=True))
    with pytest.raises(TypeError, match="must be binary"):
        list(cslp.grep("a", io.StringIO("a")))


def test_damage_is_an_error_unless_salvaged(archives: list[Path], tmp_path: Path) -> None:
    path = tmp_path / "hurt.cslp"
    path.write_bytes(damaged(archives[0].read_bytes()))
    with pytest.raises(cslp.DamagedError, match=r"hurt\.cslp: .*lost bytes"):
        list(cslp.grep("INFO", path))
    with pytest.warns(cslp.SearchWarning, match=r"hurt\.cslp: .*lost bytes"):
        saved = [hit[1:] for hit in cslp.grep("INFO", path, salvage=True)]
    whole = [hit[1:] for hit in cslp.grep("INFO", archives[0])]
    assert 0.8 * len(whole) < len(saved) < len(whole)
    assert saved[-1] == whole[-1]


def test_a_window_on_text_with_no_stamps_warns() -> None:
    with pytest.warns(cslp.SearchWarning, match="time_format"):
        assert not list(cslp.grep("a", io.BytesIO(b"a\n"), since="2024-03-18"))


@pytest.mark.parametrize("is_seekable", [True, False])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_no_salvage_passes_over_a_failed_read(is_seekable: bool, pack: Any) -> None:
    class Failing(io.BytesIO):
        def seekable(self) -> bool:
            return is_seekable

        def read(self, size: int | None = -1) -> bytes:
            if self.tell() > 20_000:
                raise RuntimeError("the disk is on fire")
            return super().read(min(size, 8192))

        read1 = read

    with pytest.raises(cslp.Error, match="<Failing>: the disk is on fire") as raised:
        list(cslp.grep("INFO", Failing(pack(make_log(0))), salvage=True))
    assert isinstance(raised.value.__cause__, RuntimeError)
