"""Whether a text is one SELECT that only reads tables. The same check serves task files and model files."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from sqlglot import Token, TokenType, exp, parse_one, tokenize
from sqlglot.errors import ParseError, SqlglotError

from foild.db.dialects.base import Dialect
from foild.db.dialects.registry import ENGINES
from foild.errors import InputError, suggestion
from foild.logic.names import TableName
from foild.logic.target import View
from foild.schema.naming import word_set
from foild.schema.views import check_view_name

_LONGEST = 100_000
_OPENINGS = (TokenType.SELECT, TokenType.WITH, TokenType.FROM, TokenType.L_PAREN)
_CHANGES = (exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.Describe, exp.NextValueFor)
_KEYWORDS = {"lock": "a row lock", "nextvaluefor": "NEXT VALUE FOR"}
_RANDOM = (exp.Rand, exp.Randn, exp.Randstr, exp.Shuffle, exp.Uniform, exp.Uuid, exp.TableSample)
# Any function that the parser does not know might write, or read a file. These do neither.
_HARMLESS = word_set(
    "age array_dims array_lower array_ndims array_positions array_replace array_upper cardinality century"
    " damerau_levenshtein date_part date_sub datepart datesub decade entropy epoch_ns epoch_us every fsum"
    " gcd generate_subscripts geomean hamming hash isfinite isoyear jaccard jaro_similarity"
    " json_array_elements json_array_elements_text json_array_length json_typeof jsonb_array_elements"
    " jsonb_array_elements_text jsonb_array_length jsonb_each jsonb_each_text jsonb_extract_path_text"
    " jsonb_object_keys jsonb_typeof justify_days justify_interval lcm list_aggregate list_avg list_count"
    " list_extract list_position list_sum list_unique mad make_date make_time mean now num_nonnulls"
    " num_nulls octet_length prefix product regexp_match regexp_matches regexp_split_to_array"
    " regexp_split_to_table round_even row scale strip_accents suffix timezone to_hours to_minutes"
    " to_months to_seconds to_weeks to_years try_strptime weighted_avg yearweek"
)


@dataclass(frozen=True)
class CheckedSelect:
    text: str  # as the user wrote it, less its comments and its closing semicolon
    tree: exp.Query
    tables: tuple[tuple[TableName, exp.Table], ...]  # each mention of a table or a view


def checked_view(name: str, sql: str, engine: str) -> View:
    check_view_name(name)
    select = checked_select(sql, engine, f'the view "{name}"')
    reads = tuple(sorted({table for table, _ in select.tables}))
    return View(name, select.text, engine, reads, ENGINES[engine].folds_unquoted_names)


def parsed(view: View) -> CheckedSelect:
    return checked_select(view.sql, view.engine, f'the view "{view.name}"')


@lru_cache(256)
def checked_select(sql: str, engine: str, subject: str) -> CheckedSelect:
    """Parse and check a query, which errors call `subject`. The result is cached: do not change its tree."""
    if engine not in ENGINES:
        raise InputError(f"{subject} is SQL for an unknown engine, {engine!r}.{suggestion(engine, ENGINES)}")
    parser_log = logging.getLogger("sqlglot")
    was_disabled, parser_log.disabled = parser_log.disabled, True
    try:
        text = _bare_text(sql, engine)
        tree = _tree(text, engine)
        if not isinstance(tree, exp.Query):
            raise InputError("must be a SELECT")
        _check_parts(tree, ENGINES[engine])
        return CheckedSelect(text, tree, tuple(_tables(tree, ENGINES[engine])))
    except InputError as error:
        raise InputError(f"{subject} {error}") from None
    except (SqlglotError, RecursionError) as error:
        raise InputError(f"{subject} {_why_unreadable(error)}") from None
    finally:
        parser_log.disabled = was_disabled


def _tree(text: str, engine: str) -> object:
    try:
        return parse_one(text, read=engine)
    except (ValueError, LookupError, AttributeError, TypeError):  # its readers of some functions fail so
        raise InputError("is not valid SQL. Check the arguments of its functions") from None


def _why_unreadable(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "is nested too deeply. Split it into several views"
    if not isinstance(error, ParseError):
        return "has an unclosed quote or comment"
    place = error.errors[0] if error.errors else {}
    near = " ".join(f"{place.get('start_context', '')}{place.get('highlight', '')}".split())[-40:]
    return f"is not valid SQL, on its line {place.get('line', 1)}, at the end of {near!r}"


def _bare_text(sql: str, engine: str) -> str:
    """The SQL without comments or hints. Refuses what an engine might tokenize unlike the parser."""
    if len(sql) > _LONGEST or "\0" in sql:
        raise InputError(f"must be text of at most {_LONGEST:,} characters")
    # A hint changes no row, and the parser would take the aliases in it for tables.
    tokens = [token for token in tokenize(sql, read=engine) if token.token_type != TokenType.HINT]
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        tokens.pop()
    if not tokens or tokens[0].token_type not in _OPENINGS:
        start = f", but begins with {tokens[0].text[:20]!r}" if tokens else ""
        raise InputError(f"must be a SELECT{start}")
    for token in tokens:
        written = sql[token.start : token.end + 1]
        if token.token_type == TokenType.SEMICOLON:
            raise InputError("must be one SELECT, but has a second statement")
        if "\\'" in written or token.token_type in (TokenType.HEREDOC_STRING, TokenType.UNICODE_STRING):
            raise InputError(f"has the string {written[:30]!r}. Use plain quotes, with '' for a quote inside")
    return "".join(_pieces(sql, tokens))


def _pieces(sql: str, tokens: Sequence[Token]) -> Iterator[str]:
    yield sql[tokens[0].start : tokens[0].end + 1]
    for before, token in pairwise(tokens):
        gap = sql[before.end + 1 : token.start]
        yield gap if not gap.strip() else "\n" if "\n" in gap else " "
        yield sql[max(token.start, before.end + 1) : token.end + 1]


def _check_parts(tree: exp.Query, dialect: Dialect) -> None:
    harmless = _HARMLESS | word_set(dialect.read_only_functions)
    for node in tree.walk():
        if isinstance(node, _CHANGES):
            raise InputError(f"may only read, but has {_KEYWORDS.get(node.key, node.key.upper())}")
        if isinstance(node, _RANDOM):
            raise InputError("must give the same rows each time, but draws at random. Test a key instead")
        if isinstance(node, exp.Placeholder | exp.Parameter):
            raise InputError("has a parameter, which nothing fills. Write its value")
        if isinstance(node, exp.ReadCSV | exp.ReadParquet):
            raise InputError("reads a file. It may read only the source's tables")
        if isinstance(node, exp.QueryTransform):
            raise InputError("runs a program, by TRANSFORM. It may read only the source's tables")
        called = isinstance(node, exp.Dot) and dialect.calls_by_dot and not node.expression.find(exp.Func)
        unknown = called or isinstance(node, exp.Anonymous | exp.AnonymousAggFunc)
        if unknown and node.name.lower() not in harmless:
            raise InputError(
                f"calls {node.name[:40]!r}, which is not known to be a function that only reads."
                " Check its spelling, or call it in a view of the database and select from that"
            )
    if tree.args.get("limit") and not tree.args.get("order"):
        raise InputError("must give the same rows each time, but has a LIMIT with no ORDER BY")


def _tables(tree: exp.Query, dialect: Dialect) -> Iterator[tuple[TableName, exp.Table]]:
    fold = str if dialect.folds_unquoted_names else str.lower
    for node in tree.find_all(exp.Table):
        if not isinstance(node.this, exp.Identifier | exp.Dot):
            continue  # a function, or a join in brackets
        if node.catalog or isinstance(node.this, exp.Dot):
            raise InputError(
                f"names another database, in {node.sql(dialect.name)[:60]!r}. Write SCHEMA.TABLE"
            )
        schema = node.args.get("db")
        name = TableName(_spelled(node.this, dialect), _spelled(schema, dialect) if schema else "")
        if re.match(r"(pg_catalog|information_schema)$", name.schema, re.IGNORECASE):
            raise InputError("reads the engine's catalog. It may read only the source's tables")
        if name.schema or fold(name.name) not in map(fold, _local_names(node, dialect)):
            yield name, node


def _spelled(identifier: exp.Expression, dialect: Dialect) -> str:
    folds = dialect.folds_unquoted_names and not identifier.args.get("quoted")
    return identifier.name.lower() if folds else identifier.name


def _local_names(table: exp.Table, dialect: Dialect) -> Iterator[str]:
    """The WITH queries that can be named where a table stands."""
    node: exp.Expression = table
    while parent := node.parent:
        visible: Sequence[exp.Expression] = ()
        if isinstance(parent, exp.With):
            visible = parent.expressions[: (node.index or 0) + bool(parent.recursive)]
        elif isinstance(parent, exp.Query) and not isinstance(node, exp.With):
            visible = parent.ctes
        yield from (_spelled(each.args["alias"].this, dialect) for each in visible)
        node = parent  # type: ignore[assignment]
