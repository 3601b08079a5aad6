"""Totals as the means of clock hours, which come out the same from scrapes and from Thanos's aggregates of them.

Thanos keeps a series' sum, least, greatest and mean value in each hour, and picks one by the function that is asked.
An hour holds pods that never ran at once, so each counts for the share of it in which it ran.
"""

from collections.abc import Callable
from dataclasses import replace

from clustersizer.api import HOUR
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._queries import Scope, Series
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.totals._observed import PeakQuery, gathered, tagged

_POD, _CONTAINER = "namespace,pod", "namespace,pod,container"


class HourlyMeans(PeakQuery):
    """To be asked on the hour."""

    @classmethod
    def of(cls, query: PeakQuery) -> "HourlyMeans":
        state = replace(query.state, client=query.state.client.downsampled(HOUR))
        return cls(**vars(replace(query, state=state, interval=HOUR)))

    def _query(self) -> str:
        requested = self._while_running(f"sum by ({_POD},resource) ({self._requested()})")
        amounts = requested
        if self.cadvisor is not None:
            used = self._used(self.cadvisor)
            both = f"{tagged(used, 'part', 'used')} or {requested}"
            amounts = f"max by ({_POD},resource) ({both})" if self.basis == "Max" else used
        ran = f"{_scrapes_running(self.state)} > 0"
        per_node = self._owned_by("DaemonSet|Node")
        return f"sum by (resource) (({amounts}) and on ({_POD}) ({ran}) unless on ({_POD}) ({per_node}))"

    def _now(self, series: Series, by: str, aggregate: str = "max", *, chosen: bool = False) -> str:
        return gathered(self.state if chosen else self.state.everywhere(), by, aggregate, _hourly("avg", series))

    def _while_running(self, amounts: str) -> str:
        """Some pod of the cluster runs for the whole hour, and so tells how many scrapes that is."""
        whole_hour = f"scalar(max({_scrapes_running(self.state.everywhere())}))"
        return f"({amounts} * on ({_POD}) group_left () {_scrapes_running(self.state)} / {whole_hour})"

    def _used(self, cadvisor: Source) -> str:
        def cores(scope: Scope) -> str:
            """`rate` needs two hours of aggregates, and would stretch a short pod's use."""
            counter = f"{scope.select(queries.CPU_USE)}[1h]"
            before = f"max_over_time({counter} offset 1h) or min_over_time({counter})"
            return f"clamp_min(max_over_time({counter}) - ({before}), 0) / {HOUR}"

        def by_pod(total: Callable[[Scope], str]) -> str:
            return f"sum by ({_POD}) ({gathered(cadvisor.everywhere(), _CONTAINER, 'max', total)})"

        memory = self._while_running(by_pod(_hourly("avg", queries.MEMORY_USE)))
        return f"{tagged(by_pod(cores), 'resource', 'cpu')} or {tagged(memory, 'resource', 'memory')}"


def _scrapes_running(state: Source) -> str:
    return gathered(state, _POD, "max", _hourly("sum", queries.RUNNING))


def _hourly(aggregate: str, series: Series) -> Callable[[Scope], str]:
    """An hour's aggregate is stamped with its last millisecond, so this window holds one, and needs no offset."""
    return lambda scope: f"{aggregate}_over_time({scope.select(series)}[1h])"
