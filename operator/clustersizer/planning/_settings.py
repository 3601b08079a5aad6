"""What an answer asks to have changed in the cluster."""

from dataclasses import dataclass, field
from typing import NamedTuple

from clustersizer.demand import Floats, WorkloadId


class Caution(NamedTuple):
    """For each resource: 0 asks for what a pod uses while the cluster is busy, and 1 for its own peak."""

    cpu: float
    memory: float


OWN_PEAK = Caution(1, 1)


@dataclass(frozen=True)
class Settings:
    pool_of: dict[WorkloadId, str] = field(default_factory=dict)
    priority_of: dict[WorkloadId, int] = field(default_factory=dict)
    #: The shares of its own peaks of CPU and memory that a pod asks for, and how they were chosen.
    request_share: dict[WorkloadId, Floats] = field(default_factory=dict)
    caution: Caution = OWN_PEAK
