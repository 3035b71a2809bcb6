"""Tuning of the candidates and of their description lengths."""


class Bits:
    """Description lengths. A condition's evidence must exceed their sum, or it counts as chance."""

    threshold = 4.0  # a side, and about eight cuts: neighbouring cuts are nearly the same test
    null_test = 2.0  # one of four kinds of comparison
    negation = 1.0  # one of two signs
    unrelated_pair = 4.0  # columns whose names share no word are seldom meant to be compared
    aggregate = 4.0  # it is harder to read than a row's test, and fits small data too easily
    window = 2.0  # one of the four first windows
    ratio = 2.0  # what a measure is set against: the window before, all time, or one of two more
    sideways_join = 1.0  # siblings say less about an example than its own rows do
    other_examples = 10.0  # a test on other examples can single out any group that shares a label
    detour = 2.0  # it needs a comparison as well
    share_of_evidence = 0.025  # that each bit also takes, as examples are seldom independent


class Candidates:
    """Which conditions are listed. More of them cost time, and raise the evidence that each one needs."""

    # Dense at the ends, mirrored above the median: behind a join, an example's extreme row counts.
    lower_quantiles = (0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4)
    most_values = 250  # of one column; rarer ones cover too few examples
    rare_values = 8  # of the others, those that stand out most by their labels
    beyond_chance = 1.5  # times the chi-square that one of them would reach by chance
    least_vocabulary = 100  # keys; fewer are more likely things than codes, and are not named in rules
    inequalities = 8  # "not x" says little unless x is common
    few_integers = 30  # a quantity with no more values may be a code, and gets equalities too
    # Coarse, as measures are many and the leaders' thresholds are tuned afterwards.
    measure_quantiles = (0.02, 0.07, 0.17, 0.32, 0.5, 0.68, 0.83, 0.93, 0.98)
    # In days, from five minutes to five years. The pace of a path's rows picks among them.
    first_windows = (*(minutes / 1_440 for minutes in (5, 30, 180)), 1, 7, 30, 90, 365, 1_825)
    most_first_windows = 5  # each adds every measure once more
    least_in_a_first_window = 0.3  # rows of an average example; with fewer, it nearly always is empty
    # Those that a leading measure's window is tuned over.
    windows = (
        *(minutes / 1_440 for minutes in (1, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
        *(1, 2, 3, 7, 10, 14, 21, 28, 30, 45, 60, 90, 120, 180, 270, 365, 730, 1_095, 1_825, 3_650),
    )
    least_in_a_window = 0.05  # the same for those
    sparse = 20  # where rows are few at any time, a window is tried if it holds one in so many of them
    youngest_rows = 20  # of a sketch, which give the rate of events just before the cut-off
    ages_read = 50_000  # to tell that pace
    first_last_rows = 3  # "the last N rows", in the first set
    last_rows = (2, 3, 4, 5, 10, 20)  # and as it is tuned
    successions = 150  # pairs of "A, then B" on one path: all those of twelve sorts of event
    summarised_successions = 56  # of eight, where each sort costs the engine two columns
    matching_joins = 12  # by two keys or by a shared code; each is searched as a table of its own
    filter_values = 20  # of one column; each adds several measures for each window
    most_filters = 3  # in one measure; more cannot be read
    most_measures = 1_500  # in the first set; past them, only counts are tried
    nearly_all = 0.95  # of the rows; the papers ask for all, which one stray row would spoil
    crowd = 300  # among this many siblings of siblings, some row passes nearly any test
    crowd_of_examples = 30  # so many other examples say only what their shared parent can
    filter_size = 8  # the paths that histograms or a Bayes net keep, by default


class Splitting:
    """What the splitter tries, for every learner."""

    largest_set = 12  # of values in one test; more cannot be read
    near_bits = 6.0  # a threshold this close to the best may win by being rounder
    most_near = 8  # gaps that are rounded, which is slow
    prior_weight = 2  # imagined examples that smooth the shares of a few real ones


class Windows:
    """How dated conditions are computed. Every form gives the same answers."""

    # A range join reads a key's events once for each of its cut-offs, and past about 100 a sort is quicker.
    # This is lower, as an export keeps its form while the tables grow.
    cutoffs_to_sort = 50
    cutoffs_to_merge = 1.5  # past so many, it pays to test each event before the range join
    conditions_to_merge = 20  # with fewer, those tests are a small part of the work
    totals_to_group = 3  # so many running totals pay for a second sort, which leaves them fewer rows
