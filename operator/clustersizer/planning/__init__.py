"""From a spec to a status. The operator and the CLI both come through here."""

from clustersizer.demand import PATCHABLE
from clustersizer.planning._bill import money
from clustersizer.planning._implied import stated_tolerations
from clustersizer.planning._matching import HOSTNAME
from clustersizer.planning._pools import POOL_KEY
from clustersizer.planning._profile import node_names
from clustersizer.planning._size import Sizing, size, size_plan
from clustersizer.planning._sizer import Solved
from clustersizer.planning._summarise import cost_and_bound, reporter
from clustersizer.planning._templates import (
    controller_name,
    has_own_template,
    kind_of,
    patch_target,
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
