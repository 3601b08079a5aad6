"""Choose how boldly pods share: size the fleet for ever lower requests, and keep the safest of the cheapest."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from clustersizer.planning._shared_requests import CAUTIONS
from clustersizer.planning._sizer import NoFleetError, Sizer, Solved
from timepack.fleet import LEAST_SAVING
from timepack.model import Deadline

#: Sizes by the deadline, and must answer or not. Raises NoFleetError.
Solve = Callable[[Sizer, Deadline, bool], Solved]


def with_shared_requests(sizer: Sizer, solve: Solve, own_peaks: Solved, deadline: Deadline) -> Solved:
    """`own_peaks` is the answer to beat. The bound holds whatever the pods ask for."""
    if not (boldest := sizer.sharing(CAUTIONS[-1])).constraints.settings.request_share:
        return own_peaks
    best, bound = own_peaks, min(boldest.bound_by_sums(deadline, of_use=True), own_peaks.result.lower_bound)
    for tried, caution in enumerate(CAUTIONS):
        to_beat = best.result.cost * (1 - LEAST_SAVING)
        if bound >= to_beat or deadline.passed:
            break
        if (sharing := sizer.sharing(caution)).bound_by_sums(deadline, of_use=False) < to_beat:
            with suppress(NoFleetError):
                found = solve(sharing, deadline.share(1 / (len(CAUTIONS) - tried)), False)
                best = found if found.result.cost < to_beat else best
    return replace(best, result=replace(best.result, lower_bound=bound))
