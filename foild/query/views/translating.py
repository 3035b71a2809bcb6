"""A view's SQL for another engine. Only what means the same on both is translated."""

from collections import defaultdict
from collections.abc import Sequence

from sqlglot import exp

from foild.db.catalog import Catalog
from foild.db.dialects.base import Dialect
from foild.db.dialects.registry import DIALECTS
from foild.errors import InputError
from foild.logic.target import View
from foild.query.views.checking import checked_view, parsed
from foild.query.views.lineage import sources

_ALIKE = (
    *(exp.Select, exp.Union, exp.Intersect, exp.Except, exp.Subquery, exp.With, exp.CTE, exp.Values),
    *(exp.From, exp.Join, exp.Where, exp.Group, exp.Having, exp.Order, exp.Ordered, exp.Limit, exp.Distinct),
    *(exp.Table, exp.TableAlias, exp.Column, exp.Identifier, exp.Alias, exp.Star, exp.Tuple, exp.Paren),
    *(exp.Literal, exp.Boolean, exp.Null, exp.Interval, exp.Var, exp.DataType),
    *(exp.And, exp.Or, exp.Not, exp.Is, exp.In, exp.Between, exp.Exists, exp.Case, exp.If),
    *(exp.EQ, exp.NEQ, exp.GT, exp.GTE, exp.LT, exp.LTE, exp.NullSafeEQ, exp.NullSafeNEQ),
    *(exp.Add, exp.Sub, exp.Mul, exp.Neg, exp.Abs, exp.Floor, exp.Ceil, exp.Coalesce, exp.Nullif),
    *(exp.Greatest, exp.Least, exp.Lower, exp.Upper, exp.Length),
    *(exp.Count, exp.Sum, exp.Avg, exp.Min, exp.Max, exp.LogicalAnd, exp.LogicalOr, exp.Filter),
    *(exp.Window, exp.WindowSpec, exp.RowNumber, exp.Rank, exp.DenseRank, exp.Lag, exp.Lead),
)
_SAFE_TYPES = ("double", "date", "timestamp", "timestampntz")
_DATE_PARTS = ("year", "quarter", "month", "day", "hour", "minute")


def in_true_case(views: Sequence[View], catalog: Catalog) -> list[View]:
    """Spell each name as the catalog or its first mention does, so that it can be quoted elsewhere."""
    tables = [table for view in views for table in sources(view, catalog)]
    true: dict[str, set[str]] = defaultdict(set)
    names = [part for table in tables for part in (table.name.schema, table.name.name)]
    names += (column.name for table in tables for column in table.columns)
    for name in (*names, *(view.name for view in views)):
        true[name.lower()].add(name)
    respelled = []
    for view in views:
        text, respell = view.sql, DIALECTS[view.engine].portable and not view.case_sensitive
        for node in parsed(view).tree.find_all(exp.Identifier) if respell else ():
            spellings = true[node.name.lower()] = true[node.name.lower()] or {node.name}
            if len(spellings) == 1 and "start" in node.meta and node.name.isascii():
                start, end = node.meta["start"], node.meta["end"] + 1
                text = text[:start] + text[start:end].replace(node.name, min(spellings)) + text[end:]
        respelled.append(checked_view(view.name, text, view.engine))
    return respelled


def translated(view: View, engine: str) -> View:
    if view.engine == engine:
        return view
    source = DIALECTS[view.engine]
    if not (source.portable and DIALECTS[engine].portable):  # others differ even in how they compare text
        raise InputError(
            f'the view "{view.name}" is SQL for {view.engine}, which foild does not translate for {engine}.'
            " Create it as a view in both databases, and learn from that"
        )
    tree = parsed(view).tree
    for node in tree.walk():
        if not _means_the_same(node, source):
            raise InputError(
                f'the view "{view.name}" is SQL for {view.engine}, and its {node.sql(view.engine)[:50]!r}'
                f" may mean something else on {engine}. Learn the model there, with the view in its SQL"
            )
    # DuckDB keeps the letter case of a bare name, and PostgreSQL does not.
    return checked_view(view.name, tree.sql(engine, identify=not view.case_sensitive), engine)


def _means_the_same(node: object, source: Dialect) -> bool:
    match node:
        case exp.Div():  # PostgreSQL divides whole numbers without a remainder, and fails on zero
            exact = source.divides_exactly or any(map(_is_double, (node.left.unnest(), node.right.unnest())))
            return exact and _is_never_zero(node.right.unnest())
        case exp.Cast():
            return not isinstance(node, exp.TryCast) and node.to.is_type(*_SAFE_TYPES)
        case exp.Like():  # only PostgreSQL escapes with a backslash
            return node.expression.is_string and "\\" not in node.expression.name
        case exp.Extract():
            return node.name.lower() in _DATE_PARTS
        case exp.Star():
            return not any(node.args.values())
        case exp.Join():
            return node.method in ("", "NATURAL") and node.kind not in ("SEMI", "ANTI")
        case exp.Group():
            return not node.args.get("all")
        case exp.Union():
            return not node.args.get("by_name")
    return type(node) in _ALIKE


def _is_double(node: object) -> bool:
    return isinstance(node, exp.Cast) and node.to.is_type("double")


def _is_never_zero(node: object) -> bool:
    if isinstance(node, exp.Nullif):
        return bool(node.expression == exp.Literal.number(0))
    return isinstance(node, exp.Literal) and node.is_number and float(node.name) != 0
