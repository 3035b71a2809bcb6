"""Tuning of the samples, and bounds on memory and time."""


class Sampling:
    """How many examples are drawn, and when they are drawn again."""

    every_example_up_to = 20_000  # up to here, exact counts are worth the larger sample
    size = 10_000  # enough for a rule that covers a hundredth of the examples
    roomy = 4  # times as many for boosting, which draws only once
    widest = 400_000  # where the usual sample explains next to nothing
    worth_widening = 1.5  # times as many examples, which is worth the joins
    smallest = 1_000  # below it, paths are given up rather than examples
    first_small = 600  # with `--estimator sample`; clear winners show this early
    growth = 4  # of that sample each time; it halves the standard error
    unseen = 2  # k examples in a sample may well stand for as many as k + 2 would
    slight_overlap = 0.05  # an earlier rule that covers less of a redraw is not worth its joins
    plausible_bits = 12.0  # a threshold this close to the best may be the true one
    sharp = 0.25  # of the positives; if plausible thresholds span more, a redraw settles nothing
    few_negatives = 40  # under a rule; too few to learn how to exclude them
    thin = 6  # times as many in the tables, for a redraw of them to be worth its joins
    precise = 0.93  # a rule this precise is not worth narrowing on a redraw
    ensemble_bindings = 150_000  # of one join; each of the many searches takes time in proportion
    ensemble_examples = 1_000  # the fewest that an ensemble's sample shrinks to
    small_tuple_set = 20_000  # below it, a statement's fixed cost outweighs what a sample saves
    first_tuple_sample = 2_000  # examples of each class; enough to rule out most literals


class Budget:
    """Bounds on the driver's memory and time. A cell is one value of one row, and takes about 8 bytes."""

    cells_per_sample = 8_000_000  # past them, the engine summarises further paths
    cells_per_join = 3_000_000  # past them, it summarises this one
    small_table_cells = 200_000  # such a table is read whole, which is quicker than by key
    bindings_worth_reading = 400_000  # of one path; the engine summarises more in less time
    rows_worth_summarising = 100_000  # in a smaller table, a statement's fixed cost outweighs that
    rows_worth_room = 40  # for each example; a sample does not shrink to read a path with more
    bindings_per_join = 1_200_000  # of any path; past them, it is summarised or named as not searched
    bindings = 5_000_000  # of all paths together
    per_example_bindings = 400_000  # of a path whose rows are compared with the example's
    paths_sized = 1_500  # that are counted to size the sample
    paths_ranked = 150  # that statistics rank; each new table costs a query
    work_from_the_example = 100_000_000  # cells evaluated for the first candidates
    work_in_a_join = 1_500_000  # cells for the refinements of one join, of which there are many
    work_per_path = 80_000  # the fixed cost of a path, in cells
    work_per_sketch = 1_000_000  # the same for estimating a path that the engine may summarise
    measure_work = 250_000_000  # bindings times measures, for the first set
    nearby_measure_work = 30_000_000  # the same for the neighbours of one measure
    expensive_bindings = 300_000  # behind a larger join, a rule is searched with fewer revisions
    refining_bindings = 12_000_000  # in one boosting run: about 20 refinements of a large join
    refinements = 60  # in one boosting run, however small the joins
    widest_bytes = 96 << 20  # of the first candidates' coverage, in the widest sample
    cache_bytes = 48 << 20  # of refinements' coverage; the least recently used go


class Estimation:
    """What the planner estimates from, and how much it asks the engine to summarise."""

    digest_rows = 10_000  # of a large table; a key with a thousandth of the rows still shows
    summarised_children = 12  # paths that end in a join to many rows, each at a scan or two
    summarised_parents = 3  # paths that go on from those to a parent; the most promising
    summarised_matches = 2  # joins by two keys or a shared code, likewise
    few_values = 12  # a column with no more has all its values summarised
    most_small_filters = 40  # of those, on one path
    screened_filters = 20  # values of the other columns on one path; up to half are picked by the labels
    histogram_rows = 30_000  # values times classes; rarer values cover too few examples
    histogram_pairs = 1_000_000  # bindings that a class-wise histogram reads, where keys are shared
    recent_days = 30  # it also counts the rows of so many days apart, as their effect would be diluted
    rows_in_a_burst = 2  # with fewer at one key and date, the dates count what the rows do
    refining_columns = 150  # for refinements that gain nothing: of joins, and as many of measures
    columns_per_scan = 25  # a statement's scan and joins cost as much as so many columns
    grid_slack = 4  # times the slices that the examples need, which a shared grid may have
    grid_edges = 512  # a longer CASE is slow to plan
    sort_cost = 4  # sorting a row costs as much as pairing it with so many cut-offs
    most_sharing = 32  # cut-offs for each key, up to which a range join counts as linear
    cheap_pairs = 2_000_000  # so few are joined whatever the sharing
    cells_per_statement = 6_000_000  # of its result, which bounds the driver's memory
    columns_per_statement = 250  # wider statements are slow to plan
    cache_bytes = 64 << 20  # of summaries; the least recently used go
