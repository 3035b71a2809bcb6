"""A model as one SELECT."""

from collections.abc import Callable

from foild.db.dialects.base import Dialect
from foild.db.dialects.export import ExportDialect
from foild.errors import InputError
from foild.logic.target import ROW_NUMBER
from foild.model.forest import Forest
from foild.model.needs import examples_asked, stored_columns, used_views
from foild.model.rules import Fitted, RuleList
from foild.query.examples import Examples, user_filter
from foild.query.prediction import predictions
from foild.query.questions import own_filters
from foild.query.relations import CLOSED_WORLD_LIMIT
from foild.query.scores import Scores
from foild.query.views.inlining import with_views
from foild.render.acting import EVERY_PREDICTION, PredictionRequest, acted_on, reasons_of
from foild.render.sentences import clause_text
from foild.syntax.select import Query, subquery

_EXAMPLES = "foild_examples"
_FILTER = "\0where\0"  # replaced last: the indenting of subqueries knows only two engines' quotes


def model_sql(
    model: Fitted,
    dialect: Dialect,
    request: PredictionRequest = EVERY_PREDICTION,
    query: Callable[[Dialect, Examples], Query] | None = None,
) -> str:
    """SQL that runs without foild: the predictions, unless another `query` is given."""
    dialect = with_views(dialect, used_views(model))
    guard, prefix, where = _guard(model, dialect), "", request.where
    if asked := examples_asked(model, dialect, request.at):
        rows = subquery(asked.sql)
        if model.question and model.question.timing:  # many joins name them
            prefix, rows = f"WITH {_EXAMPLES} AS {rows}\n", _EXAMPLES
        dialect = dialect.with_stand_ins({model.target.table: rows})
    examples = Examples(model.target, own_filters(model.question) + (() if where is None else (_FILTER,)))
    inner = query(dialect, examples) if query else prediction_query(model, dialect, examples, request)
    sql = prefix + acted_on(Query(inner.sql + guard, inner.joins), model, dialect, request).sql
    return sql if where is None else sql.replace(_FILTER, user_filter(dialect, where))


def _guard(model: Fitted, dialect: Dialect) -> str:
    """Refuse what the dialect would get wrong. Returns a clause that does so for what only the data shows."""
    if model.target.key == (ROW_NUMBER,) and not dialect.keeps_row_order:
        raise InputError(
            f"this model's examples have no key but their place in the table, which SQL for {dialect.name}"
            " cannot rely on. Learn it again with --key"
        )
    if not isinstance(dialect, ExportDialect):
        return ""
    uses = dict.fromkeys((table, column.stored) for table, column in stored_columns(model))
    dialect.check(uses)
    if model.target.domains and sum(model.totals) > 0.9 * CLOSED_WORLD_LIMIT:
        raise dialect.cannot("the sample that stands for a large closed world")
    return dialect.guard(uses)


def prediction_query(
    model: Fitted, dialect: Dialect, examples: Examples, request: PredictionRequest = EVERY_PREDICTION
) -> Query:
    """The model's own predictions, with their reasons if asked. `acted_on` does the rest of the request."""
    request.check(model)
    if isinstance(model, Forest):
        reasons = reasons_of(model) if request.reasons else None
        return Scores(dialect, examples, model.scores, model.classes).predictions(reasons)
    assert isinstance(model, RuleList)
    outcomes = [(model.classes.value(index), probability) for index, probability in model.outcomes()]
    texts = [clause_text(body, model.target) for body in model.bodies()] if request.reasons else None
    return predictions(dialect, examples, model.bodies(), outcomes, texts)
