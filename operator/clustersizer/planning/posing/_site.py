"""A plan with its demand gathered: what can be bought for it, and what the demand will be in the months ahead."""

from functools import cached_property

from clustersizer.api import MOST_PODS, Amounts, InputError, NodeType, PlanSpec, PlanWarning
from clustersizer.demand import Demand, Factor, WorkloadId, grown, listed, rate_of
from clustersizer.planning.posing._constraints import Constraints
from clustersizer.planning.posing._control_plane import control_plane_offers, server_size
from clustersizer.planning.posing._doubts import about_daemon_sets, about_huge_pages
from clustersizer.planning.posing._implied import with_implied_rules
from clustersizer.planning.posing._infeasible import check_offers
from clustersizer.planning.posing._offers import Offer, Offering
from clustersizer.planning.posing._priorities import about_placeholders, fit_to_be_victims, set_placeholders_aside
from clustersizer.planning.posing._scene import Scene
from clustersizer.planning.posing._settings import Settings
from clustersizer.planning.posing._storage import is_storage_daemon, prepare_storage
from clustersizer.planning.posing._terms import Terms
from clustersizer.planning.posing._unplaceable import leave_out_unplaceable

_MOST_RESOURCES, _MOST_GROWTH = 64, 10_000


class Site:
    def __init__(self, spec: PlanSpec, demand: Demand) -> None:
        """Raises a SizingError if the node types cannot make up any fleet."""
        self.spec, self.demand = spec, demand
        self.placeholders = list(map(with_implied_rules, set_placeholders_aside(demand)))
        self.terms = Terms.of(spec, fit_to_be_victims(demand))
        about_storage = prepare_storage(spec, demand)
        for version in demand.versions():
            version.workloads = list(map(with_implied_rules, version.workloads))
        self.resources, about_resources = _resources(spec.node_types, demand)
        self.daemon_sets = [workload for workload in demand.workloads if workload.per_node]
        offered = self.offers(spec.node_types, 1)
        check_offers(spec.availability, offered)
        #: What is doubtful before anything is solved.
        self.warnings = [
            *about_placeholders(self.placeholders),
            *about_storage,
            *about_resources,
            *self._about_overrides(),
            *about_daemon_sets(self.daemon_sets, offered),
            *about_huge_pages(spec.node_types),
            *leave_out_unplaceable(demand, self.constraints(offered), self.resources),
        ]

    def offers(self, node_types: list[NodeType], nodes: int) -> list[Offer]:
        """Viable or not. The control plane is sized for a cluster of so many nodes."""
        spec = self.spec
        offering = Offering(
            node_types, spec.availability, spec.headroom_percent, self.terms.storage, self.daemon_sets, self.resources
        )
        ordinary = [offer for node_type in node_types for offer in offering.of(node_type)]
        if spec.control_plane is None:
            return ordinary
        return ordinary + control_plane_offers(spec.control_plane, self.server_size(nodes), offering)

    def server_size(self, nodes: int) -> Amounts:
        return server_size(self.spec.control_plane, nodes) if self.spec.control_plane else {}

    def constraints(self, offers: list[Offer], settings: Settings | None = None) -> Constraints:
        viable = [offer for offer in offers if offer.viable]
        return Constraints([*self.demand.workloads, *self.placeholders], viable, settings)

    @cached_property
    def rate(self) -> float | None:
        """The plan's growth, in percent a year. None if it has none, or the history does not tell."""
        if self.spec.growth is None:
            return None
        if (rate := self.spec.growth.percent_per_year) != "Trend":
            return float(rate)
        return None if self.demand.trend is None else max(0.0, self.demand.trend.high_percent)

    @property
    def months(self) -> float:
        """How long the recommendation must last."""
        return self.spec.growth.months if self.spec.growth else 0

    @cached_property
    def rates(self) -> dict[WorkloadId, float]:
        """Of each workload and each owner of a volume."""
        growth, demand = self.spec.growth, self.demand
        names = [*(workload.id for workload in demand.workloads), *(claim.owner for claim in demand.claims)]
        return {name: rate_of(growth, self.rate or 0, name) if growth and self.grows(name) else 0 for name in names}

    def grows(self, name: WorkloadId) -> bool:
        return not is_storage_daemon(self.spec, name)

    def in_month(self, month: float) -> Factor:
        return lambda name: float((1 + self.rates[name] / 100) ** (month / 12))

    def by_percent(self, percent: float) -> Factor:
        return lambda name: 1 + percent / 100 * self.grows(name)

    def scene(self, constraints: Constraints, factor: Factor) -> Scene:
        demand = self.demand
        larger_machines = self.spec.growth is not None and self.spec.growth.virtual_machines == "Larger"
        workloads, claims = grown(demand.workloads, demand.claims, factor, larger_machines=larger_machines)
        return Scene(self.terms, workloads, demand.axis, constraints, self.resources, claims, self.placeholders)

    def final_scene(self, constraints: Constraints) -> Scene:
        if (most := max(map(self.in_month(self.months), self.rates), default=1)) > _MOST_GROWTH:
            raise InputError(f"spec.growth: makes demand {most:,.0f} times today's; the limit is {_MOST_GROWTH:,}")
        scene = self.scene(constraints, self.in_month(self.months))
        if sum(workload.pods for workload in scene.workloads) > MOST_PODS:
            raise InputError(f"spec.growth: with it, the timeline holds more than {MOST_PODS:,} pods")
        return scene

    def _about_overrides(self) -> list[PlanWarning]:
        if (growth := self.spec.growth) is None:
            return []
        idle = [
            "/".join(filter(None, [override.namespace, override.workload]))
            for override in growth.overrides
            if all(rate_of(growth.model_copy(update={"overrides": [override]}), -1, name) < 0 for name in self.rates)
        ]
        message = f"These entries of growth.overrides match no workload; check the names: {listed(idle)}."
        return [PlanWarning(reason="OverrideMatchesNothing", message=message)] * bool(idle)


def _resources(node_types: list[NodeType], demand: Demand) -> tuple[list[str], list[PlanWarning]]:
    """The resources to size, with pod slots last."""
    asked = {name for workload in demand.workloads for name, amount in workload.peak().items() if amount}
    asked |= {name for workload in demand.workloads for name in workload.shares}
    storage, warnings = "ephemeral-storage", []
    if storage in asked and not any(storage in node_type.capacity for node_type in node_types):
        asked.remove(storage)
        message = f"Pods request {storage}, but no node type says how much it has, so disks are not sized."
        warnings.append(PlanWarning(reason="ResourceNotSized", message=message))
    if len(asked) > _MOST_RESOURCES:
        raise InputError(f"spec.workloads: the pods request more than the limit of {_MOST_RESOURCES} resources")
    return ["cpu", "memory", *sorted(asked - {"cpu", "memory", "pods"}), "pods"], warnings
