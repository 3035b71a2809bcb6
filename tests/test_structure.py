"""What import-linter's layers leave open: cycles within a layer, and engines named above the back ends."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import foild
from foild.db.dialects.registry import DIALECTS

PACKAGE = Path(foild.__file__).parent
BACK_ENDS = ("db/", "sources/", "jobs/hosts/")
ENGINE_NAMES = {*DIALECTS, "sc"}
# A driver, or a module or name of the back ends that belongs to one engine.
ENGINE_IMPORT = re.compile(
    r"(duckdb|psycopg|pyspark|py4j|sqlite3)"
    r"|foild\.(db|sources|jobs\.hosts)\..*(duck|postgres|spark|sqlite|servers|mysql|snowflake|bigquery)",
    re.IGNORECASE,
)


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("foild", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules  # a cycle raises, and is named


def engines_named(code):
    """The lines that import one engine's code, or hold its name as a value other than a dialect's default."""
    tree = ast.parse(code)
    defaults = set()
    for node in ast.walk(tree):
        match node:
            case ast.arguments():
                defaults.update(node.defaults, node.kw_defaults)
            case ast.Assign([ast.Name("dialect" | "DEFAULT_DIALECT")], value):
                is_choice = isinstance(value, ast.IfExp | ast.BoolOp)
                defaults.update(ast.iter_child_nodes(value) if is_choice else [value])
    for node in ast.walk(tree):
        match node:
            case ast.Constant(str(text)) if node not in defaults:
                if text.lower().removesuffix("://") in ENGINE_NAMES:
                    yield node.lineno
            case ast.Import(names) | ast.ImportFrom(names=names):
                module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                if any(ENGINE_IMPORT.match(module + each.name) for each in names):
                    yield node.lineno


def test_no_engine_is_named_above_the_back_ends():
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    above = {name: path.read_text() for name, path in files.items() if not name.startswith(BACK_ENDS)}
    assert "query/examples.py" in above
    assert [f"{name}:{line}" for name, code in above.items() for line in engines_named(code)] == []


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ('dialect.name == "postgres"', True),
        ('view.engine not in ("duckdb", "spark")', True),
        ('_ENGINES = {"DuckDB"}', True),
        ('source.startswith("sc://")', True),
        ('match name:\n case "sqlite": pass', True),
        ('dialect = one if name == "duckdb" else other', True),
        ("from foild.db.dialects.duck import DUCKDB", True),
        ("from foild.db.dialects.registry import POSTGRES", True),
        ("def f():\n from foild.db import postgres", True),
        ("from foild.sources.connect import is_postgres", True),
        ("import duckdb", True),
        ('def to_sql(dialect="duckdb"): pass', False),
        ('dialect = "duckdb" if dialect is None else dialect', False),
        ('help = "A postgresql:// URL"  # DuckDB', False),
        ("from foild.db.dialects.registry import find_dialect", False),
    ],
)
def test_what_counts_as_naming_an_engine(code, named):
    assert any(engines_named(code)) == named
