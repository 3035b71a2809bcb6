"""Command-line options, made from the settings that a task defines."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any

import typer

from foild.task.job_settings import JOB_SETTINGS, JobSettings
from foild.task.methods import METHODS, methods_taking
from foild.task.setting import flag
from foild.task.task import FINE, RESEARCH, SETTINGS, WHAT, Task

OUTPUT = "Output"
_ALL = SETTINGS | JOB_SETTINGS

_OTHERS = "and others that the manual compares"
_SHOWN = {
    "method": "".join(f"{name}, " for name, method in METHODS.items() if method.in_help) + _OTHERS,
    "search": f"greedy (the default), beam, {_OTHERS}",
    "lookahead": "features, macros, determinate, none, or a depth",
}


def option(text: str, metavar: str = "", panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def argument(text: str, metavar: str) -> Any:
    return typer.Argument(help=text, metavar=metavar, show_default=False)


def output_option(text: str, metavar: str, panel: str | None = OUTPUT) -> Any:
    return option(text, metavar, panel, "--output", "-o")


_SOURCES = "A postgresql:// or sc:// URL, a DuckDB or SQLite file, or a data file or a folder of them."
Source = Annotated[str, argument(_SOURCES, "SOURCE")]
ModelFile = Annotated[str, argument("A file from `foild learn -o`.", "MODEL")]
AsJson = Annotated[bool, option("Print one JSON object.", "", OUTPUT, "--json")]
ShowSql = Annotated[bool, option("Print each statement to standard error.", "", OUTPUT, "--show-sql")]
Command = Callable[..., None]


def with_settings(
    names: Iterable[str] = SETTINGS, task_file: bool = True, hidden: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command one option for each setting. It receives them together, as its `settings`.

    Its help leaves out the `hidden` groups, which it takes only so that one task serves every command.
    """
    flags = (name for name in names if _ALL[name].type is not dict)
    options = {name: _setting_option(name, task_file, (FINE, *hidden)) for name in flags}
    if task_file:
        described = option("Read these settings from TOML. Flags override it.", "FILE", WHAT)
        options["task"] = Annotated[str | None, described]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            settings = {name: value for name in options if (value := given.pop(name)) not in (None, [])}
            command(settings=settings, **given)

        own = [each for each in inspect.signature(command).parameters.values() if each.name != "settings"]
        arguments = [each for each in own if each.default is each.empty]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in options.items()
        ]
        others = [each.replace(kind=each.KEYWORD_ONLY) for each in own if each not in arguments]
        research = [each for each in added if each.name in _ALL and _ALL[each.name].group == RESEARCH]
        parameters = [*arguments, *(each for each in added if each not in research), *others, *research]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def _setting_option(name: str, learning: bool, hidden: Collection[str]) -> Any:
    setting, default = _ALL[name], getattr(Task if name in SETTINGS else JobSettings, name)
    value_type: Any = str if setting.type is object else setting.type
    spelling = f"{flag(name)}/--no-{name}" if setting.type is bool and default is not False else flag(name)
    shown = _SHOWN.get(name) or ", ".join(setting.choices)
    text = setting.help + (f" One of: {shown}." if shown else "")
    if methods := methods_taking(name):
        text = f"With {methods}: {text[0].lower()}{text[1:]}"
    text += " Repeatable." * setting.many
    text += f" Default: {default}." if default not in (None, ()) and setting.type is not bool else ""
    metavar = "" if setting.type is bool else setting.metavar or "NAME"
    panel = setting.group if learning or setting.group != WHAT else "Examples"
    described = option(text, metavar, panel, spelling)
    described.show_default, described.hidden = False, setting.group in hidden
    return Annotated[(list[value_type] if setting.many else value_type) | None, described]
