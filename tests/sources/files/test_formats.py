"""Tables in other forms than one CSV or Parquet file each."""

import bz2
import io
import lzma
import zipfile
from datetime import date, datetime, time, timedelta

import duckdb
import pytest

from foild.errors import InputError
from foild.sources.connect import connect
from tests.sources.files.test_folders import parquet

CSV = "id,kind\n1,oak\n2,elm\n"
ROWS = [(1, "oak"), (2, "elm")]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_each_form_gives_the_same_table(load):
    files = {
        "text.txt": CSV.replace(",", "\t"),
        "bz.csv.bz2": bz2.compress(CSV.encode()),
        "xz.csv.xz": lzma.compress(CSV.encode()),
        "lines.jsonl": '{"id": 1, "kind": "oak"}\n\n{"kind": "elm", "id": "2"}\n',
        "list.json": '[{"id": 1, "kind": "oak"},\n {"id": 2, "kind": "elm"}]'.encode("utf-16"),
        "packed.zip": zipped({"export/packed.csv": CSV, "__MACOSX/._packed.csv": "?"}),
        "spark/part-00000-a1.csv": "id,kind\n1,oak\n",
        "spark/part-00001-a1.csv": "",
        "spark/part-00002-a1.csv": "kind,id\nelm,2\n",
        "spark/_SUCCESS": "",
        "years/2023.csv": "id,kind\n1,oak\n",
        "years/2024.csv": "id,kind\n2,elm\n",
        "hive/kind=oak/000000_0": parquet(id=[1]),
        "hive/kind=%65lm/000000_0": parquet(id=[2]),
        "hive_csv/id=1/a.csv": "kind\noak\n",
        "hive_csv/id=2/a.csv": "kind\nelm\n",
        "hive_json/id=1/part-0.json": '{"kind": "oak"}',
        "hive_json/id=2/part-0.json": '{"kind": "elm"}',
        "parts.parquet/a.parquet": parquet(id=[1], kind=["oak"]),
        "parts.parquet/b.parquet": parquet(kind=["elm"], id=[2]),
        "README.txt": "Trees, by kind\n",
        "model.json": '{\n  "format": "foild model"}',
    }
    result = load(files)
    assert (len(result.loaded.keys), result.loaded.notes) == (12, ())
    for name in result.loaded.keys:
        assert result.connection.execute(f'SELECT id, kind FROM "{name}" ORDER BY id').fetchall() == ROWS


def test_a_folder_of_parts_may_be_the_source(load, tmp_path):
    for value, number in (("007", 1), ("__HIVE_DEFAULT_PARTITION__", 2)):
        (folder := tmp_path / "n=9" / "t" / f"code={value}").mkdir(parents=True)
        (folder / "part-0.parquet").write_bytes(parquet(n=[number]))
    assert load(tmp_path / "n=9" / "t").rows() == [(1, "007"), (2, None)]


def test_nested_json(load):
    lines = (
        '{"at": "2024-03-04", "who": {"a/b": true}, "tags": ["x", "y"], "items": [{"n": 1}], "v": 1.234}\n'
        '{"at": null, "who": null, "tags": [], "v": 2}\n'
    )
    result = load({"t.ndjson": lines})
    assert list(result.types()) == ["at", "who_a/b", "tags", "items", "v"]
    assert result.rows() == [
        (date(2024, 3, 4), True, ["x", "y"], '[{"n":1}]', 1.234),
        (None, None, [], None, 2),
    ]


def test_whatever_looks_like_data_and_is_not_read_is_named(load):
    others = {
        "t.txt": "a,b\n8,9\n",
        "arrow.feather": "?",
        "config.json": '{"a": 1}',
        "cut.jsonl": '{"a": 1}\n{"a": ',
        "torn.zip": "PK",
        "old/deep/u.csv": CSV,
        "delta/part-0.parquet": parquet(a=[1]),
        "delta/_delta_log/0.json": "{}",
        "bare/part-0.csv": "1,oak\n",
        "bare/part-1.csv": "2,elm\n",
    }
    result = load({"t.csv": CSV, **others})
    assert (list(result.loaded.keys), result.rows()) == (["t"], ROWS)
    assert all(result.noted(name.partition("/")[0], "is not read") for name in others)
    assert result.noted("cut.jsonl, line 2", "not valid JSON")


def test_each_sheet_is_a_table(load, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Trees"], [], ["id", "code", "size", "day", "at", "clock", "took", "ok"]):
        book.active.append(row)
    cells = ("007", 1.234, date(2024, 3, 4), datetime(2024, 3, 4, 9, 30), time(9), timedelta(hours=25), True)
    book.active.append([1, *cells])
    book.active.title = "tree"
    book.create_sheet("blank")
    book.create_sheet("secret").sheet_state = "hidden"
    book.save(tmp_path / "one.xlsx")
    book.create_sheet("plot").append(["id"])
    book.save(tmp_path / "two.xlsx")
    result = load(tmp_path / "two.xlsx")
    assert (list(result.loaded.keys), result.rows("tree")) == (["plot", "tree"], [(1, *cells)])
    assert result.noted('sheet "tree"', "line 3")
    assert result.noted('"secret" is hidden')
    assert list(load(tmp_path).loaded.keys) == ["one", "plot", "tree"]


def test_an_archive_is_read_as_a_folder(load, tmp_path):
    members = {"t.csv": CSV, "schema.sql": "CREATE TABLE t (id text, kind text)", "more.zip": zipped({})}
    (tmp_path / "all.zip").write_bytes(zipped(members))
    result = load(tmp_path / "all.zip")
    assert result.texts("id") == [row[0] for row in result.rows()] == ["1", "2"]
    assert result.noted("more.zip is not read")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"../t.csv": CSV}, "outside its own folder"),
        ({"a\\..\\..\\t.csv": CSV}, "outside its own folder"),
        ({"t.csv": "0" * 500_000}, "over 200 times its size"),
    ],
    ids=range(3),
)
def test_an_archive_stays_within_bounds(load, tmp_path, monkeypatch, members, message):
    monkeypatch.setattr("foild.sources.files.archives._ANY_RATIO_BYTES", 1000)
    (tmp_path / "a.zip").write_bytes(zipped(members))
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.zip")


def test_a_view_finds_its_file_beside_the_database(tmp_path, monkeypatch):
    for name in ("here", "gone"):
        (tmp_path / f"{name}.parquet").write_bytes(parquet(a=[1]))
    monkeypatch.chdir(tmp_path)
    with duckdb.connect("db.duckdb") as database:
        database.execute("CREATE VIEW v AS FROM 'here.parquet'; CREATE VIEW w AS FROM 'gone.parquet'")
    (tmp_path / "gone.parquet").unlink()
    monkeypatch.chdir(tmp_path.parent)
    with connect(tmp_path / "db.duckdb") as backend:
        assert backend.rows("FROM v") == [(1,)]
        [note] = backend.notes
    assert '"w"' in note
    assert "gone.parquet" in note
