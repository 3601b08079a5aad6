"""A bound that counts in the nodes and zones that may be lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timepack.bounds import SMALL_MIP, Programme, quota_rows
from timepack.fleet import _shares
from timepack.fleet._totals import Totals
from timepack.model import (
    Budget,
    Deadline,
    Floats,
    Instance,
    Ints,
    Problem,
    Quotas,
    distinct_rows,
    prepare,
    zones_at_risk,
)
from timepack.packing import cheapest_packing

_PRICE_CAPS = 6  # that are tried; each takes a packing
_FEW_TASKS = 2000  # up to here those packings are quick, and their whole nodes matter
_BRANCHES = 5000
_SAFE = 1 - 1e-6  # for the tolerances of HiGHS


class Bound(NamedTuple):
    cost: float
    starts: list[Ints]  # fleets that came up on the way


def bound_by_totals(
    problem: Problem,
    quotas: Quotas,
    totals: Totals,
    survivors_cost: float,
    deadline: Deadline,
    tried: Sequence[set[int]] = (),
) -> Bound:
    """The cheapest whole numbers of nodes that meet every cut, less their best nodes or any zone.

    No fleet that holds what must run after a loss costs less than `survivors_cost`, which is one more cut.
    The fleet keeps to the limit on products, and has one from outside each set of them that was `tried`.
    Where there is no such fleet, the bound is infinite.
    """
    cost, lost = problem.cost, problem.nodes_lost
    by_cost = cost[None] / survivors_cost if 0 < survivors_cost < np.inf else np.zeros((0, len(cost)))
    after_zones = (by_cost * (problem.zone != zone) for zone in zones_at_risk(problem))
    whole = _strongest(np.vstack([totals.whole, totals.after_zones, *after_zones]))
    after_nodes = _strongest(np.vstack([totals.after_nodes, by_cost]))
    # Types that no cut tells apart, such as one machine in three zones, would only multiply the branches.
    limited = problem.max_products is not None
    leaders, twin = distinct_rows(np.column_stack([cost, whole.T, after_nodes.T, problem.product * limited]))
    quotas, unit = _merged(quotas, twin), float(cost[cost > 0].min()) if cost.any() else 1.0
    programme = Programme()
    count = programme.columns(len(leaders), cost=cost[leaders] / unit, whole=True)
    quota_rows(programme, count, quotas)
    programme.put(programme.rows(len(whole), lower=_SAFE)[:, None], count, whole[:, leaders])
    # With so many of a type, each cut and quota that it can meet is met, so no cheapest fleet needs more.
    every_cut = np.vstack([after_nodes, whole])[:, leaders]
    enough = np.ceil((1 / np.where(every_cut > 0, every_cut, np.inf)).max(axis=0, initial=0))
    enough = np.maximum(enough, quotas.least.max(initial=1)) + lost
    if lost:
        _survive_lost_nodes(programme, count, after_nodes[:, leaders], lost, enough)
    if problem.max_products is not None:
        _limit_products(programme, count, problem.product[leaders], problem.max_products, tried, enough)
    solution = programme.solve(deadline, mip_max_nodes=_BRANCHES, **SMALL_MIP)
    if solution.infeasible or solution.values is None:
        return Bound(np.inf if solution.infeasible else max(0.0, solution.bound * unit * _SAFE), [])
    counts = np.zeros(len(cost), np.int64)
    counts[leaders] = np.rint(solution.values[count])
    return Bound(float(counts @ cost) if solution.optimal else solution.bound * unit * _SAFE, [counts])


def _strongest(cuts: Floats) -> Floats:
    """Without those by which every type is worth at least as much as by another cut, which implies them."""
    cuts = np.unique(cuts, axis=0)
    return cuts[[np.count_nonzero((cuts <= cut).all(axis=1)) == 1 for cut in cuts]]


def _merged(quotas: Quotas, twin: Ints) -> Quotas:
    """Quotas on sets of twins that ask no more than these. Minimums that share no type add up."""
    is_twin = twin[:, None] == np.arange(twin.max() + 1)
    taken, summed = np.zeros(len(twin), bool), 0.0
    for index in np.lexsort((-quotas.least, quotas.members.sum(axis=1))):
        if quotas.least[index] and not (taken & quotas.members[index]).any():
            taken, summed = taken | quotas.members[index], summed + quotas.least[index]
    minimums = np.vstack([quotas.members, taken]) @ is_twin
    maximums = ~(~quotas.members @ is_twin)
    return Quotas(
        np.vstack([minimums, maximums]),
        np.concatenate([quotas.least, [summed], np.zeros(len(maximums))]),
        np.concatenate([np.full(len(minimums), np.inf), quotas.most]),
    )


def _limit_products(
    programme: Programme, count: Ints, product: Ints, most: int, tried: Sequence[set[int]], enough: Floats
) -> None:
    bought = np.flatnonzero(product >= 0)
    products, place = np.unique(product[bought], return_inverse=True)
    used = programme.columns(len(products), upper=1.0, whole=True)
    marks = programme.rows(len(bought), upper=0.0)
    programme.put(marks, count[bought], 1.0)
    programme.put(marks, used[place], -enough[bought])
    programme.put(programme.rows(1, upper=most), used, 1.0)
    for some in tried:
        programme.put(programme.rows(1, lower=1.0), count[bought[~np.isin(product[bought], list(some))]], 1.0)


def _survive_lost_nodes(programme: Programme, count: Ints, cuts: Floats, lost: int, enough: Floats) -> None:
    """The k best nodes are worth the least, over all thresholds, of k times it plus what nodes are worth above it."""
    # Whether a type has a first node, a second, and so on. Only its last mark stands for many.
    has = programme.columns(len(count) * lost, upper=1.0, whole=True).reshape(len(count), lost)
    marks = programme.rows(len(count), upper=0.0)
    programme.put(marks, count, 1.0)
    programme.put(marks[:, None], has[:, :-1], -1.0)
    programme.put(marks, has[:, -1], -enough)
    in_order = programme.rows(has[:, 1:].size, upper=0.0)
    programme.put(in_order, has[:, 1:].ravel(), 1.0)
    programme.put(in_order, has[:, :-1].ravel(), -1.0)
    for worth in cuts:
        nodes = has[worth > 0].ravel()
        threshold, above = programme.columns(1), programme.columns(len(nodes))
        excess = programme.rows(len(nodes), lower=0.0)
        programme.put(excess, above, 1.0)
        programme.put(excess, threshold, 1.0)
        programme.put(excess, nodes, -np.repeat(worth[worth > 0], lost))
        left = programme.rows(1, lower=_SAFE)
        programme.put(left, count, worth)
        programme.put(left, threshold, -float(lost))
        programme.put(left, above, -1.0)


def bound_by_price_caps(packed: Instance, lost: int, algorithm: str, base: float, budget: Budget) -> Bound:
    """Without its k dearest nodes a fleet still holds the tasks.

    If the dearest that is left costs p, the fleet costs at least k times p, plus the bound for types up to that price.
    """
    cost, fits = packed.problem.cost, packed.model.fits
    if not (lost and 0 < packed.tasks <= _FEW_TASKS):
        return Bound(base, [])
    lowest, starts = np.inf, []
    prices = np.unique(cost[cost >= np.where(fits, cost, np.inf).min(axis=1).max()])
    for tried, price in enumerate(prices.tolist()):
        if base + lost * price >= lowest:
            break
        if tried == _PRICE_CAPS or budget.deadline.passed or price == prices[-1]:
            lowest = base + lost * price
            break
        kept = np.flatnonzero(cost <= price)
        outcome = cheapest_packing(
            prepare(packed.problem.with_types(kept)), algorithm, budget.quiet_share(_shares.ONE_PRICE_CAP)
        )
        lowest = min(lowest, max(base, outcome.bound) + lost * price)
        if outcome.packing is not None:
            starts.append(np.bincount(kept[outcome.packing.node_type], minlength=len(cost)))
    return Bound(lowest, starts)
