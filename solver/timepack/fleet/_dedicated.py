"""An answer that may keep pools of nodes for chosen workloads, so that the scheduler cannot scatter others on them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._answer import LEAST_SAVING, Answer, Pools, judge_of
from timepack.fleet._classes import answer_with_classes, with_priorities
from timepack.fleet._failure_bound import Bound
from timepack.fleet._few_products import answer_within_limit
from timepack.fleet._pool_map import MapSearch, PoolMap
from timepack.fleet._pool_sizer import PoolSizer
from timepack.fleet._posing import linear_form
from timepack.fleet._schemes import Classes
from timepack.fleet.search import cheapest_fleet
from timepack.model import Apart, Bools, Budget, Deadline, InfeasibleError, Ints, Problem, Spread, nodes_of
from timepack.scheduling import Scheduler

_MOST_TYPES_IN_A_POOL = 3  # shapes, for the last search; the map has one for each pool


def answer_with_pools(
    problem: Problem,
    workload: Ints,
    classes: Classes | None,
    algorithm: str,
    scheduler: Scheduler,
    budget: Budget,
    start: Bound | None,
) -> Answer:
    """`workload` is [tasks] a number for each, or -1 for one that stays in the general pool.

    Where classes pay, pools are tried first without them and then with them.
    """
    if classes is None:
        plain = _shares.turn(budget.deadline, _shares.WITHOUT_POOLS, problem, searches=2)
        first = replace(budget, deadline=Deadline(budget.deadline.left * _shares.MOST_WITHOUT_POOLS, plain))
    else:
        first = replace(
            budget, deadline=_shares.turn(budget.deadline, _shares.CLASSES_WITHOUT_POOLS, problem, searches=4)
        )
    best = shared = answer_with_classes(problem, classes, algorithm, scheduler, first, start)
    ways = [None] if shared.priorities is None else [None, shared.priorities]
    for priorities in ways:
        to_beat = float(best.counts @ problem.cost) * (1 - LEAST_SAVING)
        time = replace(budget, deadline=budget.deadline.share(1 if len(ways) == 1 else _shares.ONE_WAY_TO_POOL))
        ranked = with_priorities(scheduler, priorities)
        if shared.bound < to_beat and (pooled := _with_pools(problem, workload, ranked, time, shared, to_beat)):
            best = replace(pooled, priorities=priorities)
    if best is shared and shared.stop == "time_limit" and not budget.deadline.passed:
        with suppress(InfeasibleError):
            rest, known = replace(budget, must_answer=False), Bound(shared.bound, [shared.counts])
            longer = answer_within_limit(problem, algorithm, with_priorities(scheduler, shared.priorities), rest, known)
            if longer.counts @ problem.cost <= shared.counts @ problem.cost:
                bound = longer.bound if classes is None else shared.bound
                return replace(longer, priorities=shared.priorities, bound=bound)
    return best


def _with_pools(
    problem: Problem, workload: Ints, scheduler: Scheduler, budget: Budget, shared: Answer, to_beat: float
) -> Answer | None:
    kept = np.arange(len(problem.cost))
    if problem.max_products is not None:
        kept = np.flatnonzero(np.isin(problem.product, [-1, *problem.products_of(shared.counts)]))
    few, few_scheduler = replace(problem.with_types(kept), max_products=None), scheduler.with_types(kept)
    numbers, group = np.unique(_unless_tied(problem, workload), return_inverse=True)
    if (numbers < 0).all() or len(numbers) < 2 or budget.deadline.passed:
        return None
    sizer = PoolSizer(few, linear_form(few, few_scheduler), few_scheduler, group, budget.seed)
    searches = [MapSearch(sizer, numbers >= 0, (budget.seed, number)) for number in range(2)]
    shared = replace(shared, counts=shared.counts[kept])
    annealed, best = _best_map(searches, budget, to_beat), None
    # The maps were sized with no failures or volumes, so a plain one may yet serve better, if there is time to see.
    for chosen in chain(filter(None, [annealed]), searches[0].largest_apart()):
        if budget.deadline.passed and chosen is not annealed:
            break
        if chosen.cost < to_beat and (found := _sized_in_full(few, few_scheduler, sizer, chosen, shared, budget)):
            cost, patches = float(found.counts @ few.cost), np.count_nonzero(chosen.pool)
            if cost < to_beat and (best is None or (cost, patches) < best[:2]):
                best = cost, patches, found
                budget.report(cost, shared.bound)
    if best is None:
        return None
    counts = np.zeros(len(problem.cost), np.int64)
    counts[kept] = best[2].counts
    return replace(best[2], counts=counts)


def _sized_in_full(
    problem: Problem, scheduler: Scheduler, sizer: PoolSizer, chosen: PoolMap, shared: Answer, budget: Budget
) -> Answer | None:
    """The cheapest fleet found for this map that passes every test."""
    types, type_pool, counts = _pools_as_types(problem, sizer, chosen, shared.counts > 0)
    pooled = _confined(problem.with_types(types), type_pool, chosen.pool[sizer.group])
    judge = judge_of(pooled, scheduler.with_types(types), budget.seed)
    quiet = replace(budget, must_answer=False, report=lambda cost, bound: None)
    search = cheapest_fleet(judge, shared.bound, quiet, [counts], from_shapes=False)
    if search.best is None:
        return None
    placement = judge.placement(search.best)
    placement.check(pooled, nodes_of(search.best), scheduler)
    used, task_pool = np.unique(np.append(chosen.pool[sizer.group], 0), return_inverse=True)
    pools = Pools(used.searchsorted(type_pool[nodes_of(search.best)]), task_pool[:-1])
    counts = np.bincount(types, search.best, len(problem.cost)).astype(np.int64)
    return Answer(counts, placement, shared.bound, search.stop, search.iterations, pools=pools)


def _unless_tied(problem: Problem, workload: Ints) -> Ints:
    """Workloads that spread or need one another stay general, since pools would change what their rules count."""
    tied = [rule for rule in problem.rules if not isinstance(rule, Apart)]
    tasks = np.concatenate([workload[:0], *(part for rule in tied for part in (rule.tasks, rule.peers))])
    return np.where(np.isin(workload, workload[tasks]), -1, workload)


def _best_map(searches: list[MapSearch], budget: Budget, to_beat: float) -> PoolMap | None:
    by_cuts, by_type = searches
    with ThreadPoolExecutor(min(budget.threads, len(searches))) as threads:

        def annealed(starts: list[PoolMap], deadline: Deadline) -> list[PoolMap]:
            return list(threads.map(MapSearch.anneal, searches, starts, [deadline] * len(searches)))

        deadline = budget.deadline.share(_shares.FIRST_MAP)
        cut = threads.submit(lambda: by_cuts.anneal(by_cuts.by_cuts(deadline), deadline))
        maps = [by_type.by_best_type()]
        maps = [by_type.anneal(maps[0], deadline) if maps[0].cost < np.inf else maps[0], cut.result()]
        best = min(maps, key=lambda found: found.score)
        if best.cost >= to_beat:
            return None
        best = min(
            annealed([best, best], budget.deadline.share(_shares.ANNEALING_THE_MAP)), key=lambda found: found.score
        )
    best = by_cuts.fewest_moved(best, budget.deadline.share(_shares.TIDYING_THE_MAP))
    return best if best.pool.any() else None


def _pools_as_types(problem: Problem, sizer: PoolSizer, chosen: PoolMap, general: Bools) -> tuple[Ints, Ints, Ints]:
    """For each copy of a type: the type, its pool, and its nodes in the map. They are in the order of the types.

    The general pool may also use the `general` types, which quotas or volumes may need.
    """
    copies, price = [], sizer.price_alone()
    for pool, sized in enumerate(chosen.sizes):
        if sized.nodes or pool == 0:
            favourites, votes = np.unique(price[chosen.pool == pool].argmin(axis=1), return_counts=True)
            shapes = list(dict.fromkeys([*[sized.type] * bool(sized.nodes), *favourites[np.argsort(-votes)]]))[
                :_MOST_TYPES_IN_A_POOL
            ]
            alike = (problem.capacity[:, None] == problem.capacity[shapes]).all(axis=2).any(axis=1)
            alike |= general & (pool == 0)
            copies += [(kind, pool, sized.nodes * (kind == sized.type)) for kind in np.flatnonzero(alike)]
    types, type_pool, counts = np.array(sorted(copies)).T
    return types, type_pool, counts


def _confined(problem: Problem, type_pool: Ints, task_pool: Ints) -> Problem:
    """A spread counts the other pools' nodes too, unless it leaves out tainted ones, as it does lost ones."""
    allowed = task_pool[:, None] == type_pool
    general = np.flatnonzero(type_pool == 0)
    rules = [
        replace(rule, types=np.intersect1d(general, general if rule.types is None else rule.types).tolist())
        if isinstance(rule, Spread) and not rule.counts_lost
        else rule
        for rule in problem.rules
    ]
    return replace(problem, allowed=allowed if problem.allowed is None else allowed & problem.allowed, rules=rules)
