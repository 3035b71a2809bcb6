"""An age's threshold means whole microseconds, in Prolog as in SQL."""

from datetime import datetime

from foild.conditions import AgeTest
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Classes, Target
from foild.logic.terms import Op
from foild.model.rules import Rule, RuleList
from tests.reference.prolog import needs_swipl, prolog_predictions

ID, LABEL = Column("id", DataType.INTEGER), Column("y", DataType.INTEGER)
SEEN, CUTOFF = Column("seen", DataType.TIMESTAMP), Column("cutoff", DataType.TIMESTAMP)


@needs_swipl
def test_prolog_rounds_a_threshold_just_short_of_a_microsecond(tmp_path):
    target = Target(TableName("t"), (ID,), LABEL, CUTOFF)
    older = AgeTest(SEEN, Op.GT, (0.95e-6 / 86_400,))
    rule = Rule((older,), 1, (0, 9), (0, 9))
    model = RuleList(target, Classes(((0,), (1,)), binary=True), (rule,), (9, 0), (9, 9), "rules")
    rows = [
        {ID: gap, SEEN: datetime(2024, 1, 1), CUTOFF: datetime(2024, 1, 1, microsecond=gap)} for gap in (1, 2)
    ]
    found = prolog_predictions(tmp_path, model, {target.table: rows})
    assert sorted((key, value) for (key,), (value, _) in found) == [(1, 0), (2, 1)]
