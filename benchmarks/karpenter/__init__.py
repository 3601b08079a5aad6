"""Karpenter itself beside clustersizer, on the same steady pods and node types."""
