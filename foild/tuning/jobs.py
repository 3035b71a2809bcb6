"""When a job holds a model back, and when `monitor` raises an alarm.

Skill is 0 for a guess and 1 for a flawless model: twice the AUROC less 1, or the share that it saves of a
constant's MAE.
"""

from typing import Final


class Gates:
    clear_skill: Final = (
        0.04  # between two models; a resample of the examples moves a list of rules by half that
    )
    clear_errors: Final = 2.0  # standard errors that such a difference must also exceed
    kept_skill: Final = 0.6  # of what the current model showed; seasons move it by far less
    level_factor: Final = 3.0  # by which the label's odds, or its mean, may change
    newest_parts: Final = 12  # the newest examples are the last of so many equal parts: a month of a year
    least_rows: Final = 0.5  # of the published ones, for a new version to replace them


class Alarms:
    sure_errors: Final = 4.0  # standard errors; many figures are read each day, and an alarm wakes someone
    least_change: Final = 0.02  # of the examples, in a rule's coverage
    score_bins: Final = 10
    gaps_of_silence: Final = 2.0  # times a table's longest usual gap, before it counts as stale
    usual_gaps: Final = 90  # the latest days with rows, whose gaps are taken as usual
