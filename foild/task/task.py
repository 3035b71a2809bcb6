"""The settings of a task. Keyword arguments, TOML keys and command-line flags all come from here."""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from foild.errors import InputError, suggestion
from foild.logic.durations import read_duration
from foild.logic.losses import LossName
from foild.logic.schedule import Span
from foild.logic.terms import Value
from foild.sources.connect import Access
from foild.sources.files.options import FileOptions
from foild.sources.files.purpose import Purpose
from foild.task import methods
from foild.task.methods import BOTTOM_SEARCHES, METHODS, SEEDED_SEARCHES, Method, methods_taking
from foild.task.setting import Setting, checked, declared, flag
from foild.task.task_file import read_task_file

MAX_DEPTH = 8
MAX_RULES = 200
_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*([KMGT])(i?)B?", re.IGNORECASE)
_LEAST_MEMORY = 64 * 10**6


FINE = "Fine points"  # these are in the manual, and left out of --help
RESEARCH = "Methods of the research papers"
QUESTION, WHAT, TIME, CATALOG = "Asking a question", "What to learn", "Time", "Correcting the catalog"
METHOD, BOUNDS, FILES = "Method", "Bounds", "Reading files"


@dataclass(frozen=True)
class Task:
    for_each: str | None = declared(None, "The entity: one example for each of its rows.", QUESTION, "TABLE")
    predict: str | None = declared(
        None, 'The label, such as "has no purchase" or "sum of purchase.total".', QUESTION, "TEXT"
    )
    within: str | None = declared(
        None, "The label looks this far ahead of each cut-off.", QUESTION, "DURATION"
    )
    when: str | None = declared(
        None, "Only the entities for which this holds at the cut-off.", QUESTION, "TEXT"
    )
    every: str | None = declared(None, "The time between cut-offs. Default: --within.", QUESTION, "DURATION")
    from_: str | None = declared(None, "The first cut-off.", QUESTION, "DATE")
    until: str | None = declared(
        None, "The last cut-off. Default: as late as the data allows.", QUESTION, "DATE"
    )

    target: str | None = declared(
        None, "The label. Each row of its table is an example.", WHAT, "TABLE.COLUMN"
    )
    positive: tuple[Value, ...] = declared(
        (),
        "The class to describe. Default: true or 1 for a flag, the rarer of two values, else every class.",
        WHAT,
        "VALUE",
        type=object,
    )
    where: str | None = declared(None, "Only these rows are examples.", WHAT, "SQL")
    key: tuple[str, ...] = declared(
        (), "A column of the examples' key, or of another table's.", WHAT, "[TABLE.]COLUMN"
    )
    pos: str | None = declared(
        None, "In place of --target: a table whose rows are the positives.", RESEARCH, "TABLE"
    )
    neg: str | None = declared(
        None, "The negatives for --pos. Default: all other combinations.", RESEARCH, "TABLE"
    )
    entity: str | None = declared(
        None, "What repeats among the examples, such as a customer. Default: a guess.", WHAT, "COLUMN"
    )

    time: str | None = declared(None, "Each example's cut-off: it sees only earlier rows.", TIME, "COLUMN")
    event_time: tuple[str, ...] = declared((), "The column that dates a table's rows.", TIME, "TABLE.COLUMN")
    undated: tuple[str, ...] = declared((), "A table whose rows are all known in advance.", TIME, "TABLE")
    label_delay: str | None = declared(
        None,
        "A label is known this long after its cut-off. Later examples may then use it.",
        TIME,
        "DURATION",
    )
    known_in_advance: tuple[str, ...] = declared(
        (),
        "A column whose values are known before the cut-off, whatever the audit says.",
        TIME,
        "TABLE.COLUMN",
    )

    exclude: tuple[str, ...] = declared(
        (), "Keep a table or column out of the rules. It takes *.", CATALOG, "TABLE[.COLUMN]"
    )
    only: tuple[str, ...] = declared(
        (), "Let the rules use nothing else. It takes *.", CATALOG, "TABLE[.COLUMN]"
    )
    include: tuple[str, ...] = declared(
        (), "Search a path that was named as not searched.", CATALOG, "TABLE[/TABLE...]"
    )
    link: tuple[str, ...] = declared((), "A link that is not declared.", CATALOG, "T.C=T.C")
    schema: tuple[str, ...] = declared((), "Read only this schema.", CATALOG, "NAME")
    infer: bool = declared(True, "Infer the keys and links that are not declared.", CATALOG, type=bool)

    method: str = declared("rules", "The learner.", METHOD, choices=tuple(METHODS))
    rules: str | None = declared(None, "Take these rules as written, and count them afresh.", METHOD, "FILE")
    extend: bool = declared(False, "Learn more beside the rules of --rules.", METHOD, type=bool)
    search: str | None = declared(None, "How a rule is searched for.", RESEARCH, choices=methods.SEARCHES)
    lookahead: str = declared("features", "How a join is judged.", RESEARCH, choices=methods.LOOKAHEADS)
    estimator: str = declared("auto", "How candidates are counted.", RESEARCH, choices=methods.ESTIMATORS)
    filter_size: int | None = declared(
        None,
        "With histogram or bayesnet: count this many leading candidates exactly.",
        RESEARCH,
        "F",
        type=int,
    )
    recursive: bool = declared(False, "Let the target appear in its own rules.", RESEARCH, type=bool)
    loss: str | None = declared(
        None,
        "For a number: the error to minimise. Default: by its shape.",
        METHOD,
        choices=tuple(map(str, LossName)),
    )
    seed: int = declared(0, "Picks the samples and the folds.", METHOD, "N", type=int, bounds=(0, 2**63 - 1))

    regression: bool | None = declared(
        None, "Whether a numeric label is a number to estimate.", FINE, type=bool
    )
    beam_width: int = declared(5, "The clauses that a beam keeps.", FINE, "N", type=int, bounds=(1, 1_000))
    template: tuple[str, ...] = declared((), "What to try together with a join.", FINE, "'TABLE -> NAME'")
    restart_after: int | None = declared(
        None,
        "The clauses that a randomised search tries from one start.",
        FINE,
        "N",
        type=int,
        bounds=(1, 10**7),
    )
    members: int | None = declared(None, "The size of an ensemble.", FINE, "N", type=int, bounds=(1, 2_000))
    recall: float | None = declared(
        None, "The point to take on the curve.", FINE, "R", type=float, bounds=(0, 1)
    )
    also: tuple[str, ...] = declared((), "A further column to model.", FINE, "TABLE.COLUMN")
    views: Mapping[str, Any] | None = declared(None, "Background knowledge, as SQL.", FINE, type=dict)
    bias: Mapping[str, Any] | None = declared(None, "The literals that rules may use.", FINE, type=dict)

    max_depth: int = declared(4, "Joins from the example.", BOUNDS, "N", type=int, bounds=(0, MAX_DEPTH))
    max_rules: int | None = declared(
        None, "Stop at this many rules.", BOUNDS, "N", type=int, bounds=(1, MAX_RULES)
    )
    time_limit: float | None = declared(
        None, "Then stop, with the best model so far.", BOUNDS, "SECONDS", type=float, bounds=(0.001, 10**7)
    )
    memory_limit: str | None = declared(None, "The engine's working memory, such as 2GB.", BOUNDS, "SIZE")

    date_order: str | None = declared(None, "How to read 03/04/2024.", FILES, choices=("dmy", "mdy", "ymd"))
    decimal: str | None = declared(None, "The decimal mark.", FILES, choices=("point", "comma"))
    encoding: str | None = declared(None, "The files' code page, such as cp1250.", FILES, "NAME")

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Task":
        """Check settings by name. `task` names a TOML file, which the others override; None means unset."""
        given = {name: value for name, value in settings.items() if value is not None}
        if (path := given.pop("task", None)) is not None:
            if not isinstance(path, str | os.PathLike):
                raise InputError(f"task must be the path of a TOML file, not {path!r}")
            given = _by_field(read_task_file(path)) | _by_field(given)
        given = _by_field(given)
        for name in given:
            if name not in SETTINGS:
                raise InputError(f'there is no setting "{name}".{suggestion(name, SETTINGS)}')
        task = cls(**{name: checked(name, SETTINGS[name], value) for name, value in given.items()})
        task._check_together()
        return task

    @property
    def chosen(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        settings = asdict(self).items()
        return {name.removesuffix("_"): value for name, value in settings if value != getattr(Task, name)}

    @property
    def spec(self) -> Method:
        """The method's row in the table of methods."""
        return METHODS[self.method]

    @property
    def access(self) -> Access:
        purpose = Purpose(
            label=self.target,
            classes=tuple(map(str, self.positive)),
            times=tuple(filter(None, (self.time, *self.event_time))),
            excluded=self.exclude,
            mentions=" ".join(
                str(value) for name, value in self.chosen.items() if name not in ("exclude", "rules")
            ),
            may_need_excluded=bool(self.time or self.for_each or self.rules),
        )
        files = FileOptions(self.date_order, self.decimal, self.encoding, purpose)
        scratch = self.spec.needs_scratch or bool(self.for_each or self.rules)
        return Access(_bytes(self.memory_limit), files, scratch=scratch)

    @property
    def delay(self) -> float:
        """The seconds from a cut-off until its label is known; 0 if that was not said."""
        return read_duration(self.label_delay, "--label-delay") if self.label_delay else 0

    @property
    def search_name(self) -> str:
        """The search to run. The neural estimator reads a bottom clause, so it changes the default."""
        return self.search or ("rrr" if self.estimator == "neural" else "greedy")

    @property
    def may_regress(self) -> bool:
        """Whether a label of numbers may be estimated, and not read as classes."""
        return self.spec.estimates_numbers and not self.positive and self.regression is not False

    @property
    def names_examples(self) -> bool:
        return bool(self.target or self.pos or self.for_each)

    def require_examples(self) -> None:
        if not self.names_examples:
            raise InputError(
                "nothing to learn. Ask a question with --for-each and --predict, name the label with"
                " --target TABLE.COLUMN, or name a relation with --pos"
            )

    def _check_together(self) -> None:
        self._check_method()
        self._check_question()
        if self.extend and not self.rules:
            raise InputError("--extend adds to written rules. Name their file with --rules")
        if self.regression and (self.positive or self.pos):
            raise InputError("--regression estimates a number, so it has no use for --positive or --pos")
        if self.target and self.pos:
            raise InputError("--target and --pos both name what to learn. Give one")
        if self.neg and not self.pos:
            raise InputError("--neg needs --pos")
        if self.pos and self.positive:
            raise InputError("--positive goes with --target. With --pos, the table's rows are the positives")
        if (self.event_time or self.undated) and not (self.time or self.within):
            raise InputError("--event-time and --undated need a cut-off. Name its column with --time")
        if self.delay and not (self.time and (self.target or self.for_each)):
            raise InputError("--label-delay needs a label and a cut-off. Name them with --target and --time")
        if self.filter_size is not None and self.estimator not in ("histogram", "bayesnet"):
            raise InputError("--filter-size needs --estimator histogram or bayesnet")
        self._check_search()
        _ = self.access  # which checks its own settings

    def _check_question(self) -> None:
        asked = [
            name for name, setting in SETTINGS.items() if setting.group == QUESTION and getattr(self, name)
        ]
        if not asked:
            return
        if not (self.for_each and self.predict):
            missing = "--predict TEXT" if self.for_each else "--for-each TABLE"
            raise InputError(f"{flag(asked[0])} is part of a question, which also needs {missing}")
        for name in ("target", "pos", "bias", "also"):
            if getattr(self, name):
                raise InputError(f"a question makes its own examples, so it takes no {flag(name)}")
        for name in ("time", "label_delay", "entity") if self.within else ("every", "from_", "until"):
            if getattr(self, name):
                why = "is known from --within, so leave it out" if self.within else "needs --within"
                raise InputError(f"{flag(name)} {why}")
        for name in ("within", "every"):
            if text := getattr(self, name):
                Span.read(text, flag(name))

    def _check_method(self) -> None:
        """Refuse a setting that the method would ignore. Spelling out what it does anyway is harmless."""
        method = self.spec
        for name in SETTINGS:
            value, others = getattr(self, name), methods_taking(name)
            if others and name not in method.settings and value not in (None, ()) and value is not False:
                raise InputError(f"{flag(name)} goes with --method {others}")
        for option, choices, value in (
            ("--estimator", method.estimators, self.estimator),
            ("--search", method.searches, self.search),
            ("--lookahead", method.lookaheads, self.lookahead),
        ):
            if value is not None and value not in choices.values:
                raise choices.refusal(method.name, option, value)
        if self.include and method.needs_scratch:
            raise InputError(f"--method {method.name} plans no join paths, so it takes no --include")
        if self.template and not method.takes_templates:
            raise method.lookaheads.refusal(method.name, "--template", self.template[0])

    def _check_search(self) -> None:
        """Refuse a setting that the search would ignore."""
        searches = self.spec.searches.values
        search = self.search_name if self.search_name in searches else searches[0]
        if self.estimator == "neural" and search not in BOTTOM_SEARCHES:
            raise InputError(
                f"--estimator neural needs a bottom clause, which --search {search} does not build."
                f" Use one of {', '.join(BOTTOM_SEARCHES)}"
            )
        if search in SEEDED_SEARCHES and (self.lookahead != Task.lookahead or self.template):
            raise InputError(
                f"--search {search} follows a seed example, so it takes no --lookahead or --template."
                " Leave one out"
            )
        if self.beam_width != Task.beam_width and search not in ("beam", "seed"):
            raise InputError("--beam-width goes with --search beam or seed")
        if self.restart_after and search not in BOTTOM_SEARCHES:
            raise InputError(f"--restart-after goes with --search {' or '.join(BOTTOM_SEARCHES)}")


SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Task)}
READING = ("memory_limit", "date_order", "decimal", "encoding")


def reading_access(settings: Mapping[str, Any], write: bool = False) -> Access:
    """Check the settings that apply where a model is used, not learned."""
    for name in settings:
        if name not in READING:
            raise InputError(f'there is no setting "{name}" here.{suggestion(name, READING)}')
    return replace(Task.of(settings).access, write=write)


def _by_field(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Python reserves the word "from"."""
    return {"from_" if name == "from" else name: value for name, value in settings.items()}


def _bytes(size: str | None) -> int | None:
    if size is None:
        return None
    if not (parts := _SIZE.fullmatch(size.strip())):
        raise InputError(f'--memory-limit must be a size such as 500MB or 2GB, not "{size}"')
    unit: int = (1024 if parts[3] else 1000) ** (1 + "KMGT".index(parts[2].upper()))
    if (amount := int(float(parts[1]) * unit)) < _LEAST_MEMORY:
        raise InputError(f'--memory-limit must be at least 64MB, not "{size}"')
    return amount
