"""Every number that steers a solve. A benchmark varies them by giving another `SolveParams`."""

from dataclasses import dataclass, field

from scip_anytime.kernel.local_search import MoveParams


@dataclass(frozen=True)
class SolveParams:
    # The shares of a core's time
    share_by_gain: float = 0.6
    """This part goes by recent gain for the time, and the rest by the weights."""
    share_of_a_leader: float = 0.9
    """But before that, the warm start gets this part. It is the quickest way to a good solution."""
    greed: float = 0.7
    """The power of a member's rate of gain. Below 1, a slower one keeps some of that time."""
    forgetting: float = 3.0
    """A gain fades with this power of the time so far, so that about the last third counts."""
    worth_of_a_bound: float = 0.3
    """Beside a gain of the same size in the solution."""
    promise_of_a_root: float = 0.05
    """Of the gap. A root node shows little gain until it ends, so until then its member is credited with that much.
    For the main solve it counts as a gain in the bound."""
    notable_gain: float = 0.01
    """A member is idle until it has closed this part of the gap."""
    least_patience: float = 0.8
    """Seconds. An idle member fades over these, and over as many as it took for its last notable gain."""
    patience_without_a_solution: float = 4.0
    """In place of those. Until then, nothing can show whether a member is getting nearer."""
    fading: float = 3.0
    """The power with which it does."""
    least_vigour: float = 0.04
    """The part of its share that never fades."""
    narrow_gap: float = 0.05
    """The others' weights, beside the main solve's, shrink with the gap's square root down to this gap. The smaller
    it is, the less is left to find, and the nearer is the proof."""
    turn: float = 0.04
    """Of the time so far. Shorter turns would waste the processor's cache."""
    shortest_turn: float = 0.02
    longest_turn: float = 2.5
    """Seconds. If turns grew for ever, a member with a small share would never be owed one."""
    root_seconds_per_nonzero: float = 3e-4
    """The main solve waits so long at most for a tree on its core to finish the root LP."""

    # Passing solutions on
    tick: float = 0.005
    """The least seconds between two looks at the pool."""
    longest_tick: float = 0.03
    share_for_taking: float = 0.05
    """Of a tree's time. SCIP checks each solution that it takes, which is slow in a large model."""
    share_for_telling: float = 0.2
    """The same for the user's model, while it only waits."""

    # Local search
    moves: MoveParams = field(default_factory=MoveParams)
    least_work: int = 300_000
    """Visits of non-zeros between two looks at the pool."""
    passes: int = 4
    """But at least so many for each non-zero, since checking a solution costs about one."""
    slices_of_a_walk: int = 5
    """While there is no solution, walks from several points take turns of so many slices of work."""
    most_failed_checks: int = 5

    # LNS
    step_patience: float = 0.04
    """A step ends after this share of the time so far without a gain."""
    step_seconds_per_nonzero: float = 1e-6
    """But a large model needs longer for any step."""
    least_step_seconds: float = 0.12
    least_warm_step_seconds: float = 0.25
    """In place of those, with earlier solutions. They have taken the gains that a short step could make."""
    idle_nodes: int = 200
    """Or after so many nodes without one."""
    failures_before_more: int = 10
    more_effort: float = 1.5
    failures_before_rounding: int = 3
    """With earlier solutions, the first LP is rounded only after so many steps in a row have failed."""
    first_size: float = 0.15
    """The share of the integer variables that a neighbourhood frees at first."""
    most_free_at_first: int = 10_000
    """In a very large model it is less, or the first steps would take seconds and gain nothing."""
    growth: float = 1.35
    largest_size: float = 0.95
    memory: float = 0.7
    """The part of a neighbourhood's record that outlasts each of its steps."""
    blind_share: float = 0.3
    """Of the steps, spread over all neighbourhoods whatever their records."""
    few_values: int = 10
    """An integer with more is an amount. It must be free to follow the choices, unless most are such."""
    elites: int = 8
    failures_before_a_second_path: int = 20
    kick: float = 0.1
    """The share of the incumbent's choices that the start of a second path must give up."""

    # The warm start
    whole_starts: int = 3
    """So many of the latest solutions are tried as they are."""
    agreements: tuple[float, ...] = (0.6, 0.75, 0.9, 1.0)
    """Then it fixes only the variables on which such a share of all solutions agree."""
    short_row: int = 10
    """The first ring around a fault follows rows up to this length. Each further one doubles that, and its width."""
