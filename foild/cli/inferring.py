"""The command that asks a network about missing values."""

import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from foild.cli.options import AsJson, ModelFile, ShowSql, Source, with_settings
from foild.cli.terminal import print_json, progress, warn
from foild.errors import InputError
from foild.task.task import READING, reading_access

_PART = r'(?:"(?:[^"]|"")*"|[^"{}])'
_GIVEN = re.compile(f"({_PART.format(':')}+):({_PART.format('=')}+)=(.*)", re.DOTALL)
_OPTION = re.compile("--.*|-[A-Za-z]")  # the parser lets these through, since a key may be -5


@with_settings(READING, task_file=False)
def infer(
    model: ModelFile,
    source: Source,
    column: Annotated[
        str, typer.Argument(help="A column that the model has a clause for.", metavar="TABLE.COLUMN")
    ],
    settings: dict[str, Any],
    key: Annotated[
        list[str] | None,
        typer.Argument(help="One row's key. Default: every row where the column is NULL.", metavar="KEY"),
    ] = None,
    given: Annotated[
        list[str] | None,
        typer.Option(
            help="Take a cell to have this value; with none, to be missing.", metavar="T.C:KEY=VALUE"
        ),
    ] = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Infer missing values, with a model of --method clpbn."""
    from foild.api.inferring import inferring
    from foild.api.predictions import write_csv
    from foild.model import file as model_file
    from foild.syntax.english import label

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
        print_json({"answers": answers})
        return
    columns = [*(each.name for each in variable.target.key), "prediction", "probability"]
    rows = [(*map(answer.get, columns), *answer["probabilities"].values()) for answer in answers]
    write_csv(sys.stdout, [*columns, *(f"p({label(value)})" for value in asked.values(variable))], [rows])


def _evidence(texts: Sequence[str]) -> dict[tuple[Any, ...], str | None]:
    """Commas part the values of a key. Double quotes protect a comma, a colon or an equals sign."""
    from foild.api.inferring import contradiction
    from foild.schema.lookup import unquoted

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
