from datetime import date

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from foild.errors import InputError

COLUMNS = {"id": [2**53 + 1, 2], 'a "b.c': ["007", None], "x": [0.5, None], "day": ["2024-03-04", None]}


@pytest.mark.parametrize(
    "make",
    [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch, lambda c: pa.table(c).to_reader()],
)
def test_every_library_gives_one_table(load, make):
    result = load(frames={"my.table": make(COLUMNS)})
    assert list(result.types("my.table")) == list(COLUMNS)
    assert result.rows("my.table") == [(2**53 + 1, "007", 0.5, date(2024, 3, 4)), (2, None, None, None)]
    assert result.noted('"day"', "read as dates")


def test_only_a_named_index_is_a_column(load):
    frame = pd.DataFrame({"k": [5, 6], "j": [1, 2], 0: ["a", "b"]})
    result = load(
        frames={
            "named": frame.set_index(["k", "j"]),
            "kept": frame.set_index("k", drop=False),
            "filtered": frame[frame.k > 5],
        }
    )
    assert all(list(result.types(name)) == ["k", "j", "0"] for name in result.loaded.keys)
    assert result.rows("named") == [(5, 1, "a"), (6, 2, "b")]


def test_odd_column_types(load):
    frame = pd.DataFrame(
        {
            "category": pd.Categorical(["a", None]),
            "nullable": pd.array([1, None], dtype="Int64"),
            "mixed": [1, "2.5"],
            "huge": [2**70, 1],
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            "bin": pd.cut([1, 3], [0, 2, 4]),
            "half": pd.array([0.5, 1], dtype="float16"),
            "nothing": [None, None],
        }
    )
    result = load(frames={"t": frame, "u": pl.DataFrame({"c": ["a"]}, schema={"c": pl.Categorical})})
    first = [result.texts(name)[0] for name in frame]
    assert first == ["a", "1", "1.0", str(2**70), "2024-01-01 00:00:00", "(0, 2]", "0.5", None]
    assert result.noted('"mixed" mixes types')
    assert result.rows("u") == [("a",)]


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ({}, "no data frames"),
        ({"t": [1]}, '"t" is a list'),
        ({"t": pd.Series([1])}, '"t" is a Series'),
        ({"t": pd.DataFrame()}, "no columns"),
        ({1: pa.table(COLUMNS)}, "no name"),
        (dict.fromkeys("tT", pa.table(COLUMNS)), "letter case"),
    ],
)
def test_what_is_no_table(load, frames, message):
    with pytest.raises(InputError, match=message):
        load(frames=frames)
