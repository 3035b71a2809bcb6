"""The commands, and the parser of the command line."""

import re
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from foild.cli import asking, job_actions, jobs, learning, using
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
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    learning.demo,
    learning.inspect,
    asking.examples,
    learning.learn,
    learning.evaluate,
    asking.check,
    using.predict,
):
    app.command(cls=_Command)(command)
_WITH_KEYS = {"ignore_unknown_options": True}  # a key may be -5
app.command(cls=_Command, context_settings=_WITH_KEYS)(using.explain)
app.command(cls=_Command)(using.export)
app.command(cls=_Command, context_settings=_WITH_KEYS)(using.infer)

job = typer.Typer(cls=_Group, help="Store analyses; train, score, roll back and monitor them.")
for command in (jobs.add, jobs.apply, job_actions.run, job_actions.score, job_actions.monitor):
    job.command(cls=_Command)(command)
for command in (job_actions.promote, job_actions.rollback):
    job.command(cls=_Command)(command)
job.command("list", cls=_Command)(jobs.list_jobs)
for command in (jobs.show, jobs.diff, jobs.remove):
    job.command(cls=_Command)(command)
app.add_typer(job, name="job")

store = typer.Typer(cls=_Group, help="Look after the database that holds the jobs.")
store.command(cls=_Command)(jobs.upgrade)
app.add_typer(store, name="store")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"foild {version('foild')}")
        raise typer.Exit


_VERSION = typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)


@app.callback()
def _program(version: Annotated[bool, _VERSION] = False) -> None:
    pass
