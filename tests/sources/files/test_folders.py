"""Which files are tables, and what schema.sql says about them."""

import gzip
import io
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from foild.db.catalog import ForeignKey, Keys
from foild.errors import InputError
from foild.logic.names import TableName
from tests.databases import ROOT

SHARED = ROOT.parent / "shared" / "data"


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


def link(own, parent, theirs):
    return ForeignKey(tuple(own.split()), TableName(parent), tuple(theirs.split()))


def test_only_data_files_are_tables(load):
    others = ["_folds.csv", ".hidden.csv", "~$a.csv", "notes.txt", "book.xlsx", "sub/x.csv"]
    result = load(
        {
            "A.CSV": "x\n1\n",
            "b.tsv.GZ": gzip.compress(b"x\n1\n"),
            "c.Parquet": parquet(x=[1]),
            "d.parquet.gz": gzip.compress(parquet(x=[1])),
            **dict.fromkeys(others, "x\n1\n"),
        }
    )
    assert {name: result.rows(name) for name in result.loaded.keys} == {name: [(1,)] for name in "Abcd"}
    assert len(result.loaded.notes) == 3
    assert all(result.noted(name, "not read") for name in ("book.xlsx", "notes.txt", "sub"))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.csv": "x\n", "A.parquet": ""}, "A.parquet and a.csv would both be"),
        ({"book.xlsx": ""}, "holds no CSV.*book.xlsx"),
        ({"a.parquet": parquet(x=[1])[:-9]}, "a.parquet is not a complete Parquet file"),
        ({"a.parquet": ""}, "a.parquet is not a complete Parquet file"),
    ],
)
def test_unusable_folders(load, files, message):
    with pytest.raises(InputError, match=message):
        load(files)


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["a*", "a[b]", "a?", 'it\'s "x"', "v1.2 größe", "{a,b}", "k=v", "a\\b*"])
def test_odd_names_in_paths_tables_and_columns(load, tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    quoted = '"' + name.replace('"', '""') + '"'
    (folder / f"{name}.csv").write_text(f"{quoted},b\n1,2\n", encoding="utf-8")
    (folder / f"{name}2.parquet").write_bytes(parquet(**{name: [1]}))
    (folder / "ab.csv").write_text("x,y\n3,4\n")
    (folder / "ab2.parquet").write_bytes(parquet(x=[3]))
    (folder / "schema.sql").write_text(f"CREATE TABLE {quoted} ({quoted} int PRIMARY KEY, b int)", "utf-8")
    result = load(folder)
    assert (result.rows(name), result.loaded.keys[name]) == ([(1, 2)], Keys((name,)))
    assert (result.rows(f"{name}2"), list(result.types(f"{name}2"))) == ([(1,)], [name])
    assert load(folder / f"{name}.csv").rows(name) == [(1, 2)]


def test_one_file_may_be_a_spreadsheets_unicode_text(load, tmp_path):
    (tmp_path / "t.txt").write_text("a\tb\n1\tx\n", encoding="utf-16")
    assert load(tmp_path / "t.txt").rows() == [(1, "x")]


def test_keys_in_every_spelling(load):
    schema = """
        -- a comment; with a semicolon
        CREATE TABLE IF NOT EXISTS shop.line (
            sale_id int NOT NULL REFERENCES Sale ON DELETE CASCADE,
            no int DEFAULT (1) CHECK (no > 0),
            key varchar(10),
            CONSTRAINT line_key PRIMARY KEY (SALE_ID, no),
            CHECK (no < 9),
            KEY by_no (no)
        ) ENGINE = InnoDB;
        CREATE TYPE public.state AS ENUM ('open', 'done');
        CREATE DOMAIN code AS varchar(4) NOT NULL;
        CREATE TABLE `sale` ([id] serial PRIMARY KEY, ref code UNIQUE, state public.state, prior int);
        CREATE TABLE refund (sale_id int, no int, FOREIGN KEY (sale_id, no) REFERENCES line (sale_id, no));
        ALTER TABLE ONLY public.sale ADD CONSTRAINT back FOREIGN KEY (prior) REFERENCES public.sale(id);
        ALTER TABLE sale OWNER TO someone;
        CREATE UNIQUE INDEX one ON line USING btree (key DESC);
        CREATE UNIQUE INDEX partial ON sale (state) WHERE prior IS NULL;
        CREATE UNIQUE INDEX folded ON sale (lower(ref));
        CREATE FUNCTION f() RETURNS void AS $body$ CREATE TABLE ghost (a int); it's $body$;
COPY sale FROM stdin;
1\tit's (
\\.
    """
    files = {
        "LINE.csv": "No,Key,Sale ID\n1,k,2\n",
        "sale.csv": "id,ref,state,prior\n1,10,open,2\n2,20,done,\n",
    }
    result = load(files, schema=schema)
    assert result.loaded.keys == {
        "line": Keys(("sale_id", "no"), (("key",),), (link("sale_id", "sale", "id"),)),
        "sale": Keys(("id",), (("ref",),), (link("prior", "sale", "id"),)),
        "refund": Keys(foreign=(link("sale_id no", "line", "sale_id no"),)),
    }
    assert result.rows("line") == [(2, 1, "k")]
    assert result.rows("sale")[0] == (1, "10", "open", 2)
    assert result.types("sale")["state"] == "ENUM('open', 'done')"
    assert result.rows("refund") == []
    assert result.loaded.notes == (
        'schema.sql declares "refund", but no file holds its rows, so it is empty',
    )


def test_the_schema_is_never_run(load, tmp_path):
    written = tmp_path / "written.csv"
    schema = (
        f"CREATE TABLE t (a int); INSERT INTO t VALUES (9); COPY t TO '{written}'; CREATE TABLE u AS SELECT 1"
    )
    result = load("a\n1\n", schema=schema)
    assert (list(result.loaded.keys), result.rows(), written.exists()) == (["t"], [(1,)], False)


def test_what_the_schema_leaves_out_is_inferred_with_a_note(load):
    schema = "CREATE TABLE t (a quux REFERENCES gone); ALTER TABLE u ADD PRIMARY KEY (x)"
    result = load({"t.csv": "a,b\n1,2.5\n", "u.csv": "x\n1\n", "v.csv": "y\n1\n"}, schema=schema)
    assert (result.rows(), result.loaded.keys["u"]) == ([(1, 2.5)], Keys(("x",)))
    assert all(
        map(result.noted, ['"quux"', 'not declare "b"', 'no table "gone"', "v.csv has no CREATE TABLE"])
    )


def test_a_primary_key_with_gaps_is_only_unique(load):
    result = load("a,b\n1,x\n,y\n", schema="CREATE TABLE t (a int PRIMARY KEY, b text)")
    assert result.loaded.keys["t"] == Keys(unique=(("a",),))
    assert result.noted("lack their primary key")


@pytest.mark.parametrize(
    ("schema", "message"),
    [
        ("CREATE TABLE t (a int, c int)", r't\.csv has no column "c".*it has "b"'),
        ("CREATE TABLE t (a int, b int UNIQUE)", '2 rows hold "5"'),
        ("CREATE TABLE t (a int, b int, PRIMARY KEY (aa))", '"aa".*Did you mean "a"'),
        ("\nCREATE TABLE t (a int, b int;", r"schema\.sql, line 2: this \( is never closed"),
        ("CREATE TABLE t (a int DEFAULT 'x)", "never closed"),
        ("CREATE TABLE a.t (a int); CREATE TABLE b.t (a int)", "declared twice"),
        ("CREATE TABLE t (a int PRIMARY KEY, b int PRIMARY KEY)", "two primary keys"),
    ],
)
def test_a_schema_that_is_wrong(load, schema, message):
    with pytest.raises(InputError, match=message):
        load("a,b\n1,5\n2,5\n", schema=schema)


def test_parquet_takes_declared_types_without_loss(load):
    schema = "CREATE TABLE t (id int, day date, code text)"
    result = load({"t.parquet": parquet(CODE=[7], day=["2024-03-04"], id=[1.0])}, schema=schema)
    assert (result.rows(), result.types()["id"]) == ([(1, date(2024, 3, 4), "7")], "INTEGER")
    with pytest.raises(InputError, match=r't\.parquet, column "id": "1\.5"'):
        load({"t.parquet": parquet(code=[7], day=["2024-03-04"], id=[1.5])}, schema=schema)


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")
def test_a_real_folder_matches_duckdbs_own_reading(load):
    folder = SHARED / "financial"
    result = load(folder)
    assert len(result.loaded.keys) == 8
    for name in result.loaded.keys:
        sql = "FROM read_csv(?, header = true, columns = ?)"
        expected = result.connection.execute(sql, [str(folder / f"{name}.csv"), result.types(name)])
        assert expected.fetchall() == result.rows(name)
