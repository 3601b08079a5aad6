"""Whether a given fleet holds the tasks, also after each failure that it must survive."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from timepack import _lp, _moves
from timepack._arrays import Bools, Ints, distinct_rows
from timepack._check import obeys
from timepack._instance import Instance, Packing
from timepack._linear import exact
from timepack._packer import Packer, search_tasks
from timepack._problem import Problem
from timepack._replay import Placement, Replayer, nodes_of
from timepack._rules import Spread, Together
from timepack._scheduler import Scheduler

_MOST_CLASSES = 24
_EVERY_LOSS = 32  # up to this many ways to lose nodes, even the milder ones are tried
_FEWEST_TRIALS, _MOST_TRIALS, _TRIAL_TASKS = 8, 128, 40_000
_PREPLACEMENTS = 4
_PACKING_WORK = 20_000  # for each task


class Judge(ABC):
    """`easy` is the problem's linear form. Methods may be called from several threads."""

    #: How many fleets it is reasonable to try one by one.
    patience: int

    def __init__(self, problem: Problem, easy: Instance) -> None:
        self.problem, self.easy = problem, easy
        self.fits: Bools = easy.model.fits
        classes = self.fits[distinct_rows(self.fits)[0]]
        classes = classes[np.argsort(classes.sum(axis=1), kind="stable")[:_MOST_CLASSES]]
        cuts = [np.ones((int(easy.tasks > 0), easy.types))]
        for types in (np.ones(easy.types, bool), *classes):
            peak = easy.busiest((~(self.fits & ~types).any(axis=1))[easy.model.kind].astype(float))
            cuts.append((easy.model.capacity[:, peak > 0] * types[:, None] / peak[peak > 0]).T)
        #: [cuts, types] a fleet that holds the tasks is worth at least 1 in each row.
        self.cuts = np.unique(np.vstack(cuts), axis=0)
        counted = [
            np.isin(np.arange(easy.types), rule.types)
            for rule in problem.rules
            if isinstance(rule, Spread) and rule.types is not None
        ]
        zoned = any(not isinstance(rule, Together) and rule.by == "zone" for rule in problem.rules)
        self._role = distinct_rows(np.column_stack([problem.zone * zoned, *counted]))[1]

    def plausible(self, fleets: Ints) -> Bools:
        """Which of these fleets meet the quotas, and have enough capacity in sum after any loss."""
        passed: Bools = self.easy.quotas.misses(fleets) == 0
        zones = np.unique(self.problem.zone[self.problem.zone >= 0]) if self.problem.zone_failure else ()
        for cut in self.cuts:
            alive, order = fleets[passed], np.argsort(-cut, kind="stable")
            lost = np.diff(np.minimum(np.cumsum(alive[:, order], axis=1), self.problem.node_failures), prepend=0)
            worst = np.max(
                [lost @ cut[order], *(alive @ (cut * (self.problem.zone == zone)) for zone in zones)], axis=0
            )
            passed[passed] = alive @ cut - worst >= 1 - 1e-9
        return passed

    def survivors(self, counts: Ints) -> Iterator[Ints]:
        """What is left of the fleet after each failure, and at last the whole fleet."""
        problem = self.problem
        if problem.zone_failure:
            for zone in np.unique(problem.zone[(counts > 0) & (problem.zone >= 0)]):
                yield counts * (problem.zone != zone)
        if problem.node_failures:
            capacity = problem.capacity
            present = np.flatnonzero(counts)
            present = present[np.lexsort((-self.fits[:, present].sum(axis=0), -capacity[present].sum(axis=1)))]
            lost = min(problem.node_failures, int(counts.sum()))
            every = list(islice(_losses(counts, present, np.zeros((len(present),) * 2, bool), lost), _EVERY_LOSS + 1))
            yield from every if len(every) <= _EVERY_LOSS else _losses(counts, present, self._covers(present), lost)
        yield counts

    def _covers(self, types: Ints) -> Bools:
        """[a, b] whether a node of type a can take over all that one of type b runs."""
        capacity, fits, role = self.problem.capacity[types], self.fits[:, types].astype(float), self._role[types]
        covers: Bools = (
            (capacity[:, None] >= capacity).all(axis=2) & ((1 - fits).T @ fits == 0) & (role[:, None] == role)
        )
        return covers

    def shortfall(self, counts: Ints, limit: float = np.inf) -> float:
        """0 if the fleet holds; else roughly by how many nodes it misses, or infinity once that passes the limit."""
        total = 0.0
        for fleet in self.survivors(counts):
            total += self._shortfall(fleet, limit - total, whole=fleet is counts)
            if total > limit:
                return np.inf
        return total

    def stuck(self, counts: Ints) -> Ints | None:
        """The tasks that are in trouble in the first case that the fleet fails; None if it fails none."""
        for fleet in self.survivors(counts):
            if (tasks := self._stuck(fleet, whole=fleet is counts)) is not None:
                return tasks
        return None

    @abstractmethod
    def _shortfall(self, counts: Ints, limit: float, *, whole: bool) -> float: ...

    @abstractmethod
    def _stuck(self, counts: Ints, *, whole: bool) -> Ints | None: ...

    @abstractmethod
    def placement(self, counts: Ints) -> Placement:
        """For a fleet that passed."""


