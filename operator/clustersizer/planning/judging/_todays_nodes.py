"""Today's nodes as a fleet, their price, and what a reader of their verdict must know."""

from collections import Counter
from collections.abc import Iterable, Iterator

from clustersizer.api import CURRENT, ZONE, FleetPool, FleetVerdict, PlanWarning, readable_quantity
from clustersizer.demand import listed
from clustersizer.planning.judging._given_fleets import Given
from clustersizer.planning.posing import DISK, HAS_DISK, Fleet, Match, Site, allocatable_of, money

_OR_LIST_NODES = "or let clustersizer list the cluster's nodes"
_NEARLY_ALL = 0.98  # of its type's allocatable; a preset is seldom exact


def todays_fleet(site: Site) -> Given | None:
    """The history's nodes as they are. With none, the owned ones."""
    if not site.demand.nodes:
        return todays_hardware(site)
    if not site.today.pools or _obstacle(site):
        return None
    return Given(CURRENT, site.today.pools, priced_as=_of_types(_counts(site.today.up)).unplaced())


def todays_hardware(site: Site) -> Given | None:
    """The same nodes as the plan's node types describe them, which an answer may name. None if some match no type."""
    in_the_plan = [match for match in site.today.up if _is_in_the_plan(site, match)]
    owned = +Counter({kind.name: kind.owned for kind in site.spec.node_types})
    counts = _counts(in_the_plan) if site.demand.nodes else owned
    return _of_types(counts) if counts and not _unmatched(in_the_plan) else None


def current_cost(site: Site) -> float | None:
    if not site.today.up or _unmatched(site.today.up):
        return None
    return money(sum(site.node_types[name].cost * count for name, count in _counts(site.today.up).items()))


def _is_in_the_plan(site: Site, match: Match) -> bool:
    return site.spec.control_plane is not None or not site.today.is_dedicated_server(match)


def _counts(matches: list[Match]) -> Counter[str]:
    return Counter(match.node_type for match in matches if match.node_type)


def _unmatched(matches: list[Match]) -> list[Match]:
    return [match for match in matches if not match.node_type]


def _names(matches: Iterable[Match]) -> str:
    return listed(match.node.name for match in matches)


def _of_types(counts: Counter[str]) -> Given:
    return Given(CURRENT, [FleetPool(node_type=name, count=count) for name, count in counts.items()])


def _unread_labels(site: Site, matches: list[Match]) -> list[str]:
    """Those that pods select by. Every node is taken to run Linux, and the plan's zones have a warning of their own."""
    keys = site.today.selected.keys() - {HAS_DISK, "kubernetes.io/os", "beta.kubernetes.io/os"}
    keys -= {ZONE} if site.spec.availability.zones else set()
    return sorted(key for key in keys if not all(site.today.has_read(match.node, key) for match in matches))


def _obstacle(site: Site) -> str | None:
    """What the verdict needs to know of the nodes that match no type, and only a type could tell."""
    unmatched = _unmatched(site.today.up)
    workers = [match for match in unmatched if not site.today.is_dedicated_server(match)]
    if not all({"cpu", "memory"} <= match.node.capacity.keys() for match in unmatched):
        return "sizes"
    if workers and (site.demand.claims or DISK in site.resources):
        return "disks"
    return "labels" if _unread_labels(site, workers) else None


def about_today(site: Site, steps: Iterable[Fleet], verdicts: list[FleetVerdict]) -> Iterator[PlanWarning]:
    """`steps` are the fleets of the answer."""
    if unmatched := _unmatched(site.today.up):
        outcome = (
            f"Today's nodes get no verdict, since the {unknown} of those are unknown."
            if (unknown := _obstacle(site))
            else "The verdict on today's nodes includes them, and counts them as owned in its cost."
        )
        message = f"Today's cost is unknown, because these nodes match no node type: {_names(unmatched)}. {outcome}"
        yield PlanWarning(reason="UnmatchedNodes", message=message)
    if site.today.up and not _obstacle(site):
        yield from (PlanWarning(reason="MissingSeries", message=message) for message in _not_read(site))
    if fails := any(verdict.name == CURRENT and verdict.holds is False for verdict in verdicts):
        yield from _about_unknown_tolerations(site)
    yield from _about_owned(site, steps, 1 if fails else _NEARLY_ALL)


