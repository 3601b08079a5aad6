"""How much a pod, or one replica of a service, is sized for at each time, by the plan's basis."""

from dataclasses import dataclass, replace

import numpy as np

from clustersizer.api import DAY
from clustersizer.demand._model import Ints
from clustersizer.demand._regimes import most_regimes, regimes
from clustersizer.demand.history._past import MEASURED, UNMEASURED, Past, PastPod
from clustersizer.demand.history._steps import Steps

_BRIEF = 2  # visits; one spike can touch so many


@dataclass(frozen=True)
class UsageSizer:
    """For the bases Usage and Max. Tables are [visits, resources], over the visits of the past's span."""

    past: Past
    period: int | None  # over which a lasting pod's worst cycle is taken
    exact: bool = False  # round nothing up

    def needs(self, pod: PastPod) -> tuple[slice, Ints]:
        """The visits in which a pod had a node, and what it needed in each."""
        edges, visits = self.past.visit_edges, self.past.visits
        first = int(edges.searchsorted(pod.held[0][0], "right")) - 1
        stop = int(edges.searchsorted(pod.held[-1][1]))
        requests = pod.requests.between(edges[first], edges[stop])
        table = (
            requests.extremes(edges[first : stop + 1])[1] if pod.resized else requests.values.repeat(stop - first, 0)
        )
        assert pod.use is not None
        used = pod.use.amounts[first - pod.use.first_visit : stop - pod.use.first_visit]
        table[:, : len(MEASURED)] = np.maximum(used, table[:, : len(MEASURED)]) if self.past.basis == "Max" else used
        return slice(first - visits.start, stop - visits.start), table

    def fallback(self, pods: list[PastPod]) -> Ints:
        """For a pod that was never measured: the most that its like used, or else what they request."""
        requested = np.max([pod.requests.values.max(axis=0) for pod in pods], axis=0)
        used = np.max([self.needs(pod)[1].max(axis=0) for pod in pods if pod.held], axis=0, initial=UNMEASURED)
        return _or_else(used, requested)

    def request(self, pods: list[PastPod], replicas: int) -> Ints:
        """For all pods of a template: what over half of them used at once, or one more than briefly."""
        tables = [self.needs(pod)[1] for pod in pods if pod.held]
        lasting = [np.sort(table, axis=0)[-1 - _BRIEF] for table in tables if len(table) > _BRIEF]
        if not lasting or replicas < 2:
            return self.fallback(pods)
        by_most = self.ranked(pods, replicas // 2 + 1)[-1].max(axis=0)
        return _or_else(np.max([by_most, *lasting], axis=0), self.fallback(pods))

    def ranked(self, pods: list[PastPod], replicas: int) -> Ints:
        """[replicas, visits, resources] Pods change their names, so in each visit replica k is the kth largest."""
        visits = self.past.visits
        ranks = np.full((replicas, visits.stop - visits.start, len(self.past.resources)), UNMEASURED)
        needs = [self.needs(pod) for pod in pods if pod.held]
        if needs:
            visit = np.concatenate([np.arange(during.start, during.stop) for during, _ in needs])
            rank = np.arange(len(visit)) - np.sort(visit).searchsorted(np.sort(visit))
            for column, amounts in enumerate(np.concatenate([table for _, table in needs]).T):
                order = np.lexsort((-amounts, visit))[rank < replicas]
                ranks[rank[rank < replicas], visit[order], column] = amounts[order]
        return ranks

    def of_pod(self, pod: PastPod, fallback: Ints) -> Steps:
        during, table = self.needs(pod)
        if self.period and len(table) * self.past.slot > self.period:
            return self._worst_cycle(table, during, fallback)
        return self._as_seen(table, during, fallback)

    def of_replica(self, table: Ints, fallback: Ints) -> Steps:
        during = slice(0, len(table))
        if not self.period:
            return self._as_seen(table, during, fallback)
        return self._worst_cycle(self._with_the_last_days_least(table), during, fallback)

    def use_of_replica(self, table: Ints, fallback: Ints) -> Steps:
        """Visit by visit, so that it still shows which pods were busy together. Only a lasting rise is added."""
        table = self._with_the_last_days_least(table) if self.period else table
        return replace(self, exact=True)._as_seen(table, slice(0, len(table)), fallback)

    def _edges(self, during: slice) -> Ints:
        first = self.past.visits.start
        return self.past.visit_edges[first + during.start : first + during.stop + 1]

    def _as_seen(self, table: Ints, during: slice, fallback: Ints) -> Steps:
        table = _or_else(table, _or_else(table.max(axis=0), fallback))
        if self.exact or len(table) == 1:
            return Steps(self._edges(during), table).merged()
        return Steps(*regimes(self._edges(during), table, most_regimes(len(table))))

    def _worst_cycle(self, table: Ints, during: slice, fallback: Ints) -> Steps:
        """Each slot's highest visit. A slot with none takes the same hours of any day, or the highest of all."""
        assert self.period is not None
        slots, per_day = self.period // self.past.slot, DAY // self.past.slot
        slot = self.past.local_visits[self.past.visits][during] % slots
        worst = np.full((slots, table.shape[1]), UNMEASURED)
        np.maximum.at(worst, slot, table)
        same_hours = np.tile(worst.reshape(-1, per_day, table.shape[1]).max(axis=0), (slots // per_day, 1))
        worst = _or_else(worst, _or_else(same_hours, _or_else(worst.max(axis=0), fallback)))
        rounded = Steps(*regimes(np.arange(slots + 1), worst, most_regimes(slots)))
        return Steps(self._edges(during), rounded.at(slot)).merged()

    def _with_the_last_days_least(self, table: Ints) -> Ints:
        """What a replica never went below in the last day, it is taken to need at any time."""
        least = table[-(DAY // self.past.slot) :].min(axis=0)
        return np.where(table < 0, table, np.maximum(table, least))


def _or_else(amounts: Ints, others: Ints) -> Ints:
    return np.where(amounts < 0, others, amounts)
