"""Reduce one pod's varying demand to a few steps that are never below it."""

import numpy as np

from clustersizer.demand._model import Ints

# A third of the slots is enough: on 300 business VMs folded by hour of the week, it raises the
# total's peak by 1% for CPU and 3% for memory. Rounding to a few levels instead lost more.
_SLOTS_PER_REGIME, _FEWEST, _MOST = 3, 8, 168


def most_regimes(slots: int) -> int:
    return min(max(slots // _SLOTS_PER_REGIME, _FEWEST), _MOST)


def regimes(edges: Ints, amount: Ints, most: int) -> tuple[Ints, Ints]:
    """Merge neighbouring steps to their maximum, where that adds least area, until `most` are left.

    `amount[i]` holds from `edges[i]` to `edges[i + 1]`, in the result as in the arguments.
    """
    scale = 1 / np.maximum(amount.max(axis=0), 1)
    merge = ~np.diff(amount, axis=0).any(axis=1)
    while True:
        first = np.flatnonzero(np.append(True, ~merge))
        edges, amount = np.append(edges[first], edges[-1]), np.maximum.reduceat(amount, first)
        if len(amount) <= most:
            return edges, amount
        rise, width = np.diff(amount, axis=0) * scale, np.diff(edges)
        waste = np.maximum(rise, 0).sum(axis=1) * width[:-1] + np.maximum(-rise, 0).sum(axis=1) * width[1:]
        # Local minima are never next to each other, so many can be merged in one round.
        around = np.concatenate([[np.inf], waste, [np.inf]])
        candidates = np.flatnonzero((waste < around[:-2]) & (waste <= around[2:]))
        cheapest = np.argsort(waste[candidates], kind="stable")[: max(1, (len(amount) - most) // 3)]
        merge = np.zeros(len(waste), bool)
        merge[candidates[cheapest]] = True
