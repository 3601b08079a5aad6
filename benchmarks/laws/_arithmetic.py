"""The law that the status's costs, usable capacity and storage follow from the spec and the bill."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.laws import _capacity, _fleets
from benchmarks.laws._capacity import DISK
from benchmarks.laws._case import Run
from benchmarks.laws._fleets import Fleet, Node, described
from clustersizer.api import CURRENT, RECOMMENDED, stored_amount


def wrong_figures(run: Run) -> list[str]:
    return [*_bill(run), *_verdicts(run), *_profile(run), *_outlook(run), *_storage(run)]


def _differs(what: str, stated: float, right: float, slack: float = 1e-6) -> list[str]:
    return [f"{what} is {stated:,.15g}, but comes to {right:,.15g}"] * (abs(stated - right) > slack)


def _slack(resource: str, fleet: Fleet) -> float:
    """On each node, two figures may be rounded to a millicore or a byte."""
    return 2 * fleet.total() if resource in ("cpu", "memory", DISK) else 0


def _bill(run: Run) -> Iterator[str]:
    spec, answer, fleet = run.spec, run.answer, _fleets.fleet_of(run.answer.node_pools)
    yield from _differs("the number of nodes", answer.nodes, fleet.total())
    yield from _differs("the cost", answer.cost, _fleets.cost(spec, fleet))
    servers = sum(node.control_plane for node in fleet.elements())
    yield from _differs("the control plane's number", servers, spec.control_plane.nodes if spec.control_plane else 0)
    if (bought := _fleets.bought_by_type(answer.node_pools)) != (lacking := _fleets.beyond_owned(spec, fleet)):
        yield f"the bill buys {described(bought)}, but lacks {described(lacking)}"
    if not _fleets.is_allowed(spec, fleet):
        yield f"{described(_fleets.by_type(fleet))} is beyond maxCount or maxNodeTypes"
    steps = run.status.purchases or []
    for pool in [*answer.node_pools, *(pool for step in steps for pool in step.node_pools)]:
        yield from _differs(f"the cost of {pool.title}", pool.cost, _fleets.price(spec, _fleets.bought_by_type([pool])))
    so_far, running = Counter[str](), _fleets.fleets_by_month(run.status)
    for step in steps:
        so_far += (bought := _fleets.bought_by_type(step.node_pools))
        yield from _differs(f"the cost of month {step.month}", step.cost, _fleets.price(spec, bought))
        if unpaid := _fleets.beyond_owned(spec, running[step.month]) - so_far:
            yield f"month {step.month} runs {described(unpaid)} that are neither owned nor bought"


def _verdicts(run: Run) -> Iterator[str]:
    fleets = {quote.name: _fleets.fleet_of(quote.node_pools) for quote in run.spec.fleets}
    fleets[CURRENT] = Fleet({Node(node_type.name, None): node_type.owned for node_type in run.spec.node_types})
    fleets[RECOMMENDED] = _fleets.fleet_of(run.answer.node_pools)
    for verdict in run.status.fleets or ():
        name, cost = verdict.name, _fleets.cost(run.spec, fleets[verdict.name])
        yield from _differs(f"the number of nodes in {name}", verdict.nodes, fleets[name].total())
        yield from _differs(f"the cost of {name}", verdict.cost, cost)
        yield from _differs(f"the cost difference of {name}", verdict.cost_difference, cost - run.answer.cost)


def _profile(run: Run) -> Iterator[str]:
    if run.status.profile is None:
        yield "there is no profile"
        return
    fleet = _fleets.fleet_of(run.answer.node_pools)
    for resource in run.status.profile.resources:
        name, stated = resource.name, stored_amount(resource.name, resource.usable)
        right = _capacity.usable(run.spec, fleet, name, run.answer.nodes)
        yield from _differs(f"the profile's usable {name}", stated, right, _slack(name, fleet))


def _outlook(run: Run) -> Iterator[str]:
    """A figure that is wrong in one month is often so in all, and only the first is named."""
    points = run.status.growth.outlook if run.status.growth else []
    if run.spec.growth and not points:
        yield "there is no outlook"
    steps, faults = _fleets.fleets_by_month(run.status), dict[tuple[str, str], list[str]]()
    for point in points:
        fleet, when = steps[max(month for month in steps if month <= point.month)], f"in month {point.month:g}"
        for name, quantity in point.usable.items():
            right = _capacity.usable(run.spec, fleet, name, run.answer.nodes)
            right = _capacity.room_for_volumes(run.spec, fleet) if name == DISK else right
            wrong = _differs(f"usable {name} {when}", stored_amount(name, quantity), right, _slack(name, fleet))
            faults.setdefault(("usable", name), []).extend(wrong)
        volumes = _capacity.volumes(run.spec, point.month)
        stated = stored_amount(DISK, point.demand.get(DISK, 0))
        wrong = _differs(f"the demand for disk {when}", stated, volumes.with_copies, _rounding_of(run, volumes))
        faults.setdefault(("demand", DISK), []).extend(wrong)
    yield from (wrong[0] for wrong in faults.values() if wrong)
    for before, after in pairwise(points):
        for name, quantity in before.demand.items():
            if stored_amount(name, later := after.demand.get(name, 0)) < stored_amount(name, quantity):
                yield f"the demand for {name} falls from {quantity} to {later} in month {after.month:g}"


def _rounding_of(run: Run, volumes: _capacity.Volumes) -> float:
    """Each copy of a grown volume may be rounded up to a byte."""
    return volumes.number * _capacity.copies(run.spec)


def _storage(run: Run) -> Iterator[str]:
    """What grows in number may be rounded either way, so the right figures are a range."""
    spec, storage, fleet = run.spec, run.status.storage, _fleets.fleet_of(run.answer.node_pools)
    least, most = (_capacity.volumes(spec, run.months, whole) for whole in (math.floor, math.ceil))
    if storage is None:
        yield from ["there are volumes, but no storage in the status"] * bool(least.number)
        return
    slack = _rounding_of(run, most)
    ranges = {
        "the number of volumes": (storage.volumes, least.number, most.number),
        "the volumes' size": (stored_amount(DISK, storage.size), least.size - slack, most.size + slack),
        "their size with copies": (
            stored_amount(DISK, storage.needed),
            least.with_copies - slack,
            most.with_copies + slack,
        ),
    }
    for what, (stated, low, high) in ranges.items():
        if not low <= stated <= high:
            yield f"{what} is {stated:,}, but comes to between {low:,.0f} and {high:,.0f}"
    yield from _differs("the number of copies", storage.copies, _capacity.copies(spec))
    yield from _differs("the fill limit", storage.full_percent, _capacity.full_percent(spec))
    room = _capacity.room_for_volumes(spec, fleet)
    yield from _differs("the usable storage", stored_amount(DISK, storage.usable), room, _slack(DISK, fleet))
