"""Tuning of the audit: what counts as a time, and as evidence of a leak."""


class Times:
    """Recognising times, and choosing the one that dates a table."""

    fitting = 0.9  # of a column's values must fit a form; the rest may be placeholders
    least_values = 10  # different ones, for values alone to show a time
    near_years = 10  # around the cut-offs; few amounts all lie in so narrow a band
    epoch_years = (1980, 2100)  # a smaller count is more likely a duration
    written_years = (1800, 2200)
    at_midnight = 0.5  # with a greater share, midnight stands for the whole day
    least_months = 3  # that all start on the first, for a date to stand for its month
    most_months = 3_000  # more different dates than this are no list of months
    missing = 0.02  # a date that more rows lack is filled in after the row is made
    missing_of_a_parent = 0.1  # with more, a guess would hide too many of the examples' own parents
    nearly_all = 0.99  # of the rows; a few have their dates out of order


class Leaks:
    """The evidence that the audit asks for."""

    rows = 4_000  # drawn from a table; enough to see what befalls a hundredth of them
    least_later = 0.01  # of the rows; fewer later values are taken for clocks that disagree
    few_nulls = 0.1  # for each later date; with fewer, "unknown" all but means "later"
    least_rows = 10  # that must show a pattern
    telling_share = 0.5  # of the dated rows, whose value no other row has
    beside_a_default = 0.02  # the same where all other rows have one value
    parents = 600  # whose children are read, to compare totals
    child_rows = 30_000  # about the most that are read for that, through one link
    few_values = 12  # a child's column with no more is also counted value by value
    agreement = 0.8  # of the rows; counters drift as children are deleted
    restates = 0.9  # of the label's entropy; one condition seldom explains more
    restates_a_number = 0.75  # the same for which half a number is in, which noise blurs
    too_good = 0.45  # the same, if it has no exception on one side and nothing else comes close
    exceptions = 0.01  # real effects have more
    rest_explained = 0.25  # by another condition; the first is then one part of a sharp rule
    class_share = 0.02  # a smaller class is not checked, as each check scores every candidate
    least_bits = 25  # with less evidence, a perfect split is no surprise
    most_prefixes = 10  # or two for each class; more beginnings of a text could fit the label by chance


class Questions:
    """Choosing a question's cut-offs, and suggesting questions."""

    stray_share = 0.01  # rows at either end of a table's time are strays only if they are so few,
    stray_gap = 10  # and further from the rest than so many times the widest gap among those
    trial_cutoffs = 4  # by which the tables are dated before the question is read
    most_cutoffs = 5_000
    most_pairs = 500_000_000  # of an entity and a cut-off; each is tested by --when
    suggested = 6
    entities_suggested = 2
    least_entities = 50  # with fewer, hardly any rule could be told from chance
    windows = (365 * 86_400, 91 * 86_400, 28 * 86_400, 7 * 86_400, 86_400, 3_600)  # the first that fits,
    least_windows = 10  # so many times into the data
