"""What is done once the search is over, even after its deadline."""

from contextlib import suppress
from itertools import product

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._judge import TimeIsUpError
from timepack.fleet.search._starts import across_zones, shapes
from timepack.fleet.search._state import Search
from timepack.model import Deadline, Ints

_AMPLE = (1.25, 2, 4, 8, 16)  # times what the tasks need in sum


def hurry(search: Search, starts: list[Ints]) -> None:
    """Any fleet at all, from ample ones, on little evidence. The first is judged however long that takes."""
    judge, tries = search.judge, Deadline(_shares.GRACE)
    judge.deadline, judge.hurried = Deadline(), True
    if judge.unfinished is not None and judge.holds(judge.unfinished):
        search.accept(judge.unfinished)
        return
    roomy = [shape for shape in shapes(search) if judge.fits[:, shape.types].any(axis=1).all()]
    fleets = [*(shape.counts for shape in roomy[:1]), *(across_zones(search, start) for start in starts)]
    for attempt, (factor, counts) in enumerate(product(_AMPLE, fleets)):
        if tries.passed and attempt > len(fleets):
            return
        more = np.ceil(counts * factor).astype(np.int64)
        within_quotas = search.quotas.misses(more) <= search.quotas.misses(counts)
        ample = search.quotas.topped_up(more if within_quotas else counts, search.price)
        if ample is not None and judge.holds(ample):
            search.accept(ample)
            return


def even_out(search: Search) -> None:
    """Of fleets that cost the same, the one that is shared out over the zones is the one to buy."""
    if search.best is None or ((even := across_zones(search, search.best)) == search.best).all():
        return
    search.judge.deadline = Deadline(max(search.budget.deadline.left, _shares.FOR_EVENING_OUT))
    with suppress(TimeIsUpError):
        search.best = even if even.sum() == search.best.sum() and search.judge.holds(even) else search.best
