"""Write the pages of the manual that come from the code: python -m manual.reference"""

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

import foild
import foild.jobs
from foild.cli.commands import app
from foild.cli.usage import example_of
from foild.task.job_settings import JOB_SETTINGS
from foild.task.task import SETTINGS

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
_NOTICE = "<!-- Written by `make reference` from the code. Do not edit. -->"


def commands() -> dict[str, Any]:
    """Each command by its words, such as "job add"."""
    found = {}
    for name, each in typer.main.get_command(app).commands.items():  # type: ignore[attr-defined]
        inner = getattr(each, "commands", None)
        found |= {f"{name} {word}": one for word, one in inner.items()} if inner else {name: each}
    return found


def pages() -> dict[str, str]:
    parts = {"commands.md": _commands(), "settings.md": _settings(), "python-api.md": _python()}
    return {name: "\n\n".join([_NOTICE, *paragraphs]) + "\n" for name, paragraphs in parts.items()}


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "TASK stands for the [settings of a task](settings.md), as flags or in a `--task` file.\n"
        "`--help` follows any command, `--version` prints the version, and\n"
        "`--install-completion` sets up your shell's Tab key.\n"
        "[Results](results.md) describes what the commands print."
    )
    for name, command in commands().items():
        takes_task = any(each.name == "task" for each in command.params)
        shared = {*SETTINGS, *JOB_SETTINGS, "task"} if takes_task else set()
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = [each.metavar if each.required else f"[{each.metavar}]" for each in arguments]
        usage += ["TASK"] * takes_task + ["[JOB SETTINGS]"] * (name == "job add")
        yield f"## foild {name}"
        yield inspect.cleandoc(command.help)
        yield f"```\n{' '.join(['foild', name, *usage])}\n```"
        yield _table(each for each in command.params if each.name not in shared)
        yield f"Example: `{example_of(name)}`"


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "A flag such as `--max-depth` is `max_depth` in a TOML file and in Python.\n"
        "[Tasks](tasks.md) has the rules for names and task files. `--help` leaves out the fine points.\n"
        "`views` and `bias` have no flag: see [background knowledge](../how-to/bias.md)."
    )
    options = {each.name: each for each in commands()["job add"].params}
    for suffix, settings in (("", SETTINGS), (" (jobs only)", JOB_SETTINGS)):
        for group in dict.fromkeys(each.group for each in settings.values()):
            yield f"## {group}{suffix}"
            yield _table(
                options[name] for name in settings if name in options and settings[name].group == group
            )


def _table(parameters: Iterable[Any]) -> str:
    rows = ["| | Meaning |", "|---|---|"]
    for each in parameters:
        flags = [] if each.param_type_name == "argument" else [*each.opts, *each.secondary_opts]
        spelled = " ".join(filter(None, [", ".join(flags), each.metavar]))
        choices = getattr((SETTINGS | JOB_SETTINGS).get(each.name), "choices", ()) if flags else ()
        meaning = each.help.replace("*", "`*`")
        if "the manual compares" in meaning:  # there the help names only some
            meaning = re.sub("One of: .*? compares", f"One of: {', '.join(choices)}", meaning)
        rows.append(f"| `{spelled}` | {meaning} |")
    return "\n".join(rows)


def _python() -> Iterator[str]:
    yield "# Python: functions and classes"
    yield "`**settings` are the [settings of a task](settings.md). [Python](python.md) describes the results."
    for module in (foild, foild.jobs):
        members = [(name, getattr(module, name)) for name in module.__all__]
        for name, member in sorted(members, key=lambda each: (inspect.isclass(each[1]), _is_error(each[1]))):
            yield f"## {module.__name__}.{name}"
            if inspect.isfunction(member):
                yield f"`{name}{_signature(member)}`"
            yield inspect.getdoc(member) or ""
            own = vars(member).items() if inspect.isclass(member) else ()
            if rows := [_member(key, value) for key, value in own if _is_listed(key, value)]:
                yield "\n".join(["| Member | Meaning |", "|---|---|", *rows])


def _is_error(member: object) -> bool:
    return inspect.isclass(member) and issubclass(member, Exception)


def _is_listed(name: str, value: object) -> bool:
    return not name.startswith("_") and (inspect.isfunction(value) or isinstance(value, property))


def _member(name: str, value: Any) -> str:
    call = "" if isinstance(value, property) else _signature(value)
    return f"| `{name}{call}` | {' '.join((inspect.getdoc(value) or '').split())} |"


def _signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"])
    )


if __name__ == "__main__":
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, "utf-8")
