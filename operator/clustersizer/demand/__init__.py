"""What the workloads need over time, from Prometheus history, declarations and manifests."""

from clustersizer.demand._connection import Connection

__all__ = ["Connection"]
