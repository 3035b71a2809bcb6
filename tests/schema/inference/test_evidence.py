"""What inspect and learn say of the links that were inferred, and of those that nearly were."""

import shlex

import foild
from foild.cli.display import inspection_text
from tests.schema.inference.schemas import among, inspected, table

SHOP = (
    table("customer", 100, id="i", churned="i % 2 = 0")
    + table("orders", 90, id="1000 + i", customer_id="i + 15")
    + table("old calls", 100, id="1000 + i", customer_id="i + 60")
)
MISS = "old calls.customer_id=customer.id"


def test_inspect_counts_the_values_of_each_link_and_near_miss(database):
    database.run(SHOP)
    report = inspected(database)
    [link], [miss] = report["links"], report["near_misses"]
    assert (link["evidence"]["found"], link["evidence"]["checked"]) == (85, 90)
    assert shlex.split(miss["flag"]) == ["--link", MISS]
    text = inspection_text(report)
    assert "85 of 90 values found; named for the table" in text
    assert f"{miss['flag']}\n      40 of 100 values found; the key holds too few of its values" in text

    linked = inspected(database, link=(MISS,))
    assert (len(linked["links"]), linked["near_misses"]) == (2, [])
    assert inspected(database, exclude=("old calls",))["near_misses"] == []


def test_learn_offers_the_near_miss_that_would_reach_a_table(database):
    database.run(SHOP)
    [warning] = (
        w for w in foild.learn(database.source, target="customer.churned").warnings if "searched" in w
    )
    assert f"add one with --link '{MISS}' [40 of 100 values found;" in warning


def test_an_id_that_no_table_lists_is_a_near_miss(duck):
    duck.run(
        table("visit", 90, id="i", user_id=f"500 + {among(30)}")
        + table("click", 90, id="i", user_id=f"500 + {among(20)}")
    )
    report = inspected(duck)
    assert report["links"] == []
    assert [each["flag"] for each in report["near_misses"]] == ["--link visit.user_id=click.user_id"]
