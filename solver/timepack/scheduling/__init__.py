"""A model of kube-scheduler, and replays of a timeline under it.

In: a `Problem`, a fleet and a `Scheduler`. Out: the node of each task, or that it was left Pending. Tasks arrive one
at a time, are filtered and scored as the real plugins do, and move only if they are preempted. Trials differ in all
that real clusters leave to chance, so a fleet that passes many is likely to hold.
"""

from timepack.scheduling._placement import Placement
from timepack.scheduling._real_use import as_used
from timepack.scheduling._replay import Replayer, replay
from timepack.scheduling._scheduler import DisruptionBudget, Scheduler, Strategy, Use
from timepack.scheduling._tables import USES_SPARE

__all__ = [
    "USES_SPARE",
    "DisruptionBudget",
    "Placement",
    "Replayer",
    "Scheduler",
    "Strategy",
    "Use",
    "as_used",
    "replay",
]