def _losses(counts: Ints, types: Ints, covers: Bools, lost: int) -> Iterator[Ints]:
    """Each way to lose so many nodes, but for those that spare a node which covers a lost one."""
    pending = [(0, lost, counts)]
    while pending:
        place, left, fleet = pending.pop()
        if left == 0:
            yield fleet
        elif place < len(types) and fleet[types[place:]].sum() >= left:
            milder = (covers[:place, place] & (fleet[types[:place]] > 0)).any()
            for taken in range(1 if milder else min(left, fleet[types[place]]) + 1):
                pending.append((place + 1, left - taken, fleet - taken * (np.arange(len(fleet)) == types[place])))


class ReplayJudge(Judge):
    """A fleet holds if the scheduler leaves nothing Pending in any of the trials."""

    def __init__(self, problem: Problem, easy: Instance, scheduler: Scheduler, seed: int) -> None:
        super().__init__(problem, easy)
        self._replayer = Replayer(problem, scheduler, seed)
        count = int(np.clip(_TRIAL_TASKS // max(easy.tasks, 1), _FEWEST_TRIALS, _MOST_TRIALS))
        self._trials = {True: np.arange(count), False: np.arange(max(count // 4, _FEWEST_TRIALS))}
        self.patience = max(200, min(3000, 2_000_000 // max(easy.tasks, 1)))

    def _shortfall(self, counts: Ints, limit: float, *, whole: bool) -> float:
        return self._replayer.shortfall(counts, self._trials[whole], limit)[0]

    def _stuck(self, counts: Ints, *, whole: bool) -> Ints | None:
        failed = self._replayer.shortfall(counts, self._trials[whole], 0)[1]
        return None if failed < 0 else np.flatnonzero(self._replayer.place(counts, failed).task_node < 0)

    def placement(self, counts: Ints) -> Placement:
        return self._replayer.place(counts, 0)


class PinnedJudge(Judge):
    """A fleet holds if a packing is found. Tasks under rules that are not linear are placed first, and stay."""

    patience = 200

    def __init__(self, problem: Problem, easy: Instance, seed: int, known: Packing | None) -> None:
        super().__init__(problem, easy)
        self._seed, self._plain = seed, replace(problem, quotas=())
        self._verdicts: dict[bytes, tuple[float, Ints]] = {}
        leash = np.full(easy.tasks, _moves.FREE)
        for rule in (rule for rule in problem.rules if not exact(rule)):
            own = np.union1d(rule.tasks, rule.peers)
            by_zone = not isinstance(rule, Together) and rule.by == "zone" and _counts_whole_zones(rule, problem)
            leash[own] = np.maximum(leash[own], _moves.WITHIN_ZONE if by_zone else _moves.FIXED)
        self._ruled = np.flatnonzero(leash)
        schedulers = Scheduler(strategy="LeastAllocated"), Scheduler(strategy="MostAllocated")
        self._placers = [Replayer(problem, own, seed, only=self._ruled) for own in schedulers if len(self._ruled)]
        relaxation = _lp.rough(easy)
        tasks = search_tasks(easy, relaxation) if relaxation else None
        self._tasks = tasks and tasks._replace(leash=leash, zone=problem.zone, toll=tasks.toll * np.float32(0.3))
        self._known = known
        if known is not None and obeys(self._plain, *known):
            order = np.argsort(known.node_type, kind="stable")
            self._verdicts[known.counts(easy).tobytes()] = 0.0, np.argsort(order)[known.task_node]

    def _verdict(self, counts: Ints) -> tuple[float, Ints]:
        """The shortfall; with it, each task's node if that is 0, and else the tasks in trouble."""
        if (key := counts.tobytes()) not in self._verdicts:
            best: tuple[float, Ints] = np.inf, self._ruled
            for attempt in range(_PREPLACEMENTS if self._placers else 2):
                best = min(best, self._attempt(counts, attempt), key=lambda verdict: verdict[0])
                if best[0] == 0 or (best[0] > 1 + counts.sum() / 5 and attempt + 1 >= len(self._placers)):
                    break
            self._verdicts[key] = best[0], best[1][: None if best[0] == 0 else 1000]
        return self._verdicts[key]

    def _attempt(self, counts: Ints, attempt: int) -> tuple[float, Ints]:
        easy, node_type = self.easy, nodes_of(counts)
        usable = self.fits[:, node_type]
        homeless = np.flatnonzero(usable.sum(axis=1)[easy.model.kind] == 0)
        wanted = np.full(easy.tasks, -1)
        if self._placers and not len(homeless):
            wanted = self._placers[attempt % 2].place(counts, attempt // 2).task_node
            homeless = self._ruled[wanted[self._ruled] < 0]
        if len(homeless):
            return float(len(homeless)), homeless
        if self._tasks is None:  # nothing takes any room
            packing = Packing(node_type, np.where(wanted < 0, usable.argmax(axis=1)[easy.model.kind], wanted))
        else:
            packer = Packer(easy, self._tasks, (self._seed, attempt))
            if self._known is not None and attempt == 0 and not self._placers:
                packer.adapt(self._known, counts)
            else:
                packer.rebuild(counts, wanted)
            if (self.cuts @ counts >= 1 - 1e-9).all():
                packer.descend(_PACKING_WORK * max(easy.tasks, 100))
            if overload := packer.overload():
                return 0.05 + overload / 4, packer.strained()
            order = np.argsort(packer.packing.node_type, kind="stable")
            packing = Packing(node_type, np.argsort(order)[packer.packing.task_node])
        return (0.0, packing.task_node) if not self._placers or obeys(self._plain, *packing) else (0.5, self._ruled)

    def _shortfall(self, counts: Ints, limit: float, *, whole: bool) -> float:
        return self._verdict(counts)[0]

    def _stuck(self, counts: Ints, *, whole: bool) -> Ints | None:
        shortfall, tasks = self._verdict(counts)
        return tasks if shortfall else None

    def placement(self, counts: Ints) -> Placement:
        return Placement(self._verdict(counts)[1], np.zeros(self.easy.tasks, np.int64))


def _counts_whole_zones(rule: object, problem: Problem) -> bool:
    """Whether a move within a zone leaves the rule's counts as they are."""
    if not isinstance(rule, Spread) or rule.types is None or problem.allowed is None:
        return not isinstance(rule, Spread) or rule.types is None or len(set(rule.types)) == len(problem.cost)
    return not np.delete(problem.allowed[np.union1d(rule.tasks, rule.peers)], list(rule.types), axis=1).any()
