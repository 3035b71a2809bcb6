"""Whether a new model has earned the place of the current one."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

from foild.api.fitting import Session
from foild.api.partition import Partition
from foild.errors import InputError
from foild.jobs.baseline import later_than, newest_of
from foild.jobs.standing import Standing
from foild.jobs.tables import Record
from foild.model.file import from_json
from foild.model.needs import require_columns, used_views
from foild.model.rules import Fitted, Trial
from foild.task.job_settings import EMPTY, INCOMPLETE, SHIFTED, WORSE
from foild.task.task import Task


@dataclass(frozen=True)
class Incumbent:
    """The current run."""

    run: Record
    task_now: Task  # the job's, which may have changed since

    @cached_property
    def model(self) -> Fitted:
        return from_json(self.run["model"], "the stored model")

    @property
    def tested_model(self) -> Fitted:
        """As it was before it learned from its held-out examples."""
        return from_json(stored, "the stored model") if (stored := self.run["tested_model"]) else self.model

    def answers(self, session: Session, new: Fitted) -> bool:
        """Whether it predicts the same label as the new model, and can still read the source."""
        if _label_of(self.model) != _label_of(new):
            return False
        try:
            for each in (self.model, self.tested_model):
                require_columns(each, session.prepared.catalog)
        except InputError:
            return False
        return {*used_views(self.model), *used_views(self.tested_model)} <= set(new.target.views)


def _label_of(model: Fitted) -> object:
    target, classes, question = model.target, model.classes, model.question
    meaning = classes.numeric or (classes.groups[1] if classes.binary else set(classes.groups))
    return target.table, target.label, target.key, target.cutoff, meaning, question and question.labels


@dataclass(frozen=True)
class Verdict:
    standings: dict[str, Standing]  # the new model's, by the examples that they are of
    comparison: Record | None
    faults: dict[str, str]  # by the --allow that lets each through


def judge(
    session: Session, part: Partition, new: Fitted, trial: Trial, incumbent: Incumbent | None
) -> Verdict:
    """`new` was learned from the training part, and `trial` is on the rest."""
    backend = session.problem.backend
    standings = {"held-out": Standing.of(backend, part.test, new, trial)}
    if newest := newest_of(session.problem):
        standings["newest"] = Standing.of(backend, part.test.where(newest), new)
    faults, comparison = dict(_own_faults(new)), None
    if incumbent:
        earlier = (incumbent.run["baseline"] or {}).get("standings", {})
        for which in (each for each in standings if each in earlier):
            now, before = standings[which], Standing(**earlier[which])
            if (shift := " and ".join(now.shifts_from(before))) and not now.keeps_up_with(before):
                faults[SHIFTED] = f"on the {which} examples {shift}. Their labels may be wrong"
        which, ours, theirs = _side_by_side(session, part, new, standings["held-out"], incumbent)
        comparison = {
            "run": incumbent.run["run"],
            "on": which,
            "new": asdict(ours),
            "current": asdict(theirs),
        }
        if theirs.clearly_beats(ours):
            faults.pop(SHIFTED, None)  # the labels are not to blame, as the current model does better on them
            faults[WORSE] = f"it has {ours} on {which}, where run {incumbent.run['run']} has {theirs}"
    return Verdict(standings, comparison, faults)


def _own_faults(model: Fitted) -> Iterator[tuple[str, str]]:
    if not model.complete:
        yield INCOMPLETE, "its search was cut short"
    if not model.bodies():
        yield EMPTY, "it has no rule"


def _side_by_side(
    session: Session, part: Partition, new: Fitted, held_out: Standing, incumbent: Incumbent
) -> tuple[str, Standing, Standing]:
    """On examples that neither has seen. If the current model has seen all, its tested fit stands for it."""
    backend, until = session.problem.backend, (incumbent.run["baseline"] or {}).get("learned_until")
    if incumbent.run["tested_model"] and until is not None:
        unseen = later_than(backend.dialect, part.test, until)
        if (ours := Standing.of(backend, unseen, new)).skill is not None:
            which = f"the {ours.examples:,} examples since the current model learned"
            return which, ours, Standing.of(backend, unseen, incumbent.model)
    which = f"the {held_out.examples:,} held-out examples"
    return which, held_out, Standing.of(backend, part.test, incumbent.tested_model)
