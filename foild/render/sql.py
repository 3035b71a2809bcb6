"""A model as one SELECT."""

from collections.abc import Callable

from foild.db.dialects.base import Dialect
from foild.db.dialects.export import ExportDialect
from foild.errors import InputError
from foild.logic.target import ROW_NUMBER
from foild.model.forest import Forest
from foild.model.needs import used_columns, used_views
from foild.model.rules import Fitted, RuleList
from foild.query.examples import Examples, user_filter
from foild.query.prediction import predictions
from foild.query.relations import CLOSED_WORLD_LIMIT
from foild.query.scores import Scores
from foild.query.views.inlining import with_views
from foild.syntax.select import Query

_FILTER = "\0where\0"  # replaced last: the indenting of subqueries knows only two engines' quotes


def model_sql(
    model: Fitted,
    dialect: Dialect,
    where: str | None = None,
    query: Callable[[Fitted, Dialect, Examples], Query] | None = None,
) -> str:
    """SQL that runs without foild: the predictions, unless another `query` is given."""
    dialect = with_views(dialect, used_views(model))
    if model.target.key == (ROW_NUMBER,) and not dialect.keeps_row_order:
        raise InputError(
            f"this model's examples have no key but their place in the table, which SQL for {dialect.name}"
            " cannot rely on. Learn it again with --key"
        )
    guard = ""
    if isinstance(dialect, ExportDialect):
        uses = dict.fromkeys((table, column.stored) for table, column in used_columns(model))
        dialect.check(uses)
        if model.target.domains and sum(model.totals) > 0.9 * CLOSED_WORLD_LIMIT:
            raise dialect.cannot("the sample that stands for a large closed world")
        guard = dialect.guard(uses)
    examples = Examples(model.target, () if where is None else (_FILTER,))
    sql = (query or prediction_query)(model, dialect, examples).sql
    return (sql if where is None else sql.replace(_FILTER, user_filter(dialect, where))) + guard


def prediction_query(model: Fitted, dialect: Dialect, examples: Examples) -> Query:
    for column in model.target.key:
        if column.name.casefold() in ("prediction", "probability"):
            raise InputError(f'the key "{column.name}" has the name of a result. Rename it in a view')
    if isinstance(model, Forest):
        return Scores(dialect, examples, model.scores, model.classes).predictions()
    assert isinstance(model, RuleList)
    outcomes = [(model.classes.value(index), probability) for index, probability in model.outcomes()]
    return predictions(dialect, examples, [rule.body for rule in model.rules], outcomes)
