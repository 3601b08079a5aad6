"""Turn the past into demand without folding it, so that pods overlap only if they really did.

`_present` brings it up to date by what is stated, and `_changes` names what is not. `_services` counts replicas apart
from surge, `_amounts` sizes pods by their use, and `_calendar` fills in the hours that were never seen.
"""

from clustersizer.demand.history.layout._changes import about_changes, about_unseen_jobs
from clustersizer.demand.history.layout._layout import Treatment, lay_out, still_runs

__all__ = ["Treatment", "about_changes", "about_unseen_jobs", "lay_out", "still_runs"]
