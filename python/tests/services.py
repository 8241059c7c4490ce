"""An S3 server, a proxy before it, and a Spark cluster, all on the loopback address."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

LOOPBACK = "127.0.0.1"
# In seconds. Only a failure waits so long.
PATIENCE = 300

# No client may look for credentials, or for anything else, on another host.
ISOLATED = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": LOOPBACK,
    "no_proxy": LOOPBACK,
    "SPARK_LOCAL_IP": LOOPBACK,
    "SPARK_LOCAL_HOSTNAME": LOOPBACK,
    "PYSPARK_PYTHON": sys.executable,
}


def wait_until(holds: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.05)


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def kill_with_descendants(pid: int) -> None:
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listing.read_text().split()
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    for child in children:
        kill_with_descendants(int(child))


@contextmanager
def daemon(command: list[Any], log: Path, port: int | None = None) -> Iterator[int]:
    """Gives its process id once it listens on `port`. It never outlives this process."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )

    def listens() -> bool:
        if process.poll() is not None:
            raise RuntimeError(f"{command} has ended:\n{log.read_text()}")
        with socket.socket() as probe:
            return port is None or probe.connect_ex((LOOPBACK, port)) == 0

    try:
        wait_until(listens, f"{command} listens")
        yield process.pid
    finally:
        kill_with_descendants(process.pid)
        process.wait()


def storage_options(port: int) -> dict[str, Any]:
    return {
        "key": "dummy",
        "secret": "dummy",
        "endpoint_url": f"http://{LOOPBACK}:{port}",
        "client_kwargs": {"region_name": "eu-west-1"},
        # Otherwise botocore would hide the faults that cslp is to meet.
        "config_kwargs": {"retries": {"total_max_attempts": 1}, "read_timeout": PATIENCE},
    }


@contextmanager
def s3_server(folder: Path) -> Iterator[int]:
    """Gives its port."""
    os.environ.update(ISOLATED)
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "--host", LOOPBACK, "--port", port]
    with daemon(command, folder / "moto.log", port):
        yield port


@dataclass
class Answer:
    status: int
    headers: dict[str, str]
    body: bytes
    """If it is shorter than the headers say, the connection breaks after it."""


class Server(ThreadingHTTPServer):
    """It notes its answers, and lets a test tamper with them."""

    def __init__(self) -> None:
        super().__init__((LOOPBACK, 0), _Handler)
        self.sizes: list[int] = []
        """Of the body of each answer."""
        self.tamper: Callable[[str, Answer], Answer] = lambda _method, answer: answer
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def answer(self, request: BaseHTTPRequestHandler) -> Answer:
        raise NotImplementedError

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class Proxy(Server):
    """Passes requests on to the S3 server."""

    def __init__(self, upstream: int) -> None:
        super().__init__()
        self.upstream = upstream
        self.options = storage_options(self.server_port)
        self.before: Callable[[BaseHTTPRequestHandler], Answer | None] = lambda _: None
        """It may answer in the server's place."""

    def answer(self, request: BaseHTTPRequestHandler) -> Answer:
        if "Expect" in request.headers:
            request.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        if answer := self.before(request):
            return answer
        with closing(http.client.HTTPConnection(LOOPBACK, self.upstream)) as upstream:
            upstream.request(request.command, request.path, body or None, dict(request.headers))
            response = upstream.getresponse()
            return Answer(response.status, dict(response.headers), response.read())


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def relay(self) -> None:
        answer = self.server.answer(self)
        answer = self.server.tamper(self.command, answer)
        self.server.sizes.append(len(answer.body))
        with suppress(ConnectionError):
            self.send_response_only(answer.status)
            for name, value in answer.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.body)

    do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay


@contextmanager
def spark_cluster(folder: Path) -> Iterator[tuple[Any, list[int]]]:
    """A session on a standalone master with two workers of one core, and their process ids."""
    import pyspark
    from pyspark.sql import SparkSession

    from cslp.spark import CslpDataSource

    home = Path(pyspark.__file__).parent
    os.environ.update(
        ISOLATED,
        SPARK_HOME=str(home),
        SPARK_LOCAL_DIRS=str(folder),
        SPARK_DAEMON_MEMORY="256m",
        SPARK_DAEMON_JAVA_OPTS="-XX:TieredStopAtLevel=1 -Dspark.master.rest.enabled=false",
    )
    port = free_port()
    url = f"spark://{LOOPBACK}:{port}"

    def spark_class(name: str, *arguments: object) -> list[object]:
        on_loopback = ["--host", LOOPBACK, "--webui-port", 0]
        return [
            home / "bin/spark-class",
            f"org.apache.spark.deploy.{name}",
            *on_loopback,
            *arguments,
        ]

    with ExitStack() as running:
        master = spark_class("master.Master", "--port", port)
        running.enter_context(daemon(master, folder / "master.log", port))
        workers = []
        for work in (folder / "worker-1", folder / "worker-2"):
            worker = spark_class("worker.Worker", "-c", 1, "-m", "1g", "-d", work, url)
            workers.append(running.enter_context(daemon(worker, work.with_suffix(".log"))))
        settings = {
            "spark.driver.host": LOOPBACK,
            "spark.driver.bindAddress": LOOPBACK,
            "spark.log.level": "OFF",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.network.timeout": f"{PATIENCE}s",
            "spark.python.authenticate.socketTimeout": f"{PATIENCE}s",
            "spark.shuffle.io.maxRetries": "0",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(folder / "warehouse"),
            "spark.sql.session.timeZone": "UTC",
            "spark.sql.python.filterPushdown.enabled": "true",
        }
        spark = SparkSession.builder.master(url).config(map=settings).getOrCreate()
        running.callback(kill_with_descendants, spark.sparkContext._gateway.proc.pid)
        running.callback(spark.stop)
        tracker = spark.sparkContext._jsc.sc().statusTracker()
        # The driver is among them.
        wait_until(lambda: len(tracker.getExecutorInfos()) == 3, "both workers have an executor")
        spark.dataSource.register(CslpDataSource)
        yield spark, workers
