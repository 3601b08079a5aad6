"""Find the recommendation: the cheapest fleet for the demand at the end of the plan's years."""

from clustersizer.api import InfeasiblePlanError, SizingError, TimeRanOutError
from clustersizer.demand import Progress
from clustersizer.planning.choosing._progress import reporter
from clustersizer.planning.choosing._sharing import solve_sharing
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.choosing._tiers import Found, cheapest_of_any_tier
from clustersizer.planning.posing import Allowed, Offer, Site, Solved, check_disks, infeasible
from timepack.model import Deadline


def recommend(site: Site, deadline: Deadline, progress: Progress) -> Found:
    """Raises a SizingError."""
    spec, allowed = site.spec, Allowed.of(site.spec)

    def search(sizer: Sizer, time: Deadline, must_answer: bool) -> Solved:
        check_disks(sizer.terms, sizer.claims, sizer.constraints.offers)
        report = reporter(progress, "Solving", time.left)
        if spec.history and spec.history.requests == "Shared" and spec.scheduler != "Pinned":
            return solve_sharing(sizer, allowed, time, report)
        return sizer.solve(spec.scheduler, time, report, must_answer=must_answer, allowed=allowed)

    offered = site.offers(spec.node_types, 1)
    try:
        return cheapest_of_any_tier(site, site.final_scene(site.constraints(offered)), search, deadline)
    except NoFleetError as error:
        raise _explained(site, error, offered) from None


def _explained(site: Site, error: NoFleetError, offered: list[Offer]) -> SizingError:
    spec = site.spec
    if error.out_of_time or error.encoding is None:
        return TimeRanOutError(
            f"Time ran out before a fleet was found, though there may be one; raise spec.solver.timeLimit, "
            f"now {spec.solver.time_limit}."
        )
    if error.too_few_types:
        return InfeasiblePlanError(
            f"No fleet was found that buys at most {spec.max_node_types} of the node types, though there is one "
            "with more; raise spec.maxNodeTypes."
        )
    lines = [str(infeasible(spec.availability, error.encoding, error.stuck, offered)), *site.assumptions]
    if spec.growth and any(site.rates.values()):
        lines.insert(1, f"That is the demand after spec.growth, in year {spec.growth.years:g}.")
    return InfeasiblePlanError("\n".join(lines))
