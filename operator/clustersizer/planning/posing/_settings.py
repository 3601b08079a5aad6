"""What an answer asks to have changed in the cluster."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from clustersizer.api import PlanSpec
from clustersizer.demand import Floats, WorkloadId


class Allowed(NamedTuple):
    """What a search may choose."""

    dedicated_pools: bool = False
    priority_classes: bool = False

    @classmethod
    def of(cls, spec: PlanSpec) -> "Allowed":
        return cls(spec.dedicated_pools, spec.priority_classes)


NOTHING = Allowed()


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

    @property
    def key(self) -> Hashable:
        """Equal for the same settings of one plan."""
        return (
            frozenset(self.pool_of.items()),
            frozenset(self.priority_of.items()),
            frozenset(self.request_share),
            self.caution,
        )

    def __bool__(self) -> bool:
        return bool(self.pool_of or self.priority_of or self.request_share)
