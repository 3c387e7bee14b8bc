"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from curetwin import load_site, review
from curetwin.cli import app
from twin.signals import INPUTS, OUTPUTS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


@each_page
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    sites = []
    for language, text in blocks(page, "toml", "csv"):
        is_site = language == "toml" and "units" in tomllib.loads(text)
        if named := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            path = tmp_path / named[1]
            path.parent.mkdir(exist_ok=True)
            path.write_text(text[named.end() :])
            sites += [path] * is_site
    for site in sites:
        assert load_site(site).units
    script = "".join(text for _, text in blocks(page, "sh"))
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=env, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


@each_page
def test_commands_that_cannot_run_here_still_parse(page):
    commands = typer.main.get_command(app).commands
    for _, text in blocks(page, "console"):
        for line in re.findall(r"^\$ curetwin (.*)", text.replace("\\\n", " "), re.MULTILINE):
            name, *arguments = shlex.split(re.split(r" [&|>#]", line)[0])
            assert commands[name].make_context(name, arguments).params


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_the_readme_lists_every_page_and_the_manual_every_command_and_signal():
    readme, manual = PAGES[0].read_text(), (ROOT / "docs/getting-started.md").read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in typer.main.get_command(app).commands if f"`{name}" not in manual] == []
    signals = (ROOT / "docs/site-file.md").read_text()
    assert [name for name in INPUTS | OUTPUTS if f"`{name}`" not in signals] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.toml")), ids=lambda path: path.name)
def test_an_example_site_is_valid_and_does_not_trip_its_own_limit(path):
    assert [each for each in review.warnings(load_site(path)) if "max_dry_bulb" in each] == []
