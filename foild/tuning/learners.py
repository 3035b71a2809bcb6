"""Tuning of the three main methods."""


class Rules:
    """The search for one rule, and the covering loop around it."""

    max_rules = 25  # by default; a longer list is not read
    most_literals = 14  # in one rule, for the same reason
    least_evidence = 2.0  # bits; with less, a candidate is out however cheap it is
    leaders = 6  # candidates that the splitter returns from each matrix
    sets_tried = 4  # leading columns for which a set of values is sought
    openings = 3  # first conditions that are each grown to a rule, as the best may mislead
    pair_openings = 8  # first conditions that each get a second, before giving up on any rule
    close_bits = 8.0  # a move this near the best is still followed
    tests_deepened = 3  # leaders that get more literals behind their join
    aggregates_deepened = 2  # fewer, as a measure's neighbours take longer to compute
    most_revisions = 3  # of a finished rule, likewise
    on_trust = 0.5  # a move that earns this share of its penalty may be paid for by the next
    less_precise_bits = 4.0  # a revision is refused if it is this surely less precise
    most_unpaid = 2  # steps in a row that a beam follows without gain
    bits_per_digit = 1.5  # what a threshold's further digit must earn
    moved_for_a_digit = 0.005  # of the smaller side, by which a finished tree's threshold is rounded
    most_forgiven = 0.1  # of its evidence, by which a rounder threshold may be worse
    forgiven = 0.9  # of what it lacks; the rest decides between two that are as round
    bits_for_all_positives = 6.0  # tips near-ties towards the threshold that keeps more positives
    least_tuning_bits = 1.0  # with less evidence, a threshold stays where it is
    step_bits = 14.0  # the evidence for a higher step of the label, within the broadest
    least_part_share = 0.03  # of the entropy left; with many examples any condition is significant
    least_share_of_rule = 0.15  # of the rule's own gain, which also will do
    margin_share = 0.02  # of a rule's evidence, asked of each part: real ones have it to spare
    most_margin_bits = 10.0  # caps that margin, or small real parts would go
    least_part_bits = 7.0  # else a part that is cheap to name could stay for one example
    least_penalty = 0.4  # on the smallest data, where the full penalty rejects true rules
    bits_for_full_penalty = 270  # of entropy in the labels: a few hundred examples
    sure_bits = 3.5  # beyond its cost, for a finding that no other backs
    least_share = 0.002  # of the label's entropy, which a rule must explain
    least_share_if_weak = 0.004  # the same for a rule that only shifts a probability
    least_share_of_others = 0.02  # of what the other rules explain, which also will do
    faint_share = 0.01  # of that entropy; while the rules explain less, a wider sample is searched
    spare_share = 0.01  # of that entropy, also asked: large data has finer cuts, so more flukes
    most_spare_bits = 7.0  # caps it, or rare real rules would go
    tier_bits = 10.0  # beyond its cost, for a rule's most precise part to become a rule
    tiers_tried = 3  # leading conditions, of which the best may be sure and yet explain too little
    most_tiers = 3  # within one another; more cannot be read
    crisp = 0.1  # of the share of negatives at large, which a crisp rule lets in at most
    kept_of_opening = 0.5  # of its first condition's evidence; a rule with less gives way to that
    kept_if_crisp = 0.15  # the same for a crisp rule
    nearly_everyone = 0.7  # of the examples left; a weak rule for more may be better said of the others
    least_bits_to_stay = 4.0  # what a rule must add to the others in the finished list
    least_bits_to_refine = 12.0  # the same for one that changes probabilities but no prediction
    stale = 0.7  # a class is searched again once only this share of the examples is left
    closer_looks = 3  # redraws to narrow one rule; each costs its joins
    worth_redrawing = 2  # times as many examples of a class, which is worth the joins
    barren_seeds = 4  # tried before giving up, as a seed may only be mislabelled
    tiny_bits = 64  # of entropy in the labels; with less, nothing can be significant
    flawless_literals = 4  # there, a rule this short that fits every example is still shown


class Tree:
    """Growing and pruning one tree."""

    max_leaves = 50  # by default; a larger tree is not read
    least_examples = 2  # on each side of a split, as in C4.5
    least_for_a_mean = 5  # the same for a number, whose mean needs more
    most_outliers = 4  # labels clipped at each end: too few to fill a leaf, they drown the rest
    outlying_share = 0.02  # caps them on small data
    leaders = 2  # from each matrix by gain, and as many by gain ratio
    sets_tried = 2  # leading columns for which a set of values is sought
    sets_among = 20  # leaders among which those columns must be
    contending_share = 1 / 3  # of the best score; tuning will not lift a weaker question to the top
    deepened = 3  # leaders that get further literals
    most_steps = 5  # further literals in one question; more cannot be read
    step_share = 0.02  # that a step must add to the score, or the search wanders among equals
    bits_per_digit = 1.0  # what a threshold's further digit must earn
    bounds = 4  # that discretisation finds in each column
    bits_for_own_cut = 11.0  # by which a node's own threshold must beat those, on small data
    least_penalty = 0.3  # small data cannot prove even its real splits; pruning follows
    examples_for_full_penalty = 600  # the penalty rises in proportion up to here
    spare_share = 0.005  # of the label's entropy, also asked: large data has more flukes
    most_spare_bits = 8.0  # caps it, or small real splits would go
    least_share = 0.002  # of the root's loss, which a split must save
    sure_bits = 6.0  # beyond its full cost, for a split to count as proven
    small_bits = 270  # of entropy in the labels; with less, an unproven tree often predicts well
    ample_bits = 50.0  # beyond its cost, for a split that no larger sample need confirm
    worth_redrawing = 3  # times as many examples of a class, which is worth the joins
    most_redraws = 8  # in one tree, which bounds the joins
    confidence = 0.25  # of the pessimistic error, as in C4.5
    least_saving = 0.1  # errors that a subtree must save, as in C4.5


