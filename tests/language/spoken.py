"""Random schemas with their search spaces, and random clauses of the sort that a search can give."""

import random
from dataclasses import replace
from functools import cache

import duckdb

from foild.api.session import layout_of
from foild.conditions import AgeTest, Aggregate, Compare, DatePartTest, Exists, Measured, simplify
from foild.conditions.aggregate.measure import OF_NUMBERS
from foild.logic.names import MOMENTS, NUMBERS
from foild.logic.terms import ABOVE, THRESHOLDS, Function, Op, Wording
from foild.query.profile import Profiler
from foild.schema.build import build_space
from foild.schema.lookup import spell
from foild.sources.connect import connect
from foild.task.task import Task
from tests.reference import Evaluator, random_schema
from tests.reference.clauses import Generator


def settings_of(schema):
    """A task that states all that is true of the schema."""
    target, tables = schema.target, schema.tables.values()
    settings = {"target": spell(target.table, target.label.name), "infer": False}
    settings["link"] = [str(link) for link in schema.links]
    if target.cutoff:
        settings["time"] = spell(target.table, target.cutoff.name)
        settings["event_time"] = [
            spell(each.name, each.event_time.name) for each in tables if each.event_time
        ]
        settings["undated"] = [spell(each.name) for each in tables if not each.event_time]
    return settings


@cache
def spoken_schema(seed):
    schema = random_schema(random.Random(seed))
    task = Task.of(settings_of(schema))
    with duckdb.connect() as connection:
        connection.execute(schema.sql())
        with connect(connection) as backend:
            profiler = Profiler(backend)
            catalog = backend.reflect()
            # DuckDB reads some types more coarsely than the schema has them.
            tables = (replace(each, columns=tuple(schema.tables[each.name].types)) for each in catalog.tables)
            layout = layout_of(backend, task, replace(catalog, tables=tuple(tables)), profiler)
            return schema, build_space(layout, task, profiler, rows_keep_order=True)


def spoken_clauses(seed, count):
    schema, space = spoken_schema(seed)
    generator = _InSpace(random.Random(seed), schema, space)
    return [simplify(generator.clause()) for _ in range(count)]


class _InSpace(Generator):
    """It follows the space's joins, and leaves the label and the future alone."""

    def __init__(self, rng, schema, space):
        super().__init__(rng, schema, Evaluator(schema))
        self.space, self.path = space, []

    def columns(self, rows, up=0):
        table = rows[-1 - up]
        return [each for each in table.types if table is not self.home or each != self.target.label]

    def join(self, rows, reach):
        del self.path[len(rows) - 1 :]
        joins = self.space.extensions(tuple(self.path))
        self.path += self.rng.sample(joins, min(len(joins), 1))
        return self.path[-1] if joins else None

    def exists(self, rows):
        """Some joins start from an enclosing row, as the search's detours do."""
        if len(rows) > 1 and self.rng.random() < 0.1 and (joins := self.space.root.joins):
            join = self.rng.choice(joins)
            on = tuple((column, replace(ref, up=len(rows) - 1)) for column, ref in join.on)
            return Exists(replace(join, on=on), (self.test([*rows, self.schema.tables[join.table]]),))
        return super().exists(rows)

    def test(self, rows):
        test = super().test(rows)
        if isinstance(test, DatePartTest):
            is_hidden = bool(self.target.cutoff) and (len(rows) > 1 or test.column != self.target.cutoff)
            return replace(test, before_cutoff=is_hidden)
        return test if isinstance(test, AgeTest) or not self._is_a_time(test.column) else self.test(rows)

    def compare(self, rows):
        compare = super().compare(rows)
        return None if isinstance(compare, Compare) and self._is_a_time(compare.column) else compare

    def aggregate(self, rows):
        condition = super().aggregate(rows)
        if isinstance(condition, Aggregate) and condition.measure.function == Function.LATEST:
            is_flag, op = condition.measure.matching, Op.GT if condition.op in ABOVE else Op.LE
            condition = condition.with_threshold(op, 0.0) if is_flag else condition
        return (
            condition
            if isinstance(condition, Measured) and all(map(_is_offered, condition.measures))
            else None
        )

    def _is_a_time(self, column):
        return self.target.cutoff and column.kind in MOMENTS


def _is_offered(measure):
    """The search summarises only numbers, of many rows. It tests the latest row's numbers as values."""
    column, matching = measure.column, measure.matching
    is_of_numbers = measure.function in (*OF_NUMBERS, Function.LATEST)
    return (
        any(join.wording != Wording.PARENT for join in measure.path)
        and not (column and is_of_numbers and column.kind not in NUMBERS)
        and not (matching and measure.function == Function.LATEST and matching.op in THRESHOLDS)
        and not (measure.up and measure.path[-1].wording != Wording.PARENT)
    )
