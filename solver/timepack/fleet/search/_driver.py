"""The steps of the search, in their order."""

from concurrent.futures import ThreadPoolExecutor

from timepack.fleet import _shares
from timepack.fleet._judge import Judge, TimeIsUpError
from timepack.fleet.search._annealer import anneal
from timepack.fleet.search._exchanging import exchange
from timepack.fleet.search._growing import grow_from
from timepack.fleet.search._last_steps import even_out, hurry
from timepack.fleet.search._listing import scan_single_types, try_alike_zones, try_all
from timepack.fleet.search._starts import shapes
from timepack.fleet.search._state import THREADED_TASKS, Search
from timepack.fleet.search._swaps import swap_down
from timepack.model import Budget, Deadline, Ints, Stop


def cheapest_fleet(
    judge: Judge,
    bound: float,
    budget: Budget,
    starts: list[Ints],
    *,
    from_shapes: bool = True,
    known: Ints | None = None,
) -> Search:
    """At the deadline it stops, unless it has no fleet yet and must answer. The `known` fleet is taken to hold."""
    search = Search(judge, bound, budget)
    judge.deadline, judge.least_cost = search.first_answer_by, bound
    if known is not None:
        search.accept(known)
    with ThreadPoolExecutor(budget.threads) as pool:
        judge.pool = pool if budget.threads > 1 else None
        try:
            grow_from(search, starts, shapes(search) if from_shapes else [])
            search.stop = _cheapen(search)
        except TimeIsUpError:
            search.stop = "time_limit"
        if search.best is None and search.out_of_time and budget.must_answer:
            hurry(search, starts)
        even_out(search)
    judge.deadline, judge.pool = Deadline(), None
    search.stop = "time_limit" if budget.deadline.passed else search.stop
    return search


def _cheapen(search: Search) -> Stop:
    deadline = search.budget.deadline
    scan_single_types(search, deadline.share(_shares.SCAN))
    # Exchanges go furthest, but where verdicts are slow they may take all the time before their first gain.
    if not search.is_small or search.judge.relaxed.tasks >= THREADED_TASKS:
        swap_down(search, deadline.share(_shares.SWAPS))
    if search.is_small:
        exchange(search, deadline)
    else:
        try_alike_zones(search)
    if search.settled() or try_all(search) or search.best is None:
        return "stalled"
    if search.is_small and deadline.left < _shares.LEAST_TO_ANNEAL_A_SMALL_FLEET:
        return "stalled"
    before, stop = search.ceiling(), anneal(search)
    if stop == "stalled" and search.ceiling() < before:
        try_all(search)
    return stop
