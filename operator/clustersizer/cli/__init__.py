"""The command line: `clustersizer`, also installed as `kubectl-sizing`."""

from clustersizer.cli._app import main

__all__ = ["main"]
