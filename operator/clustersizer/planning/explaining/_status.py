"""The parts of the status that take no further search."""

from contextlib import suppress

from clustersizer.api import DemandSummary, PlanStatus, PlanWarning, Recommendation, now
from clustersizer.planning import _shares
from clustersizer.planning.choosing import Found
from clustersizer.planning.explaining._bill import bought_in, purchases
from clustersizer.planning.explaining._evidence import Evidence
from clustersizer.planning.explaining._fleet_warnings import about_the_verdicts
from clustersizer.planning.explaining._outcomes import Replays, about_memory
from clustersizer.planning.explaining._outlook import (
    differences_by_growth,
    growth_summary,
    room_for_pods,
    storage_summary,
)
from clustersizer.planning.explaining._priority_classes import about_unreachable, priority_classes
from clustersizer.planning.explaining._profile import profile
from clustersizer.planning.explaining._statements import assumptions, survives, tests_made
from clustersizer.planning.explaining._summarise import demand_summary, recommendation
from clustersizer.planning.judging import Court
from clustersizer.planning.posing import Fleet, Scene, Site, Slot, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline


def describe(
    court: Court, found: Found, fleets: dict[int, Fleet], limit_of: dict[Slot, str | None], deadline: Deadline
) -> PlanStatus:
    """`fleets` are those of the purchases. What the judge has not yet been asked is left untested at the deadline."""
    site, (sizer, solved) = court.site, found
    asked, steps = site.spec.availability, purchases(site, fleets)
    at_the_end, today = (court.judge(solved.fleet, month, deadline, explain=True) for month in (site.months, 0))
    lapse = None
    with suppress(TimeIsUpError):
        lapse = court.lapse(solved.fleet, max(fleets), site.months, deadline)
    answer = recommendation(site, solved, bought_in(steps), limit_of)
    as_set = sizer.behind(solved)
    about_settings = _add_settings(answer, as_set, solved, deadline)
    summary, about_demand = _demand(site, sizer.with_requests_of(solved), answer.limited_by)
    room = room_for_pods(site, sizer, solved.fleet, solved.fleet.size)
    return PlanStatus(
        computed_at=now(),
        recommendation=answer,
        purchases=steps if site.spec.growth and site.spec.growth.buy_every_months else None,
        growth=growth_summary(site, as_set, fleets),
        demand=summary,
        storage=storage_summary(site, sizer.claims, solved),
        tests=tests_made(asked, at_the_end),
        survives=survives(asked, at_the_end),
        assumptions=list(assumptions(site, answer)),
        profile=profile(site.demand.axis, sizer.timeline, solved, room),
        warnings=[*about_the_verdicts(solved, at_the_end, today, lapse), *about_demand, *about_settings],
    )


def _add_settings(answer: Recommendation, scene: Scene, solved: Solved, deadline: Deadline) -> list[PlanWarning]:
    """`scene` has the answer's settings."""
    replays, priority_of = Replays(scene, solved), scene.constraints.settings.priority_of
    answer.priority_classes = priority_classes(priority_of, scene.everyone) or None
    answer.evictions_per_day = replays.evictions_per_day(deadline.share(_shares.EVICTIONS))
    answer.shared_requests = replays.shared_requests(deadline)
    return [
        *about_unreachable(priority_of, scene.workloads),
        *replays.about_victims(deadline),
        *about_memory(answer.shared_requests),
    ]


def _demand(site: Site, scene: Scene, limited_by: str | None) -> tuple[DemandSummary, list[PlanWarning]]:
    summary = demand_summary(site.demand, scene.sized_timeline(), limited_by)
    if site.demand.observed_peak is None:
        return summary, []
    evidence = Evidence(site.demand, scene)
    summary.observed_peak, differences = evidence.observed_peak(), evidence.differences()
    summary.differences = differences + (differences_by_growth(site, scene) if site.spec.growth else [])
    return summary, list(evidence.warnings(differences))
