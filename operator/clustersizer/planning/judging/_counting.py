"""The tests that take only arithmetic, and so are made however little time there is."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from clustersizer.api import readable_quantity
from clustersizer.demand import Ints, listed
from clustersizer.planning.judging._gaps import servers_in_a_zone, servers_to_spare
from clustersizer.planning.judging._verdict import Finding
from clustersizer.planning.posing import DISK, Scene, Slot, fleet_of, peak_demand, stored_with_copies
from timepack.fleet import Storage


def by_counting(scene: Scene, counts: Ints, *, unusable: int) -> Iterator[Finding]:
    """In order; a later one relies on the earlier ones. `unusable` nodes of the fleet are on no offer."""
    asked, used = scene.terms.availability, fleet_of(counts, scene.constraints).nodes
    few = f"It has {used.total()} usable nodes, and minNodes is {asked.min_nodes}."
    few += f" {unusable} more cannot hold their DaemonSets, or the control plane." * bool(unusable)
    yield _finding("minNodes", few * (used.total() < asked.min_nodes))
    if asked.zones:
        empty = [zone for zone in asked.zones if all(slot.zone != zone for slot in used)]
        yield _finding("zones", f"It has no node in {listed(empty)}." * bool(empty))
    if scene.terms.control_plane_nodes:
        yield _finding("controlPlane", _about_the_servers(scene, used))
    yield _capacity(scene, counts)
    if any(not claim.local for claim in scene.claims):
        yield _storage(scene, counts)


def _finding(test: str, fault: str, cause: str | None = None) -> Finding:
    return Finding(test, "Failed", fault, cause or test) if fault else Finding(test)


def _about_the_servers(scene: Scene, used: Counter[Slot]) -> str:
    servers = scene.terms.control_plane_nodes
    in_zone = Counter(slot.zone for slot in used.elements() if slot.control_plane)
    if in_zone.total() < servers:
        return f"It has no {servers} nodes that can run the control plane."
    zone, most = in_zone.most_common(1)[0]
    is_avoidable = servers_to_spare(scene) >= servers_in_a_zone(scene)
    if scene.terms.availability.zone_failure and zone and is_avoidable and 2 * most >= in_zone.total():
        return f"{most} of its {in_zone.total()} servers stand in {zone}, so etcd loses its quorum with that zone."
    return ""


def _capacity(scene: Scene, counts: Ints) -> Finding:
    """Pods that may wait need not all fit at once."""
    waits = scene.terms.batch_wait or any(workload.max_wait for workload in scene.workloads)
    prompt = [each for each in scene.workloads if not (waits and (each.batch or each.max_wait))]
    shares = scene.constraints.settings.request_share
    peak = peak_demand([each for each in prompt if each.id not in shares], scene.resources)
    usable = scene.usable(counts)
    # If no pod may run on any of its nodes, the replay says why.
    if (peak <= usable).all() or not usable.any():
        return Finding("capacity")
    worst = int((peak / np.maximum(usable, 1e-9)).argmax())
    name = scene.resources[worst]
    asked, has = (readable_quantity(name, amounts[worst]) for amounts in (peak, usable))
    return _finding("capacity", f"Demand for {name} peaks at {asked}, and the fleet has {has} for pods.", name)


def _storage(scene: Scene, counts: Ints) -> Finding:
    problem = scene.encode([]).problem
    storage = Storage(problem)
    if not storage.shortfall(counts):
        return Finding("storage")
    assert problem.volumes is not None
    copies, size = scene.terms.storage.copies, sum(claim.size * claim.count for claim in scene.claims)
    volumes = f"{readable_quantity(DISK, size)} of volumes, with storage.copies at {copies}"
    fault = f"Its disks do not hold {volumes}, and room to heal after the failures asked for."
    room = [problem.volumes.room[nodes] for nodes in storage.left(counts)]
    has_the_bytes = min(disks.sum() for disks in room) >= stored_with_copies(scene.claims, scene.terms.storage)
    if has_the_bytes and (fewest := min(np.count_nonzero(disks) for disks in room)) < copies:
        return _finding(
            "storage",
            f"{fault} Each copy needs a node of its own, and it has only {fewest} with a disk for that.",
            "volumeCopies",
        )
    return _finding("storage", fault, DISK)
