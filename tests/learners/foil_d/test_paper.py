"""Tables 3 to 6 of Bockhorst and Ong (2004), and their claims about joins."""

import math

import pytest

from foild.clauses.literals import Joined
from foild.logic.evidence import ClassCounts
from foild.logic.foil_measures import Effect, gain
from tests.databases import shared
from tests.learners.foil_d.tasks import FAMILY, network, run, searching, trains

CAN_REACH = ["linked_to(a=X0, b=X1)", "linked_to(a=X0, b=X2), can_reach(a=X2, b=X1)"]
PRINTED = {
    "uncle": {"husband(a=X0), niece(a=X1, b=X0)", "husband(a=X0), nephew(a=X1, b=X0)"},
    "mother": {"daughter(a=X1, b=X0), husband(b=X0)", "husband(b=X0), son(a=X1, b=X0)"},
}


def test_gain_follows_the_formula():
    assert gain(ClassCounts(19, 62), Effect(10, 0, 10)) == pytest.approx(10 * math.log2(81 / 19))
    assert gain(ClassCounts(4, 4), Effect(9, 3, 2)) == pytest.approx(2 * math.log2(0.75 / 0.5))


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["exact", "auto", "sample", "histogram", "bayesnet"])
def test_can_reach_is_table_3(database, estimator):
    learned = run(database.source, **network(database), estimator=estimator)
    assert learned.rules == CAN_REACH
    assert learned.model.totals == (62, 19)
    assert [rule.covers for rule in learned.model.rules] == [(0, 10), (0, 10)]  # 7 reaches 8 both ways
    assert learned.errors == 0


def test_without_the_filter_histograms_miss_the_literal_with_two_old_variables(duck):
    learned = run(duck.source, **network(duck), estimator="histogram", filter_size=0)
    assert CAN_REACH[0] not in learned.rules
    assert "linked_to(a=X0, b=X2), X2 = X1" in learned.rules  # the same in two steps, which the paper lacks


@pytest.mark.thinned
def test_eastbound_is_table_4_once_the_order_of_cars_is_left_out(database):
    task = trains(database, shared("data", "trains"))
    for settings in ({"estimator": "exact"}, {"estimator": "histogram", "filter_size": 0}):
        learned = run(database.source, **task, **settings, exclude=["in_front", "behind"])
        assert learned.rules == ["has_car(a=X0, b=X1), closed_top(a=X1), short(a=X1)"]
        assert learned.errors == 0


@pytest.mark.slow
def test_with_it_the_last_literal_differs_since_it_gains_more(duck):
    task = trains(duck, shared("data", "trains"))
    for estimator in ("exact", "auto", "histogram"):
        learned = run(duck.source, **task, estimator=estimator)
        assert learned.rules == ["has_car(a=X0, b=X1), behind(a=X1), closed_top(a=X1)"]
    with searching(duck.source, **task) as (search, tuples):
        body = ()
        for expected in ("has_car", "closed_top", "behind"):
            ranked = search.scorer.rank(tuples, search.candidates(body, tuples))
            best = ranked[0].literal
            assert best.join.table.name == expected
            body, tuples = (
                (*body, best),
                search.store.extend(tuples, best, search.literals.new_variables(best)),
            )
    # Seven closed cars go east and two go west. All seven follow another car, but only six are short.
    short = next(each for each in ranked if each.literal.join.table.name == "short")
    assert ranked[0].gain == pytest.approx(7 * math.log2(9 / 7))
    assert short.gain == pytest.approx(6 * math.log2(9 / 7))


@pytest.mark.thinned
@pytest.mark.parametrize("engine", ["duck", "postgres"])
@pytest.mark.parametrize("name", PRINTED)
def test_uncle_and_mother_are_tables_5_and_6(families, engine, name):
    assert set(run(families[engine], pos=name).rules) == PRINTED[name]


@pytest.mark.thinned
@pytest.mark.parametrize("name", FAMILY)
def test_a_filter_of_one_gives_the_exact_rules_with_a_tenth_of_the_joins(families, name):
    exact = run(families["postgres"], pos=name, estimator="exact")
    filtered = run(families["postgres"], pos=name, estimator="histogram", filter_size=1)
    batched = run(families["postgres"], pos=name)
    assert exact.errors == 0
    assert set(exact.rules) == PRINTED.get(name, set(exact.rules))
    assert filtered.model == batched.model == exact.model
    assert 10 * filtered.work.joins <= exact.work.joins
    assert filtered.work.joins + filtered.work.joins_skipped == exact.work.joins
    assert 5 * batched.work.queries <= exact.work.queries


@pytest.mark.thinned
@pytest.mark.parametrize("size", [None, 0, 1, 3])
def test_the_joins_for_a_rule_follow_the_formulas(families, size):
    estimator = "exact" if size is None else "histogram"
    with searching(families["postgres"], pos="uncle", estimator=estimator, filter_size=size) as (
        search,
        start,
    ):
        work = search.store.backend.work
        before = work.joins
        body = search.grow(start, start.examples).body
        joins = work.joins - before
    steps, added = len(body), sum(isinstance(literal, Joined) for literal in body)
    if size is None:
        # In both steps: 11 relations with X0, X1 or a new variable in each place, not new in both,
        # and person(X0), person(X1). Each costs three joins, and its negation one more.
        candidates = (11 * 8 + 2) + (11 * 8 + 2 - 1)
        assert (steps, joins) == (2, 2 * added + 3 * candidates + candidates)
    else:
        # Each of the F costs three joins, or fewer if it is negated.
        assert 2 * added + size * steps <= joins <= 2 * added + 3 * size * steps
