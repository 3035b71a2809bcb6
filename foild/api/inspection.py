"""What foild sees in a source, and what it would search."""

import os
from collections import Counter
from typing import Any

from foild.api.advice import advice_on_source, advice_on_task
from foild.api.bias_advice import bias_lines
from foild.api.session import layout_of, read_catalog, survey
from foild.db.catalog import Table
from foild.errors import InputError
from foild.learners.leaks import too_good
from foild.logic.names import Column
from foild.logic.terms import Path
from foild.query.entities import find_entity
from foild.query.problem import Problem
from foild.query.profile import Profiler
from foild.render.audit import audit_records, audit_warnings
from foild.schema.layout import Layout
from foild.schema.leads import Lead, likeliest
from foild.schema.links import Origin
from foild.schema.lookup import spell
from foild.schema.probe import Inclusion
from foild.schema.roles import assign_roles
from foild.schema.space import Space
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task

_MOST_PATHS_COUNTED = 100_000


def inspect(source: object, task: Task) -> dict[str, Any]:
    """Describe a source as plain data. `task_file` holds settings that repeat this reading with no guess."""
    for name in ("where", "positive"):
        if getattr(task, name) and not task.names_examples:
            raise InputError(f"--{name} describes the examples. Name those with --target or --pos")
    with connect(source, task.access) as backend:
        catalog = read_catalog(backend, task)
        prepared = survey(backend, task, catalog) if task.names_examples else None
        profiler = prepared.problem.profiler if prepared else Profiler(backend)
        layout = prepared.layout if prepared else layout_of(backend, task, catalog, profiler)
        space = prepared.problem.space if prepared else None
        report: dict[str, Any] = {
            "tables": [_table(table, layout, space, profiler) for table in layout.tables.values()],
            "links": _links(layout, profiler),
            "near_misses": [
                {"from": str(lead.link.child), "to": str(lead.link.parent), "flag": lead.flag}
                | {"evidence": _evidence(lead, inclusion)}
                for lead, inclusion in likeliest(layout.near_misses, profiler)
            ],
            "task_file": _settings(task, layout, space),
            "warnings": list(advice_on_task(prepared) if prepared else advice_on_source(backend, catalog)),
        }
        if not prepared:
            from foild.questions.suggestions import suggested_questions

            report["questions"] = suggested_questions(backend, profiler, layout)
        else:
            audit = prepared.audit.including(too_good(TrainingSet.draw(prepared.problem)))
            report["audit"] = audit_records(audit)
            report["warnings"] += audit_warnings(
                each for each in audit if each not in prepared.audit.findings
            )
            entity = find_entity(prepared.problem) or ()
    if prepared and space:
        if space.bias:
            report["bias"] = list(bias_lines(space, space.bias))
        report["task"] = {
            "target": str(space.target),
            "key": [column.name for column in space.target.key],
            "time": space.target.cutoff and space.target.cutoff.name,
            "entity": [column.name for column in entity],
            "examples": sum(prepared.problem.totals),
            "classes": _classes(prepared.problem),
            "paths_by_depth": _paths_by_depth(space),
        }
    return report


def _links(layout: Layout, profiler: Profiler) -> list[dict[str, Any]]:
    leads, records = {lead.link: lead for lead in layout.evidence}, []
    for link in layout.links:
        record: dict[str, Any] = {"from": str(link.child), "to": str(link.parent), "origin": str(link.origin)}
        if lead := leads.get(link):
            is_excluded = {link.child.table, link.parent.table} & layout.excluded_tables
            record["evidence"] = _evidence(lead, None if is_excluded else lead.inclusion(profiler))
        records.append(record)
    return records


def _evidence(lead: Lead, inclusion: Inclusion | None) -> dict[str, Any]:
    if inclusion is None:
        return {"reason": lead.reason, "found": None, "checked": None, "text": lead.reason}
    counts = {"found": inclusion.found, "checked": inclusion.checked}
    return {"reason": lead.reason, **counts, "text": f"{inclusion}; {lead.reason}"}


