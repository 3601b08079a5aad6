"""From a problem to an answer: pack the problem's linear form, then find a fleet that meets all the rest."""

from dataclasses import dataclass

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._failure_bound import Bound, bound_by_price_caps, bound_by_totals
from timepack.fleet._judge import Judge, TimeIsUpError
from timepack.fleet._pinned_judge import PinnedJudge
from timepack.fleet._posing import linear_form, linear_use, posed_forms, with_implied_limits
from timepack.fleet._replay_judge import ReplayJudge
from timepack.fleet._shortlist import shortlist
from timepack.fleet._totals import Totals
from timepack.fleet.search import cheapest_fleet
from timepack.model import (
    Bools,
    Budget,
    Deadline,
    InfeasibleError,
    Instance,
    Ints,
    OutOfTimeError,
    Packing,
    Problem,
    Stop,
    after_loss,
    free_to_move,
    obeys,
    prepare,
    required_share,
    rules_as_resources,
    unwritten_rules,
    zones_at_risk,
)
from timepack.packing import Outcome, cheapest_packing
from timepack.scheduling import Placement, Scheduler

LEAST_SAVING = 0.02  # below this, a setting is not worth its patches


@dataclass(frozen=True, eq=False)
class Pools:
    """Which nodes are kept for which tasks. Pool 0 is the general one, and a task runs only in its own pool.

    Attributes:
        node_pool: [nodes] the pool of each node.
        task_pool: [tasks] the pool of each task.
    """

    node_pool: Ints
    task_pool: Ints


@dataclass(frozen=True)
class Answer:
    counts: Ints
    placement: Placement
    bound: float
    stop: Stop
    iterations: int = 0
    hurried: bool = False
    pools: Pools | None = None
    priorities: Ints | None = None


def _over_quota(relaxed: Instance, outcome: Outcome) -> InfeasibleError:
    """Blame the tasks that can use only limited types: those with the least choice first, then the largest."""
    fits = relaxed.model.fits[relaxed.model.kind]
    limited = np.isfinite(relaxed.quotas.room(np.zeros(relaxed.types, np.int64)))
    order = np.lexsort((-relaxed.height(average=False).min(axis=1)[relaxed.model.kind], fits.sum(axis=1)))
    blamed, proven = order[(fits & ~limited).sum(axis=1)[order] == 0], outcome.bound == np.inf
    if outcome.stop == "time_limit" and not proven:
        return OutOfTimeError(blamed, np.zeros(relaxed.types, np.int64), outcome.bound)
    return InfeasibleError(f"no fleet within the quotas {'holds' if proven else 'was found for'} the tasks", blamed)


def answer(
    problem: Problem, algorithm: str, scheduler: Scheduler | None, budget: Budget, start: Bound | None
) -> Answer:
    """`start` takes the place of the packing."""
    problem, needed, relaxed = posed_forms(problem, scheduler)
    if start is not None:
        return _search(problem, needed, relaxed, scheduler, budget, start, None)
    only_packed = not (scheduler or _has_failures(problem) or problem.volumes)
    complete = only_packed and not unwritten_rules(problem)
    movable = scheduler.may_be_preempted(problem.task_count) if scheduler else np.zeros(problem.task_count, bool)
    packed = _to_pack(needed, relaxed, movable)
    outcome, packing = _pack(packed, relaxed, algorithm, budget if complete else budget.quiet_share(_shares.PACKING))
    if complete or (only_packed and obeys(problem, *packing)):
        order = np.argsort(packing.node_type, kind="stable")
        placement = Placement(np.argsort(order)[packing.task_node], np.zeros(relaxed.tasks, np.int64))
        return Answer(packing.counts(relaxed), placement, outcome.bound, outcome.stop, outcome.iterations)
    start = _raised(problem, relaxed, packed, Bound(outcome.bound, [packing.counts(relaxed)]), algorithm, budget)
    known = packing if packed.tasks == relaxed.tasks and scheduler is None else None
    return _search(problem, needed, relaxed, scheduler, budget, start, known)


def starting_point(problem: Problem, algorithm: str, scheduler: Scheduler, budget: Budget, movable: Bools) -> Bound:
    """Fleets to start from, and a bound that holds however often the `movable` tasks change their node."""
    problem, needed, relaxed = posed_forms(problem, scheduler)
    packed = _to_pack(needed, relaxed, movable)
    outcome, packing = _pack(packed, relaxed, algorithm, budget.quiet_share(_shares.PACKING))
    return _raised(problem, relaxed, packed, Bound(outcome.bound, [packing.counts(relaxed)]), algorithm, budget)


def _has_failures(problem: Problem) -> bool:
    return bool(problem.nodes_lost or problem.zone_failure) and problem.task_count > 0


