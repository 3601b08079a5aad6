"""The busiest real moment, as Prometheus itself adds it up.

It is the check on all else in this package, so it shares nothing with how pods are read and laid out: only the
client, and the names of series and labels. It asks for the total on a coarse grid, and at every scrape around the
busiest points of that grid and around any moments that the caller suspects.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from clustersizer.api import MINUTE
from clustersizer.demand._model import Floats, Ints
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import EXPORTED, Scope, Series
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.pods import Phases, Sign

_COARSE_POINTS = 380  # each costs a join over all pods; over 14 days they are 53 minutes apart, which no schedule is
_POINTS_AT_ONCE = 30
_CLOSE_LOOK = 10 * MINUTE  # on either side of a moment
_POD, _CONTAINER = "namespace,pod", "namespace,pod,container"
_NEVER_FINISH = "ReplicaSet|ReplicationController|StatefulSet"  # the pods of these


@dataclass(frozen=True)
class PeakQuery:
    """Totals are by resource, in kube-state-metrics' names and units. DaemonSets and static pods are left out."""

    state: Source
    cadvisor: Source | None
    basis: str
    phases: Phases
    interval: int
    step: int

    def peak(self, span: range, suspects: Iterable[int]) -> dict[str, float]:
        spacing = max(self.interval, len(span) // _COARSE_POINTS // MINUTE * MINUTE)
        # The windows end just before these times, so the last may be the end of the span.
        grid = range(-(-(span.start + 1) // spacing) * spacing, span.stop + 1, spacing)
        found = self._totals([grid[first:][:_POINTS_AT_ONCE] for first in range(0, len(grid), _POINTS_AT_ONCE)])
        moments = {*suspects, *(max(totals)[1] for totals in found.values())}
        looks = [
            range(max(moment - _CLOSE_LOOK, span.start) + 1, min(moment + _CLOSE_LOOK, span.stop) + 1, self.interval)
            for moment in sorted(moments)
        ]
        for resource, totals in self._totals([look for look in looks if look]).items():
            found[resource] += totals
        return {resource: max(totals)[0] for resource, totals in found.items()}

    def totals_at(self, times: range) -> list[tuple[LabelSet, Ints, Floats]]:
        """Each resource's labels, places in `times`, and totals."""
        return list(self.state.client.steps(self._query(), times))

    def _totals(self, grids: list[range]) -> dict[str, list[tuple[float, int]]]:
        """For each resource, the highest total on each grid, and its time."""
        found = defaultdict(list)
        replies = self.state.pool.map(self.totals_at, grids)
        for times, reply in zip(grids, replies):
            for labels, places, values in reply:
                if len(values):
                    found[labels.get("resource", "")].append((float(values.max()), times[places[values.argmax()]]))
        return found

    def _query(self) -> str:
        amounts = self._requested()
        if self.cadvisor is not None:
            used = self._used(self.cadvisor)
            both = f"{tagged(used, 'part', 'used')} or sum by ({_POD},resource) ({amounts})"
            amounts = f"max by ({_POD},resource) ({both})" if self.basis == "Max" else used
        return f"sum by (resource) (({amounts}) and on ({_POD}) ({self._placed()}))"

    def _now(self, series: Series, by: str, aggregate: str = "max", *, chosen: bool = False) -> str:
        """The last scrape alone. An instant selector would also find series that ended up to five minutes ago."""
        source = self.state if chosen else self.state.everywhere()
        window = queries.window(self.interval)
        return gathered(source, by, aggregate, lambda scope: f"last_over_time({scope.select(series)}{window})")

    def _placed(self) -> str:
        phases = self.phases
        placed = f"{self._now(phases.running, _POD, 'min' if phases.stated else 'max', chosen=True)} > 0"
        if phases.waiting and phases.stated:
            nodeless = " or ".join(f"{self._now(sign, _POD)} > 0" for sign in phases.waiting)
            placed += f" or ({self._now(queries.PENDING, _POD, chosen=True)} > 0 unless on ({_POD}) ({nodeless}))"
        left_out = [self._owned_by("DaemonSet|Node")]
        if phases.life or phases.completed:
            finished = self._lifeless(phases.life) if phases.life else self._now(Series(queries.COMPLETED), _POD)
            left_out.append(f"(({finished}) unless on ({_POD}) ({self._owned_by(_NEVER_FINISH)}))")
        return f"({placed}) unless on ({_POD}) ({' or '.join(left_out)})"

    def _owned_by(self, kinds: str) -> str:
        owners = ((queries.POD_OWNER, "owner_kind"), (queries.POD_INFO, "created_by_kind"))
        return " or ".join(self._now(Series(metric).where(f'{label}=~"{kinds}"'), _POD) for metric, label in owners)

    def _lifeless(self, life: Sign) -> str:
        """Pods that show no life, while others do. One that is new may have run between two scrapes."""

        def signs(scope: Scope) -> str:
            return f"max_over_time({scope.select(life.series)}{queries.window(self.interval)})"

        def before(scope: Scope) -> str:
            return f"last_over_time({scope.select(self.phases.running)}[{self.interval}s] offset {self.interval}s)"

        alive = f"{gathered(life.source.everywhere(), _POD, 'max', signs)} > 0"
        earlier = gathered(self.state, _POD, "max", before)
        at_first = f"{self._now(self.phases.running, _POD)} unless on () {earlier}"
        return f"(({earlier} or ({at_first})) unless on ({_POD}) ({alive})) and on () ({alive})"

    def _requested(self) -> str:
        """Series whose sum, by pod and resource, is what the scheduler reserved."""
        by = f"{_POD},resource"
        containers = f"sum by ({by}) ({self._now(Series(queries.REQUESTS), f'{_CONTAINER},resource')})"
        init = self._now(Series(queries.INIT_REQUESTS), f"{_CONTAINER},resource")
        runs_once = self._now(Series(queries.INIT_INFO).where('restart_policy!="Always"'), _CONTAINER)
        stages = f"max by ({by}) ({containers} or ({init} and on ({_CONTAINER}) {runs_once}))"
        sidecars = f"({init} unless on ({_CONTAINER}) {runs_once})"
        overhead = (
            tagged(tagged(self._now(Series(metric), _POD), "resource", resource), "part", "overhead")
            for resource, metric in queries.OVERHEAD.items()
        )
        return " or ".join([stages, sidecars, *overhead])

    def _used(self, cadvisor: Source) -> str:
        def cores(scope: Scope) -> str:
            return f"{queries.cores(scope, self.step)} or {queries.sparse_cores(scope, self.step)}"

        def memory(scope: Scope) -> str:
            return f"last_over_time({scope.select(queries.MEMORY_USE)}{queries.window(self.step)})"

        totals = {"cpu": cores, "memory": memory}
        return " or ".join(
            tagged(f"sum by ({_POD}) ({gathered(cadvisor.everywhere(), _CONTAINER, 'max', total)})", "resource", name)
            for name, total in totals.items()
        )


def gathered(source: Source, by: str, aggregate: str, expression: Callable[[Scope], str]) -> str:
    """One series for each value of these labels, under their plain names."""
    parts = []
    for scope in source.scopes:
        part = f"{aggregate} by ({scope.by(by)}) ({expression(scope)})"
        for label in scope.exported & set(by.split(",")):
            part = f'label_replace({part}, "{label}", "$1", "{EXPORTED}{label}", "(.*)")'
        parts.append(part)
    return f"{aggregate} by ({by}) ({' or '.join(parts)})" if source.scopes[0].exported else parts[0]


def tagged(expression: str, label: str, value: str) -> str:
    return f'label_replace({expression}, "{label}", "{value}", "", "")'
