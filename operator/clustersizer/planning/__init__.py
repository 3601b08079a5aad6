"""From a spec to a status. The operator and the CLI both come through here."""

from clustersizer.planning._size import size_plan

__all__ = ["size_plan"]
