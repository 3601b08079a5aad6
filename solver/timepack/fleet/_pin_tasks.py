"""Find a packing on a given fleet. Tasks under rules that are not resources are placed first, and kept on a leash."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from timepack.bounds import rough
from timepack.fleet._judge import check_the_clock
from timepack.model import (
    Deadline,
    Instance,
    Ints,
    Packing,
    Problem,
    Spread,
    Together,
    nodes_of,
    obeys,
    unwritten_rules,
)
from timepack.packing import FIXED, FREE, WITHIN_ZONE, Packer, search_tasks
from timepack.scheduling import Replayer, Scheduler

_PREPLACEMENTS = 4  # tries at placing the tasks that are under rules
_PACKING_WORK, _FEWEST_TASKS = (
    20_000,
    100,
)  # for each task in a round; more finds tighter packings, and judges fewer fleets
_WORK_AT_ONCE = 100_000_000  # between two looks at the clock
_ROUNDS = 20
_PROGRESS = 0.9  # after a round of such work, an overload must have fallen to this share, or the attempt is given up
_TOLL_SHARE = np.float32(0.3)  # the fleet is not the LP's, so its types draw tasks less
_FAR_SHARE = 1 / 5  # a fleet that lacks this share of its nodes gets no more tries
_MANY_TASKS = 10_000  # beyond these, a second try is dearer than a fleet with a node more
_MOST_BLAMED = 1000  # tasks that are remembered for a fleet that failed
# A shortfall is in nodes. These put the ways to fail on that scale.
_ANY_OVERLOAD, _TASKS_IN_A_NODE, _BROKEN_RULE = 0.05, 4, 0.5


class Verdict(NamedTuple):
    shortfall: float
    tasks: Ints  # each task's node if the fleet holds, and else the tasks in trouble


class Pinner:
    def __init__(self, problem: Problem, relaxed: Instance, seed: int, known: Packing | None) -> None:
        self._relaxed, self._seed, self._plain = relaxed, seed, replace(problem, quotas=())
        self._verdicts: dict[bytes, Verdict] = {}
        self._leash = np.full(relaxed.tasks, FREE)
        for rule in unwritten_rules(problem):
            ruled = np.union1d(rule.tasks, rule.peers)
            by_zone = not isinstance(rule, Together) and rule.by == "zone" and _counts_whole_zones(rule, problem)
            self._leash[ruled] = np.maximum(self._leash[ruled], WITHIN_ZONE if by_zone else FIXED)
        self._ruled = np.flatnonzero(self._leash)
        schedulers = Scheduler(strategy="LeastAllocated"), Scheduler(strategy="MostAllocated")
        self._placer = cache(lambda which: Replayer(problem, schedulers[which], seed, only=self._ruled))
        relaxation = rough(relaxed)
        tasks = search_tasks(relaxed, relaxation) if relaxation else None
        self._tasks = tasks and tasks._replace(leash=self._leash, zone=problem.zone, toll=tasks.toll * _TOLL_SHARE)
        self._peak = relaxed.busiest(np.ones(relaxed.tasks))
        self._known = known
        if known is not None and obeys(self._plain, *known):
            self._verdicts[known.counts(relaxed).tobytes()] = Verdict(0.0, _by_ascending_type(known).task_node)

    def verdict(self, counts: Ints, deadline: Deadline, like: Packing | None = None) -> Verdict:
        """`like` is a packing on a fleet with about the same nodes."""
        if (key := counts.tobytes()) not in self._verdicts:
            ruled = len(self._ruled) > 0
            best = self._repair(counts, like, deadline) if like else Verdict(np.inf, self._ruled)
            for attempt in range(1 if self._relaxed.tasks > _MANY_TASKS else _PREPLACEMENTS if ruled else 2):
                far_off = best.shortfall > 1 + counts.sum() * _FAR_SHARE
                if best.shortfall == 0 or (far_off and attempt > ruled):
                    break
                check_the_clock(deadline)
                best = min(best, self._attempt(counts, attempt, deadline), key=lambda verdict: verdict.shortfall)
            self._verdicts[key] = best._replace(tasks=best.tasks[:_MOST_BLAMED]) if best.shortfall else best
        return self._verdicts[key]

    def _homeless(self, node_type: Ints) -> Ints:
        model = self._relaxed.model
        return np.flatnonzero(model.fits[:, np.unique(node_type)].sum(axis=1)[model.kind] == 0)

    def _attempt(self, counts: Ints, attempt: int, deadline: Deadline) -> Verdict:
        node_type, model = nodes_of(counts), self._relaxed.model
        homeless, wanted = self._homeless(node_type), np.full(self._relaxed.tasks, -1)
        if len(self._ruled) and not len(homeless):
            wanted = self._placer(attempt % 2).place(counts, attempt // 2).task_node
            homeless = self._ruled[wanted[self._ruled] < 0]
        if len(homeless):
            return Verdict(float(len(homeless)), homeless)
        if self._tasks is None:  # nothing takes any room
            anywhere = model.fits[:, node_type].argmax(axis=1)[model.kind] if len(node_type) else wanted
            return self._checked(Packing(node_type, np.where(wanted < 0, anywhere, wanted)))
        packer = Packer(self._relaxed, self._tasks, (self._seed, attempt), deadline)
        if self._known is not None and attempt == 0 and not len(self._ruled):
            packer.adapt(self._known, counts)
        else:
            packer.rebuild(counts, wanted)
        return self._clear_overload(packer, counts, deadline)

    def _repair(self, counts: Ints, like: Packing, deadline: Deadline) -> Verdict:
        """Keep the nodes that both fleets have, and find room for the tasks of the others."""
        node_type, model, zone = nodes_of(counts), self._relaxed.model, self._plain.zone
        if self._tasks is None or len(self._homeless(node_type)):
            return Verdict(np.inf, self._ruled)
        rank = np.arange(len(like.node_type)) - np.searchsorted(like.node_type, like.node_type)
        new_number = np.where(rank < counts[like.node_type], np.searchsorted(node_type, like.node_type) + rank, -1)
        wanted, packer = new_number[like.task_node], Packer(self._relaxed, self._tasks, (self._seed,), deadline)
        for task in self._ruled[wanted[self._ruled] < 0]:
            same_zone = zone[node_type] == zone[like.node_type[like.task_node[task]]]
            options = np.flatnonzero(same_zone & model.fits[model.kind[task], node_type])
            if not len(options):
                return Verdict(np.inf, self._ruled)
            wanted[task] = packer.random.choice(options)
        packer.rebuild(counts, wanted)
        return self._clear_overload(packer, counts, deadline)

    def _clear_overload(self, packer: Packer, counts: Ints, deadline: Deadline) -> Verdict:
        overload, before = packer.overload(), np.inf
        has_room = bool((counts @ self._relaxed.model.capacity >= self._peak).all())
        work = min(_PACKING_WORK * max(self._relaxed.tasks, _FEWEST_TASKS), _WORK_AT_ONCE)
        for _ in range(_ROUNDS * has_room):
            if not 0 < overload < _PROGRESS * before:
                break
            check_the_clock(deadline)
            packer.descend(work)
            overload, before = packer.overload(), overload
        if overload:
            check_the_clock(deadline)  # or the packer has given up
            return Verdict(_ANY_OVERLOAD + overload / _TASKS_IN_A_NODE, packer.strained())
        return self._checked(_by_ascending_type(packer.packing))

    def _checked(self, packing: Packing) -> Verdict:
        if len(self._ruled) and not obeys(self._plain, *packing):
            return Verdict(_BROKEN_RULE, self._ruled)
        return Verdict(0.0, packing.task_node)


def _by_ascending_type(packing: Packing) -> Packing:
    order = np.argsort(packing.node_type, kind="stable")
    return Packing(packing.node_type[order], np.argsort(order)[packing.task_node])


def _counts_whole_zones(rule: object, problem: Problem) -> bool:
    """Whether a move within a zone leaves the rule's counts as they are."""
    if not isinstance(rule, Spread) or rule.types is None or problem.allowed is None:
        return not isinstance(rule, Spread) or rule.types is None or len(set(rule.types)) == len(problem.cost)
    return not np.delete(problem.allowed[np.union1d(rule.tasks, rule.peers)], list(rule.types), axis=1).any()
