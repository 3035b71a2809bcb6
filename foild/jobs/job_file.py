"""A job as one TOML file: its name, its source, and its settings under the names of their flags."""

import os
from pathlib import Path

from foild.errors import InputError
from foild.jobs.definition import Definition, Job
from foild.jobs.sources import beside
from foild.model.atomic import quoted
from foild.task.task_file import read_task_file, task_file_text


def read_job_file(path: str | os.PathLike[str], source: str | None = None) -> tuple[str, Definition]:
    """Its paths start from its own folder. `source` serves if the file names none."""
    settings, folder = read_task_file(path, "the job file"), os.path.dirname(os.path.expanduser(path))
    name, own_source = settings.pop("name", Path(path).stem), settings.pop("source", None)
    if isinstance(task := settings.pop("task", None), dict):
        settings = {key.replace("-", "_"): value for key, value in task.items()} | settings
    elif task is not None:
        settings["task"] = os.path.join(folder, os.path.expanduser(str(task)))
    if not isinstance(source := beside(folder, own_source) if isinstance(own_source, str) else source, str):
        raise InputError(f'{quoted(path)} names no source. Add a line such as: source = "env:SHOP_URL"')
    return name, Definition.of(source, settings)


def job_file_text(job: Job) -> str:
    return task_file_text({"name": job.name} | job.definition.flat() | {"refit": bool(job.definition.refit)})
