"""The pages of the manual, their fenced blocks, and the commands and output in those."""

import re
import shlex
import textwrap
from dataclasses import dataclass

from tests.databases import ROOT

_FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Command:
    line: str
    shown: str = ""  # what the page says that it prints

    @property
    def words(self):
        return shlex.split(self.line, comments=True)


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str

    @property
    def file_name(self):
        """A block that starts with a comment such as `# task.toml` is that file."""
        named = re.match(r"(?:#|%|--) ([\w/-]+\.\w+)\n", self.text)
        return named[1] if named else None

    @property
    def commands(self):
        text = re.sub(r"\\\n\s*", "", self.text)
        if text.startswith("$ "):
            return [Command(*each.split("\n", 1)) for each in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
        if self.language == "sh":
            return [each for each in map(Command, text.splitlines()) if each.words]
        return []


@dataclass(frozen=True)
class Page:
    name: str
    text: str

    @property
    def blocks(self):
        found = list(_FENCED.finditer(self.text))
        assert 2 * len(found) == len(re.findall(r"```|~~~", self.text)), f"{self.name} has a stray fence"
        lines = (self.text.count("\n", 0, each.start()) + 1 for each in found)
        return [
            Block(f"{self.name}:{line}", each[2], textwrap.dedent(each[3]))
            for line, each in zip(lines, found, strict=True)
        ]

    @property
    def spans(self):
        """The code in its sentences and tables."""
        return re.findall(r"`([^`]+)`", re.sub(r"``.*?``", "", _FENCED.sub("", self.text)))


PAGES = [
    Page(path.relative_to(ROOT).as_posix(), path.read_text("utf-8"))
    for path in (
        ROOT / "README.md",
        *sorted(ROOT.glob("docs/**/*.md")),
        ROOT / "CHANGELOG.md",
        ROOT / "examples" / "README.md",
    )
]


def is_excerpt(shown, printed):
    """Whether these whole lines follow one another in what was printed. A line `...` is a gap."""
    rest = "\n" + "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
    for part in re.split(r"^ *\.\.\.$", shown, flags=re.MULTILINE):
        if part := part.strip("\n"):
            _, found, rest = rest.partition(f"\n{part}\n")
            if not found:
                return False
            rest = f"\n{rest}"
    return True
