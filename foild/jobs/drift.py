"""Watching a model: where its rules hold, how its scores spread, and how it does as labels arrive."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from foild.api.trials import trial_of
from foild.db.backend import Backend
from foild.jobs.baseline import population_of
from foild.jobs.definition import Definition
from foild.jobs.standing import Standing, odds_differ, share_error
from foild.jobs.tables import Record
from foild.model.rules import Fitted
from foild.query.examples import Examples
from foild.render.claims import percent
from foild.render.monitoring import COVERAGE, DRIFT, EXAMPLES, PRECISION, Reading
from foild.render.text import rule_text
from foild.tuning.jobs import Alarms


class Drift:
    """Compares with a run's baseline. One from before there were baselines has its model's own counts."""

    def __init__(self, model: Fitted, baseline: Record, limits: Definition) -> None:
        self._model, self._baseline, self._limits = model, baseline, limits
        self._totals = baseline.get("totals") or model.totals
        self._covers = baseline.get("covers") or [rule.covers for rule in model.rules]
        self._texts = [rule_text(model, rule) for rule in model.rules]

    def of_population(self, backend: Backend, examples: Examples) -> Iterator[Reading]:
        trained = self._baseline.get("population") or {
            "examples": sum(self._totals),
            "covered": map(sum, self._covers),
        }
        found = population_of(backend, examples, self._model, trained.get("step"))
        count, before = found["examples"], trained["examples"]
        yield Reading(EXAMPLES, "", count, before, None if count else "there is no example to predict")
        if not (count and before):
            return
        for text, now, then in zip(self._texts, found["covered"], trained["covered"], strict=True):
            share, usual = now / count, then / before
            margin = Alarms.sure_errors * math.hypot(share_error(share, count), share_error(usual, before))
            is_far = odds_differ(share, usual, self._limits.max_coverage_change)
            alarm = f"this holds for {percent(share)} of the examples, and did for {percent(usual)}: {text}"
            is_sure = abs(share - usual) > max(margin, Alarms.least_change)
            yield Reading(COVERAGE, text, share, usual, alarm if is_far and is_sure else None)
        if "scores" in found:
            index, limit = stability_index(trained["scores"], found["scores"]), self._limits.max_drift
            alarm = f"the scores have drifted: their stability index is {index:.2f}, above {limit:g}"
            by_chance = Alarms.sure_errors * Alarms.score_bins * (1 / count + 1 / before)
            yield Reading(DRIFT, "", index, limit, alarm if index > max(limit, by_chance) else None)

    def of_outcomes(self, backend: Backend, examples: Examples) -> Iterator[Reading]:
        """`examples` are labelled."""
        model = self._model
        if not any((trial := trial_of(backend, examples, model, "")).totals):
            return
        standing, recorded = Standing.of(backend, examples, model, trial), self._baseline.get("standings")
        before = Standing(**recorded["held-out"]) if recorded else standing
        shifts = " and ".join(standing.shifts_from(before))
        alarm = f"on {standing.examples:,} labelled examples {shifts}" if shifts else None
        yield Reading(standing.measure, "", standing.score, before.score if recorded else None, alarm)
        for place, rule in enumerate(() if model.classes.numeric else model.rules):
            index = 1 if model.classes.binary else rule.describes
            now, then = trial.covers[place], self._covers[place]
            if not (any(now) and any(then)):
                continue
            rate, usual = now[index] / sum(now), then[index] / sum(then)
            lead = rate - trial.totals[index] / sum(trial.totals)
            usual_lead = usual - self._totals[index] / sum(self._totals)
            lost = (usual_lead - lead) * math.copysign(1, usual_lead)
            margin = Alarms.sure_errors * math.hypot(
                share_error(rate, sum(now)), share_error(usual, sum(then))
            )
            text = self._texts[place]
            alarm = f"the rate is {percent(rate)} where this holds, and was {percent(usual)}: {text}"
            is_lost = lost > max(margin, self._limits.max_precision_loss * abs(usual_lead))
            yield Reading(PRECISION, text, rate, usual, alarm if is_lost else None)


def stability_index(before: Sequence[Sequence[int]], after: Sequence[Sequence[int]]) -> float:
    """Each lists scores with their counts. The bins hold equal shares of the first, where ties allow."""
    old, new = (np.array(each, np.float64).reshape(-1, 2).T for each in (before, after))
    quantiles = np.arange(1, Alarms.score_bins) / Alarms.score_bins * old[1].sum()
    tops = old[0][np.searchsorted(old[1].cumsum(), quantiles)]
    edges = np.unique([*tops, *old[0][old[0] < tops[-1]][-1:]])  # so that a top score of many has its own bin
    counts = [np.bincount(np.searchsorted(edges, each[0]), each[1], len(edges) + 1) for each in (old, new)]
    then, now = ((each + 0.5) / (each + 0.5).sum() for each in counts)
    return float(((now - then) * np.log(now / then)).sum())
