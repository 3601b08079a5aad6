"""The taints that tell of a node's state, and so are no part of its kind."""

OUT_OF_SERVICE, UNSCHEDULABLE = "node.kubernetes.io/out-of-service", "node.kubernetes.io/unschedulable"
DOWN = {"node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable"}
_TROUBLES = ("memory-pressure", "disk-pressure", "pid-pressure", "network-unavailable")
#: The beginnings of the taints that controllers put on a node for a while.
PASSING = (
    *(f"node.kubernetes.io/{trouble}" for trouble in _TROUBLES),
    "node.cloudprovider.kubernetes.io/",
    "ToBeDeletedByClusterAutoscaler",
    "DeletionCandidateOfClusterAutoscaler",
    "karpenter.sh/",
)


def is_lasting_taint(key: str) -> bool:
    return key not in (*DOWN, UNSCHEDULABLE, OUT_OF_SERVICE) and not key.startswith(PASSING)
