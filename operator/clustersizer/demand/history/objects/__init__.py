"""What the cluster says beside its pods: of controllers and autoscalers, of nodes and their outages, and of volumes."""

from clustersizer.demand.history.objects._nodes import read_nodes
from clustersizer.demand.history.objects._stated import read_stated
from clustersizer.demand.history.objects._stuck import read_outages, without_stuck_pods
from clustersizer.demand.history.objects._volumes import Volumes, read_volumes

__all__ = ["Volumes", "read_nodes", "read_outages", "read_stated", "read_volumes", "without_stuck_pods"]
