"""Put one given fleet through the plan's tests, on today's demand or on more."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clustersizer.api import MOST_PODS, readable_quantity
from clustersizer.demand import Factor, Ints, listed, total_demand
from clustersizer.planning.posing import DISK, Constraints, Scene, Site
from timepack import InfeasibleError
from timepack.fleet import Storage, TimeIsUpError
from timepack.model import Deadline

_MOST_NAMED = 4


class Breach(NamedTuple):
    cause: str
    message: str


class Trial:
    """Its methods raise TimeIsUpError at their deadline."""

    def __init__(self, site: Site, constraints: Constraints, counts: Ints) -> None:
        self._site, self._constraints, self._counts = site, constraints, counts

    def holds(self, factor: Factor, deadline: Deadline) -> bool:
        scene = self._site.scene(self._constraints, factor)
        too_many = sum(workload.pods for workload in scene.workloads) > MOST_PODS
        return not (too_many or self._lacking_nodes() or self._lacking_room(scene)) and self._passes(scene, deadline)

    def breach(self, deadline: Deadline) -> Breach:
        """The first test that a fleet fails, of one that does not hold today."""
        scene = self._site.scene(self._constraints, self._site.in_month(0))
        if found := self._lacking_nodes() or self._lacking_room(scene):
            return found
        if Storage(scene.timeline.problem).shortfall(self._counts):
            copies, size = scene.terms.storage.copies, sum(claim.size * claim.count for claim in scene.claims)
            volumes = f"{readable_quantity(DISK, size)} of volumes, with storage.copies at {copies}"
            return Breach("storage", f"Its disks do not hold {volumes}, and room to heal after the failures asked for.")
        asked = scene.terms.availability
        tests: list[tuple[str, str, dict[str, object]]] = [
            ("placement", "With every node up", {}),
            ("nodeFailures", f"With {asked.node_failures} of its nodes lost", {"node_failures": asked.node_failures}),
            ("zoneFailure", "With a zone lost", {"zone_failure": asked.zone_failure}),
            ("upgrades", "In a drain or a rollout", {"upgrades": asked.upgrades}),
        ]
        tests = [test for test in tests if all(test[2].values())]
        for cause, when, fields in tests:
            only_this = replace(scene, terms=scene.terms.surviving_only(**fields))
            if cause == tests[-1][0] or not self._passes(only_this, deadline):
                return Breach(cause, f"{when}, {self._trouble(only_this, deadline)}.")
        raise AssertionError("the last test always returns")

    def _passes(self, scene: Scene, deadline: Deadline) -> bool:
        if deadline.passed:
            raise TimeIsUpError
        try:
            return scene.judge(deadline)[1].holds(self._counts)
        except InfeasibleError:  # a pod fits none of its types
            return False

    def _trouble(self, scene: Scene, deadline: Deadline) -> str:
        try:
            stuck, fate = scene.judge(deadline)[1].stuck(self._counts), "find no node"
        except InfeasibleError as error:
            stuck, fate = error.tasks, "fit none of its nodes"
        if stuck is None:
            return "the pods do not leave the headroom free"
        encoding = scene.posed(scene.terms.scheduler)[0]
        names = (encoding.workloads[index].id for index in np.unique(encoding.task_workload[stuck]))
        return f"pods of {listed(names, _MOST_NAMED)} {fate}"

    def _lacking_nodes(self) -> Breach | None:
        terms, offers, counts = self._site.terms, self._constraints.offers, self._counts
        if (nodes := int(counts.sum())) < terms.availability.min_nodes:
            return Breach("minNodes", f"It has {nodes} usable nodes, and minNodes is {terms.availability.min_nodes}.")
        used = [offers[index] for index in np.flatnonzero(counts)]
        if empty := [zone for zone in terms.availability.zones if all(offer.zone != zone for offer in used)]:
            return Breach("zones", f"It has no node in {listed(empty)}.")
        if counts[[offer.control_plane for offer in offers]].sum() < terms.control_plane_nodes:
            return Breach(
                "controlPlane", f"It has no {terms.control_plane_nodes} nodes that can run the control plane."
            )
        return None

    def _lacking_room(self, scene: Scene) -> Breach | None:
        """By totals, which is quick however large the demand is. Pods that may wait need not all fit at once."""
        waits = scene.terms.batch_wait or any(workload.max_wait for workload in scene.workloads)
        workloads = [w for w in scene.workloads if not (waits and (w.batch or w.max_wait))]
        resources = scene.resources[:-1]
        peak = total_demand(workloads, resources)[1].max(axis=0)
        usable = self._counts @ [[offer.usable[name] for name in resources] for offer in self._constraints.offers]
        if (peak <= usable).all():
            return None
        worst = int((peak / np.maximum(usable, 1e-9)).argmax())
        name = resources[worst]
        asked, has = (readable_quantity(name, amounts[worst]) for amounts in (peak, usable))
        return Breach(name, f"Demand for {name} peaks at {asked}, and the fleet has {has} for pods.")
