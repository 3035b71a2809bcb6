"""What holds of Spark sources where there is no Spark. The rest is in tests/spark."""

import sys

import pytest

import foild
from foild.db.secrets import without_password
from foild.errors import InputError


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("sc://host:15002/;user_id=ann;token=Zm9vYmFy", "sc://host:15002/;user_id=ann;token=***"),
        ("sc://host/;token=Zm9vYmFy==;use_ssl=true", "sc://host/;token=***;use_ssl=true"),
        ("sc://host/;x-api-key=Zm9vYmFy", "sc://host/;x-api-key=***"),
        ("sc://host/;token=Zm9v;YmFy", "sc://host/;token=***;***"),
        ("spark://host/;TOKEN=Zm9vYmFy", "spark://host/;TOKEN=***"),
        ("sc://host:15002/;use_ssl=true", "sc://host:15002/;use_ssl=true"),
    ],
)
def test_a_token_is_blanked(url, shown):
    assert without_password(url, url) == shown


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "foild.db.spark.backend", None)
    with pytest.raises(InputError, match=r"foild\[spark\]"):
        foild.learn("sc://127.0.0.1:1", target="a.b")
