"""Learn short, readable rules across the tables of a database.

These names are the whole public interface. The modules below them may change in any release.
"""

from foild.api.check import Check
from foild.api.entry import check, evaluate, examples, learn, load
from foild.api.evaluation import Evaluation
from foild.api.model import Model
from foild.errors import FoildError, InputError

__all__ = [
    "Check",
    "Evaluation",
    "FoildError",
    "InputError",
    "Model",
    "check",
    "evaluate",
    "examples",
    "learn",
    "load",
]


def __dir__() -> list[str]:
    """Python would also list each private module that has been imported."""
    return [name for name in globals() if name in __all__ or name.startswith("__")]
