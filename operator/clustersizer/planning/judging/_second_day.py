"""Warnings about what happens to a fleet once it runs: lost zones, drains and rollouts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clustersizer.api import PlanWarning
from clustersizer.demand import WorkloadDemand, listed
from clustersizer.planning.posing import Encoding, Scene, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_QUICK_TASKS = 20_000  # with more, one replay must do


def about_lost_zones(encoding: Encoding) -> Iterator[PlanWarning]:
    """Name the workloads of which a replica has no zone left to go to."""
    constraints, workloads = encoding.constraints, {workload.id: workload for workload in encoding.workloads}
    zones = {
        name: {encoding.offers[index].zone for index in np.flatnonzero(constraints.allowed(workload))}
        for name, workload in workloads.items()
    }
    causes = {name: "it may use only one zone" for name, usable in zones.items() if len(usable) == 1 and any(usable)}
    for rule in constraints.rules:
        for name in rule.workloads & rule.peers & workloads.keys() if rule.by == "zone" else ():
            alike = sum(workloads[peer].replicas for peer in rule.peers & workloads.keys())
            left = len(zones[name]) - 1
            if rule.kind == "podAntiAffinity" and alike > left:
                causes.setdefault(name, "anti-affinity allows one to a zone")
            # A lost zone's Node objects stay, with none of the pods, so no other zone may have more than the skew.
            elif rule.kind == "topologySpread" and rule.counts_lost and alike > rule.max_skew * left:
                causes.setdefault(name, "its spread still counts the lost zone, unless nodeTaintsPolicy is Honor")
    if causes:
        named = listed((f"{name} ({cause})" for name, cause in causes.items()), 5)
        message = f"While a zone is lost, a replica of these workloads has no zone left, and waits as Pending: {named}."
        yield PlanWarning(reason="ReplicasWait", message=message)
    if broken := [name for name in causes if _loses_quorum(workloads[name], len(zones[name]))]:
        message = f"No fleet keeps minAvailable of these workloads while their fullest zone is lost: {listed(broken)}."
        yield PlanWarning(reason="QuorumLost", message=message)


def _loses_quorum(workload: WorkloadDemand, zones: int) -> bool:
    in_fullest = -(-workload.replicas // zones)
    return workload.replicas - in_fullest < (workload.min_available or 0)


def about_upgrades(scene: Scene, solved: Solved, deadline: Deadline) -> Iterator[PlanWarning]:
    """For a plan that did not ask for upgrades: what they would do to this fleet. They may use its headroom."""
    encoding, judge = replace(scene, terms=scene.terms.surviving_only(upgrades=True), claims=[]).judge(deadline)
    judge.hurried = encoding.problem.task_count > _QUICK_TASKS
    try:
        stuck = judge.stuck(solved.result.counts)
    except TimeIsUpError:
        message = "Time ran out before it was known whether this fleet can be drained and its Deployments rolled out."
        yield PlanWarning(reason="UpgradesNotChecked", message=message)
        return
    if stuck is not None:
        names = listed((encoding.workloads[index].id for index in np.unique(encoding.task_workload[stuck])), 4)
        message = f"Draining a node or a rollout can leave pods Pending: {names}. availability.upgrades sizes for that."
        yield PlanWarning(reason="NoRoomForUpgrades", message=message)
