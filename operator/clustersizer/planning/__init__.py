"""From a spec to a status. The operator and the CLI both come through here."""

from clustersizer.api import HOSTNAME
from clustersizer.demand import PATCHABLE
from clustersizer.planning._size import Sizing, size, size_plan
from clustersizer.planning.choosing import POOL_KEY, reporter
from clustersizer.planning.explaining import cost_and_bound, node_names
from clustersizer.planning.posing import (
    Solved,
    controller_name,
    has_own_template,
    kind_of,
    money,
    patch_target,
    stated_tolerations,
    takes_pool,
    takes_priority,
)

__all__ = [
    "HOSTNAME",
    "PATCHABLE",
    "POOL_KEY",
    "Sizing",
    "Solved",
    "controller_name",
    "cost_and_bound",
    "has_own_template",
    "kind_of",
    "money",
    "node_names",
    "patch_target",
    "reporter",
    "size",
    "size_plan",
    "stated_tolerations",
    "takes_pool",
    "takes_priority",
]
