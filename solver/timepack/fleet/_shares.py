"""How the search for a fleet shares out its time. Each share is of the time that is left when its step starts."""

from timepack.model import Deadline, Problem

#: Up to so many tasks, a verdict takes a fraction of a second.
SMALL_TASKS = 3000
_FEW_TASKS, _THEIR_SEARCH = 800, 2.5  # with so few, a search often ends by itself within so many seconds


def turn(deadline: Deadline, share: float, problem: Problem, *, searches: float = 1) -> Deadline:
    """For about so many searches by trial.

    Shares of shares would stop the searches for few tasks just short of their end, and each run would give another
    answer. So the earlier ones, which matter most, may take the time that they need.
    """
    return deadline.share(share, or_up_to=searches * _THEIR_SEARCH * (problem.task_count <= _FEW_TASKS))


# With a limit on products.
ALL_SETS_AT_ONCE = 0.9
ANY_PRODUCTS, SCREENING, ONE_SET = 0.2, 0.6, 0.2
LEAST_FOR_A_CHOICE = 0.5  # seconds

# With pools.
WITHOUT_POOLS, CLASSES_WITHOUT_POOLS = 0.15, 0.35
MOST_WITHOUT_POOLS = 0.35  # or on a short limit, a search that is slow for want of pools would leave them no time
ONE_WAY_TO_POOL = 0.5  # with classes and without; what they leave is for a longer search with classes alone
FIRST_MAP, ANNEALING_THE_MAP, TIDYING_THE_MAP = 0.25, 0.7, 0.25

# With classes.
WITHOUT_CLASSES, CHOOSING_A_SCHEME, ONE_SCHEME = 0.08, 0.12, 0.93

# Before the search by trial.
PACKING, BOUND, ONE_PRICE_CAP = 0.2, 0.1, 0.4
LEAST_FOR_THE_BOUND = 0.25  # seconds

# Its steps. The annealing gets the rest.
SHAPE, START, SCAN, SWAPS = 0.15, 0.1, 0.3, 0.5
TO_GROW_A_SMALL_FLEET = 0.4  # seconds that each start may take, if its share is less
LEAST_TO_ANNEAL_A_SMALL_FLEET = 30.0  # seconds; after the exchanges it seldom gains, and takes long to give up
GRACE = 1.0  # seconds past the deadline in which a first fleet may still be judged in full
FOR_EVENING_OUT = 0.2  # seconds past it