def _to_pack(needed: Problem, relaxed: Instance, movable: Bools) -> Instance:
    """What any fleet that holds must be able to pack."""
    if not (_has_failures(needed) or movable.any()):
        return relaxed
    if _has_failures(needed):
        required = _always_required(needed)
        needed, movable = after_loss(needed, required), movable[required]
    return prepare(rules_as_resources(free_to_move(needed, movable)))


def _pack(packed: Instance, relaxed: Instance, algorithm: str, budget: Budget) -> tuple[Outcome, Packing]:
    outcome = cheapest_packing(packed, algorithm, budget)
    if outcome.packing is None:
        raise _over_quota(relaxed, outcome)
    return outcome, outcome.packing


def _raised(
    problem: Problem, relaxed: Instance, packed: Instance, plain: Bound, algorithm: str, budget: Budget
) -> Bound:
    """The packing's bound, raised for whole nodes, for those that may be lost, and for the volumes."""
    bounds = [
        plain,
        bound_by_totals(problem, relaxed.quotas, Totals(problem, relaxed), plain.cost, _for_a_bound(budget.deadline)),
        bound_by_price_caps(packed, problem.nodes_lost, algorithm, plain.cost, budget.quiet_share(_shares.BOUND)),
    ]
    highest = max(bound.cost for bound in bounds if bound.cost < np.inf)  # the search says who has no room
    return Bound(highest, [fleet for bound in bounds for fleet in bound.starts])


def _for_a_bound(deadline: Deadline) -> Deadline:
    return Deadline(max(deadline.share(_shares.BOUND).left, _shares.LEAST_FOR_THE_BOUND))


def bound_by_sums(problem: Problem, scheduler: Scheduler | None, deadline: Deadline, *, of_use: bool) -> float:
    """A quick bound, from what the tasks ask for in sum. That `of_use` holds whatever they ask for."""
    problem = with_implied_limits(problem, scheduler)
    linear = linear_use(problem, scheduler) if of_use and scheduler else linear_form(problem, scheduler)
    return bound_by_totals(problem, linear.quotas, Totals(problem, linear), 0.0, _for_a_bound(deadline)).cost


def _always_required(problem: Problem) -> Bools:
    """The tasks that must run, just as they are, after every loss."""
    losses = [None] * bool(problem.nodes_lost) + zones_at_risk(problem)
    required: Bools = np.all(
        [np.ones(problem.task_count, bool), *(required_share(problem, zone) == 1 for zone in losses)], axis=0
    )
    return required


def _judge(problem: Problem, relaxed: Instance, scheduler: Scheduler | None, seed: int, known: Packing | None) -> Judge:
    return ReplayJudge(problem, relaxed, scheduler, seed) if scheduler else PinnedJudge(problem, relaxed, seed, known)


def _search(
    problem: Problem,
    needed: Problem,
    relaxed: Instance,
    scheduler: Scheduler | None,
    budget: Budget,
    start: Bound,
    known: Packing | None,
) -> Answer:
    if budget.deadline.passed and not budget.must_answer:
        raise OutOfTimeError(np.zeros(0, np.int64), start.starts[0], start.cost)
    counts = np.zeros(relaxed.types, np.int64)
    kept = shortlist(relaxed, problem.nodes_lost, np.sum(start.starts, axis=0))
    if len(kept) < relaxed.types:
        problem, relaxed = problem.with_types(kept), prepare(rules_as_resources(needed.with_types(kept)))
        scheduler = scheduler and scheduler.with_types(kept)
        known = known and Packing(np.searchsorted(kept, known.node_type), known.task_node)
    judge = _judge(problem, relaxed, scheduler, budget.seed, known)
    search = cheapest_fleet(judge, start.cost, budget, [fleet[kept] for fleet in start.starts])
    if search.best is None and search.out_of_time:
        raise OutOfTimeError(search.stuck, start.starts[0], start.cost)
    if search.best is None:
        raise InfeasibleError("no fleet was found on which these tasks find a node", search.stuck)
    counts[kept] = search.best
    hurried = judge.hurried and scheduler is not None
    return Answer(counts, judge.placement(search.best), start.cost, search.stop, search.iterations, hurried)


def judge_of(problem: Problem, scheduler: Scheduler | None, seed: int) -> Judge:
    problem, _, relaxed = posed_forms(problem, scheduler)
    return _judge(problem, relaxed, scheduler, seed, None)


def holding(
    problem: Problem, counts: Ints, scheduler: Scheduler | None, seed: int, deadline: Deadline
) -> Placement | None:
    """A placement on just this fleet, if it passes all that an answer must. Raises OutOfTimeError."""
    if problem.max_products is not None and len(problem.products_of(counts)) > problem.max_products:
        return None
    judge = judge_of(problem, scheduler, seed)
    judge.deadline = deadline
    try:
        return judge.placement(counts) if judge.holds(counts) else None
    except TimeIsUpError:
        raise OutOfTimeError(np.zeros(0, np.int64), counts, 0.0) from None
