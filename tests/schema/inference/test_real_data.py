"""Inference on the shared data sets, with their keys stripped."""

import pytest

from benchmarks.inference import Score, data_sets, score
from tests.databases import shared
from tests.schema.inference.schemas import inferred


@pytest.mark.slow
def test_most_declared_links_are_found_again_and_few_others():
    total = sum((score(folder, with_target=True) for folder in data_sets(shared("data"))), Score())
    assert total.declared > 140
    assert total.recall >= 0.95, total.mistakes
    assert total.precision >= 0.97, total.mistakes


def test_the_shop_needs_no_link(duck):
    settings = "SET VARIABLE customers = 2000; SET VARIABLE noise_percent = 5;"
    duck.run(settings + shared("tools", "shop.sql").read_text())
    keys, links = inferred(duck, "customer")
    assert set(keys.values()) == {("id",)}
    assert links == {
        "orders.customer_id=customer.id",
        "item.order_id=orders.id",
        "item.product_id=product.id",
    }
