"""Files that a plain reader takes to mean something else."""

import pytest

from foild.errors import InputError
from foild.sources.files.purpose import Purpose
from tests.sources.files.test_folders import parquet
from tests.sources.files.test_values import column

ROWS = [(1, "oak", 30), (2, "elm", 41), (3, "fir", 52)]
BODY = "1,oak,30\n2,elm,41\n3,fir,52\n"
CSV = "id,kind,height\n" + BODY


def test_lines_that_are_no_rows_and_other_separators(load):
    files = {
        "above": ("# a remark\n" * 300 + "# x, y, z\n" + CSV, "301 comment lines"),
        "among": (CSV.replace("\n2", "\n# more, later\n2") + "#end", "2 comment lines"),
        "units": (CSV.replace("\n", "\n,,m\n", 1), "line 2"),
        "joined": (CSV.replace("\n3", "\nid,kind,height\n3"), "1 repeat of the header"),
        "colons": (CSV.replace(",", "::"), '"::"'),
        "fence": (CSV.replace(",", "|~|"), '"|~|"'),
        "aligned": (CSV.replace(",", "   ").replace("\n", " \n "), '" "'),
    }
    result = load({f"{name}.csv": content for name, (content, _) in files.items()})
    for name, (_, words) in files.items():
        assert (result.rows(name), list(result.types(name))) == (ROWS, ["id", "kind", "height"]), name
        assert result.noted(name, words), name


def test_what_only_looks_so_is_data(load):
    files = {
        "hash": ("id,kind\n1,oak\n# 2,elm\n", 2),
        "names": ("full name\nAnn Lee\nBo Ray\nCy Poe\n", 3),
        "moments": ("sent at\n2024-01-01 10:00\n2024-01-02 11:00\n", 2),
        "odd": ("kind,height\noak,unknown\nelm,1\nfir,2\nash,3\n", 4),
        "prose": ('id,note,n\n1,"Dear Ann, hello,\nthanks, and, bye",2\n', 1),
    }
    result = load({f"{name}.csv": content for name, (content, _) in files.items()})
    assert {name: len(result.rows(name)) for name in files} == {name: n for name, (_, n) in files.items()}
    assert (list(result.types("names")), list(result.types("moments"))) == (["full name"], ["sent at"])


@pytest.mark.parametrize(
    "rows",
    [
        [(1, '"as before', "x"), (2, "b", "y"), (3, '24"', "z")],
        [(1, "a", '"'), (2, "b", '"'), (3, "c", "z")],
        [(1, '"a', "x"), (2, "b", '5"'), (3, "c", "z")],
    ],
)
def test_stray_quotes_swallow_no_rows(load, rows):
    result = load("n,a,b\n" + "".join(f"{n},{a},{b}\n" for n, a, b in rows))
    assert result.rows() == rows
    assert result.noted("t.csv", "line 2", "whole rows")


def test_quotes_that_may_be_strays_are_named(load):
    result = load('a,b\nk,"x\nl,y"\n')
    assert result.rows() == [("k", "x\nl,y")]
    assert result.noted("line 2 and line 3", "If its lines are rows")


def test_a_backslash_may_protect_a_quote(load):
    result = load('a,b\n"say \\"no, thanks\\"",\\N\n"C:\\dir",1\n')
    assert result.rows() == [('say "no, thanks"', None), ("C:\\dir", 1)]


def test_a_header_like_its_values_is_noted(load):
    result = load(
        {"a.csv": "ann,oak\nbo,elm\ncy,oak\n", "b.csv": "K1,x\nK2,y\n", "c.csv": "kind,n\nkind,1\n"}
    )
    assert [note[:5] for note in result.loaded.notes if "read as the header" in note] == ["a.csv", "b.csv"]


def test_codes_are_not_merged_in_silence(load):
    result = load("diag_1,price,plan\n" + "4.1,4.1,gold\n4.10,4.10,Gold\n" * 2)
    assert result.rows()[:2] == [("4.1", 4.1, "gold"), ("4.10", 4.1, "Gold")]
    assert result.noted('"price" has "4.1" and "4.10"')
    assert result.noted('"plan" has "Gold" and "gold"')


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["yes", "no", "NA", "None", "?"], ["yes", "no", None, None, None]),
        (["Won", "Lost", "Won", "WON", "lost"], ["Won", "Lost", "Won", "Won", "Lost"]),
        (["yes", "yes", "no", "Y", "N"], ["yes", "yes", "no", "yes", "no"]),
        (["none", "mild", "severe", "n/a"], ["none", "mild", "severe", None]),
        (["+", "-", "?"], ["+", "-", None]),
    ],
)
def test_a_label_has_only_its_real_classes(load, values, expected):
    result = load(column(*values), purpose=Purpose(label="t.v"))
    assert result.texts("v") == expected
    assert result.noted('"t.v"')


def test_a_mark_that_the_user_calls_a_class_stays(load):
    files = {"t.parquet": parquet(v=["NA", "EU", "ASIA", "?"])}
    assert load(files, purpose=Purpose(label="T.V", classes=("NA",))).texts("v") == ["NA", "EU", "ASIA", None]


def test_times_that_only_their_column_explains(load):
    columns = {
        "zoned": {
            "2024-01-05 10:00 CST": "2024-01-05 16:00:00+00",
            "2024-07-05 10:00 CDT": "2024-07-05 15:00:00+00",
        },
        "java": {"Fri Jan 05 10:00:00 CET 2024": "2024-01-05 09:00:00+00", "NA": None},
        "dashes": {"95-03-24 10:00": "1995-03-24 10:00:00", "01-02-03 11:00": "2001-02-03 11:00:00"},
        "due_date": {"950324": "1995-03-24", "010203": "2001-02-03"},
        "amount": {"950324": "950324", "960101": "960101"},
        "month_date": {"201001": "201001", "201112": "201112"},
        "born": {"13/06/55": "1955-06-13", "13/06/05": "2005-06-13"},
        "hired": {"13/06/67": "1967-06-13", "13/06/71": "1971-06-13"},
        "expires": {"13/06/55": "2055-06-13", "13/06/05": "2005-06-13"},
        "clock": {"9:30": "09:30:00", "25:10:05": "25:10:05"},
    }
    result = load("".join(",".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True))))
    assert {name: result.texts(name) for name in columns} == {
        name: list(values.values()) for name, values in columns.items()
    }


def test_a_doubtful_time_asks(load):
    named = Purpose(times=("v",))
    with pytest.raises(InputError, match=r"line 2.*IST has several meanings"):
        load(column("2024-01-05 10:00 IST"), purpose=named)
    with pytest.raises(InputError, match="--date-order ymd or --date-order dmy"):
        load(column("240315"), purpose=named)
    with pytest.raises(InputError, match="--date-order ymd"):
        load(column(*(f"24-03-{day:02}" for day in range(1, 29))))
    assert load(column("24-03-15"), date_order="ymd").texts("v") == ["2024-03-15"]
