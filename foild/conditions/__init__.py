"""The kinds of condition that a rule can hold. Importing one here registers it.

A clause is a conjunction of conditions about one row, at the top the example's. `Exists` brings in a row of
another table, and its body is about that row. So a clause is a tree, and needs no variable names.
"""

from foild.conditions.age import AgeTest as AgeTest
from foild.conditions.aggregate.condition import Aggregate as Aggregate
from foild.conditions.aggregate.measured import Measured as Measured
from foild.conditions.base import Clause as Clause
from foild.conditions.base import Condition as Condition
from foild.conditions.base import simplify as simplify
from foild.conditions.compare import Compare as Compare
from foild.conditions.date_part import DatePartTest as DatePartTest
from foild.conditions.exists import Exists as Exists
from foild.conditions.filled import FilledTest as FilledTest
from foild.conditions.gap import Gap as Gap
from foild.conditions.lead import LeadTest as LeadTest
from foild.conditions.ratio import Ratio as Ratio
from foild.conditions.succession import Succession as Succession
from foild.conditions.test import Test as Test
