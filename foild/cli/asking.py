"""The commands that count and learn nothing: examples and check."""

import sys
from dataclasses import asdict
from typing import Annotated, Any

from foild.cli.options import AsJson, ShowSql, Source, option, output_option, with_settings
from foild.cli.outputs import check_rows_output, write_rows
from foild.cli.terminal import json_text, progress, say, warn
from foild.task.task import BOUNDS, METHOD, RESEARCH, Task

_RULE = "The rule"


@with_settings(hidden=(METHOD, RESEARCH, BOUNDS))
def examples(
    source: Source,
    settings: dict[str, Any],
    output: Annotated[str | None, output_option("Write a .csv or .parquet file.", "FILE")] = None,
    show_sql: ShowSql = False,
) -> None:
    """Write out the rows that a question stands for. With no -o, print CSV."""
    from foild.api.listing import listed

    check_rows_output(output, source, settings.get("task"))
    with progress(show_sql, live=bool(output)), listed(source, Task.of(settings)) as listing:
        warn(listing.warnings)
        count = write_rows(output, listing.fields, listing.batches)
    if output and sys.stderr.isatty():
        say(f"Wrote {count:,} examples to {output}")


@with_settings(hidden=(METHOD, RESEARCH))
def check(
    source: Source,
    rule: Annotated[
        str, option('A condition, such as "has no purchase in the last 90 days".', "TEXT", _RULE)
    ],
    settings: dict[str, Any],
    given: Annotated[
        str | None, option("Say whether the rule adds anything to this one.", "TEXT", _RULE)
    ] = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Count a rule that you wrote."""
    from foild.api.checking import check_rule

    with progress(show_sql):
        result = check_rule(source, Task.of(settings), rule, given)
    warn(result.warnings)
    print(json_text(asdict(result)) if as_json else result)
