"""The commands that use a model: predict, explain, export and infer."""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from foild.api.entry import load
from foild.api.model_inputs import with_examples_in
from foild.cli.display import explanation_text
from foild.cli.options import (
    OUTPUT,
    AsJson,
    ModelFile,
    ShowSql,
    Source,
    argument,
    option,
    output_option,
    with_settings,
)
from foild.cli.outputs import check_output, check_rows_output, write_rows, write_text
from foild.cli.terminal import json_text, progress, say, warn, warnings_shown
from foild.db.backend import Row
from foild.errors import InputError, suggestion
from foild.model.atomic import quoted
from foild.render.acting import PredictionRequest
from foild.schema.lookup import unquoted
from foild.syntax.english import label
from foild.task.task import READING, reading_access

_PART = r'(?:"(?:[^"]|"")*"|[^"{}])'
_GIVEN = re.compile(f"({_PART.format(':')}+):({_PART.format('=')}+)=(.*)", re.DOTALL)
_OPTION = re.compile("--.*|-[A-Za-z]")  # the parser lets these through, since a key may be -5
_FORMS = ("sql", "dbt", "prolog", "html", "features", "rules")
_DIALECTS = "duckdb (default), postgres, spark, sqlite, mysql, snowflake or bigquery"
_IN_SQL = ("sql", "dbt", "features")
_FORM_BY_SUFFIX = {".html": "html", ".pl": "prolog", ".rules": "rules"}
_ACTING = "Acting on predictions"
At = Annotated[
    str | None,
    option("For a question: the cut-off to score. Default: the end of the data.", "DATE", "Examples"),
]
ExamplesTable = Annotated[
    str | None,
    option("Use this table's rows, in place of those of the one learned from.", "TABLE", "Examples"),
]
Threshold = Annotated[
    float | None, option("Predict the positive class from this probability up.", "P", _ACTING)
]
Top = Annotated[int | None, option("Only the N examples that rank highest, in order.", "N", _ACTING)]
WithReasons = Annotated[
    bool, option("Add a column with the rule, or the leading conditions.", "", _ACTING, "--reasons")
]


@with_settings(("where", *READING), task_file=False)
def predict(
    model: ModelFile,
    source: Source,
    settings: dict[str, Any],
    examples: ExamplesTable = None,
    at: At = None,
    threshold: Threshold = None,
    top: Top = None,
    reasons: WithReasons = False,
    output: Annotated[str | None, output_option("Write a .csv or .parquet file.", "FILE")] = None,
    into: Annotated[str | None, option("Write a new table in the source.", "TABLE", OUTPUT)] = None,
    to_label: Annotated[
        int | None, typer.Option(help="Only the N examples most worth labelling.", metavar="N", hidden=True)
    ] = None,
    show_sql: ShowSql = False,
) -> None:
    """Predict in the database. With neither -o nor --into, print CSV."""
    from foild.api.applying import Applied, applied
    from foild.model import file as model_file

    def batches(asked: Applied) -> Iterator[list[Row]]:
        return asked.batches() if to_label is None else asked.worth_labelling(to_label)

    request = PredictionRequest(settings.pop("where", None), at, threshold, top, reasons)
    storing = into is not None
    if output is not None and storing:
        raise InputError("give only one of -o and --into")
    if to_label is not None and storing:
        raise InputError("--to-label gives a list to work through, so it goes with -o, not with --into")
    check_rows_output(output, source, model)
    rules = with_examples_in(model_file.load(model), examples)
    if not rules.complete:
        warn(["this model's search was stopped early"])
    with (
        warnings_shown(),
        progress(show_sql, live=bool(output) or storing),
        applied(rules, source, reading_access(settings, storing), request) as asked,
    ):
        warn(asked.backend.notes)
        count = write_rows(output, asked.fields, batches(asked)) if into is None else asked.store(into)
    if (into or output) and sys.stderr.isatty():
        say(f"Wrote {count:,} predictions to {into or output}")


