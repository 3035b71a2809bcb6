"""How a column of text gets its type."""

import pytest

from foild.errors import InputError
from foild.sources.files.options import FileOptions

INSTANT = "TIMESTAMP WITH TIME ZONE"


def column(*values, separator=","):
    return f"n{separator}v\n" + "".join(f'{n}{separator}"{value}"\n' for n, value in enumerate(values))


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("values", "sql_type", "expected"),
    [
        (["1", "-2", "+3", "4.0"], "BIGINT", ["1", "-2", "3", "4"]),
        (["9007199254740993", "1.0"], "BIGINT", ["9007199254740993", "1"]),
        (["9007199254740993.0", "NA"], "BIGINT", ["9007199254740993", None]),
        (["1,234,567", "1,000", "1'000", "1\xa0000"], "BIGINT", ["1234567", "1000", "1000", "1000"]),
        (["1.5e3", ".5", "1E-2", "inf", "NaN"], "DOUBLE", ["1500.0", "0.5", "0.01", "inf", None]),
        (["(1.5)", "2.5-", "\u22123", "\uff14"], "DOUBLE", ["-1.5", "-2.5", "-3.0", "4.0"]),
        (["1 234,5", "1.234"], "DOUBLE", ["1234.5", "1234.0"]),
        (["1.234", "5.678"], "DOUBLE", ["1.234", "5.678"]),
        (["$1,200.50", "-$3", "($4)"], "DOUBLE", ["1200.5", "-3.0", "-4.0"]),
        (["12,5\xa0€", "3 €"], "DOUBLE", ["12.5", "3.0"]),
        (["TRUE", "False", "NULL"], "BOOLEAN", ["true", "false", None]),
        (["2024/3/4", "4 Mar 2024", "March 4th, 2024", "04-MAR-24"], "DATE", ["2024-03-04"] * 4),
        (["2024年3月4日", "Mon, 4 March 2024", "04Mar2024"], "DATE", ["2024-03-04"] * 3),
        (["1st August 2024", "2 Sept 2024"], "DATE", ["2024-08-01", "2024-09-02"]),
        (["3/4/2024", "13/4/2024", "\\N"], "DATE", ["2024-04-03", "2024-04-13", None]),
        (["3/4/24", "4/13/99"], "DATE", ["2024-03-04", "1999-04-13"]),
        (["01/01/2024", "2/2/2024"], "DATE", ["2024-01-01", "2024-02-02"]),
        (["2024-03-04T10:15", "2024-03-04"], "TIMESTAMP", ["2024-03-04 10:15:00", "2024-03-04 00:00:00"]),
        (
            ["3/14/2024 12:05 AM", "3/4/2024 1:05:09 pm"],
            "TIMESTAMP",
            ["2024-03-14 00:05:00", "2024-03-04 13:05:09"],
        ),
        (
            ["2024-03-04T10:00:00.25Z", "2024-03-04 15:30:00.25 +0530"],
            INSTANT,
            ["2024-03-04 10:00:00.25+00"] * 2,
        ),
        (["2024-03-04 06:30-03:30", "2024-03-04 10:00"], INSTANT, ["2024-03-04 10:00:00+00"] * 2),
        (["9:30", "12:15 PM"], "TIME", ["09:30:00", "12:15:00"]),
    ],
)
def test_spellings(load, values, sql_type, expected):
    result = load(column(*values))
    assert (result.types()["v"], result.texts("v")) == (sql_type, expected)


@pytest.mark.parametrize(
    "values",
    [
        ["007", "12"],
        ["01.10", "12.20"],
        ["+4915112345678", "+12025550100"],
        ["NA", "EU", "null"],
        ["NA", "NA"],
        ["0x1F", "1_000"],
        ["1.2.10", "1.3.11"],
        ["10.0.0.1", "10.0.0.2"],
        ["F", "T"],
        ["$5", "€6"],
        ["1E5", "2A7"],
    ],
)
def test_text_stays_as_written(load, values):
    result = load(column(*values))
    assert (result.types()["v"], result.texts("v")) == ("VARCHAR", values)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (["1", "2", "3", "about 4"], 'line 5, column "v": "about 4"'),
        (["2024-01-01", "2024-01-02", "soon"], '"soon"'),
        (["2024-01-01", "2024-02-30"], 'line 3, column "v": "2024-02-30"'),
        (["13/1/2024", "14/1/2024", "1/13/2024"], '"1/13/2024"'),
        (["1.5", "2.5", "3,5"], '"3,5"'),
        (["1", "123456789012345678901"], '"123456789012345678901"'),
        (["1.5", "9007199254740993"], '"9007199254740993"'),
        (["5 kg", "6 kg"], '"5 kg"'),
        (["1", "1e999"], '"1e999"'),
    ],
)
def test_a_column_that_odd_values_keep_as_text_names_one(load, values, named):
    result = load(column(*values))
    assert result.texts("v") == values
    assert result.noted(named, "text")


