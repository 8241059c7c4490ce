"""The data source, on a standalone master with two workers that read from the S3 server."""

import itertools
import json
import pickle
import shlex
import shutil
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

import pytest
from file_servers import WebServer, ftp_server
from services import PATIENCE, Answer, Proxy, kill_with_descendants, spark_cluster, wait_until
from support import START, Row, damaged, need, need_modules, rows, rows_of_command

import cslp

LOGS = "s3://bucket/logs/*.cslp"
PUSHDOWN = "spark.sql.python.filterPushdown.enabled"
WINDOW = "--since 2024-03-18T10:15Z --until 2024-03-18T10:25Z"
SINCE = "time >= timestamp '2024-03-18 10:15:00'"
UNTIL = "time < timestamp '2024-03-18 10:25:00'"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory: pytest.TempPathFactory) -> Iterator[tuple[Any, list[int]]]:
    need_modules("pyspark", "pyarrow")
    need(shutil.which("java"), "java")
    with pytest.MonkeyPatch.context() as patch:
        # Short jobs are done before the optimising compiler would pay.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        with spark_cluster(tmp_path_factory.mktemp("spark")) as cluster:
            yield cluster


@pytest.fixture
def spark(cluster: tuple[Any, list[int]]) -> Any:
    return cluster[0]


def load(spark: Any, proxy: Proxy, url: Any = LOGS, **options: object) -> Any:
    options = {"storage_options": json.dumps(proxy.options), "partition_size": "32K"} | options
    return spark.read.format("cslp").options(**options).load(url)


def collected(frame: Any) -> list[Row]:
    return sorted(rows(frame.collect()))


@pytest.mark.parametrize(
    ("flags", "options", "condition"),
    [
        ("''", {}, "true"),
        (
            "'dump .* end-of-dump'",
            {"pattern": "dump .* end-of-dump", "partition_size": 9000},
            "true",
        ),
        ("-iv info", {"pattern": "info", "ignoreCase": True, "invert-match": True}, "true"),
        ("--records caused", {"pattern": "caused", "records": True}, "true"),
        ("--tail 2 WARN", {"pattern": "WARN", "tail": 2}, "true"),
        ("WARN", {"pattern": "WARN", "planned_files": 1}, "true"),
        (
            f"{WINDOW} timeout",
            {"pattern": "timeout", "since": "2024-03-18T10:15Z"},
            UNTIL,
        ),
        (
            f"{WINDOW} -F a.b[0] --and WARN",
            {},
            f"contains(line, 'a.b[0]') and line like '%WARN%' and {SINCE} and {UNTIL}",
        ),
    ],
)
def test_rows_are_the_commands(
    spark: Any, proxy: Proxy, archives: list[Path], flags: str, options: Any, condition: str
) -> None:
    expected = sorted(rows_of_command(*shlex.split(flags), *archives))
    assert expected
    assert collected(load(spark, proxy, **options).where(condition)) == expected


def test_local_files_and_their_times(spark: Any, archives: list[Path]) -> None:
    paths = list(map(str, archives[1:]))
    frame = spark.read.format("cslp").option("pattern", r"header\|caused").load(paths)
    assert frame.columns == ["file", "line_number", "offset", "time", "line"]
    found = frame.selectExpr("file", "line_number", "unix_micros(time)").collect()
    assert sorted(map(tuple, found)) == [
        (hit.file, hit.line_number, hit.time and round(hit.time.timestamp() * 1e6))
        for hit in cslp.grep(r"header\|caused", paths, line_times=True)
    ]


def test_options_leave_only_the_partitions_that_they_need(spark: Any, proxy: Proxy) -> None:
    def partitions(**options: object) -> int:
        return load(spark, proxy, **options).rdd.getNumPartitions()

    assert max(partitions(until="2024-03-18T10:01Z"), partitions(pattern="header")) < partitions()
    assert load(spark, proxy, pattern="nowhere").count() == 0


@pytest.mark.parametrize("pushdown", ["true", "false"])
def test_a_frame_may_be_used_twice(spark: Any, archives: list[Path], pushdown: str) -> None:
    every = rows_of_command(r"FATAL\|header\|caused", *archives)
    headers = [row for row in every if "header" in row[3]]
    others = [row for row in every if row not in headers]
    spark.conf.set(PUSHDOWN, pushdown)
    try:
        reader = spark.read.format("cslp").option("pattern", r"FATAL\|header\|caused")
        frame, key = reader.load(str(archives[0].parent)), ["file", "line_number"]
        filtered = frame.where("contains(line, 'header')")
        assert collected(filtered) == sorted(headers)
        assert collected(frame) == sorted(every)
        assert collected(frame.union(filtered)) == sorted(every + headers)
        assert collected(frame.join(filtered, key, "left_anti")) == sorted(others)
        late = frame.where(SINCE).select("file").distinct()
        assert collected(filtered.join(late, "file")) == sorted(headers)
    finally:
        spark.conf.set(PUSHDOWN, "true")


def test_damage_fails_the_job_unless_salvaged(
    spark: Any, proxy: Proxy, store: Any, archives: list[Path]
) -> None:
    url = "s3://bucket/other/hurt.cslp"
    store.pipe(url, damaged(archives[0].read_bytes()))
    with pytest.raises(Exception, match=rf"DamagedError: {url}: .*lost bytes"):
        load(spark, proxy, url, pattern="INFO").collect()
    with pytest.warns(cslp.SearchWarning):
        saved = rows(cslp.grep("INFO", url, salvage=True, storage_options=proxy.options))
    assert collected(load(spark, proxy, url, pattern="INFO", salvage=True)) == saved


