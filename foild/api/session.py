"""Opening a source and turning a task into a problem."""

import logging
from dataclasses import replace

from foild.api.announcing import announce, on_unlabelled, require_varied
from foild.api.prepared import Prepared
from foild.api.vetting import note_hidden_rows, note_stricter_joins, read_as_plain, vetted, vetted_layout
from foild.audit.auditing import Audit, audited
from foild.audit.times import read_cutoff
from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.errors import InputError, Stopped
from foild.logic.names import NUMBERS
from foild.logic.target import ROW_NUMBER, Target
from foild.model.needs import require_columns, stored_columns, used_tables, used_views, with_examples
from foild.model.rules import Fitted
from foild.query.examples import Examples, user_filter
from foild.query.labels import (
    Labels,
    check_key,
    count_without_cutoff,
    looks_numeric,
    read_amounts,
    read_labels,
    why_empty,
)
from foild.query.problem import Problem
from foild.query.profile import Profiler
from foild.query.questions import Question, own_filters
from foild.query.running.busy import measured_for_space
from foild.query.views.constants import queried_constants
from foild.query.views.inlining import define, in_order, try_out
from foild.schema.bias.constants import as_constants
from foild.schema.bias.declarations import read_declarations, spelled
from foild.schema.build import build_space, require_event_times
from foild.schema.layout import Layout, read_layout
from foild.schema.lookup import Lookup
from foild.schema.views import DeclaredView, declared_views, with_declarations
from foild.task.task import Task

log = logging.getLogger("foild")


def read_catalog(backend: Backend, task: Task) -> Catalog:
    """The source's tables and the task's views, which the back end's queries may name from here on."""
    catalog = backend.reflect(task.schema)
    if declared := declared_views(task):
        catalog = _with_views(backend, catalog, backend.reflect() if task.schema else catalog, declared)
    read_declarations(catalog, task)  # which checks its names
    return vetted(backend, catalog, task)


def _with_views(
    backend: Backend, catalog: Catalog, readable: Catalog, declared: list[DeclaredView]
) -> Catalog:
    from foild.query.views.checking import checked_view
    from foild.query.views.lineage import require_named_columns
    from foild.query.views.translating import in_true_case

    views = [checked_view(each.name, each.sql, backend.dialect.name) for each in declared]
    for view in views:
        if readable.find(view.table, any_case=True):
            raise InputError(f'the view "{view.name}" has the name of a table in the source. Give it another')
        require_named_columns(view)
    return define(backend, catalog, in_true_case(in_order(views), readable), readable)


def catalog_for(backend: Backend, model: Fitted, labelled: bool = False) -> Catalog:
    """Return the catalog of the tables and views that a model reads. Refuse a source that does not fit."""
    tables = backend.reflect_tables(used_tables(model, labelled))
    catalog = define(backend, tables, used_views(model), tables)
    require_columns(model, catalog, labelled)
    note_hidden_rows(backend, used_tables(model, labelled))
    read_as_plain(backend, catalog, stored_columns(model, labelled))
    note_stricter_joins(backend, catalog, model.joins())
    return with_examples(catalog, model.question, model.target) if model.question else catalog


def prepare(backend: Backend, task: Task) -> Prepared:
    log.info("Reading the catalog")
    prepared = survey(backend, task, read_catalog(backend, task))
    layout, space = prepared.layout, prepared.problem.space
    if space.target.cutoff:
        require_event_times([join for each in space.relations.values() for join in each.joins], layout)
        if prepared.catalog.views:
            from foild.api.view_advice import undated_views

            if refusal := next(undated_views(prepared.catalog, layout, space), None):
                raise InputError(refusal)
    return prepared


def prepare_alone(backend: Backend, task: Task) -> Prepared:
    """Prepare with no join, reading no table but the examples'."""
    if task.for_each:
        raise Stopped("a question's examples need its other tables")
    catalog = read_catalog(backend, task)
    task = with_declarations(replace(task, rules=None, extend=False, only=()), Lookup(catalog))
    alone = replace(
        task, max_depth=0, link=(), event_time=(), undated=(), known_in_advance=(), bias=None, also=()
    )
    if not task.target:  # a closed world's domains lie in other tables
        return survey(backend, replace(alone, infer=False, key=()), catalog)
    lookup = Lookup(catalog)
    home, _ = lookup.column(task.target)
    key = tuple(text for text in task.key if lookup.column(text, home)[0] == home)
    return survey(backend, replace(alone, exclude=(), key=key), replace(catalog, tables=(home,)))


def survey(backend: Backend, task: Task, catalog: Catalog) -> Prepared:
    """Prepare, but allow a table whose date column is ambiguous: `inspect` shows the choices."""
    task.require_examples()
    if task.rules:
        from foild.api.written import with_rule_file  # the parser loads only when needed

        return with_rule_file(task, lambda task: _survey(backend, task, catalog))
    return _survey(backend, task, catalog)


