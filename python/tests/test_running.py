"""Memory, the GIL, Ctrl-C and exit, each in an interpreter of its own."""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from services import PATIENCE
from support import command


@contextmanager
def python(program: str, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    # A process that is started in the background inherits an ignored SIGINT.
    opening = f"""
import os, signal, sys, threading, time, cslp
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.alarm({PATIENCE})
"""
    line = [sys.executable, "-u", "-c", opening + program, *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(line, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_succeeds(process: subprocess.Popen[str]) -> None:
    assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.fixture(scope="module")
def endless(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The archive of more lines than can ever be read."""
    grammar = tmp_path_factory.mktemp("endless") / "grammar"
    grammar.write_text(f'A = "a line of text that comes again and again\\n"\nB = A ^ {2**55}\n')
    command("import", grammar, "-o", grammar.with_suffix(".cslp"))
    return grammar.with_suffix(".cslp")


def test_memory_is_flat_and_dropping_ends_the_search(endless: Path) -> None:
    program = """
from collections import deque
from itertools import islice
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) >> 10
hits = cslp.grep("line", sys.argv[1])
deque(islice(hits, 200_000), 0)
before = peak()
time.sleep(0.5)
deque(islice(hits, 2_000_000), 0)
assert peak() - before < 40, (before, peak())
del hits
while len(os.listdir("/proc/self/task")) > 1:
    time.sleep(0.01)
"""
    with python(program, endless) as process:
        assert_succeeds(process)


@pytest.mark.parametrize(
    "work",
    [
        "list(cslp.grep('absent', '/dev/urandom', fixed_strings=True, line_regexp=True))",
        "cslp.count('line', sys.stdin.buffer)",
        "cslp.open(sys.stdin.buffer).read()",
        "cslp.compress('/dev/zero', sys.argv[1] + '/zeros.cslp')",
    ],
)
def test_other_threads_run_and_ctrl_c_ends_the_work(work: str, tmp_path: Path) -> None:
    program = f"""
timer = threading.Timer(0.5, print, ["another thread has run"])
try:
    timer.start()
    {work}
except KeyboardInterrupt:
    while len(os.listdir("/proc/self/task")) > 1:
        time.sleep(0.01)
    print("interrupted")
"""
    with python(program, tmp_path) as process:
        assert process.stdout.readline() == "another thread has run\n"
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "interrupted\n"
        assert_succeeds(process)
    assert not list(tmp_path.iterdir())


def test_a_live_pipe_gives_its_lines_and_does_not_hold_up_the_exit() -> None:
    with python("hits = cslp.grep('FATAL', sys.stdin.buffer)\nprint(next(hits).line)") as process:
        print("INFO all is well\nFATAL no longer", file=process.stdin, flush=True)
        assert process.stdout.readline() == "FATAL no longer\n"
        assert_succeeds(process)
