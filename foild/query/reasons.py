"""The column `reason` of a sum of trees: the texts whose questions an example answers with yes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from foild.clauses.decision import Question
from foild.db.dialects.base import Dialect

_SEPARATOR = "; "


class Reason(NamedTuple):
    questions: tuple[Question, ...]
    text: str


@dataclass(frozen=True)
class Reasons:
    listed: tuple[Reason, ...]
    most: int  # for one example; the first ones are taken

    def questions(self) -> list[Question]:
        return list(dict.fromkeys(question for each in self.listed for question in each.questions))

    def sql(self, dialect: Dialect, answers: Mapping[Question, str]) -> str:
        """`answers` names a column of 1 or 0 for each question. With no reason to give, it is NULL."""
        if not self.listed:
            return no_reason(dialect)
        applies = [" * ".join(map(answers.__getitem__, each.questions)) or "1" for each in self.listed]
        if self.most == 1:
            pairs = zip(applies, self.listed, strict=True)
            whens = (f"\n    WHEN {sql} = 1 THEN {dialect.string(each.text)}" for sql, each in pairs)
            return f"CASE{''.join(whens)} END"
        parts = []
        for place, each in enumerate(self.listed):
            has_room = f" AND {' + '.join(applies[:place])} < {self.most}" * (place >= self.most)
            text = dialect.string(_SEPARATOR + each.text)
            parts.append(f"\n    CASE WHEN {applies[place]} = 1{has_room} THEN {text} ELSE '' END")
        return f"nullif(substr({dialect.concatenated(parts)}, {len(_SEPARATOR) + 1}), '')"


def no_reason(dialect: Dialect) -> str:
    return dialect.as_text("NULL")
