"""Tuning of the further methods and searches, and of the diagnostics."""


class Seeded:
    """The searches that start from a seed example."""

    recalls = (6, 2)  # rows kept by the first join that reaches many, and by each later one
    most_literals = 1_000  # past these, saturation follows no further join; which bounds a step's moves
    literals_for_a_join = 300  # past these, a wide table gives no further row
    cuts_a_side = 2  # of the many thresholds that a number passes; tuning moves them later
    inequalities = 2  # of the many values that a code is not, the commonest
    longest = 8  # literals in a clause; more cannot be read
    joins_in_a_step = 2  # that a move may take to reach its test
    longest_start = 4  # nearly all longer random clauses cover the seed and little else
    cutoff = 500  # clauses before a restart, by default
    effort_for_a_positive = 40  # clauses in one round; more positives hide more rules
    least_effort = 500  # so that one try fits
    most_effort = 2_000  # which bounds the time of a round
    rounds = 2  # a further one runs only if no rule has been found
    idle_tries = 5  # in a row with no new clause show that the lattices are used up
    finalists = 4  # that are tuned and pruned, which can reorder them
    beth_seeds = 3  # in one round, since one alone may be mislabelled
    batch = 64  # clauses counted together; effort and time are checked between batches
    bindings_a_clause = 60_000  # reading so many takes as long as handling one clause
    effort_if_known = 0.2  # for a clause that was scored before, so that a try which repeats still ends
    most_rows_compared = 2_000  # of one join, to choose those that are kept; which bounds the time
    start_draws = 10  # random first clauses that a bias may refuse, before the empty one is taken
    noise = 0.5  # the share of the moves of RTD and WalkSAT that are random, as in the paper
    beth_patience = 2  # steps without gain, which a join with no test yet needs
    beth_m = 20.0  # imagined examples in the m-estimate; the paper's 2 smooths small clauses less
    beth_proofs = 3  # kept for a clause, as each row of the seed offers other literals
    beth_width = 5  # the default beam; a wider one gets effort in proportion
    tries_for_a_network = 3  # in one bottom clause, so that training it pays


class Neural:
    """The network that guides a seeded search."""

    hidden = 10  # units, as in the paper
    rate = 0.03  # Adam's step size; large, as there are few steps
    decays = (0.9, 0.999)  # Adam's usual ones, for the mean of the gradients and of their squares
    batch = 64  # clauses in one step, so that a small cache still gives several
    burn_in = 150  # clauses drawn and counted before any prediction is used
    tuning_share = 1 / 3  # of those, held out to stop training before it overfits
    most_epochs = 200  # of the burn-in, which bounds its time
    patience = 15  # epochs with no better held-out loss, which is noisy on so few clauses
    recent = 500  # clauses cached for online training; fewer than the paper's, as a search is short
    best = 50  # clauses cached for their score, since errors near the top matter most
    update_after = 100  # new clauses, as training takes longer than counting
    online_epochs = 5  # in one update, for the same reason
    share_counted = 0.25  # of a clause's narrower neighbours, those that the network rates highest
    least_counted = 10  # so that a few neighbours are all counted
    climbs = 4  # steps up the predicted score from a random first clause, which keeps it short
    odds = 100  # of the steepest step against the gentlest; so restarts still differ


class FoilD:
    """FOIL-D's search over tuple sets."""

    most_literals = 12  # in one rule, lookups aside; more cannot be read
    most_lookups = 12  # of parents in one rule; each widens the tuple sets
    openings = 3  # first literals that tie, tried in turn until one gives an acceptable rule
    patience = 3  # literals in a row that may exclude nothing, or fail to pay
    most_links = 3  # in one literal; their combinations grow fast
    most_fragments = 3  # in a row end the search, which would else go on to hundreds
    least_precision = 0.8  # of a rule; the default of Quinlan's FOIL program
    major_rule = 0.25  # of the positives; a rule that covers them need not pay, as on small data it cannot
    decisive_gain = 0.5  # of the greatest gain possible; nor need a literal that gains this
    short_rule = 4  # literals, lookups aside; only a longer rule can be a fragment
    sliver = 0.05  # of the positives left; a long rule that covers less is a fragment
    indifference = 0.02  # a rival that can beat the leader's gain by no more is not pursued
    sample_parts = 12  # left out in turn to get errors, as an example's tuples rise and fall together
    standard_errors = 3.1  # Student's t for 99.5% on one side, with `sample_parts` - 1 degrees of freedom
    filter_size = 1  # joins counted exactly, by default; it was enough on the paper's tasks
    most_features = 300  # columns of one table that are tested; each widens the tuple sets
    most_joins = 2_000  # candidates in one step; those with the fewest old variables are kept
    most_dated_growth = 100  # times the limit on tuples; under cut-offs, equal tuples share no work