def test_an_object_replaced_after_planning_fails_the_job(
    spark: Any, proxy: Proxy, store: Any, archives: list[Path]
) -> None:
    url = "s3://bucket/other/replaced.cslp"
    store.pipe(url, archives[0].read_bytes())
    planned = load(spark, proxy, url, pattern="header", salvage=True).rdd
    planned.getNumPartitions()
    store.pipe(url, archives[1].read_bytes())
    with pytest.raises(Exception, match=f"ChangedError: {url}"):
        planned.collect()


def test_a_wrong_option_fails_the_load(spark: Any, proxy: Proxy) -> None:
    with pytest.raises(Exception, match="has no option 'patern'"):
        load(spark, proxy, patern="FATAL")


def read(options: dict[str, str], *pushed: object) -> list[dict[str, Any]]:
    """As Spark would, but without one."""
    need_modules("pyspark", "pyarrow")
    from cslp.spark import CslpDataSource

    source = CslpDataSource(options)
    reader = source.reader(source.schema())
    reader.pushFilters(list(pushed))
    partitions = pickle.loads(pickle.dumps(reader.partitions()))
    return [row for part in partitions for batch in reader.read(part) for row in batch.to_pylist()]


@pytest.mark.filterwarnings("ignore:.*no line has a stamp")
def test_markers_and_checksums_are_no_logs(tmp_path: Path) -> None:
    logs = ["_day=1/a", "b"]
    for name in [*logs, "_SUCCESS", ".b.crc", "_temporary/c", "d._COPYING_", "_day=1/.a.crc"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)

    def found(name: str) -> list[str]:
        return [row["line"] for row in read({"path": str(tmp_path / name)})]

    assert found("") == found("*") == found("**") == logs
    assert found("_SUCCESS") == found("_S*") == ["_SUCCESS"]


def test_stores_without_ranges_are_read_whole(archives: list[Path], tmp_path: Path) -> None:
    options = {"pattern": "WARN", "partition_size": "9000"}
    expected = [row[3] for row in rows_of_command("WARN", archives[0])]
    folder, name = archives[0].parent, archives[0].name
    with (
        ftp_server(folder, tmp_path / "ftp.log") as ftp,
        WebServer(folder, "") as plain,
        WebServer(folder, "ranges") as unversioned,
    ):
        for url in (ftp, plain.url, unversioned.url):
            assert [row["line"] for row in read(options | {"path": f"{url}/{name}"})] == expected
        assert sum(unversioned.sizes) < 3 * archives[0].stat().st_size


def test_narrowing_keeps_every_row_that_passes(
    archives: list[Path], monkeypatch: pytest.MonkeyPatch
) -> None:
    need_modules("pyspark", "pyarrow")
    from pyspark.sql import datasource as filters

    monkeypatch.setattr("cslp.spark._PLANS_EACH_SCAN", True)
    time = START + timedelta(seconds=3000, microseconds=1001)
    tests = {
        filters.StringContains(("line",), "a.b[0]"): lambda row: "a.b[0]" in row["line"],
        filters.StringEndsWith(("line",), "ändert"): lambda row: row["line"].endswith("ändert"),
        filters.GreaterThan(("time",), time): lambda row: row["time"] and row["time"] > time,
        filters.LessThanOrEqual(("time",), time): lambda row: row["time"] and row["time"] <= time,
        filters.EqualTo(("time",), time): lambda row: row["time"] == time,
    }
    syntaxes = ["basic_regexp", "extended_regexp", "fixed_strings", "perl_regexp"]
    others = [{"invert_match": "true"}, {"word_regexp": "true"}, {"context": "1"}, {"tail": "99"}]
    for options in [*({syntax: "true"} for syntax in syntaxes), *others]:
        options |= {"pattern": "INFO", "path": str(archives[1])}
        everything = read(options)
        for pushed, passes in tests.items():
            expected, narrowed = list(filter(passes, everything)), read(options, pushed)
            assert list(filter(passes, narrowed)) == expected, (options, pushed)
            assert narrowed == expected or not options.keys() & syntaxes, (options, pushed)


def test_no_row_is_lost_or_doubled_when_a_worker_is_killed(
    cluster: tuple[Any, list[int]], proxy: Proxy, archives: list[Path]
) -> None:
    """It comes last, since the worker stays dead."""
    spark, workers = cluster
    # The shuffle keeps finished work on the worker, to be lost with it.
    frame = load(spark, proxy, partition_size="16K").repartition(2)
    openings, held, is_killed = itertools.count(), [], threading.Event()

    def hold(method: str, answer: Answer) -> Answer:
        """Planning opens each archive once, and so does each task."""
        if method == "HEAD" and next(openings) >= len(archives) + 6:
            held.append(answer)
            is_killed.wait(PATIENCE)
        return answer

    proxy.tamper = hold
    with ThreadPoolExecutor() as pool:
        job = pool.submit(collected, frame)
        try:
            wait_until(lambda: len(held) == 2 or job.done(), "both workers are in a task")
            assert not job.done(), job.result()
            kill_with_descendants(workers[0])
        finally:
            is_killed.set()
        assert job.result() == sorted(rows_of_command("", *archives))
    assert len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 2


def test_fields_are_columns(spark: Any, proxy: Proxy, archives: list[Path]) -> None:
    frame = load(spark, proxy, fields="_level,5,line", where="2!=FATAL")
    assert frame.columns[5:] == ["_level", "5", "field_line"]
    counted = {(row[0], row[1]): row[2] for row in frame.groupBy("_level", "5").count().collect()}
    rows = cslp.aggregate(archives, by="_level,5", where="2!=FATAL")
    assert counted == {(row["_level"], row["5"]): row["count"] for row in rows}
    assert (None, None) in counted
