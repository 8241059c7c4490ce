"""The figures of docs/python.md: `python python/tests/benchmark.py LOG FOLDER [SECTION...]`.

LOG is openstack.log of the corpus. FOLDER keeps the inputs between runs. It needs release builds of
the wheel and of the command, and the packages of requirements.txt.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import services

import cslp

GIGABYTE = 10**9
FLEET_COPIES = 20
IDS = 9


def prepare(log: Path, folder: Path) -> None:
    """The log repeated to 1 GB as one archive, and a fleet of copies in each of two formats."""
    if (folder / "fleet").exists():
        return
    folder.mkdir(exist_ok=True)
    text = log.read_bytes()
    with cslp.open(folder / "long.cslp", "wb") as long:
        while long.tell() < GIGABYTE:
            long.write(text[: GIGABYTE - long.tell()])
    cslp.compress(log, folder / "one.cslp", force=True)
    with (folder / "one.gz").open("wb") as packed:
        subprocess.run(["gzip", "-6c", log], stdout=packed, check=True)
    (folder / "ids").write_text("\n".join(find_rare_ids(text)))
    (folder / "fleet").mkdir()
    for copy in range(FLEET_COPIES):
        for kind in ("cslp", "gz"):
            shutil.copy(folder / f"one.{kind}", folder / f"fleet/{copy}.{kind}")


def find_rare_ids(text: bytes) -> list[str]:
    """From each of some evenly spaced places on, the first request id in at most 20 lines."""
    ids = []
    for place in range(IDS):
        start = len(text) * (2 * place + 1) // (2 * IDS)
        found = (match[0] for match in re.compile(rb"req-[-0-9a-f]{36}").finditer(text, start))
        seen: set[bytes] = set()
        fresh = (one for one in found if not (one in seen or seen.add(one)))
        ids.append(next(one for one in fresh if text.count(one) <= 20).decode())
    return ids


def rare_ids(folder: Path) -> list[str]:
    return (folder / "ids").read_text().split()


def medians(runs: int, *works: Callable[[], object]) -> list[float]:
    """In seconds. They take turns."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(runs):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return list(map(median, times))


def from_command(pattern: str, path: Path, *flags: str) -> list[str]:
    line = ["cslp", "grep", "-anb", *flags, pattern, str(path)]
    return subprocess.run(line, capture_output=True, check=True, text=True).stdout.splitlines()


def from_python(pattern: str, source: Path | str, **options: object) -> list[str]:
    hits = cslp.grep(pattern, source, **options)
    return [f"{hit.line_number}:{hit.offset}:{hit.line}" for hit in hits]


def python(_log: Path, folder: Path) -> None:
    path, ratios = folder / "long.cslp", []
    print("| pattern | lines | command, ms | Python, ms | ratio |\n" + "| --- " * 5 + "|")
    for pattern in (rare_ids(folder)[IDS // 2], "oslo_messaging.rpc.server", "Traceback", "ERROR"):
        lines = from_command(pattern, path)
        assert lines == from_python(pattern, path)
        line = ["cslp", "grep", "-anb", pattern, str(path)]
        command, ours = medians(
            9,
            partial(subprocess.run, line, stdout=subprocess.PIPE),
            lambda pattern=pattern: sum(1 for _ in cslp.grep(pattern, path)),
        )
        ratios.append(ours / command)
        figures = f"{len(lines)} | {command * 1e3:.1f} | {ours * 1e3:.1f} | {ratios[-1]:.2f}"
        print(f"| `{pattern}` | {figures} |")
    print(f"\nmean {geometric_mean(ratios):.2f}")


def s3(_log: Path, folder: Path) -> None:
    import s3fs

    path, url = folder / "long.cslp", "s3://bucket/long.cslp"
    size, requests, shares = path.stat().st_size, [], []
    with services.s3_server(folder) as port, services.Proxy(port) as proxy:
        store = s3fs.S3FileSystem(**services.storage_options(port))
        store.mkdir("bucket")
        store.pipe(url, path.read_bytes())
        for pattern in rare_ids(folder):
            proxy.sizes.clear()
            found = from_python(pattern, url, storage_options=proxy.options)
            assert found == from_command(pattern, path)
            requests.append(len(proxy.sizes))
            shares.append(sum(proxy.sizes) / size)
        proxy.sizes.clear()
        cslp.count("Zyzzyva Quixotic", url, storage_options=proxy.options)
    print(f"archive: {size} bytes")
    print(f"requests: median {median(requests)}, worst {max(requests)}")
    print(f"fetched: median {median(shares):.1%}, worst {max(shares):.1%}")
    print(f"for absent words: {len(proxy.sizes)} requests, {sum(proxy.sizes) / size:.1%}")


def spark(log: Path, folder: Path) -> None:
    wanted = rare_ids(folder)[IDS // 2]
    cslp.compress(os.devnull, folder / "empty.cslp", force=True)
    (folder / "line.txt").write_text("a line\n")
    with services.spark_cluster(folder) as (session, _):

        def lines(kind: str, files: str) -> list[str]:
            options = {"pattern": wanted, "fixed_strings": True} if kind == "cslp" else {}
            frame = session.read.format(kind).options(**options).load(str(folder / files))
            column = frame["line" if kind == "cslp" else "value"]
            return sorted(
                row[0] for row in frame.where(column.contains(wanted)).select(column).collect()
            )

        ours, theirs = partial(lines, "cslp", "fleet/*.cslp"), partial(lines, "text", "fleet/*.gz")
        assert ours() == theirs() != []
        fixed = partial(lines, "cslp", "empty.cslp"), partial(lines, "text", "line.txt")
        times = medians(3, ours, theirs, *fixed)
    print(f"{FLEET_COPIES * log.stat().st_size / GIGABYTE:.1f} GB of text")
    print(f"cslp: {times[0]:.2f} s, and {times[2]:.2f} s on no text")
    print(f"spark.read.text: {times[1]:.2f} s, and {times[3]:.2f} s on one line")
    print(f"ratio: {times[1] / times[0]:.1f}")


def main() -> None:
    sections = {section.__name__: section for section in (prepare, python, s3, spark)}
    if len(sys.argv) < 3 or not sections.keys() >= set(sys.argv[3:]):
        sys.exit(f"usage: {sys.argv[0]} LOG FOLDER [{'|'.join(sections)}]...")
    os.environ["LC_ALL"] = "C.UTF-8"
    log, folder = Path(sys.argv[1]), Path(sys.argv[2]).resolve()
    prepare(log, folder)
    for name in sys.argv[3:] or sections:
        sections[name](log, folder)


if __name__ == "__main__":
    main()
