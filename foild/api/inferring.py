"""Asking a network for the probabilities of missing values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from foild.api.session import is_enforced
from foild.db.backend import Backend, Row
from foild.db.catalog import Catalog
from foild.errors import InputError, suggestion
from foild.logic.names import NUMBERS, DataType
from foild.logic.target import ROW_NUMBER
from foild.logic.terms import THRESHOLDS, Value
from foild.model.needs import require_uses
from foild.model.network.ground import Cell, Ground
from foild.model.network.parents import class_states, slot_of
from foild.model.network.program import Network, Variable
from foild.model.network.queries import Posterior, posteriors
from foild.model.rules import Fitted
from foild.query.batching import in_batches
from foild.query.cells import Key, read_keys, unlabelled
from foild.query.examples import Examples
from foild.query.labels import check_key
from foild.query.views.inlining import define
from foild.render.network_text import state_names
from foild.schema.lookup import Lookup
from foild.sources.connect import Access, connect
from foild.syntax.english import label, some

RESULTS = ("prediction", "probability", "probabilities", "exact")
_CELLS_AT_ONCE = 200


@dataclass(frozen=True)
class Inferring:
    """A network, and an open source that holds its evidence."""

    network: Network
    backend: Backend
    catalog: Catalog

    def variable(self, text: object) -> Variable:
        """The modelled column that the user names."""
        names = [str(each.target) for each in self.network.variables]
        if not isinstance(text, str):
            raise InputError(f"name a modelled column as text, not {text!r}. There are: {some(names)}")
        table, column = Lookup(self.catalog).column(text)
        for variable in self.network.variables:
            if (variable.field[0], variable.field[1].name) == (table.name, column.name):
                return variable
        raise InputError(
            f'the model has no clause for "{text}", only for {some(names)}. Learn it with --also'
        )

    def values(self, variable: Variable) -> list[Value]:
        """What each state is called in an answer: its one value, or else words."""
        names = state_names(variable.own, whole=True)
        return [
            state.values[0] if state.is_one_value else name
            for state, name in zip(variable.states, names, strict=True)
        ]

    def answers(
        self, column: str, key: Sequence[object], given: Mapping[tuple[Any, ...], Any]
    ) -> Iterator[dict[str, Any]]:
        """Yield one row's answer; with no key, one for each NULL. The cell's stored value is ignored."""
        variable = self.variable(column)
        place, evidence = self.network.variables.index(variable), self._evidence(given)
        if taken := [each.name for each in variable.target.key if each.name.casefold() in RESULTS]:
            raise InputError(f'the key "{taken[0]}" has the name of a result. Rename it in a view')
        if key:
            rows = [self._row(variable, key)]
            if evidence.get(cell := Cell(place, rows[0][0])) is not None:
                cause = f"that cell of {variable.target} is both asked about and given"
                raise InputError(f"{cause}. Leave one out")
            evidence[cell] = None
        else:
            rows = read_keys(self.backend, unlabelled(self.backend.dialect, variable.rows))
            rows = [row for row in rows if evidence.get(Cell(place, row[0])) is None]
        for some_rows in in_batches(rows, _CELLS_AT_ONCE):
            ground = Ground(self.backend, self.network, evidence)
            found = posteriors(ground, [Cell(place, each) for each, _ in some_rows])
            for (_, typed), posterior in zip(some_rows, found, strict=True):
                yield self._answer(variable, typed, posterior)

    def _answer(self, variable: Variable, key: Row, posterior: Posterior) -> dict[str, Any]:
        shares = posterior.probabilities.round(9)
        best, classes = int(shares.argmax()), self.network.classes
        value = variable.typical[best] if variable.typical else variable.states[best].values[0]
        if variable is self.network.variables[0]:
            value = classes.value(class_states(classes).index(variable.states[best]))
        every = dict(zip(self.values(variable), shares.tolist(), strict=True))
        names = *(column.name for column in variable.target.key), *RESULTS
        return dict(zip(names, (*key, value, float(shares[best]), every, posterior.exact), strict=True))

    def _evidence(self, given: object) -> dict[Cell, Value | None]:
        if not isinstance(given, Mapping) or not all(isinstance(each, tuple) and each for each in given):
            raise InputError('given must map a column and a key to a value, as in {("loan.status", 7): "A"}')
        evidence: dict[Cell, Value | None] = {}
        for (column, *key), value in given.items():
            variable = self.variable(column)
            cell = Cell(self.network.variables.index(variable), self._row(variable, key)[0])
            read = None if value is None else _value(variable, value)
            if evidence.setdefault(cell, read) != read:
                raise contradiction(column, key)
        return evidence

    def _row(self, variable: Variable, key: Sequence[object]) -> tuple[Key, Row]:
        rows = read_keys(self.backend, variable.rows.with_key(self.backend.dialect, key))
        variable.rows.require_one(key, len(rows))
        return rows[0]


@contextmanager
def inferring(model: Fitted, source: object, access: Access) -> Iterator[Inferring]:
    if not isinstance(model, Network):
        raise InputError(
            f"only a model of --method clpbn can infer, and this is one of {model.method}. Use predict"
        )
    if not model.target.label:
        raise InputError("this model is of a relation, which has no cells to infer. Use predict")
    if model.question:
        raise InputError("a question's label is stored in no cell, so there is none to infer. Use predict")
    with connect(source, access) as backend:
        tables = backend.reflect()
        views = dict.fromkeys(view for variable in model.variables for view in variable.views())
        catalog = define(backend, tables, list(views), tables)
        require_uses((use for each in model.variables for use in (*each.uses(), each.field)), catalog)
        targets = (replace(each.target, label=model.target.label) for each in model.variables)
        for target in dict.fromkeys(targets):
            if target.key == (ROW_NUMBER,) and not backend.rows_keep_order:
                raise InputError(
                    f'"{target.table}" has no key but the place of its rows, which this engine does not keep.'
                    " Learn the model again with --key"
                )
            check_key(backend, Examples(target), is_enforced(backend, catalog, target))
        yield Inferring(model, backend, catalog)


def contradiction(column: str, key: Iterable[object]) -> InputError:
    return InputError(f"{column}:{','.join(map(str, key))} is given more than one value. Leave one out")


def _value(variable: Variable, given: object) -> Value:
    """Read what the user gave as a value of the column, in one of its states."""
    kind, text = variable.field[1].kind, str(given)
    value: Value | None = text
    if kind == DataType.BOOLEAN:
        value = {"true": True, "1": True, "false": False, "0": False}.get(text.lower())
    elif kind in NUMBERS:
        value = _number(text)
    if value is None or slot_of(value, variable.states) == len(variable.states):
        if variable.states[0].op in THRESHOLDS:
            raise InputError(f'"{variable.target}" holds numbers, and "{text}" is none')
        known = [label(each) for state in variable.states for each in state.values]
        raise InputError(
            f'the model knows no value "{text}" of "{variable.target}".{suggestion(text, known)}'
        )
    return value


def _number(text: str) -> float | None:
    for read in (int, float):
        try:
            number: float = read(text)
            return number if math.isfinite(number) else None
        except (ValueError, OverflowError):
            continue
    return None
