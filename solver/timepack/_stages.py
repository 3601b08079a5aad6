"""The stages of a solve: pack the problem's linear form, then find a fleet that meets all the rest."""

from dataclasses import dataclass, replace

import numpy as np

from timepack import _paper
from timepack._arrays import Ints
from timepack._check import check, obeys
from timepack._fleets import FleetSearch
from timepack._instance import Instance, Packing, prepare
from timepack._judges import Judge, PinnedJudge, ReplayJudge
from timepack._linear import compulsory, exact, linear
from timepack._lp import relax
from timepack._optimise import Optimiser, Outcome, Settings, Stop
from timepack._problem import InfeasibleError, Problem
from timepack._reduce import reduce
from timepack._replay import Placement, nodes_of
from timepack._scheduler import Scheduler, delayed
from timepack._shortlist import shortlist

_PACKING_SHARE = 0.2  # of the time, if a fleet search follows
_PRICE_CAPS = 6


@dataclass(frozen=True)
class Answer:
    counts: Ints
    placement: Placement
    bound: float
    stop: Stop
    iterations: int = 0


def _pack(instance: Instance, algorithm: str, settings: Settings) -> Outcome:
    deadline = settings.deadline
    if algorithm != "Search":
        relaxation = relax(instance, deadline.share(0.7))
        packing = _paper.best_packing(instance, algorithm, relaxation.mapping if relaxation else None, deadline)
        if packing is not None:  # or the quotas defeated it, which the paper knows nothing of
            bound = max(_paper.congestion(instance), relaxation.bound if relaxation else 0.0)
            return Outcome(packing, bound, "time_limit" if deadline.passed else "stalled")
    smaller, kept = reduce(instance)
    outcome = Optimiser(smaller, settings).run()
    if outcome.packing is None:
        return outcome
    return replace(outcome, packing=Packing(kept[outcome.packing.node_type], outcome.packing.task_node))


def _quietly(settings: Settings, share: float) -> Settings:
    return replace(settings, deadline=settings.deadline.share(share), report=lambda cost, bound: None)


def _over_quota(easy: Instance, proven: bool) -> InfeasibleError:
    """Blame the tasks that can use only limited types: those with the least choice first, then the largest."""
    fits = easy.model.fits[easy.model.kind]
    limited = np.isfinite(easy.quotas.room(np.zeros(easy.types, np.int64)))
    order = np.lexsort((-easy.height(average=False).min(axis=1)[easy.model.kind], fits.sum(axis=1)))
    how = "holds" if proven else "was found for"
    return InfeasibleError(
        f"no fleet within the quotas {how} the tasks", order[(fits & ~limited).sum(axis=1)[order] == 0]
    )


def answer(
    problem: Problem, algorithm: str, scheduler: Scheduler | None, settings: Settings, start: tuple[Ints, float] | None
) -> Answer:
    """`start` is a fleet and a bound that take the place of the packing."""
    needed = compulsory(problem, scheduler.max_wait if scheduler else None)
    easy = prepare(linear(needed))
    failures = bool(problem.node_failures or problem.zone_failure) and easy.tasks > 0
    if start is not None:
        return _search(problem, needed, easy, scheduler, settings, [start[0]], start[1], None)
    complete = not (scheduler or failures) and all(map(exact, problem.rules))
    # What is left after a failure need not meet the minimums.
    lenient = [replace(quota, at_least=0) for quota in problem.quotas if quota.at_most is not None]
    packed = prepare(linear(replace(needed, quotas=lenient))) if failures else easy
    outcome = _pack(packed, algorithm, settings if complete else _quietly(settings, _PACKING_SHARE))
    if (packing := outcome.packing) is None:
        raise _over_quota(easy, outcome.bound == np.inf)
    if complete or (not (scheduler or failures) and obeys(problem, *packing)):
        order = np.argsort(packing.node_type, kind="stable")
        placement = Placement(np.argsort(order)[packing.task_node], np.zeros(easy.tasks, np.int64))
        return Answer(packing.counts(easy), placement, outcome.bound, outcome.stop, outcome.iterations)
    bound, starts = outcome.bound, [packing.counts(easy)]
    if failures:
        bound, more = _bound_with_spares(problem, packed, algorithm, bound, _quietly(settings, _PACKING_SHARE))
        starts += more
    return _search(problem, needed, easy, scheduler, settings, starts, bound, packing)


