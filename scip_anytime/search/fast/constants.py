"""Every number that steers the search. docs/method.md tells how they work together."""

# The ladder
PROBE_SECONDS = 10.0  # the first runs last so long, unless that is over a twentieth of the budget
NEAR_THE_BEST = 0.05  # a gap. The first horizon is at least twice the time to a good solution, and this is one
RUNS_AT_THE_BOTTOM = 150  # it also reaches to where the loss falls, as far as the whole budget buys so many runs
SHORTEST_HORIZON = 0.3  # seconds; starting a run takes about a tenth of this
SOLVING_TO_OVERHEAD = 12  # nor is a run shorter than so many times the cost of starting and ending it
STEP = 3.5  # from one rung's horizon to the next, roughly. A short run is charged for its last gap that far
RUNS_AT_THE_TOP = 24  # the whole budget must buy so many runs of a horizon, or no rung has it
RUNS_IN_A_RACE = 3  # what a short race costs, for planning
SIMPLIFYING_SHARE = 0.12  # of the budget. The last promotions come before it, and take what they need
SETTLED = 0.5  # a leader that stands for this share of the budget is simplified sooner, as guesses are bringing nothing
STALL = 1 / 3  # a leader stalls if this share of its loss comes in the second half of its runs
FEW_RUNS = 60  # a rung that cannot afford more makes no guesses of its own, and a search that cannot has one rung
BEST_BETS = 3  # such a rung tries so many values of each late choice; the rest of a list is seldom worth a long run

# A race. A lead is the sum of the blocks' log ratios of loss, in units of their noise.
PRIOR_NOISE = 0.3  # assumed until the rung has seen its own
CUSHION = 0.5  # of the leader's mean loss, added to both sides: two tiny losses must not differ by a large factor
WIDER_CUTOFF = 10  # races put hv-cut's cut-off up to so many times as far, for a near one makes waiting cheap
PRICE_OF_A_SETTING = 0.005  # the share of the loss that each changed setting must save
MOST_BLOCKS = 24
PATIENCE = 1.0  # how far a guess may fall behind at first. A favourite may fall twice as far
CLEAR_LEAD = 3.0  # beyond the finishing line, the lead that would win at once
DOUBT = 0.8  # standard errors by which a guess must lead at the finishing line. A favourite need only be ahead
HIDDEN_LOSS = 0.3  # a run is stopped this much later than it has lost, for it may yet find a better best value
FRESH_SHARE = 0.1  # of the runs go to the leader, on blocks that had no part in crowning it
TIE = 0.04  # runs that find the same solutions are tied if their losses differ by less, for the timer drifts

# Guesses
MOVE_SHARES = {"coarse": 0.3, "switch": 0.35, "option": 0.15, "borrow": 0.12, "revert": 0.08}
ANOTHER_MOVE = 0.4  # the chance that a guess makes one more, since most single moves change nothing
BOLD_STARTS = 16  # random configurations that stand in for a portfolio where there is none
CANDIDATES = 100  # guesses of which the forest picks the best few; it gets every other turn, lest it feed on itself
