"""The way from a spec to a status."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from clustersizer.api import NodeType, PlanSpec, PlanStatus, PlanWarning, Recommendation, now, parse_duration
from clustersizer.demand import Connection, Demand, Lister, Progress, WorkloadDemand, WorkloadId, gather, listed
from clustersizer.planning import _outcomes, _outlook, _statements, _summarise
from clustersizer.planning._backtest import backtest
from clustersizer.planning._bill import money
from clustersizer.planning._comparisons import compare
from clustersizer.planning._evidence import Evidence
from clustersizer.planning._fleet_warnings import about_the_fleet
from clustersizer.planning._given_fleets import given_fleets
from clustersizer.planning._known_fleets import keep_previous, take_cheaper
from clustersizer.planning._priorities import about_unreachable, class_names, priority_classes
from clustersizer.planning._profile import profile
from clustersizer.planning._purchases import fleets_by_month, purchases
from clustersizer.planning._recommend import recommend
from clustersizer.planning._savings import about_savings, savings
from clustersizer.planning._second_day import about_lost_zones, about_upgrades
from clustersizer.planning._shared_requests import asking, requests_of
from clustersizer.planning._site import Site
from clustersizer.planning._sizer import Sizer, Solved
from clustersizer.planning._verdicts import verdicts
from timepack.model import Deadline

# Of the time limit, the recommendation gets the first share, or the second if it is bought in steps.
_MAIN_SHARE, _MAIN_SHARE_WITH_STEPS = 0.7, 0.45
# Each later stage gets a share of what is left then. The backtest comes last.
_KNOWN_SHARE, _PURCHASES_SHARE, _VERDICTS_SHARE, _UPGRADES_SHARE, _COMPARISON_SHARE = 0.3, 0.55, 0.7, 0.3, 0.6
_OUTCOMES_SHARE, _SAVINGS_SHARE, _SAVINGS_SHARE_WITH_STEPS = 0.1, 0.6, 0.4
_LEAST_FOR_A_STAGE = 0.5  # seconds, in which a small plan gets it even on the shortest limit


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
    sizer, solved = recommend(site, deadline.share(_MAIN_SHARE_WITH_STEPS if in_steps else _MAIN_SHARE), progress)

    def stage(share: float) -> Deadline:
        return Deadline(max(deadline.left * share, _LEAST_FOR_A_STAGE))

    given = given_fleets(site, solved.encoding.constraints.settings)
    solved = keep_previous(sizer.behind(solved), solved, previous, stage(1))
    solved = take_cheaper(sizer, solved, given, stage(_KNOWN_SHARE))
    as_set = sizer.behind(solved)
    status = _about_the_answer(site, sizer, solved)
    _add_settings(site, as_set, solved, status, deadline.share(_OUTCOMES_SHARE))
    progress("Comparing", None)
    saved = savings(spec, sizer, solved, stage(_SAVINGS_SHARE_WITH_STEPS if in_steps else _SAVINGS_SHARE))
    fleets = fleets_by_month(site, solved, stage(_PURCHASES_SHARE))
    status.purchases = purchases(fleets, solved) if in_steps else None
    status.growth = _outlook.growth_summary(site, fleets, solved.encoding.offers)
    if given or spec.growth:
        status.fleets = verdicts(site, given, solved, stage(_VERDICTS_SHARE))
    if not spec.availability.upgrades:
        demand.warnings += about_upgrades(as_set, solved, stage(_UPGRADES_SHARE))
    rest = stage(1)
    comparing = rest.share(_COMPARISON_SHARE if demand.holdout else 1)
    status.comparison, saved = compare(sizer, solved, saved, comparing)
    status.savings = saved or None
    status.comparison.current = _current_cost(spec.node_types, demand)
    status.backtest = backtest(replace(as_set, claims=demand.claims), demand.holdout, rest) if demand.holdout else None
    status.warnings = [*about_savings(saved), *demand.warnings, *sizer.constraints.warnings()]
    status.warnings += about_the_fleet(solved, status.comparison)
    settings = solved.encoding.constraints.settings
    demand.workloads = asking(demand.workloads, requests_of(demand.workloads, settings.request_share))
    return Sizing(status, demand, solved, site.placeholders, class_names(settings.priority_of, sizer.everyone))


def _add_settings(site: Site, sizer: Sizer, solved: Solved, status: PlanStatus, deadline: Deadline) -> None:
    """`sizer` has the answer's settings."""
    answer, settings = status.recommendation, sizer.constraints.settings
    assert answer is not None
    answer.priority_classes = priority_classes(settings.priority_of, sizer.everyone) or None
    answer.evictions_per_day = _outcomes.evictions_per_day(sizer, solved, deadline.share(0.5))
    answer.shared_requests = _outcomes.shared_requests(sizer, solved, deadline)
    site.demand.warnings += about_unreachable(settings.priority_of, sizer.workloads)
    site.demand.warnings += _outcomes.about_victims(sizer, solved, deadline)
    site.demand.warnings += _outcomes.about_memory(answer.shared_requests)
    status.assumptions = list(_statements.assumptions(site, answer))


def _about_the_answer(site: Site, sizer: Sizer, solved: Solved) -> PlanStatus:
    """The parts of the status that take no further search."""
    spec, demand = site.spec, site.demand
    recommendation = _summarise.recommendation(spec.availability, solved)
    summary = _summarise.demand_summary(demand, sizer.timeline, recommendation.limited_by)
    if demand.observed_peak is not None:
        evidence = Evidence(demand, sizer.constraints, site.resources)
        summary.observed_peak, summary.differences = evidence.observed_peak(), evidence.differences()
        demand.warnings += evidence.warnings(summary.differences)
        summary.differences += _outlook.differences_by_growth(site, sizer) if spec.growth else []
    if spec.availability.zone_failure:
        demand.warnings += about_lost_zones(solved.encoding)
    return PlanStatus(
        computed_at=now(),
        recommendation=recommendation,
        demand=summary,
        storage=_outlook.storage_summary(site, sizer.claims, solved),
        survives=_statements.survives(spec),
        profile=profile(demand.axis, sizer.timeline, solved),
    )


def _current_cost(node_types: list[NodeType], demand: Demand) -> float | None:
    counts, unmatched = _summarise.current_types(node_types, demand.nodes)
    if unmatched:
        message = f"Today's cost is unknown, because these nodes match no node type: {listed(unmatched)}."
        demand.warnings.append(PlanWarning(reason="UnmatchedNodes", message=message))
    if unmatched or not counts:
        return None
    return money(sum(node_types[index].cost * count for index, count in counts.items()))
