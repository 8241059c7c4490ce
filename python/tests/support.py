"""Logs to search, and the outside tools that know the right answers."""

import importlib.util
import os
import random
import shutil
import subprocess
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import pytest

import cslp

Row = tuple[str, int, int, str]


START = datetime(2024, 3, 18, 10, tzinfo=UTC)


def need(is_present: object, what: str) -> None:
    if not is_present:
        if os.environ.get("CI"):
            pytest.fail(f"CI must install {what}")
        pytest.skip(f"{what} is not installed")


def need_modules(*names: str) -> None:
    for name in names:
        need(importlib.util.find_spec(name), name)


def command(*arguments: object) -> bytes:
    """The output of the `cslp` that is on the path."""
    need(shutil.which("cslp"), "the cslp command")
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(
        ["cslp", *map(str, arguments)], capture_output=True, check=False, env=environment
    )
    assert done.returncode in (0, 1), done.stderr
    return done.stdout


def rows_of_command(*arguments: object) -> list[Row]:
    """The file's last name, line number, offset and text of each line that `cslp grep` prints."""
    output = command("grep", "-aHnbZ", "--no-group-separator", *arguments).decode()
    rows = []
    for printed in output.split("\n")[:-1]:
        file, rest = printed.split("\0", 1)
        number, offset, line = rest.split(rest.lstrip("0123456789")[0], 2)
        rows.append((os.path.basename(file), int(number), int(offset), line))
    return rows


def rows(hits: Iterable[cslp.Hit]) -> list[Row]:
    return [(os.path.basename(hit.file), hit.line_number, hit.offset, hit.line) for hit in hits]


def make_log(seed: int, lines: int = 6000) -> bytes:
    """A line a second from `START`, with stack traces, and lines longer than a block of 16K."""
    chance = random.Random(seed)
    text = ["a header, before any stamp"]
    for second in range(lines):
        stamp = START + timedelta(seconds=second, microseconds=seed * 1001)
        level = chance.choices(["INFO", "WARN", "ERROR"], [90, 8, 2])[0]
        request = f"req-{chance.getrandbits(64):016x}"
        what = chance.choice(["GET /a.b[0]", "GET /axb0", "disk full", "Größe geändert", "timeout"])
        if second % 2500 == 1200:
            padding = " ".join(f"{chance.getrandbits(24):x}" for _ in range(6000))
            level, what = "FATAL", f"dump {padding} end-of-dump"
        text.append(f"{stamp:%Y-%m-%dT%H:%M:%S.%fZ} {level} {request} {what}")
        if level == "ERROR":
            text += ["  at Store.write", "  caused by: timeout"]
    return "\n".join(text).encode()


def damaged(archive: bytes) -> bytes:
    middle = len(archive) // 3
    return (
        archive[:middle]
        + bytes(byte ^ 0x55 for byte in archive[middle:][:8])
        + archive[middle + 8 :]
    )
