"""Running an exported program under SWI-Prolog, with facts written as its header asks."""

import json
import math
import shutil
import subprocess
from datetime import UTC, date, datetime, time
from decimal import Decimal
from fractions import Fraction

import pytest

from foild.render.prolog import program
from foild.render.prolog.vocabulary import Vocabulary
from tests.reference.values import INF, NAN, Interval, meaning

needs_swipl = pytest.mark.skipif(not shutil.which("swipl"), reason="SWI-Prolog (swipl) is not installed")

# Prints terms as JSON, with atoms as lists of code points.
_REPORT = """
report :- forall(prediction(Key, Value, Probability), (report([Key, Value, Probability]), nl)).
report(X) :- X == [], !, write('[]').
report(X) :- X == @(null), !, write(null).
report([X|Xs]) :- !,
    write('['), report(X), \\+ (lists:member(Y, Xs), \\+ (write(','), report(Y))), write(']').
report(X) :- atom(X), !, atom_codes(X, Codes), write('{"atom":'), write(Codes), write('}').
report(X) :- foild_amount(X, Amount), write('"'), write(Amount), write('"').
"""

# Prints the name of each predicate that the file loaded first defines or calls.
_NAMES = """
names :- source_file(File), sub_atom(File, _, _, 0, 'source0.pl'), forall(
    (source_file(Head, File), clause(Head, Body), goal_in((Head, Body), Goal), functor(Goal, Name, Arity)),
    (Arity > 0 -> writeln(Name) ; true)
).
goal_in(Goal, Goal) :- callable(Goal).
goal_in(Outer, Goal) :-
    compound(Outer), functor(Outer, Name, _), memberchk(Name, [',', ;, ->, \\+, once, findall, distinct]),
    arg(Place, Outer, Inner), (Name == findall -> Place == 2 ; true), goal_in(Inner, Goal).
"""


def term(value):
    match value:
        case None:
            return "@(null)"
        case bool():
            return str(value).lower()
        case int() | Decimal() if value == int(value):
            return str(int(value))
        case float() if not math.isfinite(value):
            return {INF: "1.0Inf", -INF: "-1.0Inf"}.get(value, "1.5NaN")
        case float() | Decimal():
            return f"{float(value):.17e}"
        case tuple():
            return f"[{', '.join(map(term, meaning(value)))}]"
        case datetime():
            utc = value.astimezone(UTC) if value.tzinfo else value
            return f"date({utc.year}, {utc.month}, {utc.day}, {term(utc.time()).removeprefix('time(')}"
        case date():
            return f"date({value.year}, {value.month}, {value.day})"
        case time():
            return f"time({value.hour}, {value.minute}, {value.second}.{value.microsecond:06})"
        case Interval():
            return term(float(meaning(value)))
    return "'" + "".join(f"\\x{ord(character):x}\\" for character in str(value)) + "'"


def swipl(folder, sources, goal):
    """Load each source as a file, and return what the goal prints. A warning fails the test."""
    paths = [folder / f"source{number}.pl" for number in range(len(sources))]
    for path, source in zip(paths, sources, strict=True):
        path.write_text(source, "utf-8")
    command = ["swipl", "-q", "-f", "none", "-g", goal, "-t", "halt", *paths]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", stdin=subprocess.DEVNULL, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout


def predicate_names(folder, source):
    """Those that a program defines or calls, and that a table could be named like."""
    return {name for name in swipl(folder, [source, _NAMES], "names").split() if name[0].isalpha()}


def prolog_predictions(folder, model, rows):
    """`Evaluator.predictions` as a list. `rows` gives each table's, as dicts from `Column` to value."""
    facts = "".join(
        f"{predicate.name}({', '.join(term(row[column]) for column in predicate.columns)}).\n"
        for table, predicate in Vocabulary(model).facts.items()
        for row in rows[table]
    )
    printed = swipl(folder, [program(model), f":- encoding(utf8).\n{facts}", _REPORT], "report")
    return [
        (tuple(map(_meaning, key)), (_meaning(value), probability and float(_meaning(probability))))
        for key, value, probability in map(json.loads, printed.splitlines())
    ]


def _meaning(reported):
    if isinstance(reported, dict):
        text = "".join(map(chr, reported["atom"]))
        return {"true": True, "false": False}.get(text, text)
    special = {"inf": INF, "-inf": -INF, "nan": NAN, "1.0Inf": INF, "-1.0Inf": -INF, "1.5NaN": NAN}
    return special.get(reported) or Fraction(reported.replace("r", "/"))