class Scorecard:
    """Choosing its lines, and their points."""

    lines = 12  # by default, at most; more are not added up by hand
    most_points = 9  # of one line, so that each is one digit
    shortlist = 150  # candidates whose gain beside the other lines is computed exactly
    sure_bits = 10.0  # beyond its cost, for the first line
    penalty = 0.4  # times its cost, for a further one: the label is by then known not to be random
    least_share = 0.002  # of what the others gain, for a line to be worth reading
    lost_by_rounding = 0.005  # the share of the gain that smaller points may cost
    sharp = 0.9  # if all rules are so precise, no scorecard is tried beside them
    lines_on_trial = 8  # of that one; further lines add little
    clearly_better = 0.02  # in AUROC


class Numbers:
    """Choosing and minimising the loss of a numeric label."""

    skew = 0.25  # of the mean absolute deviation; a mean further from the median is pulled by a tail
    tails = 1.6  # the standard deviation over that; a normal label has 1.25, and Laplace's 1.41
    largest_amount = 1e12  # effects multiply only below it, as a model's sums are bounded
    tweedie_power = 1.5  # halfway from counts to amounts
    smoothing = 0.5  # of the typical error; within it, absolute error is rounded like a square
    curvature = 0.8  # of absolute error, in typical errors: twice a normal density at its median
    least_saving = 0.02  # of the constant's absolute error; with less, the medians are all alike


class Boosting:
    """Gradient boosting."""

    rounds = 300  # by default, at most; early stopping picks the number
    rate = 0.15  # the share of Newton's step that a proven split takes
    rate_if_unproven = 0.1  # less, where chance could explain the split
    free_depth = 4  # below it, a split's evidence must exceed its cost
    most_depth = 6  # which bounds the time of a round
    least_share = 0.0005  # of what is already explained, for an unproven split
    ridge = 0.5  # added to each side's hessian, which draws a small leaf towards zero
    least_hessian = 0.25  # on each side: one example at even odds
    hessian_of_a_number = 0.05  # so that a leaf holds at least five examples
    share_of_examples = 0.8  # that each tree sees, which lowers variance
    share_drawn = 0.08  # of the candidates for each tree; of thousands, the best is often a fluke
    least_drawn = 300  # so that few candidates are all seen
    most_drawn = 2_000  # which bounds the time of a round
    cheapness = 0.2  # a candidate that costs five bits more is drawn half as often
    trees_between_full_scans = 50  # so that a strong candidate is not missed for long
    share_timeless = 0.5  # of the trees at most use no window, and so rank examples with no recent rows
    timeless_power = 4  # that share falls so steeply with what such a tree would gain, beside any other
    finely_cut = 24  # leading measures, whose tails matter too much for a few quantiles
    fine_quantiles = (*(step / 25 for step in range(1, 24)), 0.94, 0.955, 0.97, 0.985, 0.99, 0.995, 0.998)
    leaders = 8  # by quantised gain, which are then scored exactly
    most_steps = 4  # further literals in one split; more cannot be read
    tries_of_a_condition = 2  # to refine it, as later rounds have other gradients
    fruitless_refinements = 6  # beyond those that paid; graded effects seldom have a sharper form
    least_refinement = (4.0, 0.05)  # what a refinement must earn: in bits, and as a share
    rounding_reach = 0.1  # of the smaller side of a split, which may change sides for a round threshold
    few_examples = 1_000  # with fewer, twice the trees take half steps, which lowers variance
    least_trees = 100  # for the same reason
    trees_untested = 30  # where a handful of examples is too few to test any
    folds = 5  # for early stopping; each holds out a fifth
    alike = 0.05  # the correlation of labels in a group, from which it is held out whole
    enough_held_out = 1_500  # examples; until then, further folds are run
    rounds_at_once = 10  # between checks of the held-out loss, which take time
    patience = 50  # rounds without progress, as that loss is noisy
    least_progress = 0.001  # the share of the first loss that counts as progress
    beyond_saved = 5  # times the loss saved so far, which stands for the first where most of that is noise
    stretch_prior = 2.0  # the loss that scaling the leaves by e must save
