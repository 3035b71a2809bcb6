"""What the user should know about how the task was read, and about the result."""

from collections.abc import Iterator

from foild.api.bias_advice import bias_warnings
from foild.api.prepared import Prepared
from foild.api.session import is_amount
from foild.api.time_advice import advice_on_times, advice_without_cutoff
from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.logic.findings import Verdict
from foild.logic.terms import Join
from foild.model.rules import Fitted
from foild.query.entities import keeps_its_label
from foild.query.labels import closed_world_size
from foild.query.relations import CLOSED_WORLD_LIMIT
from foild.render.audit import audit_warnings, findings_in, name_of
from foild.schema.build import label_copies
from foild.schema.leads import likeliest
from foild.schema.links import Link, Origin
from foild.schema.lookup import spell
from foild.schema.roles import Role
from foild.schema.selection import predictions_in
from foild.task.methods import methods_taking
from foild.task.task import MAX_DEPTH

_TABLES_NAMED = 40  # for each reason; a source may have thousands
_MISSES_NAMED = 3
_SKIPPED = {Role.FREE_TEXT: "free text", Role.OPAQUE: "JSON, binary or another type that rules cannot test"}


def advice_on_source(backend: Backend, catalog: Catalog) -> Iterator[str]:
    yield from backend.notes
    if catalog.unreadable:
        yield f"skipped, as this role may not read them: {', '.join(catalog.unreadable)}"


def advice_on_task(prepared: Prepared) -> Iterator[str]:
    problem, layout = prepared.problem, prepared.layout
    relations, target = problem.space.relations, problem.space.target
    yield from advice_on_source(problem.backend, prepared.catalog)
    yield from prepared.notes
    home = layout.tables[layout.home] if layout.home else None
    for table in sorted(predictions_in(prepared.catalog, problem.task, home)):
        yield (
            f"left out: {table} holds predictions, and a model must not learn from its own. If they are not"
            f" foild's, use --known-in-advance {spell(table, 'probability')}"
        )
    roles = [(name, *each) for name, relation in relations.items() for each in relation.roles.items()]
    for skipped, why in _SKIPPED.items():
        if columns := [f"{name}.{column.name}" for name, column, role in roles if role == skipped]:
            yield f"skipped as {why}: {', '.join(columns)}"
    if copies := [f"{table}.{column.name}" for table, column in label_copies(layout) if table in relations]:
        yield f"skipped as the label under another name: {', '.join(copies)}"
    if problem.task.max_depth and not (layout.bias and layout.bias.modes):  # else the user chose the tables
        yield from _on_unreached(prepared)
    if target.domains and closed_world_size(problem.backend, target) > CLOSED_WORLD_LIMIT:
        yield f"the closed world is large, so figures refer to a sample of {problem.totals[0]:,} negatives"
    many_classes = len(problem.classes) > 2 and problem.task.regression is None
    if many_classes and is_amount(problem.backend, problem.examples, layout):
        yield (
            f'each of the {len(problem.classes)} values of "{target}" is taken as a class.'
            f" To estimate the number, use --method {methods_taking('regression')}"
        )
    if prepared.without_cutoff:
        yield f"{prepared.without_cutoff:,} examples have no cut-off, so they do not train"
    if target.cutoff:
        yield from advice_on_times(prepared)
        yield from advice_on_labels(prepared)
    yield from audit_warnings(prepared.audit.findings)
    yield from _on_eligibility(prepared)
    if prepared.catalog.views:
        yield from _on_views(prepared)
    if problem.space.bias:
        yield from bias_warnings(problem, problem.space.bias)


def inferred_links(prepared: Prepared, model: Fitted) -> tuple[str, ...]:
    """Return the inferred links that the model's joins follow."""
    used = model.joins()
    tables = {model.target.table, *(join.table for join in used)}
    return tuple(
        str(link)
        for link in prepared.layout.links
        if link.origin == Origin.INFERRED and link.child.table in tables
        if any(_uses(join, link) for join in used)
    )


def advice_on_model(prepared: Prepared, model: Fitted) -> Iterator[str]:
    if not model.target.cutoff:
        yield from advice_without_cutoff(prepared, model)


