"""The description-length tests for a literal and a rule, which keep FOIL from fitting noise."""

from dataclasses import dataclass

from foild.clauses.literals import Body
from foild.logic.evidence import ClassCounts
from foild.logic.foil_measures import Effect, explained_bits, gain, greatest_gain, listing_bits, rule_bits
from foild.tuning.variants import FoilD


@dataclass(frozen=True)
class Draft:
    """A rule under construction."""

    body: Body
    bits: tuple[float, ...]  # the length of each literal
    covers: ClassCounts  # negative examples, and positive ones that no earlier rule covers

    @property
    def length(self) -> float:
        return rule_bits([bits for bits in self.bits if bits])

    @property
    def chosen(self) -> int:
        """The number of literals chosen for their gain: all but the lookups, which cost no bits."""
        return sum(bits > 0 for bits in self.bits)

    @property
    def precise(self) -> bool:
        return self.covers.precision >= FoilD.least_precision


def pays(general: ClassCounts, specific: ClassCounts, bits: float) -> bool:
    """Whether literals of `bits` in length justify narrowing a rule from `general` to `specific`."""
    if not specific.positives or specific.negatives >= general.negatives:
        return False
    gained = gain(general, Effect(*specific, specific.positives))
    return gained >= FoilD.decisive_gain * greatest_gain(general) or explained_bits(general, specific) >= bits


def is_affordable(draft: Draft, everything: ClassCounts) -> bool:
    """FOIL's restriction: a rule must be no longer than a list of the positives that it covers."""
    covered = draft.covers.positives
    major = covered > 1 and covered >= FoilD.major_rule * everything.positives
    return major or covered == everything.positives or draft.length <= listing_bits(everything.total, covered)


def beats_chance(draft: Draft, uncovered: ClassCounts) -> bool:
    """Whether a rule saves its length in the labels. On large data FOIL's restriction alone admits noise."""
    major = draft.covers.positives >= FoilD.major_rule * uncovered.positives
    return major or explained_bits(uncovered, draft.covers) >= draft.length


def is_fragment(draft: Draft, uncovered: ClassCounts) -> bool:
    """Whether a rule is long and covers little. Where no clean rule exists, FOIL finds hundreds of these."""
    return draft.chosen > FoilD.short_rule and draft.covers.positives < FoilD.sliver * uncovered.positives
