"""Tuning of how examples that belong together are counted."""


class Witnesses:
    """Entities, shared parents and periods."""

    least_groups = 10  # so few are the whole world of the task, and no sample of it
    least_excess = 0.1  # of variance that a grouping could add; with less, it is not worth the time
    many_groups = 250  # from here on, one split explains too little of them to matter
    most_periods = 36  # three years of months; within each, a drift is next to nothing
    period_size = 10  # examples; smaller periods are merged, as each costs one of them
    rare_in_a_period = 3  # examples of the rarer class, on average, for the same reason
    cycles = 1.8  # of a week or a year, for its parts to be told from a trend
    phases = 3  # cut-offs in a cycle; with fewer, a weekday only names some of them
    comparable = 3.0  # shares of evidence within this factor are taken as one, between rivals
    batch = 24  # leading candidates whose evidence is corrected at once
    most_batches = 12  # while all of them turn out to be flukes
    lead = 8.0  # times the best corrected score, which the next must have had to be worth correcting
    periods_compared = 4  # in the warning of a drift; more are not read
    drifting = 0.25  # standard deviations of the label between two of them, to be worth it
    surely_drifting = 5.0  # standard errors of that
    least_entities = 20  # for folds of them; fewer leave a fold with hardly any
    least_repeats = 1.1  # cut-offs for each value, on average
    one_at_a_time = 0.9  # of an entity's examples have a cut-off of their own
    alike = 0.5  # the excess variance from which a shared parent is kept in one fold
    surely_alike = 3.0  # standard errors of that
    fragile = 1.0  # standard errors above what it needs; one resample in six loses a rule with less
