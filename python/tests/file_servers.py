"""A folder over HTTP, FTP and SFTP, on the loopback address."""

import hashlib
import os
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from services import ISOLATED, LOOPBACK, Answer, Server, daemon, free_port
from support import need, need_modules

OPENSSH = Path("/usr/lib/openssh/sftp-server")


class WebServer(Server):
    """`features` are some of `ranges`, `length`, `ETag` and `Last-Modified`."""

    def __init__(self, folder: Path, features: str) -> None:
        need_modules("aiohttp")
        os.environ.update(ISOLATED)
        super().__init__()
        self.folder, self.features = folder, features.split()
        self.url = f"http://{LOOPBACK}:{self.server_port}"

    def answer(self, request: BaseHTTPRequestHandler) -> Answer:
        path = self.folder / unquote(request.path.partition("?")[0]).lstrip("/")
        if not path.is_file():
            return Answer(404, {}, b"")
        status, body = 200, path.read_bytes()
        known = {
            "ETag": f'"{hashlib.sha1(body).hexdigest()}"',
            "Last-Modified": formatdate(path.stat().st_mtime, usegmt=True),
        }
        headers = {name: value for name, value in known.items() if name in self.features}
        if "ranges" in self.features and "Range" in request.headers:
            first, last = map(int, re.findall(r"\d+", request.headers["Range"]))
            if first >= len(body):
                return Answer(416, headers, b"")
            headers["Content-Range"] = f"bytes {first}-{min(last, len(body) - 1)}/{len(body)}"
            status, body = 206, body[first : last + 1]
        if "length" in self.features:
            headers["Content-Length"] = str(len(body))
        return Answer(status, headers, b"" if request.command == "HEAD" else body)


@contextmanager
def ftp_server(folder: Path, log: Path) -> Iterator[str]:
    """Gives the folder's URL."""
    need_modules("pyftpdlib")
    port = free_port()
    command = [sys.executable, "-m", "pyftpdlib", "-i", LOOPBACK, "-p", port, "-d", folder]
    with daemon([*command, "--write", "-u", "user", "-P", "dummy"], log, port):
        yield f"ftp://user:dummy@{LOOPBACK}:{port}"


class SftpServer:
    """OpenSSH's file server, behind an SSH server that needs no account."""

    def __init__(self) -> None:
        need_modules("paramiko")
        need(OPENSSH.exists(), "openssh-sftp-server")
        self._listener = socket.create_server((LOOPBACK, 0))
        self._sessions = ExitStack()
        password = os.urandom(8).hex()
        self.url = f"sftp://user@{LOOPBACK}:{self._listener.getsockname()[1]}"
        self.options = {"password": password, "allow_agent": False, "look_for_keys": False}
        threading.Thread(target=self._accept, args=[password], daemon=True).start()

    def hang_up(self) -> None:
        self._sessions.close()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.hang_up()

    def _accept(self, password: str) -> None:
        import paramiko

        serve = self._serve

        class Door(paramiko.ServerInterface):
            def check_auth_password(self, _user: str, given: str) -> int:
                return paramiko.AUTH_SUCCESSFUL if given == password else paramiko.AUTH_FAILED

            def check_channel_request(self, *_: object) -> int:
                return paramiko.OPEN_SUCCEEDED

            def check_channel_subsystem_request(self, channel: Any, _name: str) -> bool:
                serve(channel)
                return True

        key = paramiko.ECDSAKey.generate()
        with suppress(OSError):
            while True:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                transport = self._sessions.enter_context(paramiko.Transport(connection))
                transport.add_server_key(key)
                transport.start_server(threading.Event(), Door())

    def _serve(self, channel: Any) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen([OPENSSH], stdin=theirs, stdout=theirs)
        self._sessions.enter_context(ours)
        self._sessions.callback(process.wait)
        self._sessions.callback(process.kill)
        for ends in ((channel, ours), (ours, channel)):
            threading.Thread(target=_pass_on, args=ends, daemon=True).start()


def _pass_on(source: Any, sink: Any) -> None:
    with suppress(OSError, EOFError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
