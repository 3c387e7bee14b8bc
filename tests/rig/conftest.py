import sys

import pytest

from curetwin import cli


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, in a scratch folder. Gives status, output, errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, site=None):
        if site is not None:
            (tmp_path / "site.toml").write_text(site)
        monkeypatch.setattr(sys, "argv", ["curetwin", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return run
