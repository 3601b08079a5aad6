"""Judge a fleet by the scheduler's replays."""

import numpy as np

from timepack.fleet._judge import Judge, check_the_clock
from timepack.fleet._posing import linear_use
from timepack.fleet._totals import Totals
from timepack.model import Floats, Instance, Ints, Problem
from timepack.scheduling import Placement, Replayer, Scheduler

# More trials are better evidence, and leave time for fewer fleets. A small problem gets more.
_FEWEST_TRIALS, _MOST_TRIALS, _TRIAL_TASKS = 8, 128, 40_000
_WHEN_DISRUPTED = 3  # times as many, since whether a drain strands a pod depends much on chance
_LEAST_PATIENCE, _MOST_PATIENCE, _PATIENCE_TASKS = 200, 3000, 2_000_000
_PODS_AT_ONCE = 4000  # that are replayed between two looks at the clock, if one trial has no more
_ENOUGH_TO_MEASURE = 24  # trials, to tell by how much a fleet fails; only one that holds needs them all
_SIDE_BY_SIDE = 2
_FIRST_LOOK = 16  # trials
_SLOW_TASKS = 50_000  # with more, a trial takes about a second, and one is much like another


class ReplayJudge(Judge):
    """A fleet holds if the scheduler leaves nothing Pending in any of the trials, nor in their disruptions."""

    def __init__(self, problem: Problem, relaxed: Instance, scheduler: Scheduler, seed: int) -> None:
        super().__init__(problem, relaxed)
        seed = seed if scheduler.trial_seed is None else scheduler.trial_seed
        self._replayer, tasks = Replayer(problem, scheduler, seed), max(relaxed.tasks, 1)
        if scheduler.use is not None:
            self.totals.include(Totals(problem, linear_use(problem, scheduler)))
        more = _WHEN_DISRUPTED if problem.nodes_lost or problem.zone_failure else 1
        self._trials = int(np.clip(more * _TRIAL_TASKS // tasks, _FEWEST_TRIALS, more * _MOST_TRIALS))
        self._batch = max(1, _PODS_AT_ONCE // tasks)
        self.patience = max(_LEAST_PATIENCE, min(_MOST_PATIENCE, _PATIENCE_TASKS // tasks))

    def _play(self, counts: Ints, limit: float) -> tuple[float, int]:
        """The mean shortfall, and a trial that fails or -1. It gives up when the mean looks set to exceed the limit."""
        trials = np.arange(1 if self.hurried else min(self._trials, self.most_trials or self._trials))
        limits = limit * np.minimum(np.maximum(min(len(trials), _ENOUGH_TO_MEASURE), trials + 1), 2 * trials + 2)
        batches = [slice(first, first + self._batch) for first in range(0, len(trials), self._batch)]
        # A fleet that gets past its first trials is likely to need many more.
        alone = 0 if self._batch == 1 else 1 if limit == 0 else len(batches)
        total, failed, first = 0.0, -1, 0
        while first < len(batches):
            if self.deadline.passed and first and not total and self.relaxed.tasks > _SLOW_TASKS:
                self.unfinished = counts
            check_the_clock(self.deadline)
            pool = self.pool if first >= alone else None
            wave, allowed = batches[first : first + (_SIDE_BY_SIDE if pool else 1)], limits - total
            first += len(wave)

            def play(batch: slice, allowed: Floats = allowed) -> tuple[float, int]:
                return self._replayer.shortfall(counts, trials[batch], allowed[batch])

            for batch, (shortfall, trial) in zip(wave, list((pool.map if pool else map)(play, wave))):
                total, failed = total + shortfall, max(failed, trial)
                if total > limits[batch][-1]:
                    return np.inf, failed
                if total and trials[batch][-1] + 1 >= _ENOUGH_TO_MEASURE:
                    return total / (trials[batch][-1] + 1), failed
        return total / len(trials), failed

    def may_hold(self, counts: Ints) -> bool:
        trials = np.arange(min(self._trials, _FIRST_LOOK))
        return self._replayer.shortfall(counts, trials, np.zeros(len(trials)))[0] == 0

    def _shortfall(self, counts: Ints, limit: float) -> float:
        return self._play(counts, limit)[0]

    def _stuck(self, counts: Ints) -> Ints | None:
        failed = self._play(counts, 0)[1]
        return None if failed < 0 else self._replayer.in_trouble(counts, failed)

    def placement(self, counts: Ints) -> Placement:
        return self._replayer.place(counts, 0)
