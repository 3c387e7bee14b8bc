import json
import sys

import pytest

from curetwin.cli import main


@pytest.fixture
def curetwin(monkeypatch, capsys, tmp_path):
    """Runs a command in a scratch folder. Gives its JSON or its text or, on exit 2, its error."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        monkeypatch.setattr(sys, "argv", ["curetwin", *map(str, words)])
        with pytest.raises(SystemExit) as exit:
            main()
        out, err = capsys.readouterr()
        assert exit.value.code == code, err
        return err if code else json.loads(out) if "--json" in words else out

    return run


@pytest.fixture
def site(tmp_path):
    def write(*lines):
        path = tmp_path / "site.toml"
        path.write_text("\n".join(["[units.a]", *lines, ""]))
        return path

    return write