def _classes(problem: Problem) -> list[dict[str, Any]]:
    """Describe each class. A number to estimate has none."""
    classes = problem.classes
    return [
        {"values": list(values), "examples": total, "described": not classes.binary or index == 1}
        for index, (values, total) in enumerate(zip(classes.groups, problem.totals, strict=True))
        if not classes.numeric
    ]


def _table(table: Table, layout: Layout, space: Space | None, profiler: Profiler) -> dict[str, Any]:
    relation = space.relations.get(table.name) if space else None
    ends = (end for link in layout.links for end in (link.child, link.parent))
    linked = {column for end in ends if end.table == table.name for column in end.columns}
    searched = relation is not None or (space is None and table.name not in layout.excluded_tables)
    from_task = any(view.table == table.name for view in layout.views)
    # A database's view is not run merely to be described.
    cheap = searched and (from_task or not table.is_view)
    if relation:
        roles = {column.stored: role for column, role in relation.roles.items()}
        roles |= {column: role for column, (role, _) in relation.filled_with.items()}
    else:
        others = [each for each in table.columns if each not in linked and (each.name,) != table.keys.primary]
        roles = assign_roles(table, others, profiler) if cheap else {}

    def role(column: Column) -> str:
        if (table.name, column) == (layout.home, layout.label):
            return "label"
        if (table.name, column) == (layout.home, layout.cutoff and layout.cutoff.stored):
            return "cut-off"
        if (table.name, column) in layout.timeline.left_out:
            return "left out"
        excluded = (table.name, column) in layout.excluded_columns
        if column in roles and not excluded:
            return str(roles[column])
        if column in linked or column.name in table.keys.primary:
            return "key"
        if relation and layout.bias and layout.bias.modes and not excluded:
            return "in no mode"
        return "excluded" if relation or excluded else "not examined"

    dating = layout.datings[table.name]
    return {
        "name": str(table.name),
        "view": table.is_view,
        "from_task": from_task,
        "rows": profiler.row_count(table.name) if relation or cheap else None,
        "key": list(table.keys.primary),
        "key_inferred": table.name in layout.inferred_keys,
        "dated_by": dating.column and dating.column.name,
        "date_guessed": dating.guessed,
        "date_choices": [column.name for column in dating.choices],
        "searched": searched,
        "depth": relation.depth if relation else None,
        "columns": [
            {"name": column.name, "type": str(column.kind), "role": role(column)} for column in table.columns
        ],
    }


def _paths_by_depth(space: Space) -> list[int]:
    paths: list[Path] = [()]
    for path in paths:
        if len(paths) < _MOST_PATHS_COUNTED:
            paths += [(*path, join) for join in space.extensions(path)]
    counts = Counter(map(len, paths))
    depths = sorted(counts)[1 : -1 if len(paths) >= _MOST_PATHS_COUNTED else None]  # the last was cut short
    return [counts[depth] for depth in depths]


def _settings(task: Task, layout: Layout, space: Space | None) -> dict[str, Any]:
    """Return the task's settings, with each guessed key, link and date stated."""
    settings = task.chosen
    if task.rules:  # the task file may lie anywhere
        settings["rules"] = os.path.abspath(os.path.expanduser(task.rules))
    made = layout.home if task.within else None  # a question's examples, which no setting can name
    keyed = [name for name in space.relations if name in layout.inferred_keys] if space else []
    if keys := [
        spell(name, column)
        for name in keyed
        if name != layout.home or (layout.label and layout.label.name not in layout.tables[name].keys.primary)
        for column in layout.tables[name].keys.primary
    ]:
        settings["key"] = [*task.key, *keys]
    if links := [str(link) for link in layout.links if link.origin in (Origin.GIVEN, Origin.INFERRED)]:
        settings["link"] = links
    if space:  # with no target yet, its key may still have to be inferred
        settings["infer"] = False
    guessed = (
        (table, dating.column) for table, dating in layout.datings.items() if dating.guessed and table != made
    )
    dated = [spell(table, column.name) for table, column in guessed if column]
    if (task.time or task.within) and dated:
        settings["event_time"] = [*task.event_time, *dated]
    return settings
