"""What upgrades would do to a fleet that was not sized for them."""

from collections.abc import Iterator
from dataclasses import replace

from clustersizer.api import PlanWarning
from clustersizer.planning.judging._trial import Posed, Trial
from clustersizer.planning.posing import Scene, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_QUICK_TASKS = 20_000  # with more, one replay must do


def about_upgrades(scene: Scene, solved: Solved, deadline: Deadline) -> Iterator[PlanWarning]:
    """For a plan that did not ask for upgrades: what they would do to this fleet. They may use its headroom."""
    asked = scene.terms.availability.model_copy(update={"node_failures": 0, "zone_failure": False, "upgrades": True})
    trial = Trial(
        Posed.of(replace(scene, terms=replace(scene.terms, availability=asked))), solved.result.counts, deadline
    )
    try:
        stuck = trial.stuck(most_replays=1 if trial.problem.task_count > _QUICK_TASKS else None)
    except TimeIsUpError:
        message = "Time ran out before it was known whether this fleet can be drained and its Deployments rolled out."
        yield PlanWarning(reason="UpgradesNotChecked", message=message)
        return
    if stuck is not None:
        names = trial.named(stuck)
        message = f"Draining a node or a rollout can leave pods Pending: {names}. availability.upgrades sizes for that."
        yield PlanWarning(reason="NoRoomForUpgrades", message=message)
