"""Stored analyses, for pipelines. These names are public; the modules below may change in any release."""

from foild.jobs.interface import Jobs
from foild.jobs.outcomes import Rejected

__all__ = ["Jobs", "Rejected"]


def __dir__() -> list[str]:
    """Python would also list each private module that has been imported."""
    return [name for name in globals() if name in __all__ or name.startswith("__")]
