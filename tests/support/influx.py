"""A real InfluxDB 1 on loopback."""

import json
import shutil
import subprocess
from base64 import b64encode
from contextlib import suppress
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import tomlkit

from tests.support import PATIENCE_S, free_port, wait_until

INFLUXD = shutil.which("influxd")


class InfluxDB:
    """`login` is a name and a password, and shuts out everyone else. Data outlives a stop."""

    def __init__(self, folder, *, login=None):
        self.folder = folder
        self.login = login
        self.process = None
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        config = {
            "reporting-enabled": False,
            "reporting-disabled": True,
            "bind-address": f"127.0.0.1:{free_port()}",
            "meta": {"dir": str(folder / "meta")},
            "data": {"dir": str(folder / "data"), "wal-dir": str(folder / "wal")},
            "monitor": {"store-enabled": False},
            "http": {"bind-address": address, "auth-enabled": bool(login), "log-enabled": False},
        }
        (folder / "influxdb.conf").write_text(tomlkit.dumps(config))

    def start(self):
        log_file = self.folder / "influxd.log"
        with log_file.open("a") as log:
            command = [INFLUXD, "run", "-config", self.folder / "influxdb.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or self._answers(), "influxd")
        assert self.process.poll() is None, log_file.read_text()
        if self.login:
            self.query("CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.login))
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def query(self, text, database="curetwin"):
        """Rows as dicts, with their series' tags. Times are in seconds."""
        answer = self._post("/query", {"db": database, "q": text, "epoch": "s"})
        (result,) = json.loads(answer)["results"]
        if result.get("error", "").startswith("database not found"):
            return []
        assert "error" not in result, result
        return [
            {**series.get("tags", {}), **dict(zip(series["columns"], values, strict=True))}
            for series in result.get("series", ())
            for values in series.get("values", ())
        ]

    def write(self, line, database="curetwin"):
        self.query(f'CREATE DATABASE "{database}"')
        self._post("/write", {"db": database}, line.encode())

    def _answers(self):
        with suppress(OSError):
            self._post("/ping", {}, None)
            return True
        return False

    def _post(self, path, parameters, body=b""):
        request = Request(f"{self.url}{path}?{urlencode(parameters)}", body)
        if self.login:
            token = b64encode(":".join(self.login).encode()).decode()
            request.add_header("Authorization", f"Basic {token}")
        with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_S) as answer:
            return answer.read()
