"""DuckDB and Drain3 for the benchmark, each timed inside a running process."""

import statistics
import sys
import time
from pathlib import Path

RUNS = 9


def duckdb_seconds(file: str, key: str, number: str) -> None:
    """Prints the time of one query on a table of whole lines, then on one of parsed columns."""
    import duckdb

    database = duckdb.connect()
    database.execute("SET enable_progress_bar = false")
    database.execute("CREATE TABLE lines (line VARCHAR)")
    with Path(file).open("rb") as text:
        while lines := text.readlines(64 << 20):
            chunk = b"".join(lines).decode(errors="replace").removesuffix("\n")
            database.execute(
                "INSERT INTO lines SELECT unnest(string_split(?, chr(10)))", [chunk]
            )
    parsed = f"SELECT {key} AS key, {number or 'NULL'} AS number FROM lines"
    database.execute(f"CREATE TABLE columns AS {parsed}")
    measures = "count(*), quantile_disc(number, 0.99)" if number else "count(*)"
    for source in (f"({parsed})", "columns"):
        seconds = []
        for _ in range(RUNS):
            start = time.perf_counter()
            query = f"SELECT key, {measures} FROM {source} WHERE key IS NOT NULL GROUP BY key"
            database.execute(query).fetchall()
            seconds.append(time.perf_counter() - start)
        print(statistics.median(seconds))


def drain(file: str) -> tuple[float, list[int]]:
    """The time that Drain3 takes with its defaults, and the kind of each line."""
    from drain3 import TemplateMiner
    from drain3.template_miner_config import TemplateMinerConfig

    lines = (
        Path(file).read_bytes().decode(errors="replace").removesuffix("\n").split("\n")
    )
    miner = TemplateMiner(config=TemplateMinerConfig())
    start = time.perf_counter()
    kinds = [miner.add_log_message(line)["cluster_id"] for line in lines]
    return time.perf_counter() - start, kinds


match sys.argv[1:]:
    case ["duckdb", file, key, number]:
        duckdb_seconds(file, key, number)
    case ["drain-time", file]:
        print(drain(file)[0])
    case ["drain-kinds", file]:
        print(*drain(file)[1], sep="\n")
