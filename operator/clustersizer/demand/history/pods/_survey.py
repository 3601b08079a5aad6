"""Check the series before trusting them: how their labels are named, and which stand in for those that are missing."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

from clustersizer.api import HOUR
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import Client
from clustersizer.demand.history._queries import EXPORTED, Scope, Series, highest
from clustersizer.demand.history._source import Source

_OF_EVERY_POD = [Series(queries.POD_INFO), Series(queries.REQUESTS)]
#: For each exporter, the labels that a scrape may have renamed, and series that would show it.
KUBE_STATE_METRICS = {
    "namespace": [queries.RUNNING, Series(queries.REQUESTS)],
    "pod": [queries.RUNNING, Series(queries.REQUESTS)],
    "container": [Series(queries.REQUESTS)],
    "node": _OF_EVERY_POD,
}
CADVISOR = {label: [Series(queries.MEMORY)] for label in ("namespace", "pod", "container")}


class Sign(NamedTuple):
    source: Source
    series: Series


@dataclass(frozen=True)
class Phases:
    """The series that are above 0 while a pod is in each state.

    Where the phase is not kept, `running` has every pod that has a node, and the last two tell which have finished.
    """

    running: Series
    pending: Series | None
    waiting: list[Series]  # it has no node; with none of these, no Pending pod is taken to have one
    placements: Series | None  # names each pod's node
    completed: Series | None = None
    life: Sign | None = None  # a container runs

    @property
    def stated(self) -> bool:
        return self.running == queries.RUNNING


def exists(source: Source, series: Series, span: range) -> bool:
    """A look at the last hour is cheap, and so is a longer one that finds nothing."""
    starts = dict.fromkeys([max(span.start, span.stop - HOUR), span.start])
    return any(next(source.over(highest(series, ""), start, span.stop), None) for start in starts)


def find_source(client: Client, scope: Scope, signs: dict[str, list[Series]], span: range, pool: Executor) -> Source:
    """Both namings are read where both may occur, since a scrape can be corrected, or made twice."""
    plain = Source(client, (scope,), pool)
    exported = frozenset(
        label
        for label, candidates in signs.items()
        if any(exists(plain.everywhere(), series.where(f'{EXPORTED}{label}!=""'), span) for series in candidates)
    )
    telling = next((EXPORTED + label for label in ("namespace", "pod") if label in exported), None)
    if telling is None:
        return replace(plain, scopes=(replace(scope, exported=exported),))
    renamed = replace(scope, exported=exported, sign=(f'{telling}!=""',))
    return replace(plain, scopes=(renamed, replace(scope, sign=(f'{telling}=""',))))


def find_cadvisor(client: Client, scope: Scope, span: range, pool: Executor) -> Source:
    source = find_source(client, scope, CADVISOR, span, pool)
    if exists(source, queries.CPU_USE, span):
        return source
    rules = tuple(rule for rule in queries.CPU_RULES if exists(source, rule, span))
    return replace(source, scopes=tuple(replace(each, cpu_rules=rules) for each in source.scopes))


def find_phases(state: Source, scope: Scope, span: range) -> Phases:
    unscheduled = Series(queries.SCHEDULED).where('condition="false"')
    waiting = [unscheduled] if exists(state, unscheduled, span) else []
    placements = next((series for series in _OF_EVERY_POD if exists(state, series.where('node!=""'), span)), None)
    # A pod that a queue holds back by a scheduling gate, or that no scheduler has seen, may have no such condition.
    if placements:
        waiting.append(placements.where('node=""'))
    stated = Phases(queries.RUNNING, queries.PENDING, waiting, placements)
    if exists(state.everywhere(), queries.RUNNING, span):
        return stated
    pods = placements or next((series for series in _OF_EVERY_POD if exists(state, series, span)), None)
    if pods is None:
        return stated
    cadvisor = find_source(state.client, scope, CADVISOR, span, state.pool)
    uses = (queries.MEMORY_USE, queries.CPU_USE, *queries.CPU_RULES)
    lives = [Sign(state, Series(queries.CONTAINER_RUNNING)), *(Sign(cadvisor, series) for series in uses)]
    completed = Series(queries.COMPLETED)
    return replace(
        stated,
        running=pods.where('node!=""') if placements else pods,
        pending=pods.where('node=""') if placements else None,
        completed=completed if exists(state, completed, span) else None,
        life=next((sign for sign in lives if exists(sign.source, sign.series, span)), None),
    )
