"""What holds in every store with folders: S3, FTP, SFTP, local files, and those behind a cache."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import fsspec
import pytest
from file_servers import SftpServer, ftp_server
from fsspec.spec import AbstractBufferedFile, AbstractFileSystem
from services import storage_options
from support import make_log, rows, rows_of_command

import cslp

ON_DISK = ["path", "file", "ftp", "sftp", "simplecache::ftp"]
EVERY = [*ON_DISK, "s3", "simplecache::s3", "memory"]


@dataclass
class Place:
    """A new folder in some store. `put` and `get` go behind the back of cslp's client."""

    url: str
    options: dict[str, Any]
    put: Callable[[str, bytes], object]
    get: Callable[[str], bytes]
    folder: Path

    def found(self, name: str, **options: Any) -> list[str]:
        """Each file must hold its own name."""
        hits = list(cslp.grep("", f"{self.url}/{name}", storage_options=self.options, **options))
        assert [hit.file for hit in hits] == [f"{self.url}/{hit.line}" for hit in hits]
        return [hit.line for hit in hits]

    def fill(self, *names: str) -> None:
        for name in names:
            self.put(name, name.encode())

    def open(self, name: str, mode: str = "rb") -> Any:
        return cslp.open(f"{self.url}/{name}", mode, storage_options=self.options)

    def compress(self, source: Any, name: str, **options: Any) -> None:
        cslp.compress(source, f"{self.url}/{name}", storage_options=self.options, **options)


@pytest.fixture(scope="module")
def ftp_url(tmp_path_factory: pytest.TempPathFactory) -> Iterator[str]:
    base = tmp_path_factory.getbasetemp()
    with ftp_server(base, base / "ftp.log") as url:
        yield url


@pytest.fixture(scope="module")
def sftp() -> Iterator[SftpServer]:
    with closing(SftpServer()) as server:
        yield server


@pytest.fixture
def place(request: pytest.FixtureRequest, tmp_path: Path) -> Place:
    chain, colons, kind = request.param.rpartition("::")
    fixture, options = request.getfixturevalue, {}

    def put(name: str, content: bytes) -> None:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "new").write_bytes(content)
        (tmp_path / "new").replace(tmp_path / name)

    place = Place(str(tmp_path), {}, put, lambda name: (tmp_path / name).read_bytes(), tmp_path)
    if kind == "file":
        place.url = tmp_path.as_uri()
    elif kind == "ftp":
        place.url = f"{fixture('ftp_url')}/{tmp_path.name}"
    elif kind == "sftp":
        place.url, options = fixture("sftp").url + str(tmp_path), fixture("sftp").options
    elif kind != "path":
        system = fixture("store") if kind == "s3" else fsspec.filesystem(kind)
        options = storage_options(fixture("s3_port")) if kind == "s3" else {}
        url = place.url = f"{kind}://bucket/{tmp_path.name}"
        place.put = lambda name, content: system.pipe_file(f"{url}/{name}", content)
        place.get = lambda name: system.cat_file(f"{url}/{name}")
    place.url, place.options = chain + colons + place.url, {kind: options} if chain else options
    return place


def in_stores(kinds: list[str]) -> pytest.MarkDecorator:
    return pytest.mark.parametrize("place", kinds, indirect=True)


def text_of(archive: bytes) -> bytes:
    return cslp.open(io.BytesIO(archive)).read()


@in_stores(EVERY)
def test_hits_are_the_commands(place: Place, archives: list[Path]) -> None:
    for path in archives:
        place.put(path.name, path.read_bytes())
    url, options = f"{place.url}/*.cslp", {"storage_options": place.options, "threads": 4}
    for flags, more in (([], {}), (["--merge"], {"merge": True})):
        hits = cslp.grep("WARN", url, **options, **more)
        assert rows(hits) == rows_of_command(*flags, "WARN", *archives)
    with place.open("1.log.cslp") as file:
        file.seek(200_000)
        assert file.read() == make_log(1)[200_000:]
    for name in ("absent", "absent*", "absent/*"):
        with pytest.raises(FileNotFoundError, match="absent"):
            place.found(name)
    with pytest.raises(IsADirectoryError):
        list(cslp.grep("", place.url, **options))