class Statistics:
    """The summaries of single tables from which joins are estimated."""

    most_values = 4_096  # held by a histogram; a smaller domain gives exact joins
    most_frequent = 256  # values held beside those, since a few can make most of a join
    most_rows = 20_000  # read from a table to rank paths, which bounds the transfer
    most_pairs = 200_000  # of an example group and a row on one path, which bounds the memory
    most_codes = 32  # of a column that are tried; rarer ones split off little
    inherited = 0.5  # of a path's score, for an extension of which the statistics show no more


class Ensembles:
    """The methods that combine many rules."""

    theories = 10  # that vote, by default; each is a whole search
    gleaner_seeds = 20  # by default; each gives at most one clause to each bin
    gleaner_bins = 10  # of recall: the points of the curve
    clauses_a_seed = 1_500  # which bounds Gleaner's time
    gleaner_proof_bits = 8.0  # beyond its cost; the best of so many clauses has some by chance
    gleaner_tie_bits = 2_000  # a clause loses its cost's share of these; so little only settles ties
    gleaner_growth = 1.5  # between the values of K that are tried, as near ones do alike
    shrink_below = 0.7  # of the sample; a smaller saving does not repay drawing it again
    most_counted = 200_000  # examples; each may have a pattern of its own, which reaches the driver
    features = 30  # rules that a vote or a Bayes net combines, by default
    bags = 4  # further theories from which those are taken, for variety
    alike = 0.8  # two rules whose coverage overlaps this much (Jaccard) count as one
    most_columns = 20  # of the examples' own that stand beside the rules
    most_tests = 4  # on one of those; each adds a value to its tables
    vote_errors = 2  # standard errors by which the last voters may raise the fewest errors, as by chance
    vote_weights = (0.05, 8.0)  # bounds on a vote's log-odds, so that it counts and is never certain
    candidate_parents = 5  # of a variable in a sparse-candidate net, as in the paper
    candidate_rounds = 10  # of choosing those anew, which bounds the time
    decorate_trees = 15  # by default, as in the paper
    decorate_trials = 50  # for so many trees, as in the paper
    most_artificial = 2_000  # examples; beyond them each counts for several, to save time
    decorate_depth = 6  # which bounds the size of the model's SQL
    decorate_proof_bits = 3.0  # beyond its cost, for a split that pruning must keep
    decorate_leaf = 2  # the fewest examples in a leaf, as in C4.5
    decorate_gain = 0.002  # of the label's entropy; a split that explains less only adds size


class BayesNet:
    """The structure search of CLP(BN)."""

    most_parents = 6  # of one column; each multiplies the rows of its table
    most_states = 8  # of one parent, for the same reason
    most_values = 30  # of a code that are told apart; rarer ones share a state
    bits_per_cut = 3.0  # about eight distinct places for each bound between states
    average_bits = 2.0  # a modelled column has far fewer aggregates than the others
    leaders = 16  # from each matrix, which are then cut into states
    most_paths = 8  # to one modelled column; the cheapest to name come first
    finalists = 3  # whose thresholds are tuned, which can reorder them
    rounds = 2  # of adding parents, then choosing each again given the others
    most_fan_outs = 2  # joins to many rows on a path to a modelled column; each widens inference
    most_shares = 12  # states of a modelled column whose share is tried; each is a further aggregate
    screening_cells = 24  # of the table, in which a matrix is counted; each takes a pass over it
    quantiles = (0.01, 0.03, *(n / 14 for n in range(1, 14)), 0.97, 0.99)  # cuts; finer in the tails
    range_quantiles = (0.2, 0.4, 0.6, 0.8)  # of a modelled number, so that each state is as common
    leeway = 0.02  # the share of the rows by which such a cut may move, to reach a round number


class Diagnostics:
    """Which rivals of a condition are shown."""

    runners_up = 2  # for each condition; more are not read
    rival_evidence = 0.2  # as a share of the replaced condition's; less makes no rival
    rival_positives = 0.4  # of the rule's positives; with fewer it would be another rule
