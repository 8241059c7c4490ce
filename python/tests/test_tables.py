"""Fields, `aggregate` and `templates`, against the command and against plain Python."""

import io
import json
import pickle
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import pytest
from support import command, damaged, make_log

import cslp

RECORDS = [{"n": n, "attr": {"ns": f"shop.{n % 3}"}} if n % 5 else {"n": n} for n in range(300)]
JSON_LINES = "".join(json.dumps(record) + "\n" for record in RECORDS).encode()


def rows_of(name: str, flags: str, files: list[Path]) -> list[Any]:
    output = command(name, "--json", *shlex.split(flags), *files)
    return [json.loads(line) for line in output.splitlines()]


def test_hits_have_their_fields_and_still_unpack() -> None:
    hits = list(cslp.grep("n", io.BytesIO(JSON_LINES), where=["n>=294"], fields=["attr.ns", "n"]))
    assert [hit.fields for hit in hits] == [
        {"attr.ns": record.get("attr", {}).get("ns"), "n": str(record["n"])}
        for record in RECORDS[294:]
    ]
    _, number, _, line, _, _ = hits[0]
    assert (number, json.loads(line)) == (295, RECORDS[294])
    assert isinstance(hits[0], cslp.Hit)
    assert pickle.loads(pickle.dumps(hits[0])).fields == hits[0].fields
    assert next(cslp.grep("n", io.BytesIO(JSON_LINES))).fields == {}
    assert cslp.count("", io.BytesIO(JSON_LINES), where="n<10\nattr.ns=shop.1") == 3


@pytest.mark.filterwarnings("ignore::cslp.SearchWarning")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--by _level,4 --top 5", {"by": "_level,4", "top": 5}),
        ("--by _file -e disk", {"by": ["_file"], "pattern": "disk"}),
        (
            "--every 10m --time-zone UTC --measure 'mean(_number)' --where _level=error",
            {
                "every": "10m",
                "time_zone": "UTC",
                "measure": "mean(_number)",
                "where": "_level=error",
            },
        ),
    ],
)
def test_aggregate_gives_the_rows_of_the_command(
    archives: list[Path], flags: str, options: dict[str, Any]
) -> None:
    assert cslp.aggregate(archives, **options) == rows_of("count", flags, archives)


def test_aggregate_counts_as_python_does() -> None:
    expected = Counter(record.get("attr", {}).get("ns") for record in RECORDS)
    rows = cslp.aggregate(io.BytesIO(JSON_LINES), by=["attr.ns"], measure=["sum(n)"])
    assert {row["attr.ns"]: row["count"] for row in rows} == expected
    assert sum(row["sum(n)"] for row in rows) == sum(range(300))
    table = io.BytesIO(b"a;b\n1;x\n2;x\n")
    assert cslp.aggregate(table, by="b", separator=";", header=True) == [{"b": "x", "count": 2}]


def test_templates_gives_the_rows_of_the_command(archives: list[Path]) -> None:
    assert cslp.templates(archives, top=4) == rows_of("templates", "--top 4", archives)
    since = "2024-03-18T10:10Z"
    new = cslp.templates(archives[0], new_since=since)
    assert new == rows_of("templates", f"--new-since {since}", archives[:1])
    assert any("FATAL" in kind["template"] for kind in new)
    lacking = cslp.templates(archives[0], not_in=io.BytesIO(make_log(0, 1100)))
    # The two dumps hold different words without a digit, so each is a kind.
    assert [kind["count"] for kind in lacking if "FATAL" in kind["template"]] == [1, 1]
    assert not any("INFO" in kind["template"] for kind in lacking)


def test_mistakes_are_raised_and_omissions_warned_of(archives: list[Path]) -> None:
    for options in ({"every": "5"}, {"measure": "p200(n)"}, {"where": "n"}, {"by": "count"}):
        with pytest.raises(ValueError, match=r"cannot read|one name"):
            cslp.aggregate("absent", **options)
    with pytest.raises(TypeError, match="tail"):
        cslp.templates("absent", tail=1)
    with pytest.warns(cslp.SearchWarning, match="nearest: attr.ns"):
        cslp.aggregate(io.BytesIO(JSON_LINES), by="attr.nz")
    with pytest.warns(cslp.SearchWarning, match="no line has a field 'm'"):
        assert not list(cslp.grep("", io.BytesIO(JSON_LINES), where="m>1"))
    broken = damaged(archives[0].read_bytes())
    with pytest.raises(cslp.DamagedError):
        cslp.aggregate(io.BytesIO(broken), by="2")
    with pytest.warns(cslp.SearchWarning, match="damaged"):
        assert cslp.aggregate(io.BytesIO(broken), by="2", salvage=True)