def _about_unknown_tolerations(site: Site) -> Iterator[PlanWarning]:
    today = site.today
    unread = [each.id for each in site.demand.workloads if each.observed and each.rules is None and not each.per_node]
    tainted = [match for match in today.up if today.is_tainted(match) and not match.node.is_server]
    if unread and tainted:
        message = (
            f"Today's nodes fail, but their verdict leaves these tainted nodes unused by any workload of unknown "
            f"tolerations that fits another node: {_names(tainted)}. They may hold if some of these run there: "
            f"{listed(unread)}. Let clustersizer read the cluster's rules, or declare those workloads."
        )
        yield PlanWarning(reason="RulesNotRead", message=message)


def _not_read(site: Site) -> Iterator[str]:
    up, spec = site.today.up, site.spec
    if sizeless := [match for match in up if match.node.allocatable is None]:
        yield (
            f"There is no kube_node_status_allocatable for these nodes, so they may have less room than they are "
            f"judged with: {_names(sizeless)}. Let Prometheus keep it, {_OR_LIST_NODES}."
        )
    if servers := [match for match in up if match.node.is_server and match.node.taints is None]:
        are_tainted = all(map(site.today.is_dedicated_server, servers))
        taken = "to have the plan's taints" if are_tainted else "to accept any pod"
        yield (
            f"There is no kube_node_spec_taint, so these control-plane nodes are taken {taken}: {_names(servers)}. "
            f"If any node has a taint, let Prometheus keep that series, {_OR_LIST_NODES}."
        )
    if spec.control_plane and all(match.node.roles is None for match in up):
        yield (
            f"There is no kube_node_role, so any of today's nodes are taken to run the control plane. "
            f"Let Prometheus keep it, {_OR_LIST_NODES}."
        )
    if keys := _unread_labels(site, up):
        yield (
            f"Pods select nodes by labels that kube_node_labels lacks, so today's nodes are taken to have those of "
            f"their node types: {listed(keys)}. Add them to --metric-labels-allowlist, {_OR_LIST_NODES}."
        )
    if spec.availability.zones and (zoneless := [match for match in up if not match.node.label(ZONE)]):
        yield (
            f"Neither kube_node_labels nor the cluster gives {ZONE} for these nodes, so they are taken to be shared "
            f"out evenly over their node types' zones: {_names(zoneless)}."
        )


def _about_owned(site: Site, steps: Iterable[Fleet], enough: float) -> Iterator[PlanWarning]:
    """The answer takes owned nodes as the plan describes them."""

    def is_closed(match: Match) -> bool:
        if match.node_type is None or (match.node.is_server and site.spec.control_plane):
            return False
        return any(taint not in site.node_types[match.node_type].taints for taint in site.today.taints(match))

    def lacks(match: Match) -> str:
        """The resources of which it has less than its type."""
        stated = allocatable_of(site.node_types[match.node_type]) if match.node_type else {}
        return ", ".join(
            f"{name} {readable_quantity(name, real)}, not {readable_quantity(name, stated[name])}"
            for name, real in site.today.allocatable(match).items()
            if real < enough * stated.get(name, 0) and match.node.allocatable and name != DISK
        )

    owned = Counter({name: kind.owned for name, kind in site.node_types.items()})
    used = Counter[str]()
    for fleet in steps:
        used |= fleet.by_type() & owned
    usable = [match for match in site.today.up if not is_closed(match)]
    short, sentences = used - _counts(usable), []
    if unfit := [match for match in (*site.today.down, *filter(is_closed, site.today.up)) if match.node_type in short]:
        sentences.append(
            f"The answer counts on owned nodes that are NotReady, cordoned, or have taints that their node type "
            f"lacks: {_names(unfit)}. If they will stay so, lower `owned`."
        )
    short = used - _counts([match for match in usable if not lacks(match)])
    if small := [f"{each.node.name} ({lacks(each)})" for each in usable if each.node_type in short and lacks(each)]:
        sentences.append(
            f"The answer counts on owned nodes that leave pods less than their node type says: {listed(small, 3)}. "
            "Correct the type's `reserved`, or give those nodes a type of their own."
        )
    if sentences:
        yield PlanWarning(reason="OwnedNodesDiffer", message=" ".join(sentences))


def assumed_of_today(site: Site) -> Iterator[str]:
    nodes = [] if _obstacle(site) else [match.node for match in site.today.up]
    taken = {
        "be Ready (kube_node_status_condition)": any(node.is_ready is None for node in nodes),
        "have their node types' taints (kube_node_spec_taint)": any(node.taints is None for node in nodes),
    }
    if unread := [phrase for phrase, is_unread in taken.items() if is_unread]:
        yield f"For want of a series, today's nodes are taken to {' and to '.join(unread)}."
