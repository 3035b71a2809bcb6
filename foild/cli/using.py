"""The commands that use a model: predict, explain and export."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from foild.api.entry import load
from foild.cli.explanation import explanation_text
from foild.cli.options import OUTPUT, AsJson, ModelFile, ShowSql, Source, with_settings
from foild.cli.outputs import check_output, write_text
from foild.cli.terminal import print_json, progress, say, warn, warnings_shown
from foild.db.backend import Row
from foild.errors import InputError, suggestion
from foild.model.atomic import quoted, replacing
from foild.task.task import READING, reading_access

if TYPE_CHECKING:
    from foild.api.applying import Applied

_FORMS = ("sql", "dbt", "prolog", "html", "features")
_IN_SQL = ("sql", "dbt", "features")
_FORM_BY_SUFFIX = {".html": "html", ".pl": "prolog"}
_SUFFIXES = (".csv", ".parquet")


@with_settings(("where", *READING), task_file=False)
def predict(
    model: ModelFile,
    source: Source,
    settings: dict[str, Any],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="Write a .csv or .parquet file.", metavar="FILE", rich_help_panel=OUTPUT
        ),
    ] = None,
    into: Annotated[
        str | None,
        typer.Option(help="Write a new table in the source.", metavar="TABLE", rich_help_panel=OUTPUT),
    ] = None,
    to_label: Annotated[
        int | None, typer.Option(help="Only the N examples most worth labelling.", metavar="N", hidden=True)
    ] = None,
    show_sql: ShowSql = False,
) -> None:
    """Predict in the database. With neither -o nor --into, print CSV."""
    from foild.api.applying import applied
    from foild.api.predictions import write_csv, write_file
    from foild.model import file as model_file

    where, storing = settings.pop("where", None), into is not None
    if output is not None and storing:
        raise InputError("give only one of -o and --into")
    if to_label is not None and storing:
        raise InputError("--to-label gives a list to work through, so it goes with -o, not with --into")
    suffix = Path(output or "").suffix.lower()
    if output is not None and suffix not in _SUFFIXES:
        raise InputError(f"-o must end in .csv or .parquet, which {quoted(output)} does not")
    if output:
        check_output(output, source, model)
    rules = model_file.load(model)
    if not rules.complete:
        warn(["this model's search was stopped early"])
    with (
        warnings_shown(),
        progress(show_sql, live=bool(output) or storing),
        applied(rules, source, reading_access(settings, storing), where) as asked,
    ):
        warn(asked.backend.notes)
        if into is not None:
            count = asked.store(into)
        elif output:
            with replacing(output) as file:
                count = write_file(file, suffix, rules, asked.columns, _batches(asked, to_label))
        else:
            write_csv(sys.stdout, asked.columns, _batches(asked, to_label))
            return
    if sys.stderr.isatty():
        say(f"Wrote {count:,} predictions to {into or output}")


def _batches(asked: "Applied", to_label: int | None) -> Iterator[list[Row]]:
    if to_label is None:
        return asked.batches()
    from foild.api.labelling import worth_labelling

    return worth_labelling(asked, to_label)


@with_settings(READING, task_file=False)
def explain(
    model: ModelFile,
    source: Source,
    key: Annotated[
        list[str], typer.Argument(help="The example's key: one value for each column.", metavar="KEY")
    ],
    settings: dict[str, Any],
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Show why one example gets its prediction, with the rows behind it."""
    from foild.api.applying import applied
    from foild.model import file as model_file

    rules = model_file.load(model)
    if len(key) > len(rules.target.key) and (unknown := [each for each in key if each.startswith("--")]):
        raise InputError(f"there is no option {unknown[0]}. See foild explain --help")
    with progress(show_sql), applied(rules, source, reading_access(settings), check=False) as asked:
        warn(asked.backend.notes)
        explanation = asked.explain(key)
    if as_json:
        print_json(explanation)
    else:
        print(explanation_text(rules, explanation))


@with_settings(("where",), task_file=False)
def export(
    model: ModelFile,
    settings: dict[str, Any],
    to: Annotated[str, typer.Option(help=f"One of: {', '.join(_FORMS)}.", metavar="FORM")] = "sql",
    dialect: Annotated[
        str | None,
        typer.Option(
            help="For SQL: duckdb (default), postgres, spark, sqlite, mysql, snowflake or bigquery.",
            metavar="NAME",
        ),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Write a file; for dbt, a folder.", metavar="PATH")
    ] = None,
) -> None:
    """Give a model as one SELECT, a dbt model, a Prolog program, a report or features. None needs foild."""
    if to not in _FORMS:
        raise InputError(f'cannot export --to "{to}".{suggestion(to, _FORMS)}')
    where = settings.get("where")
    for option, given in (("--where", where), ("--dialect", dialect)):
        if given is not None and to not in _IN_SQL:
            raise InputError(f"{option} goes with --to sql, dbt or features")
    dialect = "duckdb" if dialect is None else dialect
    if to == "dbt":
        _export_dbt(model, dialect, where, output)
        return
    if output is not None:
        check_output(output, model)
    loaded = load(model)
    forms = {
        "sql": lambda: loaded.to_sql(dialect, where=where),
        "features": lambda: loaded.to_features(dialect, where=where),
        "prolog": loaded.to_prolog,
        "html": loaded.to_html,
    }
    text = forms[to]().rstrip("\n")
    if output:
        write_text(output, f"{text}\n")
        if to == "sql" and (meant := _FORM_BY_SUFFIX.get(Path(output).suffix.lower())):
            warn([f"{quoted(output)} now holds SQL. Did you mean --to {meant}?"])
    else:
        print(text)


def _export_dbt(model: str, dialect: str, where: str | None, folder: str | None) -> None:
    from foild.db.dialects.registry import find_dialect
    from foild.model import file as model_file
    from foild.render.dbt import dbt_files, write_files

    if not folder:
        raise InputError("--to dbt writes three files. Name their folder with -o, as in -o models/foild")
    files = dbt_files(model_file.load(model), find_dialect(dialect), where)
    write_files(folder, files)
    if sys.stderr.isatty():
        say(f"Wrote {', '.join(files)} in {folder}")
