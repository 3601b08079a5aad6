"""The way from a spec to a status."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from clustersizer.api import NodeType, PlanSpec, PlanStatus, PlanWarning, Recommendation, now, parse_duration
from clustersizer.demand import Connection, Demand, Lister, Progress, WorkloadDemand, WorkloadId, gather, listed
from clustersizer.planning import _shares
from clustersizer.planning.choosing import (
    Sizer,
    about_savings,
    backtest,
    compare,
    fleets_by_month,
    keep_previous,
    purchases,
    recommend,
    savings,
    take_cheaper,
)
from clustersizer.planning.explaining import (
    Evidence,
    about_memory,
    about_the_fleet,
    about_unreachable,
    about_victims,
    assumptions,
    class_names,
    demand_summary,
    differences_by_growth,
    evictions_per_day,
    growth_summary,
    priority_classes,
    profile,
    recommendation,
    shared_requests,
    storage_summary,
    survives,
)
from clustersizer.planning.judging import about_lost_zones, about_upgrades, current_types, given_fleets, verdicts
from clustersizer.planning.posing import Site, Solved, asking, money, requests_of
from timepack.model import Deadline


@dataclass(frozen=True)
class Sizing:
    """A status, and the placement behind it."""

    status: PlanStatus
    demand: Demand
    solved: Solved
    placeholders: list[WorkloadDemand] = field(default_factory=list)
    class_of: dict[WorkloadId, str] = field(default_factory=dict)


def size_plan(
    spec: PlanSpec,
    *,
    connections: Mapping[str, Connection] | None = None,
    cluster: Lister | None = None,
    previous: Recommendation | None = None,
    progress: Progress | None = None,
) -> PlanStatus:
    """Size a plan. Raises a SizingError if it has no answer.

    Args:
        connections: holds the Prometheus that `spec.history` names.
        cluster: lists the objects under an API path, for the placement rules of the history's workloads.
        previous: a fleet to keep if it still holds the demand and costs at most 2% more than the best.
        progress: called with the stage's name, and the share of it that is done or None.
    """
    return size(spec, connections or {}, cluster=cluster, previous=previous, progress=progress).status


def size(
    spec: PlanSpec,
    connections: Mapping[str, Connection],
    *,
    cluster: Lister | None = None,
    previous: Recommendation | None = None,
    progress: Progress | None = None,
) -> Sizing:
    progress = progress or (lambda stage, done: None)
    limit = parse_duration(spec.solver.time_limit)
    deadline = Deadline(limit)
    demand = gather(spec, connections, progress, cluster)
    deadline = Deadline(limit) if spec.history else deadline  # reading the history comes on top
    site, in_steps = Site(spec, demand), bool(spec.growth and spec.growth.buy_every_months)
    sizer, solved = recommend(site, deadline.share(_shares.MAIN_WITH_STEPS if in_steps else _shares.MAIN), progress)

    def stage(share: float) -> Deadline:
        return Deadline(max(deadline.left * share, _shares.LEAST_FOR_A_STAGE))

    given = given_fleets(site, solved.encoding.constraints.settings)
    solved = keep_previous(sizer.behind(solved), solved, previous, stage(1))
    solved = take_cheaper(sizer, solved, given, stage(_shares.KNOWN))
    as_set = sizer.behind(solved)
    status = _about_the_answer(site, sizer, solved)
    status.warnings += _add_settings(site, as_set, solved, status, deadline.share(_shares.OUTCOMES))
    progress("Comparing", None)
    saved = savings(spec, sizer, solved, stage(_shares.SAVINGS_WITH_STEPS if in_steps else _shares.SAVINGS))
    fleets, about_steps = fleets_by_month(site, solved, stage(_shares.PURCHASES))
    status.warnings += about_steps
    status.purchases = purchases(fleets, solved) if in_steps else None
    status.growth = growth_summary(site, fleets, solved.encoding.offers)
    if given or spec.growth:
        status.fleets, about_verdicts = verdicts(site, given, solved, stage(_shares.VERDICTS))
        status.warnings += about_verdicts
    if not spec.availability.upgrades:
        status.warnings += about_upgrades(as_set, solved, stage(_shares.UPGRADES))
    rest = stage(1)
    comparing = rest.share(_shares.COMPARISON if demand.holdout else 1)
    status.comparison, saved = compare(sizer, solved, saved, comparing)
    status.savings = saved or None
    status.comparison.current, unmatched = _current_cost(spec.node_types, demand)
    status.backtest = backtest(replace(as_set, claims=demand.claims), demand.holdout, rest) if demand.holdout else None
    status.warnings = [
        *about_savings(saved),
        *demand.warnings,
        *site.warnings,
        *status.warnings,
        *unmatched,
        *sizer.constraints.warnings(),
    ]
    status.warnings += about_the_fleet(solved, status.comparison)
    settings = solved.encoding.constraints.settings
    demand.workloads = asking(demand.workloads, requests_of(demand.workloads, settings.request_share))
    return Sizing(status, demand, solved, site.placeholders, class_names(settings.priority_of, sizer.everyone))


def _add_settings(
    site: Site, sizer: Sizer, solved: Solved, status: PlanStatus, deadline: Deadline
) -> list[PlanWarning]:
    """`sizer` has the answer's settings."""
    answer, settings = status.recommendation, sizer.constraints.settings
    assert answer is not None
    answer.priority_classes = priority_classes(settings.priority_of, sizer.everyone) or None
    answer.evictions_per_day = evictions_per_day(sizer, solved, deadline.share(_shares.EVICTIONS))
    answer.shared_requests = shared_requests(sizer, solved, deadline)
    status.assumptions = list(assumptions(site, answer))
    return [
        *about_unreachable(settings.priority_of, sizer.workloads),
        *about_victims(sizer, solved, deadline),
        *about_memory(answer.shared_requests),
    ]


def _about_the_answer(site: Site, sizer: Sizer, solved: Solved) -> PlanStatus:
    """The parts of the status that take no further search."""
    spec, demand, warnings = site.spec, site.demand, list[PlanWarning]()
    answer = recommendation(spec.availability, solved)
    summary = demand_summary(demand, sizer.timeline, answer.limited_by)
    if demand.observed_peak is not None:
        evidence = Evidence(demand, sizer.constraints, site.resources)
        summary.observed_peak, summary.differences = evidence.observed_peak(), evidence.differences()
        warnings += evidence.warnings(summary.differences)
        summary.differences += differences_by_growth(site, sizer) if spec.growth else []
    if spec.availability.zone_failure:
        warnings += about_lost_zones(solved.encoding)
    return PlanStatus(
        computed_at=now(),
        recommendation=answer,
        warnings=warnings,
        demand=summary,
        storage=storage_summary(site, sizer.claims, solved),
        survives=survives(spec),
        profile=profile(demand.axis, sizer.timeline, solved),
    )


def _current_cost(node_types: list[NodeType], demand: Demand) -> tuple[float | None, list[PlanWarning]]:
    counts, unmatched = current_types(node_types, demand.nodes)
    if unmatched:
        message = f"Today's cost is unknown, because these nodes match no node type: {listed(unmatched)}."
        return None, [PlanWarning(reason="UnmatchedNodes", message=message)]
    return money(sum(node_types[index].cost * count for index, count in counts.items())) if counts else None, []
