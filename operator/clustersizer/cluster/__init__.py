"""The one adapter to the Kubernetes API. It is slow to import, so commands import it only when they need it."""

from clustersizer.cluster._kube import PLANS, Body, Cluster
from clustersizer.cluster._kubeconfig import has_kubeconfig
from clustersizer.cluster._messages import NoReplyInTimeError, Reply, Request

__all__ = ["PLANS", "Body", "Cluster", "NoReplyInTimeError", "Reply", "Request", "has_kubeconfig"]
