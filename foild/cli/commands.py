"""The commands, and the parser of the command line."""

from typing import Annotated

import typer

from foild.cli import inferring, jobs, learning, using

app = typer.Typer(
    help="Learn short, readable rules across the tables of a database.",
    epilog="Start with: foild demo",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (learning.demo, learning.inspect, learning.learn, learning.evaluate, using.predict):
    app.command()(command)
app.command(context_settings={"ignore_unknown_options": True})(using.explain)  # a key may be -5
app.command()(using.export)
app.command(context_settings={"ignore_unknown_options": True})(inferring.infer)

job = typer.Typer(help="Store analyses, run them, and compare their runs.")
for command in (jobs.add, jobs.run):
    job.command()(command)
job.command("list")(jobs.list_jobs)
for command in (jobs.show, jobs.diff, jobs.remove):
    job.command()(command)
app.add_typer(job, name="job")

store = typer.Typer(help="Look after the database that holds the jobs.")
store.command()(jobs.upgrade)
app.add_typer(store, name="store")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"foild {version('foild')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass
