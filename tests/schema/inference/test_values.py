"""Links that need the values: roles, look-alikes, second keys and keys of several columns."""

import re

import pytest

import foild
from foild.errors import InputError
from tests.schema.inference.baseball import LINKS, baseball
from tests.schema.inference.schemas import among, day, inferred, inspected, table

TEAMS = table("teams", 20, id="i", rich="i % 3 = 0")
MATCHES = table("matches", 200, id="i", home_id=among(20), away_id=among(20, "i * i"), goals=among(20))
TO_TEAMS = {"matches.home_id=teams.id", "matches.away_id=teams.id"}


def word(prefix, number):
    return f"'w' || substr(md5('{prefix}' || ({number})), 1, 6)"


@pytest.mark.thinned
def test_the_baseball_tables_are_linked_and_their_look_alikes_are_not(database):
    database.run(baseball(numbered=("People", "Parks", "Teams")))
    assert inferred(database, "Salaries")[1] == LINKS


def test_the_order_and_case_of_the_baseball_columns_make_no_difference(duck):
    duck.run(re.sub(r'"\w+"', lambda name: name[0].lower(), baseball(columns_in_order=sorted)))
    keys, links = inferred(duck)
    assert (keys["teams"], links) == (("teamid", "yearid"), set(map(str.lower, LINKS)))


def test_roles_link_to_the_one_table_whose_range_they_fill(database):
    database.run(TEAMS + MATCHES)
    assert inferred(database, "matches")[1] == TO_TEAMS
    database.run(table("venues", 20, id="i", roofed="i > 9"))
    assert inferred(database, "matches")[1] == set()
    database.run("ALTER TABLE matches RENAME goals TO venue_id")
    assert inferred(database, "matches")[1] == {*TO_TEAMS, "matches.venue_id=venues.id"}


def test_numbers_that_avoid_the_gaps_of_a_key_refer_to_it(database):
    def gapped(number):
        return f"2 * {number} + {number} / 50"

    database.run(
        table("post", 300, id=f"CAST(floor({gapped('i')}) AS INTEGER)")
        + table("note", 600, id="i")
        + table("award", 90, id="i", best_id=f"CAST(floor({gapped(among(250))}) AS INTEGER)", size=among(600))
    )
    assert inferred(database)[1] == {"award.best_id=post.id"}


def test_the_values_choose_among_the_keys_of_a_named_table(database):
    database.run(
        table("customer", 100, id="i", legacy_no="i + 20")
        + table("orders", 300, id="i", customer_ref=f"20 + {among(100)}")
    )
    assert inferred(database)[1] == {"orders.customer_ref=customer.legacy_no"}


def test_second_keys_are_found_by_a_role_or_by_their_texts(database):
    database.run(
        table("club", 40, id="i", club_api_id="900 + 7 * i", title=word("t", "i"), email=word("e", "i"))
        + table("game", 90, id="i", home_club_api_id=f"900 + 7 * {among(9)}")
        + table("mail", 90, id="i", email=word("e", among(30)))
        + table("fee", 90, id="i", club_id=among(40), title=word("t", among(40)))
    )
    assert inferred(database)[1] == {
        "game.home_club_api_id=club.club_api_id",
        "mail.email=club.email",
        "fee.club_id=club.id",
    }


def test_examples_take_the_key_of_two_texts_that_another_table_holds(database):
    def key(number):
        return {"branch": word("b", f"{number} % 4"), "code": word("c", f"{number} % 25")}

    database.run(
        table("customer", 100, **key("i"), churned="i % 2 = 0")
        + table("ticket", 300, ticket_id="i", **key(among(100)))
    )
    keys, links = inferred(database, "customer")
    assert keys["customer"] == ("branch", "code")
    assert links == {"ticket.branch,ticket.code=customer.branch,customer.code"}


def test_a_date_of_the_examples_is_linked_unless_it_is_the_cutoff(database):
    def key(number):
        return {"depot": word("d", f"{number} % 3"), "day": day(f"{number} % 20")}

    database.run(
        table("weather", 60, **key("i"), snow="i % 2 = 0")
        + table("delivery", 200, id="i", **key(among(60)), late=f"{among(60)} % 2 = 0")
    )
    [link] = inspected(database, target="delivery.late")["links"]
    assert (link["from"], link["to"]) == ("delivery.day,delivery.depot", "weather.day,weather.depot")
    assert inspected(database, target="delivery.late", time="day")["links"] == []


@pytest.mark.parametrize("in_train", [15, 70])
def test_examples_that_are_one_part_of_a_split_keep_their_children(database, in_train):
    database.run(
        table("train", in_train, customer_id="i", age=among(9), churned="i % 2 = 0")
        + table("test", 100 - in_train, customer_id=f"{in_train} + i", age=among(9))
        + table("ticket", 400, id="i", customer_id=among(100))
    )
    assert inferred(database, "train")[1] == {"ticket.customer_id=train.customer_id"}


def test_the_error_names_the_row_that_repeats(database):
    database.run(
        table("label", 140, customer_id="i % 20", cutoff=day("i % 7"), churned="i % 2 = 0")
        + f"INSERT INTO label VALUES (13, {day(4)}, true)"
    )
    with pytest.raises(InputError, match=r"key \(customer_id, cutoff\) .* '13, 2024-01-05' is a duplicate"):
        foild.learn(database.source, target="label.churned", time="cutoff")
