"""The numbers of the ladder, the races and the challengers. docs/search.md tells how they work together."""

# The ladder
PROBE_SECONDS = 10.0  # the first runs last at least so long, unless that is over a twentieth of the budget
POOR = 0.25  # a solution with a larger gap is not good until the root node, and so its dives, have ended
SHORTEST_CUTOFF_TIME = 0.3  # seconds; starting a run takes about a tenth of this
SOLVING_TO_SETUP = 12  # nor is a run shorter than so many times the cost of starting and ending it
STEP = 3.5  # from one rung's cut-off time to the next, roughly. A short run is charged for its last gap that far
RUNS_AT_THE_TOP = 24  # the whole budget must buy so many runs of a length, or no rung has it
MUCH_SHORTER = 0.8  # a cramped search shortens its runs once this share of their length would do
RUNS_IN_A_RACE = 3  # what a short race costs, for planning
SIMPLIFYING_SHARE = 0.12  # of the budget. The last promotions come before it, and take what they need
FEW_RUNS = 60  # a rung that cannot afford more makes no guesses of its own, and a search that cannot has one rung
LONG_STOOD = 2 / 3  # of the search's time so far, and twice FEW_RUNS runs. It then ends, if it was given no budget

# A race. A lead is the sum of the blocks' log ratios of loss, in units of their noise.
PRIOR_NOISE = 0.3  # assumed until the rung has seen its own
SHIFT = 0.5  # of the best one's mean loss, added to both sides: two tiny losses must not differ by a large factor
WIDER_CUTOFF = 10  # races put hv-cut's cut-off up to so many times as far, for a near one makes waiting cheap
PRICE_OF_A_SETTING = 0.005  # the share of the loss that each changed setting must save
MOST_BLOCKS = 24
PATIENCE = 2.0  # how far a favourite may fall behind at first. A guess may fall as far as it must lead at the end
CLEAR_LEAD = 3.0  # beyond the finishing line, the lead that would win at once
DOUBT = 0.8  # standard errors by which a guess must lead at the finishing line. A favourite need only be ahead
HIDDEN_LOSS = 0.3  # a run is stopped this much later than it has lost, for it may yet find a better best value
TIE = 0.04  # runs that find the same solutions are tied if their losses differ by less, for the timer drifts

# Challengers
BEST_BETS = 3  # a higher rung tries so many values of each late choice; the rest of a list is seldom worth a long run
ANOTHER_MOVE = 0.4  # the chance that a random move makes one more, since most single ones change nothing
SPREADS = (0.05, 0.2, 0.4, 0.4)  # of a random move along a number's scale
BOLD_STARTS = 16  # random configurations that stand in for a portfolio where there is none
DRAWS = 200  # random moves that all were tried before, until a space counts as used up
