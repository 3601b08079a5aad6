"""Grow fleets until they hold."""

from functools import partial

import numpy as np

from timepack.fleet import _shares
from timepack.fleet.search._starts import FIRST_STRIDE, Shape, across_zones, added
from timepack.fleet.search._state import Search
from timepack.model import EQUAL, Bools, Deadline, Ints

_GROWTH_STEPS = 40
_CANDIDATES = 4  # types that one step of growth tries, in each zone
_FIRST_SHAPES = 2
_QUICK_TASKS = 500
_SLOW_TASKS = 20_000  # with more, a verdict is too slow to compare ways of growing a fleet


def grow_from(search: Search, starts: list[Ints], alike: list[Shape]) -> None:
    """`alike` are fleets of one shape each. A small fleet is grown blindly, unless that finds none."""
    _grow_each(search, starts, alike)
    if search.best is None and search.grows_blindly:
        search.grows_blindly = False
        _grow_each(search, starts, alike)


def _grow_each(search: Search, starts: list[Ints], alike: list[Shape]) -> None:
    share = partial(search.budget.deadline.share, or_up_to=_shares.TO_GROW_A_SMALL_FLEET * search.is_small)
    # A shape that suits every task grows without trying alternatives, and soon gives a cost to beat.
    first = [shape for shape in alike if search.judge.fits[:, shape.types].any(axis=1).all()][:_FIRST_SHAPES]
    for shape in first:
        _grow(search, shape.counts, shape.types, share(_shares.SHAPE))
    for start in starts:
        _grow(search, across_zones(search, start), np.zeros(len(start), bool), share(_shares.START))
    rest = share(_shares.SHAPE)
    for shape in alike:
        grown_already = any(shape is other for other in first)
        if not grown_already and (search.best is None or not (rest.passed or search.settled())):
            _grow(search, shape.counts, shape.types, rest)


def _grow(search: Search, start: Ints, favoured: Bools, deadline: Deadline) -> None:
    """Add nodes for the tasks that are stuck, ever more at a time, then take back what was too much."""
    counts, before, stride = (
        search.quotas.topped_up(start, search.price),
        start,
        max(1, int(start.sum()) // FIRST_STRIDE),
    )
    for step in range(_GROWTH_STEPS):
        if counts is None or search.quotas.misses(counts) or before @ search.price >= search.ceiling():
            return
        if (search.best is not None and deadline.passed) or not _may_keep_to_the_products(search, counts):
            return
        stuck = _stuck(search, counts, favoured, stride)
        if stuck is None:
            search.accept(counts)
            _bisect(search, np.minimum(before, counts), counts, deadline)
            return
        search.stuck = stuck if not len(search.stuck) or not favoured.any() else search.stuck
        before, counts = counts, _more(search, counts, stuck, favoured, stride, deadline)
        stride += stride // 2 + (step % 3 == 2)
        if before.sum() > 2 * search.judge.relaxed.tasks + 4 * (start.sum() + 10 + search.judge.problem.nodes_lost):
            return


def _may_keep_to_the_products(search: Search, counts: Ints) -> bool:
    """Not if it has too many, or if some task fits none of those that it has or may yet take."""
    problem = search.judge.problem
    if problem.max_products is None:
        return True
    every_task_fits = search.judge.fits[:, (counts > 0) | search.may_join(counts)].any(axis=1).all()
    return bool(every_task_fits) and len(problem.products_of(counts)) <= problem.max_products


def _stuck(search: Search, counts: Ints, favoured: Bools, stride: int) -> Ints | None:
    """To learn which tasks are stuck takes as long again, and is spared where it would change nothing."""
    judge, has_room = search.judge, search.quotas.room(counts) >= stride
    if judge.relaxed.tasks > _SLOW_TASKS and judge.fits[:, favoured & has_room].all(axis=0).any():
        return None if search.judge.holds(counts) else np.arange(1)
    stuck = judge.stuck(counts)
    return np.arange(judge.relaxed.tasks) if stuck is None and not judge.plausible(counts[None])[0] else stuck


def _more(search: Search, counts: Ints, stuck: Ints, favoured: Bools, stride: int, deadline: Deadline) -> Ints | None:
    """The addition that helps most for its price; or, if none helps yet, some nodes in every zone."""
    judge, zone = search.judge, search.judge.problem.zone
    served = judge.fits[judge.relaxed.model.kind[stuck]].sum(axis=0) * search.may_join(counts)
    if served[favoured].any():
        return added(search, counts, np.flatnonzero(favoured & (served > 0)), stride)
    useful = np.flatnonzero(served)
    # A small fleet is soon made cheaper by exchanges, so it takes the largest nodes, which are the surest to help.
    size = (judge.problem.capacity / np.maximum(judge.problem.capacity.max(axis=0), 1))[
        :, judge.problem.peak[stuck].any(axis=0)
    ]
    preference = -np.log(size + EQUAL).sum(axis=1) if search.grows_blindly else search.price
    useful = useful[np.lexsort((search.price[useful], preference[useful], -served[useful]))]
    by_zone = [useful[zone[useful] == number] for number in np.unique(zone[useful])]
    if not by_zone:
        return None
    everywhere = counts
    for types in by_zone:
        everywhere = added(search, everywhere, types[:1], -(-stride // len(by_zone)))
    if search.grows_blindly or _is_late(search, deadline) or judge.relaxed.tasks > _SLOW_TASKS:
        return everywhere
    tried = {kind for types in by_zone for kind in (*types[:_CANDIDATES], *types[counts[types] > 0][:_CANDIDATES])}
    fleets = np.array([added(search, counts, np.array([kind]), stride) for kind in sorted(tried)])
    fleets = fleets[np.argsort(fleets @ search.price, kind="stable")]
    plausible = judge.plausible(fleets)
    best, rate, now = everywhere, 0.0, judge.shortfall(counts)
    for fleet in fleets[plausible] if plausible.any() else fleets:
        if _is_late(search, deadline):
            break
        extra = float((fleet - counts) @ search.price)
        left = judge.shortfall(fleet, max(0.0, now - rate * extra))
        if left == 0 and plausible.any():
            search.accept(fleet)
        if (gain := (now - left) / extra) > rate:
            best, rate = fleet, gain
        if left == 0:
            break
    return best


def _is_late(search: Search, deadline: Deadline) -> bool:
    """Whether to stop comparing additions. A small problem with no fleet yet goes on, since that is quick."""
    late = deadline.passed and (search.best is not None or search.judge.relaxed.tasks > _QUICK_TASKS)
    search.cut_short |= late
    return late


def _bisect(search: Search, failing: Ints, holding: Ints, deadline: Deadline) -> None:
    while (holding - failing).max() > 1 and not deadline.passed:
        middle = (failing + holding + 1) // 2
        if search.judge.holds(middle):
            holding = middle
            search.accept(middle)
        else:
            failing = middle
