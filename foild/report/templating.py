"""Filling the templates. Everything that goes into one is escaped, unless it is the report's own file."""

from functools import cache
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup, escape

from foild.render.claims import amount, counted, mean_count, percent
from foild.render.question import question_lines
from foild.report.figures import score
from foild.syntax.english import visible


def render(name: str, **values: object) -> str:
    return _environment().get_template(name).render(values)


def source(name: str) -> str:
    return (files("foild.report") / "templates" / name).read_text("utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(source),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        counted=counted, score=score, visible=visible, thousands="{:,}".format, verbatim=_verbatim
    )
    environment.filters.update(amount=amount, mean_count=mean_count, percent=percent)
    environment.filters.update(question_lines=question_lines)
    return environment


def _verbatim(text: str) -> Markup:
    """A browser would read a bare carriage return as a line feed, and so change a constant in SQL."""
    return escape(text).replace("\r", Markup("&#13;"))
