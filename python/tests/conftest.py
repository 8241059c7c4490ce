import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from services import Proxy, s3_server, storage_options
from support import make_log, need_modules

import cslp


@pytest.fixture(scope="session")
def archives(tmp_path_factory: pytest.TempPathFactory) -> list[Path]:
    """Of `make_log` with the seeds 0, 1 and 2, alone in a folder, in some thirty blocks each."""
    folder = tmp_path_factory.mktemp("archives")
    paths = [folder / f"{seed}.log.cslp" for seed in range(3)]
    for seed, path in enumerate(paths):
        cslp.compress(io.BytesIO(make_log(seed)), path, block_size="16K")
    return paths


@pytest.fixture(scope="session")
def s3_port(tmp_path_factory: pytest.TempPathFactory) -> Iterator[int]:
    need_modules("moto", "s3fs")
    with s3_server(tmp_path_factory.mktemp("s3")) as port:
        yield port


@pytest.fixture(scope="session")
def store(s3_port: int, archives: list[Path]) -> Any:
    """The S3 server, with `archives` in s3://bucket/logs."""
    import s3fs

    store = s3fs.S3FileSystem(**storage_options(s3_port), skip_instance_cache=True)
    store.mkdir("bucket")
    for path in archives:
        store.pipe(f"bucket/logs/{path.name}", path.read_bytes())
    return store


@pytest.fixture
def proxy(s3_port: int, store: Any) -> Iterator[Proxy]:
    with Proxy(s3_port) as proxy:
        yield proxy
