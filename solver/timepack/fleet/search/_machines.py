"""Fleets as numbers of each machine, whatever its zone."""

import numpy as np

from timepack.fleet.search._listing import cheaper_numbers
from timepack.fleet.search._state import Search
from timepack.model import Bools, Floats, Ints, distinct_rows


class Machines:
    """A machine stands for the types that differ only in their zone."""

    def __init__(self, search: Search) -> None:
        judge, quotas = search.judge, search.quotas
        self._machine, self.count = judge.twins, int(judge.twins.max()) + 1
        by_zone = np.argsort(judge.problem.zone, kind="stable")
        self._types = [by_zone[judge.twins[by_zone] == machine] for machine in range(self.count)]
        room = quotas.room(0 * self._machine)
        self.price: Floats = np.array([search.price[types[0]] for types in self._types])
        #: [cuts, machines] the most that one is worth in any zone, and [machines] how many there may be.
        self.cuts: Floats = np.column_stack([judge.totals.whole[:, types].max(axis=1) for types in self._types])
        self.room: Floats = np.array([room[types].sum() for types in self._types])
        self._all_in = np.column_stack([quotas.members[:, types].all(axis=1) for types in self._types])
        self._some_in = np.column_stack([quotas.members[:, types].any(axis=1) for types in self._types])
        self._quotas = quotas
        # Those of a quota for an exact number are dealt out together, and then the largest first.
        self._is_counted = self._all_in[quotas.least == quotas.most].any(axis=0)
        size = (judge.problem.capacity / np.maximum(judge.problem.capacity.max(axis=0), 1)).sum(axis=1)
        self._size, self._zone = size[[types[0] for types in self._types]], judge.problem.zone + 1
        self._dealing_order = np.lexsort((-self._size, ~self._is_counted))

    def of(self, fleet: Ints) -> Ints:
        return np.bincount(self._machine, fleet).astype(np.int64)

    def _within_quotas(self, numbers: Ints) -> Bools:
        """Which of these rows may meet the quotas."""
        not_above = (numbers @ self._all_in.T.astype(float) <= self._quotas.most).all(axis=1)
        return np.asarray(not_above & (numbers @ self._some_in.T.astype(float) >= self._quotas.least).all(axis=1))

    def listing(self, search: Search) -> Ints | None:
        """[rows, machines] all that are cheaper than the best and may be plausible, if they are few."""
        limited = np.isfinite(self._quotas.most)
        return cheaper_numbers(search, self.price, self.cuts.T, self._all_in[limited].T * 1, self._quotas.most[limited])

    def over_zones(self, numbers: Ints) -> Ints:
        """Fleets from [rows, machines]: with as many nodes in each zone, and with as much room."""
        numbers = numbers[self._within_quotas(numbers)]
        if self.count == len(self._machine):
            return numbers[:, self._machine]
        fleets = np.vstack([self._dealt(numbers, np.ones(self.count)), self._dealt(numbers, self._size)])
        return fleets[distinct_rows(fleets)[0]]

    def _dealt(self, numbers: Ints, weight: Floats) -> Ints:
        """Each node goes to the zone that has the least weight so far."""
        fleets = np.zeros((len(numbers), len(self._machine)), np.int64)
        load, counted = np.zeros((2, len(numbers), self._zone.max() + 1))
        for machine in self._dealing_order:
            types, has = self._types[machine], counted if self._is_counted[machine] else load
            for node in range(numbers[:, machine].max(initial=0)):
                rows = np.flatnonzero(numbers[:, machine] > node)
                chosen = types[has[rows[:, None], self._zone[types]].argmin(axis=1)]
                fleets[rows, chosen] += 1
                load[rows, self._zone[chosen]] += weight[machine]
                counted[rows, self._zone[chosen]] += 1
        return fleets