@with_settings(READING, task_file=False)
def explain(
    model: ModelFile,
    source: Source,
    key: Annotated[list[str], argument("The example's key: one value for each column.", "KEY")],
    settings: dict[str, Any],
    examples: ExamplesTable = None,
    at: At = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Show why one example gets its prediction, with the rows behind it."""
    from foild.api.applying import explained
    from foild.model import file as model_file

    rules = with_examples_in(model_file.load(model), examples)
    if len(key) > len(rules.target.key) and (unknown := [each for each in key if each.startswith("--")]):
        raise InputError(f"there is no option {unknown[0]}. See foild explain --help")
    with progress(show_sql):
        explanation, notes = explained(rules, source, reading_access(settings), key, at)
    warn(notes)
    print(json_text(explanation) if as_json else explanation_text(rules, explanation))


@with_settings(("where",), task_file=False)
def export(
    model: ModelFile,
    settings: dict[str, Any],
    to: Annotated[str, option(f"One of: {', '.join(_FORMS)}.", "FORM")] = "sql",
    dialect: Annotated[str | None, option(f"For SQL: {_DIALECTS}.", "NAME")] = None,
    examples: ExamplesTable = None,
    at: At = None,
    threshold: Threshold = None,
    top: Top = None,
    reasons: WithReasons = False,
    manifest: Annotated[
        str | None,
        option("The project's manifest.json. Default: that of the project around -o.", "FILE", "dbt"),
    ] = None,
    ref: Annotated[
        list[str] | None, option("A table that is a dbt model. Repeatable.", "TABLE", "dbt")
    ] = None,
    output: Annotated[str | None, output_option("Write a file; for dbt, a folder.", "PATH", None)] = None,
) -> None:
    """Give a model as one SELECT, a dbt model, rules to edit, a Prolog program, a report or features."""
    if to not in _FORMS:
        raise InputError(f'cannot export --to "{to}".{suggestion(to, _FORMS)}')
    where = settings.get("where")
    for name, given in (("--where", where), ("--dialect", dialect), ("--at", at), ("--examples", examples)):
        if given is not None and to not in _IN_SQL:
            raise InputError(f"{name} goes with --to sql, dbt or features")
    request = PredictionRequest(where, at, threshold, top, reasons)
    if request != PredictionRequest(where, at) and to not in ("sql", "dbt"):
        raise InputError("--threshold, --top and --reasons go with --to sql or dbt")
    dialect = "duckdb" if dialect is None else dialect
    if to == "dbt":
        _export_dbt(model, examples, dialect, request, output, manifest, ref or [])
        return
    if manifest is not None or ref:
        raise InputError("--manifest and --ref go with --to dbt")
    if output is not None:
        check_output(output, model)
    loaded = load(model)
    forms = {
        "sql": lambda: loaded.to_sql(dialect, **vars(request), examples=examples),
        "features": lambda: loaded.to_features(dialect, where=where, at=at, examples=examples),
        "rules": loaded.to_rules,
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


def _export_dbt(
    model: str,
    examples: str | None,
    dialect: str,
    request: PredictionRequest,
    folder: str | None,
    manifest: str | None,
    refs: list[str],
) -> None:
    from foild.db.dialects.registry import find_dialect
    from foild.model import file as model_file
    from foild.render.dbt import dbt_files, write_files
    from foild.render.dbt_project import project_at

    if not folder:
        raise InputError("--to dbt writes three files. Name their folder with -o, as in -o models/foild")
    files = dbt_files(
        with_examples_in(model_file.load(model), examples),
        find_dialect(dialect),
        request,
        project_at(folder, manifest, refs),
    )
    write_files(folder, files)
    if sys.stderr.isatty():
        say(f"Wrote {', '.join(files)} in {folder}")


@with_settings(READING, task_file=False)
def infer(
    model: ModelFile,
    source: Source,
    column: Annotated[str, argument("A column that the model has a clause for.", "TABLE.COLUMN")],
    settings: dict[str, Any],
    key: Annotated[
        list[str] | None, argument("One row's key. Default: every row where the column is NULL.", "KEY")
    ] = None,
    given: Annotated[
        list[str] | None, option("Take a cell to have this value; with none, to be missing.", "T.C:KEY=VALUE")
    ] = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Infer missing values, with a model of --method clpbn."""
    from foild.api.inferring import inferring
    from foild.api.row_files import write_csv
    from foild.model import file as model_file

    if unknown := [each for each in (column, *(key or ())) if _OPTION.fullmatch(each)]:
        raise InputError(f"there is no option {unknown[0]}. See foild infer --help")
    evidence = _evidence(given or ())
    with progress(show_sql), inferring(model_file.load(model), source, reading_access(settings)) as asked:
        warn(asked.backend.notes)
        variable = asked.variable(column)
        answers = list(asked.answers(column, key or (), evidence))
    if not answers:
        warn([f"{variable.target} has no NULL to infer. To ask about one row, give its key"])
    if cut := sum(not answer["exact"] for answer in answers):
        warn([f"{cut:,} of {len(answers):,} answers use only the nearest part of a large network"])
    if as_json:
        print(json_text({"answers": answers}))
        return
    columns = [*(each.name for each in variable.target.key), "prediction", "probability"]
    rows = [(*map(answer.get, columns), *answer["probabilities"].values()) for answer in answers]
    write_csv(sys.stdout, [*columns, *(f"p({label(value)})" for value in asked.values(variable))], [rows])


def _evidence(texts: Sequence[str]) -> dict[tuple[Any, ...], str | None]:
    """Parse --given. Commas separate a key's values; double quotes protect a comma, colon or equals sign."""
    from foild.api.inferring import contradiction

    def plain(part: str) -> str:
        return "" if part == '""' else unquoted(part)  # no name is empty, but a key or a value may be

    evidence: dict[tuple[Any, ...], str | None] = {}
    for text in texts:
        if not (parts := _GIVEN.fullmatch(text)):
            raise InputError(f'--given must be TABLE.COLUMN:KEY=VALUE, as in loan.status:7=A, not "{text}"')
        column, value = parts[1], plain(parts[3]) if parts[3] else None
        key = list(map(plain, re.findall(f"{_PART.format(',')}+", parts[2])))
        if evidence.setdefault((column, *key), value) != value:
            raise contradiction(column, key)
    return evidence