@in_stores(EVERY)
def test_a_name_that_exists_is_no_glob(place: Place) -> None:
    place.fill("app[1].log", "app1.log", "app2.log", "run[1]/a", "run1/a", "a#b", "why?", "whys")
    assert place.found("app[1].log") == ["app[1].log"]
    assert place.found("app[12].log") == ["app1.log", "app2.log"]
    assert place.found("app?.log") == ["app1.log", "app2.log"]
    assert place.found("run[1]/*") == place.found("run[1]", recursive=True) == ["run[1]/a"]
    assert place.found("a#b") + place.found("why?") == ["a#b", "why?"]


@in_stores(EVERY)
def test_each_file_is_found_once(place: Place) -> None:
    everything = ["t/a.log", "t/sub/b.log", "t/sub/deep/c.txt"]
    place.fill(*everything, "top.log")
    for name in ("t", "t/", "t/*", "t/**", "t/**/*", "[t]"):
        found = place.found(name, recursive=True)
        assert found == everything, name
    assert place.found("t/**") == place.found("t/**/*") == everything
    assert place.found("t/**/*.log") == everything[:2]
    assert place.found("t/*") == everything[:1]
    assert place.found("*/*/*") == place.found("t/*/b.log") == everything[1:2]
    assert place.found("**/deep", recursive=True) == everything[2:]


@in_stores(["s3", "simplecache::s3"])
def test_a_key_may_be_a_folder_too(place: Place) -> None:
    everything = ["t/sub", "t/sub.log", "t/sub/a", "t/sub/a/b"]
    place.fill(*everything)
    for name in ("t", "t/*", "t/s*", "t/**"):
        assert place.found(name, recursive=True) == everything, name
    assert place.found("t/**") == everything
    assert place.found("t/*") == everything[:2]
    assert place.found("t/*/*") == ["t/sub/a"]
    assert place.found("t/sub") == ["t/sub"]
    assert place.found("t/sub", recursive=True) == ["t/sub", "t/sub/a", "t/sub/a/b"]


@in_stores(ON_DISK)
def test_stamps_take_their_year_from_the_date(place: Place) -> None:
    place.put("a", b"Mar 18 10:00:00 host up\n")
    os.utime(place.folder / "a", (datetime(2019, 6, 1, tzinfo=UTC).timestamp(),) * 2)
    url, options = f"{place.url}/a", {"storage_options": place.options}
    cslp.compress(url, **options)
    os.utime(place.folder / "a.cslp")
    hits = cslp.grep("up", [url, f"{url}.cslp"], line_times=True, **options)
    assert [hit.time.year for hit in hits] == [2019, 2019]


@in_stores(EVERY)
@pytest.mark.parametrize("name", ["a.cslp", "a[1].cslp"])
def test_appending_keeps_what_others_wrote(place: Place, name: str) -> None:
    def append(text: bytes) -> None:
        with place.open(name, "ab") as file:
            file.write(text)

    # A listing is cached that lacks the object.
    place.fill("a1.cslp")
    assert place.found("*") == ["a1.cslp"]
    first = io.BytesIO()
    cslp.compress(io.BytesIO(b"one\n"), first)
    place.put(name, first.getvalue())
    append(b"two\n")
    assert place.open(name).read() == b"one\ntwo\n"
    place.put(name, place.get(name) + first.getvalue())
    with place.open(name, "ab") as outer:
        append(b"three\n")
        outer.write(b"four\n")
    assert text_of(place.get(name)) == b"one\ntwo\none\nthree\nfour\n"