def advice_on_labels(prepared: Prepared) -> Iterator[str]:
    """Earlier labels are never used unasked, as a guess at when they are known could leak."""
    problem, target = prepared.problem, prepared.problem.space.target
    task = problem.task
    if not (target.cutoff and target.label) or task.label_delay or task.within or not task.max_depth:
        return
    links = prepared.layout.links_to_keys(target.table)
    own = next((link.child.columns for link in links if link.parent.table == target.table), None)
    if key := own or keeps_its_label(problem):
        yield (
            f"earlier labels could help, by {', '.join(column.name for column in key)}. To use them,"
            ' say how long after its cut-off a label is known, as in --label-delay "30 days"'
        )


def _on_eligibility(prepared: Prepared) -> Iterator[str]:
    question, home = prepared.problem.question, prepared.problem.space.target.table
    doubted = [each for each in prepared.audit.findings if each.verdict != Verdict.HIDDEN]
    if question and (used := findings_in([question.eligible], home, doubted)):
        names = ", ".join(map(name_of, used))
        yield f"--when uses {names}, which may not be known at the cut-off. The examples may then be too easy"


def _uses(join: Join, link: Link) -> bool:
    own, known = zip(*((column, ref.column) for column, ref in join.on), strict=True)
    return (join.table, own) == (link.child.table, link.child.columns) or (
        known == link.child.columns and join.table != link.child.table
    )


def _on_unreached(prepared: Prepared) -> Iterator[str]:
    """Name the tables outside the search space. The task's views, and what they read, are `_on_views`'s."""
    space, views = prepared.problem.space, prepared.catalog.views
    read = (prepared.catalog.find(name, any_case=True) for view in views for name in view.tables_read(views))
    of_views = {*(view.table for view in views), *(table.name for table in read if table)}
    found = space.unreached
    deeper = (
        f"raise it to {found.depth_needed}"
        if found.depth_needed <= MAX_DEPTH
        else "shorten the way in a view"
    )
    flags = _near_misses(prepared) or "--link T.C=T.C"
    reasons = (
        (found.unlinked, f'no link from "{space.target.table}": add one with {flags}'),
        (found.cut_off, "linked only through the label or what is excluded: see --exclude and --link"),
        (found.too_deep, f"beyond --max-depth {space.max_depth}: {deeper}"),
    )
    parts = []
    for tables, reason in reasons:
        if names := [str(table) for table in tables if table not in of_views]:
            more = len(names) - _TABLES_NAMED
            rest = f" and {more:,} more that `foild inspect` lists" * (more > 0)
            parts.append(f"{', '.join(names[:_TABLES_NAMED])}{rest} ({reason})")
    if parts:
        yield f"not searched: {'; '.join(parts)}"


def _near_misses(prepared: Prepared) -> str:
    """The flags for the likeliest links from a table that is searched to one that no link reaches."""
    space, layout = prepared.problem.space, prepared.layout
    unlinked, bridges = set(space.unreached.unlinked), []
    for lead in layout.near_misses:
        ends = (lead.link.child, lead.link.parent)
        tables = {end.table for end in ends}
        has_label = any(end.table == layout.home and layout.label in end.columns for end in ends)
        if tables & unlinked and tables & space.relations.keys() and not has_label:
            bridges.append(lead)
    best = likeliest(bridges, prepared.problem.profiler)[:_MISSES_NAMED]
    return " or ".join(f"{lead.flag} [{inclusion}; {lead.reason}]" for lead, inclusion in best)


def _on_views(prepared: Prepared) -> Iterator[str]:
    from foild.api.view_advice import date_warnings, label_warnings, undated_views  # they parse SQL

    catalog, layout, space = prepared.catalog, prepared.layout, prepared.problem.space
    yield from label_warnings(catalog, layout, space)
    if space.target.cutoff:
        yield from undated_views(catalog, layout, space)
        yield from date_warnings(catalog, layout, space)
    unlinked = [
        view.name
        for view in catalog.views
        if view.table not in {*space.relations, *layout.excluded_tables, layout.negatives}
        and not any(other.uses(view) for other in catalog.views)
    ]
    if unlinked and not space.bias and space.max_depth:
        yield (
            f"no join within --max-depth leads to these views: {', '.join(unlinked)}."
            ' Give each a link, as in links = ["COLUMN = TABLE.COLUMN"]'
        )
