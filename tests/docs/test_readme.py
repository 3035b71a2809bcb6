"""The README and the manual say what is so."""

import re

import pytest

from foild.cli.main import main
from tests.databases import ROOT


def test_the_readme_shows_what_the_demo_prints(capsys):
    shown = (ROOT / "README.md").read_text().split("```")[1].strip()
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.startswith(shown)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