@in_stores(EVERY)
def test_an_output_that_appears_meanwhile_is_kept(place: Place) -> None:
    class Source(io.BytesIO):
        def read(self, size: int) -> bytes:
            place.put("out", b"precious")
            return super().read(size)

    with pytest.raises(FileExistsError, match="out"):
        place.compress(Source(b"text\n"), "out")
    with pytest.raises(FileExistsError, match="out"):
        place.open("out", "xb")
    assert place.get("out") == b"precious"
    place.compress(Source(b"text\n"), "out", force=True)
    assert text_of(place.get("out")) == b"text\n"
    assert not list(place.folder.glob(".*"))


@in_stores(ON_DISK)
def test_a_private_file_has_a_private_archive(place: Place) -> None:
    path = place.folder / "a"
    path.write_bytes(b"secret\n")
    path.chmod(0o600)
    with path.open("rb") as file:
        # FTP does not tell a file's rights.
        is_ftp = place.url.split("::")[-1].startswith("ftp")
        for source in [path, file] if is_ftp else [path, file, f"{place.url}/a"]:
            place.compress(source, "out", force=True)
            assert (place.folder / "out").stat().st_mode & 0o777 == 0o600, source


@in_stores(EVERY)
def test_no_two_versions_are_mixed(place: Place) -> None:
    text = make_log(0) * 4
    place.put("a", text)
    with place.open("a") as file:
        start = file.read(10)
        place.put("a", text.swapcase())
        try:
            assert start + file.read() == text
        except cslp.ChangedError as error:
            assert place.url in str(error)  # noqa: PT017


@in_stores(["file"])
def test_a_table_of_many_files_keeps_few_open(place: Place) -> None:
    place.fill(*map(str, range(30)))
    counts = []

    class Probe(io.BytesIO):
        def seekable(self) -> bool:
            counts.append(len(os.listdir("/proc/self/fd")))
            return True

    assert cslp.aggregate([Probe(), f"{place.url}/*", Probe()]) == [{"count": 30}]
    assert counts[-1] < counts[0] + 10


@in_stores(["sftp"])
def test_a_connection_that_was_closed_is_made_anew(place: Place, sftp: SftpServer) -> None:
    place.fill("a")
    assert place.found("a") == ["a"]
    sftp.hang_up()
    assert place.found("a") == ["a"]


def test_a_wrong_password_is_a_refusal(sftp: SftpServer, ftp_url: str) -> None:
    with pytest.raises(PermissionError, match="/a"):
        cslp.open(f"{sftp.url}/a", storage_options=sftp.options | {"password": "wrong"})
    with pytest.raises(PermissionError, match="/a"):
        cslp.open(ftp_url.replace("dummy", "wrong") + "/a")


class BareStore(AbstractFileSystem):
    """It tells only sizes, and takes any write for a new object."""

    protocol = "bare"
    cachable = False
    objects: dict[str, bytes] = {}  # noqa: RUF012

    def info(self, path: str, **_: object) -> dict[str, Any]:
        if path not in self.objects:
            raise FileNotFoundError(path)
        return {"name": path, "type": "file", "size": len(self.objects[path])}

    def _open(self, path: str, mode: str, **_: object) -> AbstractBufferedFile:
        return BareFile(self, path, mode, block_size=1 << 16)


class BareFile(AbstractBufferedFile):
    def _fetch_range(self, start: int, end: int) -> bytes:
        return self.fs.objects[self.path][start:end]

    def _upload_chunk(self, final: bool) -> bool:
        if final:
            self.fs.objects[self.path] = self.buffer.getvalue()
        return final


def test_a_store_that_has_almost_nothing() -> None:
    fsspec.register_implementation("bare", BareStore, clobber=True)
    text = BareStore.objects["a"] = make_log(0) * 4
    with cslp.open("bare://a") as file:
        start = file.read(10)
        BareStore.objects["a"] = text.swapcase()
        assert start + file.read() == text
    for line in (b"one\n", b"two\n"):
        with cslp.open("bare://b", "ab") as file:
            file.write(line)
    assert text_of(BareStore.objects["b"]) == b"one\ntwo\n"
