"""Reading one mode, written as Aleph or TILDE would have it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from foild.db.catalog import Table
from foild.errors import InputError
from foild.logic.names import Column
from foild.schema.lookup import Lookup, unquoted
from foild.schema.views import errors_in

_WRAPPED = re.compile(
    r"(mode[bh]?)\s*\(\s*(?:\*|\d+)\s*,(.*)\)|(rmode|type)\s*\(([^+#-].*[(:].*|.*[<>=].*)\)"
)
_COUNTED = re.compile(r"(\d{1,9}|\*)\s*:(.*)")
_NEGATED = re.compile(r"(?:not\b|\\\+)\s*(?=[\w\"(])(?![A-Z_]\w*\s*[,)])(.*\(.*)")
_LITERAL = re.compile(r'((?:"[^"]*"|[^()"])+)\(((?:"[^"]*"|[^()"])*)\)')
_ARGUMENT = re.compile(r'(?:("(?:[^"]|"")+"|[^="]+?)\s*=\s*)?(\+-|[-+#]?)\s*(\w*)')
_INFIX = re.compile(r"\(?\+(\w*)\)?\s*(>=|=<|<=|<>|\\==?|!=|==?|>|<)\s*\(?([+#])(\w*)\)?")
_ORDERS = (">=", "=<", "<=", ">", "<")
_BY_NAME = {"gteq": ">=", "lteq": "=<", "gt": ">", "lt": "<", "eq": "=", "neq": "<>"}
_ELSEWHERE = {
    "determination": "is not needed, since every mode may be used",
    "set": "is Aleph's setting. See --max-depth and --max-rules",
    "lookahead": "belongs in the setting `template`",
}


@dataclass(frozen=True, eq=False)
class TableMode:
    """A way to bring in a row of `table`, and what may then be done with it."""

    text: str
    table: Table
    inputs: frozenset[Column]
    outputs: frozenset[Column]
    tested: frozenset[Column]
    types: Mapping[Column, str] = field(default_factory=dict)
    negated: bool = False
    most: int | None = None
    head: bool = False  # it speaks of the example's own row

    @property
    def variables(self) -> frozenset[Column]:
        return self.inputs | self.outputs

    def admits(self, entry: frozenset[Column]) -> bool:
        """Whether a join may come in by these columns. An output, too, may equal an old variable."""
        return not self.head and bool(entry & self.inputs) and entry <= self.variables


@dataclass(frozen=True)
class ComparisonMode:
    """A variable against a constant, or against another. A type of None is any."""

    text: str
    ordered: bool
    types: tuple[str | None, ...]  # of its one or two variables
    most: int | None = None

    @property
    def plain(self) -> str:
        sides = [*(name or "any variable" for name in self.types), "a constant"]
        return f"{sides[0]} {'above or below' if self.ordered else 'equal or unequal to'} {sides[1]}"


@dataclass(frozen=True)
class Typing:
    """TILDE's `type(...)`."""

    table: Table
    types: Mapping[Column, str]


def read_mode(text: str, lookup: Lookup) -> TableMode | ComparisonMode | Typing:
    text = " ".join(text.split())
    with errors_in(f'the mode "{text[:100]}"'):
        return _read(text, lookup)


