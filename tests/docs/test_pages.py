"""Every block of the manual is run, is compared with real output, or is listed with the reason why not.

Each page starts in a folder of its own, which holds `examples/` and `shop.duckdb`. That is the demo's
database where the page shows output, and otherwise a fifth of it.

| A block | Is |
|---|---|
| `sh`, `python` | Run |
| With lines that start with `$ ` | Run, and what follows each command must be in its output |
| With a first line such as `# task.toml` | Saved under that name, for a later command |
| Any other `toml` | Tried as a task on the demo |
| Any other `text` | Counted as a file of rules on the demo |
| Any other | An excerpt of the output of a command above it, unless `surroundings.SPECIAL` has it |

`unrun.py` has the exceptions. Each is checked as far as it can be, and then shows as a skip, with its reason.
"""

import logging
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from foild.db.demo import build_demo
from tests.docs import surroundings, unrun
from tests.docs.pages import PAGES, ROOT, Page, is_excerpt
from tests.docs.reader import Reader

BLOCKS = [block for page in PAGES for block in page.blocks]


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "shop.duckdb"
    build_demo(path)
    return path


@pytest.fixture(scope="session")
def small_shop(demo):
    path = demo.with_name("small.duckdb")
    surroundings.build_small_shop(path, demo)
    return path


@pytest.fixture
def reader(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PWD", str(tmp_path))
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))  # for the default job store
    monkeypatch.delenv("FOILD_STORE", raising=False)
    monkeypatch.setattr(logging.root, "handlers", list(logging.root.handlers))
    yield Reader(monkeypatch)
    logging.getLogger("foild").setLevel(logging.NOTSET)


def _followed():
    """The quick suite follows the pages that a newcomer meets first."""
    for page in (page for page in PAGES if page.blocks):
        is_slow = page.name not in ("README.md", "docs/tutorial.md", "docs/how-to/churn.md")
        yield pytest.param(page, id=page.name, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("page", list(_followed()))
def test_a_reader_can_follow_the_page(page, reader, request, monkeypatch):
    code = "".join(block.text for block in page.blocks)
    if "foild demo --keep shop.duckdb" not in code:
        shows_output = any(block.language in ("", "console") for block in page.blocks)
        shutil.copy(request.getfixturevalue("demo" if shows_output else "small_shop"), "shop.duckdb")
    if "mutagenesis/" in code:
        surroundings.write_mutagenesis()
    if "train.churned" in code:
        surroundings.write_train_and_test()
    if "postgresql:///bank" in code:
        server = request.getfixturevalue("postgres_server")
        surroundings.start_bank(server, monkeypatch)
        request.addfinalizer(lambda: server.run("DROP DATABASE bank WITH (FORCE)"))
    for block in page.blocks:
        try:
            for (name, start), special in surroundings.SPECIAL.items():
                if name == page.name and block.text.startswith(start):
                    special(block, reader, request)
                    break
            else:
                reader.follow(block)
        except Exception as error:
            error.add_note(f"in the block at {block.place}")
            raise
    unread = [each.file_name for each in page.blocks if each.file_name and code.count(each.file_name) < 2]
    assert unread == []


def _not_run():
    for block in BLOCKS:
        if excuse := unrun.excuse_block(block):
            yield pytest.param(*excuse, block.text, id=block.place)
        for command in block.commands:
            if excuse := unrun.excuse(command, block):
                yield pytest.param(*excuse, command.words, id=f"{block.place} {command.line[:40]}")


@pytest.mark.parametrize(("reason", "check", "code"), list(_not_run()))
def test_what_cannot_run_here_names_only_what_exists(reason, check, code):
    check(code)
    pytest.skip(f"code in the docs was checked but not run: {reason}")


def _flags(command):
    own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return own.union(*map(_flags, getattr(command, "commands", {}).values()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_prose_names_only_what_exists(page):
    benchmarks = "".join(file.read_text() for file in ROOT.glob("benchmarks/*.py"))
    flags = _flags(unrun.PROGRAM) | {"--help"}
    for span in page.spans:
        words = span.split() or [""]
        if words[0] == "make" and len(words) > 1:
            unrun.check_make(words)
        elif span.startswith("python -m benchmarks.") and "NAME" not in words[2]:
            unrun.check_benchmark(words)
        elif span.startswith("pip install "):
            unrun.check_pip([word.strip("'") for word in words])
        elif words[0] != "docker":
            for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]+", span):
                assert flag in flags or ("benchmarks." in page.text and f'"{flag}"' in benchmarks), span
        for path in re.findall(r"(?<![\w/.])(?:\w+/)+\w+\.(?:py|sql|toml)\b", span):
            assert (ROOT / path).exists() or (ROOT / "foild" / path).exists(), span


def test_the_examples_readme_lists_each_example():
    text = (ROOT / "examples" / "README.md").read_text()
    linked = {Path(each).parts[0] for each in re.findall(r"^\| \[.*?\]\((.*?)\)", text, flags=re.MULTILINE)}
    assert linked == {each.name for each in (ROOT / "examples").iterdir()} - {"README.md", "__pycache__"}


@pytest.mark.parametrize(
    "text",
    [
        "sh\nfoild learn examples/machines --target machine.colour",
        "sh\nfoild learn examples/machines --goal machine.action",
        "sh\nunheard-of --program",
        "\n$ foild inspect examples/machines\nmachine: 41 rows",
        "\nOutput that no command gave",
        "\nfoild learn SOURCE [--goal COLUMN]",
        "\nfoild learn shop.duckdb",
        "toml\ncolour = 1",
        "python\nassert False",
        "ruby\nputs 1",
    ],
)
def test_a_wrong_or_unknown_block_fails(reader, text):
    [block] = Page("page", f"```{text}\n```").blocks
    with pytest.raises(AssertionError):
        reader.follow(block)


def test_an_excerpt_is_whole_lines_in_order():
    assert [
        is_excerpt(shown, "a\nb \nc\nd\n")
        for shown in ("b\nc", "a\n...\nd", "a\nc", "c\n...\nb", "a\nb\nc\nd\ne")
    ] == [True, True, False, False, False]
    assert not is_excerpt("3 rows", "13 rows\n")
