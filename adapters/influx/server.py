"""The server, by the `/write` endpoint that InfluxDB 1, 2 and 3 all offer. Every call blocks."""

from contextlib import suppress
from typing import NamedTuple

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from adapters.influx.settings import InfluxSettings

TIMEOUT_MS = 20_000
_NO_DATABASE = 404
_BLAMES_THE_LINES = (400, 413, 422)
_ADVICE = {
    401: "check influx.token, or influx.username and influx.password",
    403: "let this login write to the database",
    404: "check influx.url, and create the database or bucket",
}


class UnavailableError(Exception):
    """The lines are not at fault, so they are to be sent again."""


class Rejected(NamedTuple):
    line: str
    reason: str


class Server:
    def __init__(self, settings: InfluxSettings) -> None:
        secret = settings.token or settings.password
        token = secret.get_secret_value() if secret else None
        if settings.username:
            token = f"{settings.username}:{token}"
        self._database = settings.database
        self._client = InfluxDBClient(
            settings.url, token, timeout=TIMEOUT_MS, auth_basic=bool(settings.username)
        )

    def check(self) -> str | None:
        """What is wrong, if the server would take no points. Writes none."""
        for _ in range(2):  # the first try may only have created the database
            try:
                self.write([])
            except UnavailableError as error:
                trouble = str(error)
            else:
                return None
        return trouble

    def write(self, lines: list[str]) -> list[Rejected]:
        """Sending a line twice is harmless: a point replaces the one with its tags and time."""
        try:
            return self._write_or_halve(lines)
        except ApiException as error:
            if error.status == _NO_DATABASE:
                self._create_database()
            advice = _ADVICE.get(error.status, "see the server's log")
            raise UnavailableError(f"it answers {error.status}: {advice}") from None
        except (HTTPError, OSError, ValueError) as error:
            # By name only: the text of an error about a header would quote the token.
            raise UnavailableError(f"no answer: {type(error).__name__}") from None

    def _write_or_halve(self, lines: list[str]) -> list[Rejected]:
        try:
            self._call("POST", "/write", {"db": self._database}, "\n".join(lines))
        except ApiException as error:
            if error.status not in _BLAMES_THE_LINES:
                raise
            if len(lines) > 1:
                half = len(lines) // 2
                return self._write_or_halve(lines[:half]) + self._write_or_halve(lines[half:])
            # A proxy that refuses every request must not empty the queue.
            self._call("GET", "/ping", {})
            return [Rejected(line, " ".join(str(error.body).split())[:300]) for line in lines]
        return []

    def _create_database(self) -> None:
        """InfluxDB 1 does this for a login that may. The others refuse, and the log advises."""
        name = self._database.replace("\\", "\\\\").replace('"', '\\"')
        with suppress(ApiException, HTTPError, OSError):
            self._call("POST", "/query", {"q": f'CREATE DATABASE "{name}"'})

    def _call(self, method: str, path: str, query: dict[str, str], body: str = "") -> None:
        self._client.api_client.call_api(
            path,
            method,
            query_params=list(query.items()),
            header_params={"Content-Type": "text/plain; charset=utf-8"},
            body=body.encode(),
        )
