"""Finding the views through which a job could learn from its own predictions."""

from foild.api.session import read_catalog
from foild.db.catalog import Catalog, Table
from foild.jobs.definition import Job
from foild.jobs.publishing import Publication
from foild.logic.target import views_behind
from foild.schema.lookup import Lookup, spell
from foild.sources.connect import connect
from foild.task.task import Task


def views_of_predictions(job: Job, source: str, task: Task) -> list[str]:
    """Raises if the name that the job publishes under belongs to something else."""
    if not job.definition.publish:
        return []
    with connect(source, task.access) as backend:
        catalog = read_catalog(backend, task)
        live = Publication.of(backend, catalog, job)
        published = (live, live.history)[: 1 + job.definition.keep_history]
        readers = {view for each in published if each.form() for view in each.readers()}
    lookup = Lookup(catalog)
    examples = [lookup.column(task.target)[0]] if task.target else []
    examples += map(lookup.table, filter(None, (task.pos, task.neg, task.for_each)))
    showing = Catalog(tuple(Table(each, ()) for each in readers), catalog.default_schema)
    left_out = [table.name for table in catalog.tables if showing.find(table.name)]
    for view in catalog.views:
        behind = views_behind(catalog.views, [view])
        if any(showing.read_by(each, name) for each in behind for name in each.tables_read(behind)):
            left_out.append(view.table)
    return [spell(each) for each in left_out if each not in {table.name for table in examples}]
