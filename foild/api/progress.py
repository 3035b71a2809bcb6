"""The events that a caller's `progress` function gets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from foild.errors import InputError
from foild.model.rules import Fitted
from foild.render.text import rule_text


@dataclass(frozen=True)
class Progress:
    callback: Callable[[dict[str, Any]], object] | None = None
    fold: int | None = None
    folds: int | None = None

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"progress must be a function of one argument, not {self.callback!r}")

    def tell(
        self, stage: Literal["reading", "searching", "testing", "done"], model: Fitted | None = None
    ) -> None:
        if self.callback is not None:
            rules = [rule_text(model, rule) for rule in model.rules] if model else []
            self.callback({"stage": stage, "rules": rules, "fold": self.fold, "folds": self.folds})


SILENT = Progress()
