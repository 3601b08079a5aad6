"""Find the recommendation: the cheapest fleet for the demand at the end of the plan's years."""

import math
from dataclasses import replace

import numpy as np

from clustersizer.api import InfeasiblePlanError, SizingError, TimeRanOutError
from clustersizer.demand import Progress, total_demand
from clustersizer.planning import _shares
from clustersizer.planning.choosing._progress import reporter
from clustersizer.planning.choosing._sharing import solve_sharing
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Allowed, Offer, Site, Solved, check_control_plane, check_disks, infeasible
from timepack.model import Deadline


def recommend(site: Site, deadline: Deadline, progress: Progress) -> tuple[Sizer, Solved]:
    """Raises a SizingError. The control plane is sized again if the fleet outgrows it."""
    spec = site.spec
    offered = site.offers(spec.node_types, 1)
    sizer, bound = Sizer.on(site.final_scene(site.constraints(offered))), None
    nodes = _fewest_nodes(sizer) if spec.control_plane else 1
    while True:
        if spec.control_plane:
            offered = site.offers(spec.node_types, nodes)
            check_control_plane(spec.control_plane, site.server_size(nodes), offered)
            sizer = replace(sizer, constraints=site.constraints(offered))
        check_disks(sizer.terms, sizer.claims, sizer.constraints.offers)
        may_outgrow = site.server_size(nodes) != site.server_size(8 * nodes)
        solved = _solve(
            site, sizer, offered, deadline.share(_shares.FIRST_CONTROL_PLANE if may_outgrow else 1), progress
        )
        # Only the first bound holds for fleets of fewer, larger nodes too.
        bound = solved.result.lower_bound if bound is None else bound
        needed = site.server_size(max(nodes, len(solved.result.node_type)))
        if needed == site.server_size(nodes):
            return sizer, replace(solved, result=replace(solved.result, lower_bound=min(bound, solved.result.cost)))
        nodes = len(solved.result.node_type)


def _fewest_nodes(sizer: Sizer) -> int:
    resources = ["cpu", "memory"]
    largest = np.max([[offer.usable[name] for name in resources] for offer in sizer.constraints.offers], axis=0)
    peak = total_demand(sizer.workloads, resources)[1].max(axis=0)
    return max(1, math.ceil(float((peak / np.maximum(largest, 1)).max())))


def _solve(site: Site, sizer: Sizer, offered: list[Offer], deadline: Deadline, progress: Progress) -> Solved:
    report = reporter(progress, "Solving", deadline.left)
    spec, allowed = site.spec, Allowed.of(site.spec)
    try:
        if spec.history and spec.history.requests == "Shared" and spec.scheduler != "Pinned":
            return solve_sharing(sizer, allowed, deadline, report)
        return sizer.solve(spec.scheduler, deadline, report, allowed=allowed)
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
    cause = infeasible(spec.availability, error.encoding, error.stuck, offered)
    if spec.growth and any(site.rates.values()):
        return InfeasiblePlanError(f"{cause}\nThat is the demand after spec.growth, in year {spec.growth.years:g}.")
    return cause
