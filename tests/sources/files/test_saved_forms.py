"""A file as people save it gives the table that the clean file gives."""

import csv
import gzip
import io
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from foild.errors import InputError

CLEAN = (
    "id,name,zip,amount,paid,day\n"
    "1,Zoë Núñez,01234,1234.5,true,2024-03-04\n"
    '2,"Brown, Bob",98765,-20.25,false,2024-01-25\n'
    "3,NA,00501,,true,2023-12-31\n"
)
GERMAN = (
    "id;name;zip;amount;paid;day\r\n"
    "1;Zoë Núñez;01234;1.234,50;TRUE;04.03.2024\r\n"
    "2;Brown, Bob;98765;-20,25;False;25.01.2024\r\n"
    "3;NA;00501;;TRUE;31.12.2023\r\n"
)
ROWS = [
    (1, "Zoë Núñez", "01234", 1234.5, True, date(2024, 3, 4)),
    (2, "Brown, Bob", "98765", -20.25, False, date(2024, 1, 25)),
    (3, "NA", "00501", None, True, date(2023, 12, 31)),
]
SCHEMA = "CREATE TABLE t (id int, name text, zip char(5), amount float8, paid bool, day date)"
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "german": GERMAN.encode("cp1252"),
    "sep line": "sep=;\r\n" + GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "bars": GERMAN.replace(";", "|"),
    "title": "Orders, 2024\n\n" + CLEAN,
    "padded title": "Orders;;;;;\n;;;;;\n" + GERMAN,
    "export details": "Exported,2024-05-01\nBy,someone\n" + CLEAN,
    "group names": "Who,,,What,,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + ",,,,,\n  \n",
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing separator in the header": CLEAN.replace("\n", ",\n", 1),
    "spaces": GERMAN.replace(";", " ; "),
    "spaces around quotes": CLEAN.replace('"Brown, Bob"', '  "Brown, Bob"  ').replace("\n", "\r\n", 1),
    "totals": CLEAN + "Total,,,1214.25,,\n",
    "marker": CLEAN.replace(",,", ",#N/A,"),
}


@pytest.mark.thinned
@pytest.mark.parametrize("schema", [None, SCHEMA], ids=["inferred", "declared"])
@pytest.mark.parametrize("form", SAVED)
def test_gives_the_clean_table(load, form, schema):
    result = load(SAVED[form], schema=schema)
    assert result.rows() == ROWS
    assert list(result.types()) == ["id", "name", "zip", "amount", "paid", "day"]


def test_a_clean_file_has_no_notes(load):
    assert load(CLEAN).loaded.notes == load(CLEAN, schema=SCHEMA).loaded.notes == ()


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("title", ["line 3", "Orders"]),
        ("totals", ["last row", "Total"]),
        ("blank rows", ["1 row with no values"]),
        ("cp1252", ["Windows-1252", "Zoë", "--encoding"]),
        ("marker", ["amount", "#N/A", "missing"]),
    ],
)
def test_what_is_left_out_or_guessed_is_noted(load, form, words):
    assert load(SAVED[form]).noted("t.csv", *words)


def test_a_row_called_total_that_sums_nothing_is_data(load):
    assert load("firm,wells\nShell,4\nBP,5\nTotal,7\n").rows()[-1] == ("Total", 7)


@pytest.mark.parametrize(
    ("text", "codec"), [("Москва", "cp1251"), ("東京都", "cp932"), ("北京市", "gbk"), ("Wałbrzych", "cp1250")]
)
def test_other_code_pages_must_be_named(load, text, codec):
    files = {"t.csv": f"id,city\n1,{text}\n".encode(codec), "u.csv": "city\nKöln\n"}
    with pytest.raises(InputError, match=r"t\.csv, line 2.*--encoding"):
        load(files)
    result = load(files, encoding=codec)
    assert (result.rows(), result.rows("u")) == ([(1, text)], [("Köln",)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4,5\n", r'line 3: "3,4,5" has 3 fields where the header has 2'),
        ("a,b\n1,2,3\n4,5,6\n", "line 2"),
        ("a,b\nx,y,z\nu,v,w\n", "line 2"),
        ('a,b\n1,"x\ny"\n\n3\n', r'line 5: "3" has 1 field '),
        ('a,b\n1,2\n3,"x\n4,y\n', "line 3: a quoted value"),
        ("a,b\n" + "1,2\n" * 50_000 + "7\n", "line 50002"),
        ("a,b\n1,café\n".encode() + b"2,caf\xe9\n", "line 3.*not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-12], "incomplete gzip"),
        (b"PK\x03\x04 and so on", "spreadsheet"),
        ("\n \n", "is empty"),
    ],
    ids=range(10),
)
def test_broken_files_are_refused_with_the_line(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        ("name\nSmith; J\nLee\nKim\n", ["name"], [("Smith; J",), ("Lee",), ("Kim",)]),
        ("name\nA|B\nC|D\n", ["name"], [("A|B",), ("C|D",)]),
        (",a\n0,x\n1,y\n", ["column1", "a"], [(0, "x"), (1, "y")]),
        ("a,A,\n1,2,x\n", ["a", "A_2", "column3"], [(1, 2, "x")]),
        ("a,b,\nx,y,z\nu,v,w\n", ["a", "b", "column3"], [("x", "y", "z"), ("u", "v", "w")]),
        ("land,2020,2021\nx,1,2\n", ["land", "2020", "2021"], [("x", 1, 2)]),
        ("a;b, c\n1,5;2,5\n", ["a", "b, c"], [(1.5, 2.5)]),
        ('a\tb\n"Big" Al\t5"\n', ["a", "b"], [('"Big" Al', '5"')]),
        ("a,b\n#1,x\n", ["a", "b"], [("#1", "x")]),
        ("a,b\n", ["a", "b"], []),
        ("rowid,b\n5,x\n", ["rowid", "b"], [(5, "x")]),
    ],
)
def test_layouts_that_mislead(load, content, names, rows):
    result = load(content)
    assert (list(result.types()), result.rows()) == (names, rows)


def test_a_missing_header_is_noted(load):
    assert load("1,x\n2,y\n").noted("line 1 is read as the header")


def test_a_value_of_megabytes(load):
    assert load(f"a,b\n1,{'x' * 3_000_000}\n").rows() == [(1, "x" * 3_000_000)]


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.tuples(*[st.text("ab,;\t\"' \n\r\\é#", max_size=6)] * 2), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_both_readers_return_what_a_csv_writer_wrote(load, rows, separator, end, encoding):
    numbered = [(number, *row) for number, row in enumerate(rows)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("n", "x", "y"), *numbered])
    expected = [(number, x.strip() or None, y.strip() or None) for number, x, y in numbered]
    assert load(text.getvalue().encode(encoding)).rows() == expected
