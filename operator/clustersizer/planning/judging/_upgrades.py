"""What upgrades would do to a fleet that was not sized for them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clustersizer.api import PlanWarning
from clustersizer.demand import listed
from clustersizer.planning.posing import Scene, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_QUICK_TASKS = 20_000  # with more, one replay must do


def about_upgrades(scene: Scene, solved: Solved, deadline: Deadline) -> Iterator[PlanWarning]:
    """For a plan that did not ask for upgrades: what they would do to this fleet. They may use its headroom."""
    encoding, judge = replace(scene, terms=scene.terms.surviving_only(upgrades=True), claims=[]).judge(deadline)
    judge.hurried = encoding.problem.task_count > _QUICK_TASKS
    try:
        stuck = judge.stuck(solved.result.counts)
    except TimeIsUpError:
        message = "Time ran out before it was known whether this fleet can be drained and its Deployments rolled out."
        yield PlanWarning(reason="UpgradesNotChecked", message=message)
        return
    if stuck is not None:
        names = listed((encoding.workloads[index].id for index in np.unique(encoding.task_workload[stuck])), 4)
        message = f"Draining a node or a rollout can leave pods Pending: {names}. availability.upgrades sizes for that."
        yield PlanWarning(reason="NoRoomForUpgrades", message=message)
