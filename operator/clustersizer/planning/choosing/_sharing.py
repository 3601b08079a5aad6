"""Choose how boldly pods share: size the fleet for ever lower requests, and keep the safest of the cheapest."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from clustersizer.planning import _shares
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import CAUTIONS, Allowed, Solved
from timepack import Progress
from timepack.fleet import LEAST_SAVING
from timepack.model import Deadline


def solve_sharing(sizer: Sizer, allowed: Allowed, deadline: Deadline, progress: Callable[[Progress], None]) -> Solved:
    """Raises NoFleetError. Other pools and priorities may suit the lower requests, so they are chosen again."""
    name = sizer.terms.scheduler
    own_peaks = sizer.solve(name, deadline.share(_shares.OWN_PEAKS), progress, allowed=allowed)
    best = with_shared_requests(
        sizer, own_peaks, deadline.share(_shares.SHARING_LEVELS if any(allowed) else 1), progress
    )
    shares = bool(best.encoding.constraints.settings.request_share)
    if (shares and any(allowed)) or best.result.stopped == "time_limit":
        with suppress(NoFleetError):
            again = sizer.with_requests_of(best).solve(name, deadline, progress, must_answer=False, allowed=allowed)
            if again.result.cost < best.result.cost:
                return replace(again, result=replace(again.result, lower_bound=best.result.lower_bound))
    return best


def with_shared_requests(
    sizer: Sizer, own_peaks: Solved, deadline: Deadline, progress: Callable[[Progress], None] | None = None
) -> Solved:
    """`own_peaks` is the answer to beat, whose pools and priorities stay. The bound holds whatever pods ask for."""
    if not (boldest := sizer.sharing(CAUTIONS[-1])).constraints.settings.request_share:
        return own_peaks
    best, bound = own_peaks, min(boldest.bound_by_sums(deadline, of_use=True), own_peaks.result.lower_bound)
    for caution in CAUTIONS:
        to_beat = best.result.cost * (1 - LEAST_SAVING)
        if bound >= to_beat or deadline.passed:
            break
        sharing = sizer.behind(own_peaks).sharing(caution)
        if sharing.constraints.settings.request_share and sharing.bound_by_sums(deadline, of_use=False) < to_beat:
            with suppress(NoFleetError):
                found = sharing.solve(
                    sizer.terms.scheduler, deadline.share(_shares.ONE_SHARING_LEVEL), progress, must_answer=False
                )
                best = found if found.result.cost < to_beat else best
    return replace(best, result=replace(best.result, lower_bound=bound))