def _survey(backend: Backend, task: Task, catalog: Catalog) -> Prepared:
    profiler, question, notes = Profiler(backend), None, tuple[str, ...]()
    layout = layout_of(backend, task, catalog, profiler)
    if task.for_each:
        from foild.questions.posing import pose

        posed = pose(backend, profiler, task, catalog, layout)
        question, task, catalog, layout = posed.question, posed.task, posed.catalog, posed.layout
        notes = posed.notes
    elif layout.cutoff and layout.home:
        cutoff = read_cutoff(backend, layout.tables[layout.home], layout.cutoff, bool(task.event_time))
        layout = replace(layout, cutoff=cutoff)
    space, audit = build_space(layout, task, profiler, backend.rows_keep_order), Audit()
    everyone = examples_of(backend, catalog, space.target, task.where, question)
    examples = everyone.labelled(backend.dialect)
    if question:
        require_varied(backend, examples, question)
        notes += on_unlabelled(backend, everyone)
    labels = _labels(backend, examples, task, layout)
    if space.target.label:
        check_key(backend, examples, is_enforced(backend, catalog, space.target))
    if layout.cutoff:
        space, audit = audited(backend, profiler, task, space, examples)
        layout = space.layout or layout
    examples = measured_for_space(backend, replace(examples, target=space.target), space)
    space = replace(space, target=examples.target)
    counts = labels.classes, labels.totals, labels.mean
    problem = Problem(backend, profiler, task, space, examples, *counts, question)
    if question:
        announce(problem)
    return Prepared(problem, catalog, layout, count_without_cutoff(backend, everyone), audit, notes)


def layout_of(backend: Backend, task: Task, catalog: Catalog, profiler: Profiler) -> Layout:
    """Try the task's views, run its queries for constants, and then resolve its keys, links and dates."""
    lookup = Lookup(catalog)
    for view in declared_views(task):
        if view.name not in task.exclude:
            try_out(backend, lookup.table(view.name))
    if bias := read_declarations(catalog, task):
        constants = dict(bias.constants)
        for slot, sql in bias.queries.items():
            subject = f'the query for the constants of "{spelled(slot)}"'
            values = queried_constants(backend, catalog, sql, subject)
            constants[slot] = as_constants(slot, values, timed=bool(task.time))
        bias = replace(bias, constants=constants)
    layout = read_layout(catalog, with_declarations(task, lookup), profiler, bias)
    return vetted_layout(backend, catalog, task, layout)


def is_amount(backend: Backend, examples: Examples, layout: Layout) -> bool:
    """Whether the label reads as a number to estimate, and not as classes that have numbers for names."""
    table, label = examples.target.table, examples.label
    is_key = any(link.child.table == table and label in link.child.columns for link in layout.links)
    return label.kind in NUMBERS and not is_key and looks_numeric(backend, examples)


def _labels(backend: Backend, examples: Examples, task: Task, layout: Layout) -> Labels:
    target, label = examples.target, examples.label
    if task.regression and label.kind not in NUMBERS:
        raise InputError(f'--regression needs a label of numbers, but "{target}" is {label.kind}')
    if task.regression or (task.may_regress and is_amount(backend, examples, layout)):
        if not any((labels := read_amounts(backend, examples)).totals):
            raise InputError(why_empty(backend, examples))
        return labels
    return read_labels(backend, examples, task.positive)


def examples_of(
    backend: Backend, catalog: Catalog, target: Target, where: str | None, question: Question | None = None
) -> Examples:
    partly_readable = any(name.startswith(f"{target.table}.") for name in catalog.unreadable)
    readable = next(table.columns for table in catalog.tables if table.name == target.table)
    if target.key == (ROW_NUMBER,) and any(each.name.casefold() == ROW_NUMBER.name for each in readable):
        raise InputError(
            f'"{target.table}" has a column "{ROW_NUMBER.name}", a name that foild needs. Rename it in a view'
        )
    examples = Examples(target, own_filters(question), readable if partly_readable and target.label else ())
    return examples if where is None else filtered(backend, examples, where, "--where")


def filtered(backend: Backend, examples: Examples, text: str, option: str) -> Examples:
    """Narrow the examples by a user's SQL."""
    return tried(backend, examples.where(user_filter(backend.dialect, text, option)), f"{option} failed.")


def tried(backend: Backend, examples: Examples, blame: str) -> Examples:
    """Run a filter that the user gave at once, so that an error can name its source."""
    try:
        backend.attempt(f"SELECT 1 FROM {examples.source(backend.dialect)} AS e LIMIT 1")
    except InputError as error:
        raise InputError(f"{blame} {error}") from None
    return examples


def is_enforced(backend: Backend, catalog: Catalog, target: Target) -> bool:
    """Whether the engine keeps the target's key unique. What a file's schema declares, nothing enforces."""
    table = next(table for table in catalog.tables if table.name == target.table)
    if target.key == (ROW_NUMBER,):
        return True
    return backend.enforces_keys and table.keys.identify(tuple(column.name for column in target.key))
