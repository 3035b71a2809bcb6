"""A question in words."""

from foild.logic.names import Column, DataType
from foild.model.rules import Fitted
from foild.query.questions import unit_of
from foild.syntax.english import constant, number, singular, visible


def moment_in_words(seconds: float, cutoff: Column) -> str:
    unit = unit_of(cutoff)
    return number(seconds // unit) if unit else constant(seconds // 1, DataType.TIMESTAMP)


def question_lines(model: Fitted) -> list[str]:
    """What the examples are, and what their label says. A model of a stored table needs no such lines."""
    question, target = model.question, model.target
    if not question:
        return []
    timing, entity = question.timing, singular(visible(str(question.entity)))
    examples = f"each {entity}" + f", when: {_one_line(question.when)}" * bool(question.when)
    lines = [f"Examples  {examples}", f"Label     {_one_line(question.predict)}"]
    if timing and target.cutoff:
        first, last = (moment_in_words(each, target.cutoff) for each in (timing.first, timing.last))
        lines[1] += f", within {timing.within}"
        lines.append(
            f"Cut-offs  {first if first == last else f'every {timing.every} from {first} to {last}'}"
        )
    return lines


def _one_line(text: str) -> str:
    return visible(" ".join(text.split("\n")).strip())