def _read(text: str, lookup: Lookup) -> TableMode | ComparisonMode | Typing:
    body, wrapper, most = text.removeprefix(":-").removesuffix(".").strip(), "", None
    if found := _WRAPPED.fullmatch(body):
        wrapper, body = found[1] or found[3], (found[2] or found[4]).strip()
    if found := _COUNTED.fullmatch(body):
        most, body = None if found[1] == "*" else int(found[1]), found[2]
        if most == 0:
            raise InputError("0 uses would allow nothing. Leave the mode out")
    body = _unbracketed(body)
    if negated := _NEGATED.fullmatch(body):
        body = _unbracketed(negated[1])
    if found := _INFIX.fullmatch(_as_infix(body, lookup)):
        names = (found[1], found[4]) if found[3] == "+" else (found[1],)
        return ComparisonMode(text, found[2] in _ORDERS, tuple(map(_type_name, names)), most)
    name = body.partition("(")[0].strip()
    if name in _ELSEWHERE and not lookup.tables(name):
        raise InputError(f"{name}(...) {_ELSEWHERE[name]}")
    if not (found := _LITERAL.fullmatch(body)):
        if re.search(r"\)\s*,\s*[\w+]", body):
            raise InputError("there are several literals. Give each a mode; `template` tries them together")
        raise InputError("nothing looks like bond(+atom, -atom, #type), or like +charge >= #")
    if wrapper == "modeh" and not lookup.tables(name):
        raise InputError(f'"{name}" is no table. The target is the head, so a modeh can be left out')
    table = lookup.table(found[1].strip())
    arguments = _arguments(table, found[2])
    if wrapper == "type":
        return Typing(table, {column: word for column, (_, word) in arguments.items() if word != "_"})
    marks = {column: _mark(column, *argument) for column, argument in arguments.items()}
    inputs, outputs, tested = (frozenset(each for each in marks if mark in marks[each]) for mark in "+-#")
    types = {each: type_ for each in inputs | outputs if (type_ := _type_name(arguments[each][1]))}
    return TableMode(text, table, inputs, outputs, tested, types, bool(negated), most, wrapper == "modeh")


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if re.fullmatch(r"\(.*\)", text) and not _INFIX.fullmatch(text) else text


def _as_infix(text: str, lookup: Lookup) -> str:
    """Rewrite gteq(A, B) as A >= B, and the like: Aleph's files customarily define those."""
    found = re.fullmatch(r"(\w+)\s*\(([^,]*),([^,]*)\)", text)
    if not found or found[1] not in _BY_NAME or lookup.tables(found[1]):
        return text
    return f"{found[2].strip()} {_BY_NAME[found[1]]} {found[3].strip()}"


def _arguments(table: Table, text: str) -> dict[Column, tuple[str, str]]:
    """For each column that is given, by place or by name: its mark, and the word after that."""
    parts = [part.strip() for part in re.findall(r'(?:"[^"]*"|[^,])+', text)]
    found = []
    for part in parts:
        if not (argument := _ARGUMENT.fullmatch(part)) or not (argument[2] or argument[3]):
            raise InputError(f"{part[:40]!r} is no argument. Write +type, -type, # or _")
        found.append(argument)
    if not any(argument[1] for argument in found):
        if len(found) != len(table.columns):
            more = ", ..." * (len(table.columns) > 20)
            names = ", ".join(column.name for column in table.columns[:20]) + more
            raise InputError(
                f'"{table.name}" needs {len(table.columns)} arguments ({names}), not {len(found)}.'
                f" Write _ for those not used, or name the others, as in {table.columns[0].name}=+type"
            )
        return {column: (each[2], each[3]) for column, each in zip(table.columns, found, strict=True)}
    if not all(argument[1] for argument in found):
        raise InputError("only some arguments name their column. Name all, or none")
    columns = [table.column(unquoted(argument[1])) for argument in found]
    if repeated := next((column for column in columns if columns.count(column) > 1), None):
        raise InputError(f'"{repeated.name}" is named twice. Write a second mode for its other mark')
    return {column: (each[2], each[3]) for column, each in zip(columns, found, strict=True)}


def _mark(column: Column, mark: str, word: str) -> str:
    if mark or word.startswith("_"):
        return mark
    if word[0].isupper():  # in TILDE, a new variable
        return "-"
    raise InputError(
        f'"{word}" has no mark. Put +, - or # before it; to fix the value of "{column.name}", write #'
        " and list it under constants"
    )


def _type_name(word: str) -> str | None:
    """As in Prolog, a word with a capital is a variable, and so names no type."""
    return word if word and not word[0].isupper() and word[0] != "_" else None
