"""What the quick suite cannot run, why, and how it is checked all the same."""

import ast
import re
import tomllib

import typer
import yaml

import foild
from foild.cli.commands import app
from foild.task.task import SETTINGS
from tests.docs.pages import ROOT

PROGRAM = typer.main.get_command(app)


def find_command(words):
    """The command of `foild` that these arguments name, and the remaining arguments."""
    command = PROGRAM
    while hasattr(command, "commands"):
        name, *words = words
        command = command.commands[name]
    return command, words


def check_foild(words):
    command, arguments = find_command(words[1:])
    command.make_context(command.name, arguments)


def check_make(words):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), flags=re.MULTILINE)
    assert {word for word in words[1:] if "=" not in word} <= set(targets)


def check_pip(words):
    """The project itself, with extras that it has; or a package that one of those holds."""
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    if project := re.fullmatch(r"\.(?:\[(.*)\])?", words[-1]):
        assert not project[1] or set(project[1].split(",")) <= set(extras)
    else:
        assert any(words[-1] in packages for packages in extras.values())


def check_benchmark(words):
    source = (ROOT / f"{words[2].replace('.', '/')}.py").read_text()
    assert '__name__ == "__main__"' in source
    assert [word for word in words[3:] if word.startswith("--") and f'"{word}"' not in source] == []


def check_docker(words):
    text = (ROOT / "docker-compose.yml").read_text()
    for name in re.findall(r"\b(\w+)=", " ".join(words)):
        assert f"${{{name}" in text
    if "compose" in words:
        assert set(words) & set(yaml.safe_load(text)["services"])
    for path in re.findall(r":(/home/\S+)", " ".join(words)):
        assert path.removeprefix("/home/foild/") in text


def check_dbt(words):
    source = (ROOT / "foild" / "render" / "dbt.py").read_text()
    assert all(name in source for name in yaml.safe_load(words[words.index("--vars") + 1]))


def check_example(words):
    [script] = [word for word in words[:2] if word.startswith("examples/")]
    assert (ROOT / script).exists()
    tests = ("jobs/test_examples.py", "ensembles/test_methods.py")
    assert any(
        f'"{script.removeprefix("examples/")}"' in (ROOT / "tests" / each).read_text() for each in tests
    )


def check_python(text):
    """It parses, and the members and settings of foild that it uses exist."""
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.Call(ast.Attribute(ast.Name("foild"), "learn"), keywords=keywords):
                assert {each.arg for each in keywords} <= set(SETTINGS)
            case ast.Attribute(ast.Name("foild"), name):
                assert name in foild.__all__
            case ast.Attribute(ast.Name("model"), name):
                assert hasattr(foild.Model, name)


def check_illustration(text):
    assert "foild" not in text


_NEEDS_SPARK = "it needs a Spark cluster, which `make test-spark` starts"
_COMMANDS = (
    (r"make ", "it builds an environment, or runs these very tests", check_make),
    (r"pip install ", "it installs packages", check_pip),
    (r"python -m benchmarks\.", "a benchmark takes minutes", check_benchmark),
    (r"(\w+=\S+ )*docker ", "it needs a Docker engine", check_docker),
    (r"dbt ", "it needs dbt, which `make test-dbt` installs", check_dbt),
    (
        r"(python )?examples/(existing_database|nightly|luigi_pipeline|alias_detection)\.",
        "the example has a test of its own, which runs it",
        check_example,
    ),
)


def excuse(command, block):
    """Why a command is not run, and the check that it gets instead; or None."""
    if command.words[0] == "foild" and "sc://" in block.text:
        return _NEEDS_SPARK, check_foild
    return next(((why, check) for start, why, check in _COMMANDS if re.match(start, command.line)), None)


def excuse_block(block):
    """The same for a block that holds no commands."""
    if block.language == "python" and re.search(r"\bspark\.", block.text):
        return _NEEDS_SPARK, check_python
    if block.text.startswith(("gain = ", ":- modeh")):
        return "it is a formula, or the input of another program", check_illustration
    return None
