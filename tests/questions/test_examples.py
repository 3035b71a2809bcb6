"""The examples that a question stands for, against the same worked out in Python."""

import shlex
from datetime import datetime
from itertools import pairwise

import pyarrow.parquet as parquet
import pytest

import foild
from tests.questions import club as planted
from tests.questions.club import DAY, LAPSES, MEMBERS, VISITS, flags, spending, visitors

FEBRUARY = datetime(2024, 2, 1)


def asked(database, **settings):
    return {tuple(row.values())[:-1]: row["label"] for row in foild.examples(database.source, **settings)}


@pytest.mark.thinned
def test_a_condition_gives_a_flag_and_an_aggregate_a_number(club):
    cutoffs = [FEBRUARY + 21 * DAY * step for step in range(5)]
    spent = {(who, at): spending(who, at, at + 14 * DAY) for at in cutoffs for who in visitors(at)}
    question = LAPSES | {"every": "3 weeks", "from_": "2024-02-01", "until": "2024-04-25"}
    assert asked(club, **question) == {key: not each for key, each in spent.items()}
    sums = asked(club, **question | {"predict": "sum of visit.spent"})
    assert sums == pytest.approx({key: sum(each) for key, each in spent.items()})


def test_months_are_those_of_the_calendar_and_nobody_is_asked_about_before_joining(club):
    starts = [datetime(2024, month, 1) for month in (2, 3, 4, 5)]
    found = asked(club, for_each="member", predict="number of visit", within="1 month", until="2024-04-01")
    assert found == {
        (who, at): len(spending(who, at, end))
        for at, end in pairwise(starts)
        for who, _, _, joined in MEMBERS
        if joined < at
    }


def test_the_cutoffs_end_where_the_data_completes_a_window(duck_club, caplog):
    latest = max(time for _, _, time, _ in VISITS)
    last = max(at for _, at in asked(duck_club, **LAPSES))
    assert last + 14 * DAY <= latest < last + 15 * DAY
    assert max(
        at for _, at in asked(duck_club, **LAPSES, from_="2024-06-01", until="2024-08-01")
    ) == datetime(2024, 6, 15)
    assert "dropped 3 cut-offs" in caplog.text


def test_a_role_that_may_make_no_temporary_table_gets_the_same(postgres, duck_club):
    planted.build(postgres).run(f"REVOKE TEMP ON DATABASE {postgres.name} FROM PUBLIC")
    assert asked(postgres, **LAPSES) == asked(duck_club, **LAPSES)
    rule = "has no visit in the last 21 days"
    assert (
        foild.check(postgres.source, rule, **LAPSES).correct
        == foild.check(duck_club.source, rule, **LAPSES).correct
    )


def test_a_label_of_the_row_itself_keeps_its_column_out_and_names_the_rows_with_none(club):
    model = foild.learn(club.source, for_each="member", predict="age > 50")
    assert not any("age" in rule.text for rule in model.rules)
    assert any("computed from them: member.age" in each for each in model.warnings)
    assert any("no value for them: 3 examples" in each for each in model.warnings)
    expected = {(who,): age > 50 for who, plan, age, _ in MEMBERS if age and plan == "gold"}
    assert asked(club, for_each="member", predict="age > 50", when="plan = 'gold'") == expected


def test_the_command_says_what_it_built_and_writes_it(cli, duck_club):
    said = cli("examples", duck_club.source, *flags(LAPSES), "-o", "rows.parquet").err
    rows = parquet.read_table("rows.parquet")
    assert rows.column_names == ["member_id", "cutoff", "label"]
    assert said.startswith(f"Built {len(rows):,} examples: ")


def test_no_training_window_reaches_into_the_test_period(duck_club):
    question = LAPSES | {"every": "7 days", "from_": "2024-02-01", "max_depth": 0}
    held_out = foild.evaluate(duck_club.source, **question, test_where="cutoff >= '2024-05-02'").held_out
    assert f"{len(visitors(datetime(2024, 4, 25)))} others do not train" in held_out


def test_every_suggested_question_can_be_answered(cli, duck_club):
    questions = cli("inspect", duck_club.source, "--json").json["questions"]
    assert questions
    for each in questions:
        assert cli("examples", duck_club.source, *shlex.split(each)).out.count("\n") > 100


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"for_each": "membr"}, '"member"'),
        ({"predict": "has no vist"}, '"visit"'),
        ({"within": "2 years"}, "no cut-off has a whole window"),
        ({"within": "soon"}, "--within"),
        ({"predict": "age > 50"}, "dated rows"),
        ({"target": "member.plan"}, "takes no --target"),
        ({"until": "May"}, "--until must be a date"),
        ({"when": "age > 500"}, "no examples"),
        ({"predict": "has a visit with spent > 500"}, "false for every example"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(cli, duck_club, changes, said):
    assert said in cli.refuses("learn", duck_club.source, *flags(LAPSES | changes))
