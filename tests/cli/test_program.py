"""The program as a whole: its settings, help, manual, terminal and package."""

import os
import pty
import re
import shlex
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import typer

import foild
from foild.cli.commands import app
from foild.cli.usage import EXAMPLES
from foild.db.demo import DEMO_TASK
from foild.db.sql_files import read_sql
from foild.task.setting import flag
from foild.task.task import SETTINGS
from tests.databases import ROOT
from tests.shop import TARGET

FOILD = [sys.executable, "-m", "foild"]
PROGRAM = typer.main.get_command(app).commands
COMMANDS = {name: each for name, each in PROGRAM.items() if not hasattr(each, "commands")} | {
    f"{group} {name}": each for group in ("job", "store") for name, each in PROGRAM[group].commands.items()
}


def options(command):
    return [each for each in COMMANDS[command].params if each.opts[0].startswith("-")]


@pytest.mark.thinned
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_option_has_help_and_an_example(cli, command):
    *group, name = command.split()
    assert COMMANDS[command].help and all(option.help for option in options(command))
    assert name in cli(*group, "--help").out
    assert f"Example: foild {command}" in cli(*group, name, "-h").out
    COMMANDS[command].make_context(name, shlex.split(EXAMPLES[command]))


def test_the_shell_completes_a_command():
    variables = {"_FOILD_COMPLETE": "complete_bash", "COMP_WORDS": "foild job sc", "COMP_CWORD": "2"}
    assert subprocess.run(FOILD, env=os.environ | variables, capture_output=True).stdout.split() == [b"score"]


@pytest.mark.thinned
@pytest.mark.parametrize("command", ["", "job", "store", *COMMANDS])
def test_the_help_holds_no_python_notation(cli, command):
    shown = cli(*command.split(), "--help").out
    assert f"Usage: foild {command}" in shown
    assert re.findall(r"[{}]|<\w+.*>|\[\[", shown) == []


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("learn", "SOURCE"), ("explain", "MODEL SOURCE KEY..."), ("job diff", "NAME [OLD] [NEW]")],
)
def test_the_usage_line_names_the_arguments(cli, command, arguments):
    assert f"foild {command} [OPTIONS] {arguments} " in cli(*command.split(), "--help").out


def test_every_public_name_is_in_the_manual(model):
    manual = "".join(page.read_text() for page in ROOT.glob("docs/reference/python*.md"))
    names = [*foild.__all__, *dir(model), *vars(model.rules[0]), *foild.Evaluation.__annotations__]
    names += foild.Check.__annotations__
    assert [name for name in names if name[0] != "_" and not re.search(rf"[`.]{name}\b", manual)] == []


def test_flags_keywords_and_task_files_agree(cli, duck_shop):
    for command in ("inspect", "learn", "evaluate"):
        assert {option.opts[0] for option in options(command)} >= {
            flag(n) for n, setting in SETTINGS.items() if setting.type is not dict
        }
    settings = {"positive": [False], "where": "age > 25", "exclude": ["age", "region"], "max_rules": 1}
    foild.learn(duck_shop.source, target=TARGET, infer=False, **settings).save("keywords.json")
    flags = "--positive", "false", "--exclude", "age", "--exclude", "region", "--max-rules", 1, "--no-infer"
    cli("learn", duck_shop.source, "--target", TARGET, "--where", "age > 25", *flags, "-o", "flags.json")
    Path("task.toml").write_text(
        f'target = "{TARGET}"\npositive = false\nwhere = "overridden"\nexclude = ["age", "region"]\n'
        "max-rules = 1\ninfer = false\n",
        encoding="utf-8-sig",
    )
    cli("learn", duck_shop.source, "--task", "task.toml", "--where", "age > 25", "-o", "file.json")
    foild.learn(duck_shop.source, task="task.toml", where="age > 25").save("both.json")
    assert len({file.read_text() for file in Path().glob("*.json")}) == 1
    assert [rule.predicts for rule in foild.load("file.json").rules] == [False]


@pytest.mark.thinned
@pytest.mark.parametrize("command", ["inspect", "learn", "evaluate"])
def test_two_runs_print_the_same_and_a_pipe_is_quiet(cli, duck_shop, command):
    arguments = command, duck_shop.source, "--target", TARGET
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    other = subprocess.run([*FOILD, *arguments], env=environment, capture_output=True, text=True, check=True)
    assert other.stdout == cli(*arguments).out != ""
    assert all(line.startswith("warning: ") for line in other.stderr.splitlines())


def test_progress_shows_on_a_terminal_and_stays_out_of_the_result(cli, duck_shop):
    arguments = ["learn", duck_shop.source, "--target", TARGET]
    screen, terminal = pty.openpty()
    environment = {"TERM": "xterm", "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        [*FOILD, *arguments], stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert process.stdout.read().decode() == cli(*arguments).out
    os.close(screen)
    assert b"Connecting" in shown


def test_a_closed_pipe_gives_no_traceback(duck_shop, model_file):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*FOILD, "predict", model_file, duck_shop.source], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.slow
def test_the_demo_from_a_wheel_gives_the_rules_that_postgres_does(postgres, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    [scripts] = tmp_path.glob("site/*.dist-info/entry_points.txt")
    module, function = re.search(r"foild = (.+):(.+)", scripts.read_text()).groups()
    program = f"import {module} as m; assert {str(tmp_path)!r} in m.__file__; m.{function}()"
    demo = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path / "site",
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(word in demo.stdout for word in ("monthly", "audio", "billing"))
    postgres.run(read_sql("demo.sql"))
    assert str(foild.learn(postgres.source, **DEMO_TASK)) in demo.stdout
