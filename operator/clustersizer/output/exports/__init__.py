"""The files of `--export` that need the placement, and not just the status. Importing this loads the solver."""

from clustersizer.output.exports._patches import Patches
from clustersizer.output.exports._pins import pins
from clustersizer.output.exports._pools import pool_settings
from clustersizer.output.exports._priorities import priority_settings
from clustersizer.output.exports._request_patches import request_patches
from clustersizer.output.exports._requests import assumed_requests

__all__ = ["Patches", "assumed_requests", "pins", "pool_settings", "priority_settings", "request_patches"]
