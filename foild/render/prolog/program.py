"""A whole model as a program for SWI-Prolog."""

from collections.abc import Iterator, Mapping

from foild.clauses.decision import LARGEST_LOG_ODDS, Leaf, Node, leaves, splits
from foild.conditions import Clause, simplify
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Domain
from foild.logic.terms import Value
from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.render.outline import outline, tips
from foild.render.prolog.clauses import ClauseWriter
from foild.render.prolog.vocabulary import Vocabulary, packaged
from foild.render.readings import readings
from foild.syntax import prolog

# The types into which `foild_as` brings another column's values; the others compare as they are.
_CONVERTED = {kind: kind for kind in (DataType.TEXT, DataType.INTEGER, DataType.UUID, DataType.DATE)} | {
    DataType.SYMBOL: DataType.TEXT
}

_CONVENTIONS = """\
% Write a value as follows.
%   NULL               @(null)
%   text, enum, UUID   an atom: short, 'New York', '007'. CHAR has no padding; a UUID is in lower case
%   boolean            true, false
%   number             3, 19.99, 1.0Inf, -1.0Inf, 1.5NaN. A real has its shortest digits: 0.1
%   decimal            an integer if whole, else a float; past 15 digits, a rational: 1999r100
%   date               date(2024, 1, 31); an infinite one is 1.0Inf or -1.0Inf
%   timestamp          date(2024, 1, 31, 23, 59, 7.5), in UTC if it has a zone
%   time               time(23, 59, 7.5)
%   interval           seconds, with 30 days to a month and 12 months to a year
%   array              a list of atoms, for numbers too: [red, '7', @(null)]"""

# Not left to the autoloader, which a table named like one of its helpers would break.
IMPORTS = """\
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, last/2, member/2, sum_list/2]).
:- use_module(library(solution_sequences), [distinct/2])."""

_OUTCOMES = "% What the first rule that holds predicts, and the probability."

_PREDICTION = """\
prediction(Key, Prediction, Probability) :-
    example(Key),
    foild_head(Key, Head),
    (   clause(Head, Body, Reference), call(Body)
    ->  nth_clause(_, Rule, Reference)
    ;   Rule = otherwise
    ),
    foild_outcome(Rule, Prediction, Probability)."""


def rule_clauses(model: Fitted) -> list[str]:
    """Each of the model's rules on one line."""
    vocabulary, cut = Vocabulary(model), isinstance(model, Forest) and model.is_tree
    return [
        ClauseWriter(vocabulary).clause(rule.body, prolog.literal(said.value), cut=cut)
        for rule, said in zip(model.rules, readings(model), strict=True)
    ]


def program(model: Fitted) -> str:
    vocabulary = Vocabulary(model)
    key = [f"K{number}" for number, _ in enumerate(model.target.key, 1)]
    head = [*key, *["_"] * vocabulary.head_has_class]
    facts = ", ".join(predicate.indicator for predicate in vocabulary.facts.values())
    declarations = [IMPORTS, f":- dynamic {facts}.", f":- multifile {facts}."]
    if vocabulary.ranges:
        declarations.append(f":- table {vocabulary.head}/{len(head)}.")
    examples = list(_examples(vocabulary, key))
    of_key = f"foild_head([{', '.join(key)}], {vocabulary.head}({', '.join(head)}))."
    listing = [[of_key, *examples], [_PREDICTION]]
    if not isinstance(model, Forest):
        assert isinstance(model, RuleList)
        declarations += [f":- dynamic {vocabulary.head}/{len(head)}."] * (not model.rules)
        own = [*_rules(model), *listing]
    elif bodies := _leaf_bodies(model):
        own = [*_leaves(model, bodies, vocabulary), *listing]
    else:
        own = [*_sum_sections(model, vocabulary, key), examples]
    header = list(_header(model, vocabulary))
    sections = [[":- encoding(utf8)."], header, declarations, *own, *([each] for each in runtime(vocabulary))]
    return "\n\n".join("\n".join(section) for section in sections)


def runtime(vocabulary: Vocabulary) -> list[str]:
    """The fixed sections that end a program."""
    reads_times = any(predicate.times for predicate in vocabulary.facts.values())
    return [packaged(name) for name in ("runtime.pl", *["times.pl"] * reads_times)]


def _rules(model: RuleList) -> list[list[str]]:
    labels = [*range(1, len(model.rules) + 1), "otherwise"]
    outcomes = (
        _outcome(label, model.classes.value(predicted), probability)
        for label, (predicted, probability) in zip(labels, model.outcomes(), strict=True)
    )
    return [["% The rules, in order.", *rule_clauses(model)], [_OUTCOMES, *outcomes]]


def _leaves(model: Forest, bodies: list[Clause], vocabulary: Vocabulary) -> list[list[str]]:
    ends = list(tips(outline(model)))
    clauses = (
        ClauseWriter(vocabulary).clause(body, prolog.literal(tip.value), cut=tip is not ends[-1])
        for body, tip in zip(bodies, ends, strict=True)
    )
    return [
        ["% The tree as a decision list. Give the key, and leave the last argument open.", *clauses],
        [_OUTCOMES, *(_outcome(tip.number, tip.value, tip.probability) for tip in ends)],
    ]


def _leaf_bodies(model: Forest) -> list[Clause] | None:
    """A single tree as a decision list: each leaf has the questions that were answered yes on its way."""
    trees = model.scores.trees
    if not model.is_tree or any(len(split.question.clauses) > 1 for tree in trees for split in splits(tree)):
        return None
    return [
        simplify(condition for question in passed for condition in question.clauses[0])
        for tree in trees
        for _, passed in leaves(tree)
    ] or [()]


