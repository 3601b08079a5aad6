"""What other ways of running the same demand would cost.

These searches get little time. One that the clock stopped far from its bound may be dearer than it need be, and
would mislead, so it is left out.
"""

from dataclasses import replace

from clustersizer.api import Comparison, Saving, SchedulerName
from clustersizer.demand import Axis
from clustersizer.planning import _shares
from clustersizer.planning.choosing._savings import large, saving
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Solved, always_on, money
from timepack import Result
from timepack.model import Deadline

_NEAR_ITS_BOUND = 1.03


def compare(sizer: Sizer, solved: Solved, saved: list[Saving], deadline: Deadline) -> tuple[Comparison, list[Saving]]:
    """`sizer` has none of the answer's settings. The savings come back with any of MostAllocated, cheapest first."""
    chosen, ours, as_set = sizer.terms.scheduler, solved.result, sizer.behind(solved)
    found = (
        solved
        if chosen == "MostAllocated"
        else _search(sizer.with_requests_of(solved), "MostAllocated", deadline.share(_shares.MOST_ALLOCATED))
    )
    packed = found.result if found else None
    # No scheduler reaches the bound. One that wastes under half of what ours does has been searched well enough.
    half_our_waste = (1 + _over_bound(ours)) / 2
    packed_cost = _trusted(packed, _NEAR_ITS_BOUND * half_our_waste, is_the_answer=packed is ours)
    # A short search may miss a fleet that the long one found, and that serves there too.
    if (
        packed_cost is not None
        and packed_cost > money(ours.cost)
        and as_set.fit("MostAllocated", ours.counts, deadline)
    ):
        packed_cost = money(ours.cost)

    pinned = sizer.pinned.result if sizer.pinned else None
    for other in filter(None, (solved, found)):
        if _can_be_pinned(other) and (pinned is None or other.result.cost < pinned.cost):
            pinned = replace(other.result, stopped=pinned.stopped if pinned else "time_limit")
    if found and chosen == "LeastAllocated":
        saved = [*saved, *saving("mostAllocated", sizer, solved, found, deadline)]
    cost_with = {each.setting: each.cost for each in large(saved, ours.cost)}
    comparison = Comparison(
        pinned=_trusted(pinned, _NEAR_ITS_BOUND, is_the_answer=chosen == "Pinned"),
        most_allocated=cost_with.get("mostAllocated", packed_cost),
        always_on=money(ours.cost) if _is_steady(sizer) else _always_on(as_set, ours, deadline),
        dedicated_pools=cost_with.get("dedicatedPools"),
        priority_classes=cost_with.get("priorityClasses"),
        shared_requests=cost_with.get("sharedRequests"),
    )
    return comparison, sorted(saved, key=lambda each: each.cost) if cost_with else []


def _can_be_pinned(solved: Solved) -> bool:
    """Whether no pod waited, moved, or asked for less than it uses."""
    stays, settings = solved.result.stays, solved.encoding.constraints.settings
    moved = stays is not None and stays.ended_by.any()
    return not (solved.encoding.task_wait.any() or moved or settings.request_share)


def _over_bound(result: Result) -> float:
    return result.cost / result.lower_bound if result.lower_bound else 1.0


def _search(sizer: Sizer, name: SchedulerName, deadline: Deadline) -> Solved | None:
    try:
        return sizer.solve(name, deadline, must_answer=False)
    except NoFleetError:
        return None


def _trusted(result: Result | None, most_over_bound: float, *, is_the_answer: bool = False) -> float | None:
    if result is None:
        return None
    trusted = is_the_answer or result.stopped != "time_limit" or _over_bound(result) <= most_over_bound
    return money(result.cost) if trusted else None


def _is_steady(sizer: Sizer) -> bool:
    lives = (life for workload in sizer.workloads for life in workload.lives)
    return all(len(life.start) == 1 and life.end[0] - life.start[0] == sizer.axis.length for life in lives)


def _always_on(sizer: Sizer, ours: Result, deadline: Deadline) -> float | None:
    if deadline.passed:
        return None
    own_peaks = replace(sizer.constraints.settings, request_share={})
    constant = sizer.of(always_on(sizer.workloads), Axis(1, False, sizer.axis.zone, 0)).with_settings(own_peaks)
    found = _search(constant, sizer.terms.scheduler, deadline)
    return _trusted(found.result if found else None, _NEAR_ITS_BOUND * _over_bound(ours))
