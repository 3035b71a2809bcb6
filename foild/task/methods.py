"""The table of learning methods. Validation, dispatch, help, titles and the manual all read it."""

from dataclasses import dataclass
from enum import Enum, auto

from foild.errors import InputError

BOTTOM_SEARCHES = ("dtd", "rtd", "rrr", "gsat", "walksat")  # these build a seed example's bottom clause
SEEDED_SEARCHES = ("seed", *BOTTOM_SEARCHES)
SEARCHES = ("greedy", "beam", *SEEDED_SEARCHES)
ESTIMATORS = ("auto", "exact", "sample", "histogram", "bayesnet", "neural")
LOOKAHEADS = ("features", "macros", "determinate", "none", "0", "1", "2", "3")


class ModelForm(Enum):
    """What a method's model is, which decides how it is printed and explained."""

    RULE_LIST = auto()
    SCORECARD = auto()
    TREE = auto()
    SUM_OF_TREES = auto()
    MEAN_OF_TREES = auto()
    VOTE_OF_LISTS = auto()
    VOTE_OF_RULES = auto()
    L_OF_K_RULES = auto()  # "at least L of these K rules hold", for each level of recall
    BAYES_NET = auto()  # over rules
    NETWORK = auto()  # over columns: a CLP(BN) program


@dataclass(frozen=True)
class Choices:
    """The values of a setting that a method takes, its default first, and why it refuses the others."""

    values: tuple[str, ...]
    why: str = ""  # may hold {method} and {value}

    def refusal(self, method: str, option: str, value: str) -> InputError:
        advice = f"Use {option} {' or '.join(self.values)}" if len(self.values) > 1 else "Leave it out"
        return InputError(f"{self.why.format(method=method, value=value)}. {advice}")


_ANY_SEARCH, _ANY_ESTIMATOR, _ANY_LOOKAHEAD = Choices(SEARCHES), Choices(ESTIMATORS), Choices(LOOKAHEADS)
_GREEDY = Choices(
    ("greedy",), "--method {method} makes each choice greedily, so it takes no --search {value}"
)
_NOT_NEURAL = Choices(
    tuple(each for each in ESTIMATORS if each != "neural"),
    "--estimator neural guides a search for rules, which --method {method} does not use",
)


@dataclass(frozen=True)
class Method:
    name: str  # as --method takes it, and as model files store it
    title: str
    learner: str  # the module with its `learn`: text, so that only the one in use is imported
    form: ModelForm
    settings: tuple[str, ...] = ()  # those that it takes and some other method refuses
    searches: Choices = _ANY_SEARCH
    estimators: Choices = _ANY_ESTIMATOR
    lookaheads: Choices = _ANY_LOOKAHEAD
    numeric_estimators: tuple[str, ...] = ()  # those that it takes when it estimates a number
    needs_scratch: bool = False  # it keeps intermediate results in temporary tables
    in_help: bool = False  # --help names it, and leaves the others to the docs

    @property
    def estimates_numbers(self) -> bool:
        return "regression" in self.settings

    @property
    def takes_templates(self) -> bool:
        return self.lookaheads == _ANY_LOOKAHEAD


_BAGGING, _COMBINING = "foild.learners.ensembles.bagging", "foild.learners.ensembles.combining"
_OF_ONE_SAMPLE = Choices(
    ("auto", "histogram", "bayesnet"),
    "--method {method} re-weighs one sample, so it takes no --estimator {value}",
)
_TABLE = (
    Method(
        "rules",
        "Rule covering",
        "foild.learners.rules.covering",
        ModelForm.RULE_LIST,
        ("rules",),
        in_help=True,
    ),
    Method(
        "scorecard",
        "Scorecard",
        "foild.learners.scorecard",
        ModelForm.SCORECARD,
        ("regression", "loss", "rules"),
        searches=_GREEDY,
        estimators=_OF_ONE_SAMPLE,
        numeric_estimators=_OF_ONE_SAMPLE.values,
        in_help=True,
    ),
    Method(
        "tree",
        "TILDE",
        "foild.learners.tree",
        ModelForm.TREE,
        ("regression", "loss"),
        searches=Choices(
            ("greedy", "beam"),
            "--search {value} starts from an example of one class, and a tree's node has none",
        ),
        estimators=_NOT_NEURAL,
        numeric_estimators=("auto", "sample"),  # the others count classes
        in_help=True,
    ),
    Method(
        "boost",
        "Boosting",
        "foild.learners.boosting",
        ModelForm.SUM_OF_TREES,
        ("regression", "loss", "members"),
        searches=_GREEDY,
        estimators=_OF_ONE_SAMPLE,
        numeric_estimators=_OF_ONE_SAMPLE.values,
        in_help=True,
    ),
    Method(
        "foil-d",
        "FOIL-D",
        "foild.learners.foil_d",
        ModelForm.RULE_LIST,
        ("recursive", "rules"),
        searches=_GREEDY,
        estimators=_NOT_NEURAL,
        lookaheads=Choices(
            ("features",),
            "--method foil-d adds one literal at a time, so it takes no --lookahead or --template",
        ),
        needs_scratch=True,
    ),
    Method("bagging", "Bagging", _BAGGING, ModelForm.VOTE_OF_LISTS, ("members",)),
    Method(
        "seeds",
        "Different seeds",
        _BAGGING,
        ModelForm.VOTE_OF_LISTS,
        ("members",),
        searches=Choices(
            tuple(each for each in SEARCHES if each != "dtd"),
            "--search dtd takes its seeds in one order, so --method seeds would repeat one theory",
        ),
    ),
    Method(
        "gleaner",
        "Gleaner",
        "foild.learners.ensembles.gleaner",
        ModelForm.L_OF_K_RULES,
        ("members", "recall"),
        searches=Choices(("rrr",), "--method gleaner searches by rrr, so it takes no --search {value}"),
        lookaheads=Choices(
            ("features",), "--method gleaner follows seed examples, so it takes no --lookahead or --template"
        ),
    ),
    Method(
        "decorate", "DECORATE", "foild.learners.ensembles.decorate", ModelForm.MEAN_OF_TREES, ("members",)
    ),
    Method("vote", "Voting", _COMBINING, ModelForm.VOTE_OF_RULES),
    Method("naive-bayes", "Naive Bayes", _COMBINING, ModelForm.BAYES_NET),
    Method("tan", "Tree-augmented naive Bayes", _COMBINING, ModelForm.BAYES_NET),
    Method("sparse-candidate", "A sparse-candidate Bayes net", _COMBINING, ModelForm.BAYES_NET),
    Method("clpbn", "CLP(BN)", "foild.learners.clpbn", ModelForm.NETWORK, ("also",), _GREEDY, _NOT_NEURAL),
)
METHODS = {method.name: method for method in _TABLE}


def methods_taking(setting: str) -> str:
    """Return the names of the methods that list a setting, as "a, b or c". Empty if all take it."""
    *others, last = [method.name for method in _TABLE if setting in method.settings] or [""]
    return f"{', '.join(others)} or {last}" if others else last