def _sum_sections(model: Forest, vocabulary: Vocabulary, key: list[str]) -> list[list[str]]:
    scores, classes = model.scores, model.classes
    numbers = {clause: number for number, clause in enumerate(scores.clauses(), 1)}
    conditions = (
        ClauseWriter(vocabulary).clause(clause, str(number), head="foild_condition")
        for clause, number in numbers.items()
    )
    asked = f"foild_condition({', '.join(key)}, N)"
    values = ", ".join(prolog.literal(classes.value(index)) for index in range(len(classes)))
    label = f"classes([{values}])"
    if classes.numeric or classes.binary:
        label = "number" if classes.numeric else f"either({values}, {prolog.number(scores.threshold)})"
    return [
        [f":- dynamic foild_condition/{len(key) + 1}, foild_tree/1."],
        ["% The conditions, by number.", *conditions],
        [
            "% Each tree adds one of its leaves, which are lists, to the base.",
            f"foild_base({_leaf(scores.base)}).",
            *(f"foild_tree({_tree(tree, numbers)})." for tree in scores.trees),
        ],
        [
            "% From the sums to the prediction.",
            f"foild_link({scores.link}, {prolog.number(LARGEST_LOG_ODDS)}).",
            f"foild_label({label}).",
        ],
        [
            f"foild_holding([{', '.join(key)}], Numbers) :-",
            f"    findall(N, (between(1, {len(numbers)}, N), once({asked})), Numbers).",
        ],
        [packaged("sums.pl").rstrip()],
    ]


def _tree(node: Node, numbers: Mapping[Clause, int]) -> str:
    if isinstance(node, Leaf):
        return _leaf(node.values)
    asked = [numbers[clause] for clause in node.question.clauses]
    question = str(asked[0]) if len(asked) == 1 else f"at_least({node.question.least}, {asked})"
    return f"if({question}, {_tree(node.yes, numbers)}, {_tree(node.no, numbers)})"


def _leaf(values: tuple[float, ...]) -> str:
    return f"[{', '.join(map(prolog.number, values))}]"


def _outcome(label: object, value: Value, probability: float | None) -> str:
    chance = prolog.NULL if probability is None else f"{probability:.9f}"
    return f"foild_outcome({label}, {prolog.literal(value)}, {chance})."


def _header(model: Fitted, vocabulary: Vocabulary) -> Iterator[str]:
    key = ", ".join(prolog.atom(column.name) for column in model.target.key)
    what = "Rules" if isinstance(model, RuleList) else "A model"
    yield f"% {what} that foild learned for {prolog.atom(str(model.target))}, for SWI-Prolog 9 or later."
    yield "%"
    yield "% Load this file, then the facts, and ask: prediction(Key, Prediction, Probability)."
    yield f"% Key is the list of an example's values for: {key}."
    yield "%"
    yield from fact_notes(vocabulary)


def fact_notes(vocabulary: Vocabulary) -> Iterator[str]:
    yield "% Give one fact for each row of these tables, duplicates included, with these columns:"
    for table, predicate in vocabulary.facts.items():
        columns = ", ".join(f"{prolog.atom(column.name)}: {column.kind}" for column in predicate.columns)
        source = ".".join(prolog.atom(part) for part in (table.schema, table.name) if part)
        yield f"%   {predicate.name}({columns})" + (f" from {source}" if source != predicate.name else "")
    yield "%"
    yield _CONVENTIONS


def _examples(vocabulary: Vocabulary, key: list[str]) -> Iterator[str]:
    """Clauses for `example`. For a relation, `foild_key` lists the keys, perhaps with repeats."""
    target, listed = vocabulary.target, f"[{', '.join(key)}]"
    arguments = list(zip(key, target.key, strict=True))

    def read(table: TableName, columns: tuple[Column, ...], into: list[tuple[str, Column]]) -> str:
        predicate, goals = vocabulary.facts[table], []
        places = dict.fromkeys(predicate.columns, "_")
        for column, (variable, argument) in zip(columns, into, strict=True):
            if column.kind != argument.kind and argument.kind in _CONVERTED:
                places[column] = f"Raw{variable}"
                goals.append(f"foild_as({_CONVERTED[argument.kind]}, Raw{variable}, {variable})")
            else:
                places[column] = variable
                goals += [] if target.label else [f"known({variable})"]
        return ", ".join([f"{predicate.name}({', '.join(places.values())})", *goals])

    def values(domain: Domain, argument: tuple[str, Column]) -> str:
        sources = " ; ".join(read(table, (column,), [argument]) for table, column in domain.sources)
        return f"distinct({argument[0]}, ({sources}))"

    for place, (domain, argument) in enumerate(zip(vocabulary.ranges, arguments, strict=False), 1):
        yield f"argument({place}, {argument[0]}) :- {values(domain, argument)}."
    positives = read(target.table, target.key, arguments)
    if target.label:
        yield f"example({listed}) :- {positives}."
        return
    yield "example(Key) :- distinct(Values, (foild_key(Key), maplist(foild_amount, Key, Values)))."
    yield f"foild_key({listed}) :- {positives}."
    if target.negatives:
        yield f"foild_key({listed}) :- {read(target.negatives, target.negative_key, arguments)}."
    else:
        yield f"foild_key({listed}) :- {', '.join(map(values, target.domains, arguments))}."
