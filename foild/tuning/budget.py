"""Tuning of the samples, and bounds on memory and time."""


class Sampling:
    """How many examples are drawn, and when they are drawn again."""

    every_example_up_to = 20_000  # up to here, exact counts are worth the larger sample
    size = 10_000  # enough for a rule that covers a hundredth of the examples
    roomy = 4  # times as many for boosting, which draws only once
    smallest = 1_000  # below it, paths are given up rather than examples
    first_small = 600  # with `--estimator sample`; clear winners show this early
    growth = 4  # of that sample each time; it halves the standard error
    unseen = 2  # k examples in a sample may well stand for as many as k + 2 would
    slight_overlap = 0.05  # an earlier rule that covers less of a redraw is not worth its joins
    plausible_bits = 12.0  # a threshold this close to the best may be the true one
    sharp = 0.25  # of the positives; if plausible thresholds span more, a redraw settles nothing
    few_negatives = 40  # under a rule; too few to learn how to exclude them
    precise = 0.93  # a rule this precise is not worth narrowing on a redraw
    ensemble_bindings = 150_000  # of one join; each of the many searches takes time in proportion
    ensemble_examples = 1_000  # the fewest that an ensemble's sample shrinks to
    small_tuple_set = 20_000  # below it, a statement's fixed cost outweighs what a sample saves
    first_tuple_sample = 2_000  # examples of each class; enough to rule out most literals


class Budget:
    """Bounds on the driver's memory and time. A cell is one value of one row, and takes about 8 bytes."""

    cells_per_sample = 8_000_000  # past them, paths are skipped with a warning
    cells_per_join = 3_000_000  # past them, the busiest keys lose rows, with a warning
    small_table_cells = 200_000  # such a table is read whole, which is quicker than by key
    bindings_per_join = 1_200_000  # past them, the path is skipped
    bindings = 5_000_000  # of all paths together
    per_example_bindings = 400_000  # of a path whose rows are compared with the example's
    paths_sized = 1_500  # that are counted to size the sample
    paths_ranked = 150  # that statistics rank; each new table costs a query
    work_from_the_example = 100_000_000  # cells evaluated for the first candidates
    work_in_a_join = 1_500_000  # cells for the refinements of one join, of which there are many
    work_per_path = 80_000  # the fixed cost of a path, in cells
    measure_work = 250_000_000  # bindings times measures, for the first set
    nearby_measure_work = 30_000_000  # the same for the neighbours of one measure
    expensive_bindings = 300_000  # behind a larger join, a rule is searched with fewer revisions
    refining_bindings = 12_000_000  # in one boosting run: about 20 refinements of a large join
    refinements = 60  # in one boosting run, however small the joins
    cache_bytes = 48 << 20  # of refinements' coverage; the least recently used go