def test_the_last_row_counts_as_much_as_the_first(load):
    result = load("a,b,c\n" + "1,1,1\n" * 100_000 + "1.5,x,01\n")
    assert result.types() == {"a": "DOUBLE", "b": "VARCHAR", "c": "VARCHAR"}


def test_an_ambiguous_date_asks_for_its_order(load):
    content = column("03/04/2024", "05/06/2024")
    with pytest.raises(InputError, match=r't\.csv, line 2, column "v": "03/04/2024".*--date-order'):
        load(content)
    assert load(content, date_order="dmy").texts("v")[0] == "2024-04-03"
    assert load(content, date_order="mdy").texts("v")[0] == "2024-03-04"


@pytest.mark.parametrize(
    ("value", "point", "comma"), [("1.234", "1.234", "1234"), ("1,234", "1234", "1.234")]
)
def test_an_ambiguous_number_asks_for_its_mark(load, value, point, comma):
    content = column(7, value, separator=";")
    with pytest.raises(InputError, match=rf'line 3, column "v": "{value}".*--decimal'):
        load(content)
    assert load(content, decimal="point").texts("v")[1] == point
    assert load(content, decimal="comma").texts("v")[1] == comma


def test_other_columns_settle_a_doubt_with_a_note(load):
    result = load("a;b;c;d\n1.234;2,5;03/04/2024;12/25/2024\n")
    assert (result.texts("a"), result.texts("c")) == (["1234"], ["2024-03-04"])
    assert result.noted('"1.234" is read as 1234', "--decimal")
    assert result.noted("month first", "--date-order")


def test_a_code_is_text_in_every_file_that_shares_it(load):
    result = load({"stores.csv": "id\n007\n120\n", "t.csv": "id,store_id,units\n120,120,120\n"})
    assert result.rows() == [(120, "120", 120)]


def test_a_spreadsheets_day_numbers_are_noted(load):
    assert (
        load("order_date,total\n45355,45355\n").loaded.notes == load("order_date\n45355\n").loaded.notes != ()
    )


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("declared", "value", "expected"),
    [
        ("integer", "007", "7"),
        ("integer", "1e3", "1000"),
        ("numeric", "0.123456", "0.123456"),
        ("numeric", "123456789012345678901", "123456789012345678901"),
        ("numeric(6, 2)", "0.30000000000000004", "0.30"),
        ("money", "$1,200.50", "1200.5"),
        ("boolean", "f", "false"),
        ("boolean", "Yes", "true"),
        ("date", "2024-03-04 00:00:00", "2024-03-04"),
        ("date", "20240304", "2024-03-04"),
        ("date", "infinity", "infinity"),
        ("timestamp(3) with time zone", "2024-03-04 10:00:00", "2024-03-04 10:00:00+00"),
        ("timestamp without time zone", "2024-03-04 10:00:00+02", "2024-03-04 08:00:00"),
        ("interval", "1 day 02:00:00", "1 day 02:00:00"),
        ("integer[]", "{1,2}", "[1, 2]"),
        ("text[]", '{a,""b c""}', "[a, b c]"),
        ("character varying(3)", "1.50", "1.50"),
        ("text", "NULL", "NULL"),
        ("text", "\\N", None),
        ("enum('none', 'it''s')", "none", "none"),
        ("int unsigned", "4000000000", "4000000000"),
    ],
)
def test_declared_types(load, declared, value, expected):
    assert load(column(value), schema=f"CREATE TABLE t (n int, v {declared})").texts("v") == [expected]


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("declared", "value"),
    [
        ("integer", "1.5"),
        ("integer", "0x10"),
        ("integer", "3000000000"),
        ("bigint", "1.23457E+15"),
        ("numeric(4, 2)", "1.005"),
        ("numeric(4, 2)", "100"),
        ("real", "1e60"),
        ("date", "2023-02-29"),
        ("date", "2024-03-04 10:00"),
        ("date", "45355"),
        ("boolean", "2"),
        ("time", "25:00"),
        ("uuid", "abc"),
        ("integer[]", "{1,x}"),
        ("enum('a')", "b"),
    ],
)
def test_a_value_that_does_not_fit_its_type_is_refused(load, declared, value):
    with pytest.raises(InputError) as error:
        load(column("", value), schema=f"CREATE TABLE t (n int, v {declared})")
    assert str(error.value).startswith(f't.csv, line 3, column "v": "{value}" is not a')


@pytest.mark.parametrize("option", ["date_order", "decimal", "encoding"])
def test_an_unknown_option_value_names_its_flag(option):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        FileOptions(**{option: "other"})