def _bound_with_spares(
    problem: Problem, packed: Instance, algorithm: str, base: float, settings: Settings
) -> tuple[float, list[Ints]]:
    """A bound that counts the failures in, and fleets to start from.

    Without its k dearest nodes a fleet still holds the tasks. If the dearest that is left costs p, the
    fleet costs at least k times p, plus the bound for types up to that price.
    """
    cost, spares, fits = problem.cost, problem.node_failures, packed.model.fits
    lowest, starts = np.inf if spares else base, []
    prices = np.unique(cost[cost >= np.where(fits, cost, np.inf).min(axis=1).max()])
    for tried, price in enumerate(prices.tolist()):
        if base + spares * price >= lowest:
            break
        if tried == _PRICE_CAPS or settings.deadline.passed or price == prices[-1]:
            lowest = base + spares * price
            break
        kept = np.flatnonzero(cost <= price)
        outcome = _pack(prepare(packed.problem.with_types(kept)), algorithm, _quietly(settings, 0.4))
        lowest = min(lowest, max(base, outcome.bound) + spares * price)
        if outcome.packing is not None:
            starts.append(np.bincount(kept[outcome.packing.node_type], minlength=len(cost)))
    zones = len(np.unique(problem.zone))
    if problem.zone_failure and zones > 1 and problem.zone.min() >= 0:  # the dearest zone may be the one to go
        lowest = max(lowest, base * zones / (zones - 1))
    minimums = (
        quota.at_least * cost[list(quota.types)].min(initial=np.inf) for quota in problem.quotas if quota.at_least
    )
    return max([lowest, *minimums]), starts


def _judge(problem: Problem, easy: Instance, scheduler: Scheduler | None, seed: int, known: Packing | None) -> Judge:
    return ReplayJudge(problem, easy, scheduler, seed) if scheduler else PinnedJudge(problem, easy, seed, known)


def _search(
    problem: Problem,
    needed: Problem,
    easy: Instance,
    scheduler: Scheduler | None,
    settings: Settings,
    starts: list[Ints],
    bound: float,
    known: Packing | None,
) -> Answer:
    counts, kept = np.zeros(easy.types, np.int64), shortlist(easy, problem.node_failures, np.sum(starts, axis=0))
    if len(kept) < easy.types:
        problem, easy = problem.with_types(kept), prepare(linear(needed.with_types(kept)))
        scheduler = scheduler and scheduler.with_types(kept)
        known = known and Packing(np.searchsorted(kept, known.node_type), known.task_node)
    judge = _judge(problem, easy, scheduler, settings.seed, known)
    search = FleetSearch(judge, bound, settings)
    stop = search.run([start[kept] for start in starts])
    if search.best is None:
        raise InfeasibleError("no fleet was found on which these tasks find a node", search.stuck)
    counts[kept] = search.best
    return Answer(counts, _checked(judge, search.best), bound, stop, search.iterations)


def _checked(judge: Judge, counts: Ints) -> Placement:
    """The placement on the whole fleet, once the checker has passed the one after each failure."""
    for fleet in judge.survivors(counts):
        placement = judge.placement(fleet)
        check(replace(delayed(judge.problem, placement.delay), quotas=()), nodes_of(fleet), placement.task_node)
    return placement


def holding(problem: Problem, counts: Ints, scheduler: Scheduler | None, seed: int) -> Placement | None:
    """A placement on just this fleet, if it passes all that an answer must."""
    easy = prepare(linear(compulsory(problem, scheduler.max_wait if scheduler else None)))
    judge = _judge(problem, easy, scheduler, seed, None)
    return _checked(judge, counts) if judge.plausible(counts[None])[0] and judge.shortfall(counts, 0) == 0 else None
