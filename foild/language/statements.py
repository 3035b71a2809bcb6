"""The meaning of a whole text: a clause, or for a label also a measure or a column."""

from collections.abc import Callable
from dataclasses import replace

from foild.conditions import AgeTest, Aggregate, Clause, LeadTest, simplify
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import clause_json, read_clause
from foild.errors import InputError
from foild.language import constants
from foild.language.columns import LabelUnseen, find_column
from foild.language.facts import add_facts, add_window, require_cutoff, require_date
from foild.language.joining import add_windows, bring_in, to_parents
from foild.language.measures import MEASURED, in_window, measured_conditions, quantity
from foild.language.phrases import Phrase, parse
from foild.language.rows import Row, Setting
from foild.language.words import Passage
from foild.logic.names import Column, DataType
from foild.syntax.json_node import Damaged, Node
from foild.syntax.json_terms import JsonScope, Names


def read_rule(passage: Passage, setting: Setting) -> Clause:
    return _meaning(parse(passage, "rule")["clause"], setting)


def read_label(passage: Passage, setting: Setting) -> Clause | Measure | Column:
    """A condition gives a flag. A quantity gives a number, and a column its own values."""
    [phrase] = parse(passage, "label").parts
    example = Row.example(setting)
    if phrase.kind == "quantity":
        measure = quantity(example, phrase)
        _check(phrase, setting, (Aggregate(measure),))
        return measure
    if len(phrase.words) == 1 and phrase.said != "always" and setting.within is None:
        owner, column = find_column(example, parse(passage, "column"))
        if owner is example and column.kind != DataType.BOOLEAN:
            return column
    return _meaning(phrase, setting)


def _meaning(clause: Phrase, setting: Setting) -> Clause:
    example = Row.example(setting)
    for statement in clause.all("statement"):
        _seeing_labels_if_needed(example, statement)
    if setting.within is not None:
        in_window(example, setting.within, clause)
    _check(clause, setting, meant := simplify(example.clause()))
    return meant


def _seeing_labels_if_needed(example: Row, statement: Phrase) -> None:
    try:
        _add(example.apart(), statement)
    except LabelUnseen:
        labelled = replace(example.apart(), setting=replace(example.setting, wants_labels=True))
        _add(labelled, statement)
        example.conditions += labelled.clause()
    else:
        _add(example, statement)


def _add(row: Row, statement: Phrase) -> None:
    [phrase] = statement.parts
    if phrase.kind not in MEASURED:
        _READERS[phrase.kind](row, phrase)
    elif row.path:
        raise phrase.error("speaks of many rows together, which only the top of a rule can")
    else:
        row.conditions += measured_conditions(row, phrase)


def _group(row: Row, phrase: Phrase) -> None:
    for statement in phrase["clause"].all("statement"):
        _add(row, statement)


def _exists(row: Row, phrase: Phrase) -> None:
    owner, name = phrase["there_is"].get("subject"), phrase["one"]["row"]["table"]
    inner = bring_in(row, owner, name, phrase.parts, negated="none" in phrase["sign"])
    for nested in phrase.all("nested"):
        for group in nested.all("group"):
            _group(inner, group)
        for statement in nested.all("statement"):
            _add(inner, statement)
    add_windows(inner, phrase.parts)


def _of_parent(row: Row, phrase: Phrase) -> None:
    parent = to_parents(row, phrase["subject"])
    add_facts(parent, list(phrase["facts"].parts) if "facts" in phrase else [])
    if window := phrase.get("window"):
        add_window(parent, window)


def _recency(row: Row, phrase: Phrase) -> None:
    owner, column = find_column(to_parents(row, phrase), phrase["column"])
    require_date(column, phrase["column"])
    require_cutoff(owner, phrase)
    is_ahead = phrase["direction"].said == "until"
    if is_ahead and column not in owner.relation.planned:
        raise phrase.error("looks past the cut-off. If the date is planned, say so with --known-in-advance")
    op, days = constants.bound(phrase["bound"], of_days=True)
    owner.conditions.append((LeadTest if is_ahead else AgeTest)(column, op, (days,)))


_READERS: dict[str, Callable[[Row, Phrase], None]] = {
    "group": _group,
    "exists": _exists,
    "being": _of_parent,
    "having": _of_parent,
    "recency": _recency,
    "owned": lambda row, phrase: add_facts(to_parents(row, phrase), [phrase["fact"]]),
    "fact": lambda row, phrase: add_facts(row, [phrase]),
}


def _check(phrase: Phrase, setting: Setting, clause: Clause) -> None:
    """Whatever a model file's reader accepts can be written as SQL, English and Prolog."""
    target = setting.space.target
    try:
        read_clause(Node(clause_json(clause)), JsonScope(Names(), target, (target.table,)))
    except Damaged as problem:
        raise InputError(f"{phrase.passage.origin} cannot be a condition: {problem}") from None
