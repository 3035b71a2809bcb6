"""Tuning of the further methods and searches, and of the diagnostics."""


class Seeded:
    """The searches that start from a seed example."""

    recalls = (6, 2)  # rows kept by the first join that reaches many, and by each later one
    most_literals = 1_000  # in a bottom clause, which bounds each step's moves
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
    beth_patience = 2  # steps without gain, which a join with no test yet needs
    tries_for_a_network = 3  # in one bottom clause, so that training it pays
    burn_in = 150  # clauses counted before the network's guesses are used
    share_counted = 0.25  # of the moves, those that the network likes best
    least_counted = 10  # so that a few moves are all counted


class FoilD:
    """FOIL-D's search over tuple sets."""

    most_literals = 12  # in one rule; more cannot be read
    most_lookups = 12  # of parents in one rule; each widens the tuple sets
    openings = 3  # first literals that tie, each of which is tried
    patience = 3  # literals in a row that may exclude nothing, or fail to pay
    most_links = 3  # in one literal; their combinations grow fast
    most_fragments = 3  # in a row, after which only noise is left
    least_precision = 0.8  # of a rule, as in FOIL
    major_rule = 0.25  # of the positives; on small data, a rule that covers them need not pay
    decisive_gain = 0.5  # of the greatest gain possible; nor need a literal that gains this
    short_rule = 4  # literals, lookups aside; only a longer rule can be a fragment
    sliver = 0.05  # of the positives left; a long rule that covers less is a fragment
    indifference = 0.02  # a rival that can beat the leader's gain by no more is not pursued


class Ensembles:
    """The methods that combine many rules."""

    theories = 10  # that vote, by default; each is a whole search
    gleaner_seeds = 20  # by default; each gives a clause to every bin
    gleaner_bins = 10  # of recall: the points of the curve
    clauses_a_seed = 1_500  # which bounds Gleaner's time
    gleaner_proof_bits = 8.0  # beyond its cost; the best of so many clauses has some by chance
    features = 30  # rules that a vote or a Bayes net combines, by default
    bags = 4  # further theories from which those are taken, for variety
    alike = 0.8  # two rules whose coverage overlaps this much (Jaccard) count as one
    most_columns = 20  # of the examples' own that stand beside the rules
    most_tests = 4  # on one of those; each multiplies the cells of a table
    decorate_trees = 15  # by default, as in the paper
    decorate_trials = 50  # for so many trees, as in the paper
    most_artificial = 2_000  # examples; beyond them each counts for several, to save time
    decorate_depth = 6  # which bounds the size of the model's SQL
    decorate_proof_bits = 3.0  # beyond its cost, for a split that pruning must keep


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
    rounds = 2  # of choosing each parent again, given the others


class Diagnostics:
    """When a leak is suspected, and which rivals of a condition are shown."""

    leak_share = 0.9  # of the label's entropy; real signals in one column seldom explain it
    leak_bits = 25  # with less evidence, a perfect split is no surprise
    most_prefixes = 10  # more beginnings of a text could fit the label by chance
    runners_up = 2  # for each condition; more are not read
    rival_evidence = 0.2  # as a share of the replaced condition's; less makes no rival
    rival_positives = 0.4  # of the rule's positives; with fewer it would be another rule
