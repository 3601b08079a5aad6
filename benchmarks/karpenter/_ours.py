"""What clustersizer buys for steady work."""

from typing import NamedTuple

from benchmarks._inputs import Spec
from benchmarks.karpenter._steady import SteadyWork, quantities
from clustersizer.api import parse_spec
from clustersizer.planning import size_plan

PINNED = "Pinned"
SETTINGS: dict[str, Spec] = {
    "No setting": {},
    "Priorities": {"priorityClasses": True},
    "Priorities and pools": {"priorityClasses": True, "dedicatedPools": True},
    PINNED: {"scheduler": "Pinned"},
}


class Answer(NamedTuple):
    cost: float
    bound: float


def answer(work: SteadyWork, column: str, scheduler: str, seconds: float) -> Answer:
    """The headroom has come off the room already, so the plan keeps none."""
    spec = {
        "nodeTypes": [
            {"name": name, "cost": price, "capacity": quantities(room)}
            for name, (price, room) in work.node_types.items()
        ],
        "workloads": [
            {"name": name, "kind": "Deployment", "replicas": replicas, "requests": quantities(requests)}
            for name, (replicas, requests) in work.deployments.items()
        ],
        "headroomPercent": 0,
        "scheduler": scheduler,
        "solver": {"timeLimit": f"{round(seconds * 1000)}ms"},
    }
    recommendation = size_plan(parse_spec(spec | SETTINGS[column])).recommendation
    return Answer(work.cost(recommendation.counts()), recommendation.lower_bound)
