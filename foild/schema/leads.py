"""What speaks for an inferred link, and against one that was nearly inferred."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass

from foild.schema.links import Link
from foild.schema.probe import Inclusion, Probe

_LEAST_SHARE = 0.25  # of a near miss
_MOST_MEASURED = 100


@dataclass(frozen=True)
class Lead:
    """A link that inference weighed. Its values are counted only when they are shown."""

    link: Link
    reason: str  # why it was made, or why not

    @property
    def flag(self) -> str:
        return f"--link {shlex.quote(str(self.link))}"

    def inclusion(self, probe: Probe) -> Inclusion:
        child, parent = self.link.child, self.link.parent
        if len(child.columns) > 1:
            return probe.inclusion(child.table, child.columns, parent.table, parent.columns)
        sample = probe.sample(child.table, child.columns[0])
        return Inclusion(len(probe.held(parent.table, parent.columns[0], sample)), len(sample))


def likeliest(misses: Iterable[Lead], probe: Probe) -> list[tuple[Lead, Inclusion]]:
    """The near misses whose values give them some support, the best first."""
    measured = [(lead, lead.inclusion(probe)) for lead in list(misses)[:_MOST_MEASURED]]
    supported = (each for each in measured if each[1].share >= _LEAST_SHARE)
    return sorted(supported, key=lambda each: -each[1].share)
