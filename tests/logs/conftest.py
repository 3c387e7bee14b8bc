import contextlib
import csv
import io
import json
import sys
from typing import NamedTuple

import pytest

from curetwin.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch):
    """Runs a command in this process, which saves loading the libraries each time."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["curetwin", *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        return Result(stop.value.code, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def save(tmp_path):
    def write(text, name="log.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return write
