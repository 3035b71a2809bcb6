"""The README and the manual say what is so."""

import re
import subprocess
import sys
import tomllib

import pytest

from foild.cli.main import main
from manual import reference
from tests.databases import ROOT


def test_the_readme_shows_what_the_demo_prints(capsys):
    shown = (ROOT / "README.md").read_text().split("```")[1].strip()
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.startswith(shown)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("name", ["architecture.md", "extending.md"])
def test_the_files_that_a_page_on_the_code_names_exist(name):
    paths = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs" / "explanation" / name).read_text())
    assert len(paths) > 15
    assert [path for path in paths if not ((ROOT / "foild" / path).exists() or (ROOT / path).exists())] == []


def test_the_architecture_lists_the_layers_in_the_order_that_is_enforced():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    enforced = [
        name for name in re.findall(r"\w+", " ".join(contract["layers"])) if (ROOT / "foild" / name).is_dir()
    ]
    table = (ROOT / "docs" / "explanation" / "architecture.md").read_text().partition("## Layers")[2]
    assert re.findall(r"`(\w+)/`", table) == enforced


def test_the_generated_pages_are_up_to_date():
    stale = [
        name for name, text in reference.pages().items() if (reference.FOLDER / name).read_text() != text
    ]
    assert stale == [], "run make reference"


def test_the_site_builds_with_no_broken_link(tmp_path):
    command = sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "files/examples/nightly.sh.txt" in (tmp_path / "how-to" / "pipelines.html").read_text()
