"""The commands, and the parser of the command line."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from foild.cli import asking, job_actions, jobs, learning, using
from foild.cli.usage import example_of
from foild.errors import InputError, suggestion


class _PlainHelp:
    """Keeps Python's notation out of the help: Typer writes {SOURCE}, and <str> or <bool> beside a name."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]  # type: ignore[misc]

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if isinstance(param, TyperArgument) or not param.metavar:
                param.display_type_rich = lambda ctx: None
        return params


class _Group(_PlainHelp, TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """A slip never suggests the command that deletes."""
        if (
            args
            and args[0] not in self.commands
            and not args[0].startswith("-")
            and not ctx.resilient_parsing
        ):
            hint = suggestion(args[0], (name for name in self.commands if name != "remove"))
            raise InputError(f'{ctx.command_path} has no command "{args[0]}".{hint}')
        return super().resolve_command(ctx, args)


class _Command(_PlainHelp, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse an option that is given twice, or else the last of two --where would silently win."""
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(typed).items():
            if times > 1 and not option.multiple:
                name = " or ".join((*option.opts, *option.secondary_opts))
                raise InputError(f"{name} is given {times} times. Give it once")
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Group,
    help="Learn short, readable rules across the tables of a database.",
    epilog="Start with: foild demo",
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
job = typer.Typer(cls=_Group, help="Store analyses; train, score, roll back and monitor them.")
store = typer.Typer(cls=_Group, help="Look after the database that holds the jobs.")
_WITH_KEYS = {"ignore_unknown_options": True}  # a key may be -5


def _register(group: typer.Typer, path: str, panel: str | None, *commands: Callable[..., None]) -> None:
    for command in commands:
        name = command.__name__.removesuffix("_jobs")
        group.command(
            name,
            cls=_Command,
            epilog=f"Example: {example_of(f'{path} {name}'.strip())}",
            rich_help_panel=panel,
            context_settings=_WITH_KEYS if command in (using.explain, using.infer) else None,
        )(command)


_register(app, "", "Look around", learning.demo, learning.inspect, asking.examples)
_register(app, "", "Learn and test", learning.learn, learning.evaluate, asking.check)
_register(app, "", "Use a model", using.predict, using.explain, using.export, using.infer)
_register(job, "job", "Define", jobs.add, jobs.apply)
_register(job, "job", "On a schedule", job_actions.run, job_actions.score, job_actions.monitor)
_register(job, "job", "By hand", job_actions.promote, job_actions.rollback, jobs.remove)
_register(job, "job", "Look", jobs.list_jobs, jobs.show, jobs.diff)
_register(store, "store", None, jobs.upgrade)
app.add_typer(job, name="job", rich_help_panel="In a pipeline")
app.add_typer(store, name="store", rich_help_panel="In a pipeline")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"foild {version('foild')}")
        raise typer.Exit


_VERSION = typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)


@app.callback()
def _program(version: Annotated[bool, _VERSION] = False) -> None:
    pass
