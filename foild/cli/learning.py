"""The commands that learn: demo, inspect, learn and evaluate."""

import os
import shlex
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from foild.api.fitting import Fit, fit
from foild.api.model import Model
from foild.api.running import unless_interrupted
from foild.api.validation import DEFAULT_FOLDS, Holdout, cross_validate
from foild.cli import display
from foild.cli.options import OUTPUT, AsJson, ShowSql, Source, option, output_option, with_settings
from foild.cli.outputs import check_output, write_text
from foild.cli.terminal import json_text, progress, warn
from foild.errors import InputError
from foild.model.atomic import quoted
from foild.task.setting import flag
from foild.task.task import METHOD, RESEARCH, Task
from foild.task.task_file import task_file_text

_REPORT = "Write one HTML page: the rules, their held-out figures, joins and SQL."
_TASK_FILE = "Write the task, with what was inferred, to edit and use with --task."
ReportFile = Annotated[str | None, option(_REPORT, "FILE.html", OUTPUT, "--report")]


def demo(keep: Annotated[Path | None, option("Keep the database in this new file.", "FILE")] = None) -> None:
    """Build a sample database, learn from it, and show the rules."""
    from foild.db.demo import DEMO_TASK, build_demo

    with tempfile.TemporaryDirectory(prefix="foild-") as folder, progress():
        path = Path(os.path.expanduser(keep)) if keep else Path(folder, "shop.duckdb")
        build_demo(path)
        result = unless_interrupted(fit(path, Task.of(DEMO_TASK)))
    flags = " ".join(f"{flag(name)} {shlex.quote(value)}" for name, value in DEMO_TASK.items())
    print(f"$ foild learn {shlex.quote(str(keep or path.name))} {flags}\n")
    _print_fit(result, as_json=False)
    if not keep:
        print("To try the other commands on this database: foild demo --keep shop.duckdb")


@with_settings(hidden=(METHOD, RESEARCH))
def inspect(
    source: Source,
    settings: dict[str, Any],
    output: Annotated[str | None, output_option(_TASK_FILE, "FILE.toml")] = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Show the tables, links and time columns, and what would be searched."""
    from foild.api import inspection

    if output is not None:
        check_output(output, source)
    with progress(show_sql):
        report = inspection.inspect(source, Task.of(settings))
    task_file = report.pop("task_file")
    if output:
        write_text(output, task_file_text(task_file))
    warn(report["warnings"])
    print(json_text(report) if as_json else display.inspection_text(report))


@with_settings()
def learn(
    source: Source,
    settings: dict[str, Any],
    output: Annotated[str | None, output_option("Save the model.", "FILE.json")] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Learn rules, or another model, and print the result."""
    task = Task.of(settings)
    if output is not None:
        check_output(output, source, settings.get("task"), task.rules)
    if report is not None:
        _check_report(report, source, settings.get("task"), task.rules)
        if output and _resolved(output) == _resolved(report):
            raise InputError(f"-o and --report both name {quoted(report)}. Give each its own file")
    with progress(show_sql):
        if report:
            from foild.api.reporting import fit_for_report

            result, page, interrupted = fit_for_report(source, task)
        else:
            result, interrupted = fit(source, task)
    warn(result.warnings)

    def may_write(path: str) -> bool:
        if interrupted and (os.path.exists(_resolved(path)) or not result.model.bodies()):
            warn([f"{quoted(path)} was not written, since the run was interrupted"])
            return False
        return True

    try:  # saved first, since a closed pipe ends the printing; printed even if it cannot be saved
        if output and may_write(output):
            Model(result.model).save(output)
        if report and may_write(report):
            warn([f"the report has no held-out figures: {page.untested}"] * bool(page.untested))
            write_text(report, page.html())
    finally:
        _print_fit(result, as_json)
    if interrupted:
        raise KeyboardInterrupt


def _check_report(path: str, source: str, *inputs: str | None) -> None:
    """As `check_output`, but a page may go in a source's folder, where it cannot be taken for a table."""
    is_page = Path(path).suffix.lower() in (".html", ".htm")
    check_output(path, None if is_page and os.path.isdir(_resolved(source)) else source, *inputs)


def _resolved(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))


def _print_fit(result: Fit, as_json: bool) -> None:
    model = Model(result.model)
    print(json_text(_fit_json(model, result)) if as_json else f"{model}\n\n{display.footer(result)}")


def _fit_json(model: Model, result: Fit) -> dict[str, Any]:
    importances = [{"text": text, "importance": share} for text, share in model.importances.items()]
    return {
        "rules": [asdict(rule) for rule in model.rules],
        "method": model.method,
        **({"importances": importances} if importances else {}),
        **({"curve": model.curve} if model.curve else {}),
        "complete": model.complete,
        "stats": result.stats,
        "warnings": result.warnings,
        "audit": model.audit,
        **(
            {"without_suspects": asdict(scores)}
            if (scores := result.model.run and result.model.run.without_suspects)
            else {}
        ),
        "inferred_links": result.inferred_links,
        "not_searched": [{"path": path, "reason": reason} for path, reason in result.not_searched.items()],
    }


def _split(text: str, metavar: str) -> Any:
    return option(text, metavar, "Holding examples out")


@with_settings()
def evaluate(
    source: Source,
    settings: dict[str, Any],
    folds: Annotated[
        int | None, _split(f"Folds. Default: {DEFAULT_FOLDS}; or with --time, the latest cut-offs.", "K")
    ] = None,
    folds_file: Annotated[str | None, _split('A table with the key columns and "fold".', "FILE")] = None,
    test_where: Annotated[str | None, _split("Test on these examples; train on the others.", "SQL")] = None,
    group: Annotated[str | None, _split("Keep examples that share this value in one fold.", "COLUMN")] = None,
    model: Annotated[str | None, _split("Score this saved model, and learn nothing.", "FILE")] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Score a task on held-out examples."""
    split = Holdout(folds, folds_file, test_where, group)
    if report is not None:
        _check_report(report, source, settings.get("task"), folds_file, model)
    with progress(show_sql):
        if model is not None:
            from foild.api.reporting import saved_for_report
            from foild.model.file import load

            evaluation, page = saved_for_report(load(model), source, settings, split)
        elif report:
            from foild.api.reporting import evaluate_for_report

            evaluation, page = evaluate_for_report(source, Task.of(settings), split)
        else:
            evaluation = cross_validate(source, Task.of(settings), split)
    warn(evaluation.warnings)
    try:
        if report:
            write_text(report, page.html())
    finally:
        print(json_text(asdict(evaluation)) if as_json else display.evaluation_text(evaluation))
