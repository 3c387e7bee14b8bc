import asyncio
import inspect
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest

from tests.support.influx import INFLUXD, InfluxDB


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs each `async def` test on a loop of its own."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    asyncio.run(pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
    return True


@pytest.fixture
def make_influx(tmp_path_factory, cleanup):
    """Makes an `InfluxDB` from the same options; it is not started yet."""
    if INFLUXD is None:
        pytest.skip("influxdb is not installed")

    def make(**options):
        server = InfluxDB(tmp_path_factory.mktemp("influx"), **options)
        cleanup.callback(server.stop)
        return server

    return make


@pytest.fixture
def influx(make_influx):
    return make_influx().start()


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: int


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = self.server.status
        self.server.calls.append(Call(self.path, dict(self.headers), body, status))
        self.server.awake.wait()
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_POST = answer  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def make_http(cleanup, monkeypatch):
    """Makes a server that notes its `calls`, and answers `status` while `awake` is set."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def make(status=200):
        server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        server.address = f"127.0.0.1:{server.server_port}"
        server.status, server.calls, server.awake = status, [], threading.Event()
        server.awake.set()
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        for step in (server.server_close, server.shutdown, server.awake.set):
            cleanup.callback(step)
        return server

    return make
