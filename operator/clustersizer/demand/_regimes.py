"""Reduce one pod's varying demand to a few steps that are never below it."""

import numpy as np

from clustersizer.api._duration import DAY
from clustersizer.demand._model import Ints

# Four a day follow a night, a morning ramp, a working day and an evening.
_PER_DAY, _FEWEST, _MOST = 4, 6, 64


def most_regimes(length: int) -> int:
    """How many steps a pod that lives `length` seconds may have."""
    return int(np.clip(_PER_DAY * length // DAY, _FEWEST, _MOST))


def regimes(edges: Ints, amount: Ints) -> tuple[Ints, Ints]:
    """Merge neighbouring steps to their maximum, where that adds least area, until few are left.

    `amount[i]` holds from `edges[i]` to `edges[i + 1]`, in the result as in the arguments.
    """
    most = most_regimes(int(edges[-1] - edges[0]))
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
