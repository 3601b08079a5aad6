"""One exporter's series, read over any stretch of time and given back under their plain label names."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from clustersizer.api import HOUR
from clustersizer.demand._model import Floats, Ints
from clustersizer.demand.history._client import Client, LabelSet
from clustersizer.demand.history._queries import EXPORTED, Query, Scope, Series, any_of

NAMES_PER_QUERY, STEPS_PER_QUERY = 40, 2000  # where single objects are followed step by step

PodName = tuple[str, str]  # namespace and name

_LONGEST_NAMES = 3000  # characters in one query; gateways commonly refuse a URL of over 8 KiB
_LONGEST_BATCH = 12 * HOUR  # longer means fewer queries, with more scrapes that nobody asked for
_BATCHES_AHEAD = 8

_Part = TypeVar("_Part")
_Reply = TypeVar("_Reply")


def pod_name(labels: LabelSet) -> PodName:
    return labels.get("namespace", ""), labels.get("pod", "")


@dataclass(frozen=True, eq=False)
class Grid:
    """Windows of one width, lined up with the clock. The first and the last may be cut short."""

    edges: Ints
    width: int

    @classmethod
    def over(cls, start: int, end: int, width: int, utc_offset: int = 0) -> "Grid":
        inner = np.arange(start + width - (start + utc_offset) % width, end, width)
        return cls(np.concatenate([[start], inner, [end]]), width)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def touched(self, start: int, end: int) -> slice:
        """The windows that share some time with [start, end)."""
        first = int(self.edges.searchsorted(start, "right")) - 1
        return slice(max(first, 0), min(int(self.edges.searchsorted(end)), len(self)))


class Wanted(NamedTuple):
    """A stretch of one pod's scrapes."""

    start: int
    end: int
    pod: PodName


class Scrapes(NamedTuple):
    labels: LabelSet
    times: Floats
    values: Floats


class LostShard(NamedTuple):
    """An exporter that is silent at the end. Its objects are taken to be as it last reported them."""

    matchers: tuple[str, ...]
    last_step: range  # in which it was heard


@dataclass(frozen=True)
class Source:
    client: Client
    scopes: tuple[Scope, ...]
    pool: Executor
    lost: tuple[LostShard, ...] = ()

    def lately(self, end: int, seconds: int) -> range:
        """The time in which to look for what is there at the end. It reaches back to when every shard was heard."""
        return range(min([end, *(shard.last_step.start for shard in self.lost)]) - seconds, end)

    def everywhere(self) -> "Source":
        return replace(self, scopes=tuple(scope.everywhere() for scope in self.scopes))

    def without_namespaces(self) -> "Source":
        """For nodes, volumes and classes. No namespace can choose them, or tell how their labels are named."""
        return replace(self, scopes=(Scope(self.scopes[0].cluster, ()),))

    def over(self, query: Query, start: int, end: int) -> Iterator[tuple[LabelSet, float]]:
        for scope in self.scopes:
            for labels, value in self.client.over(partial(query, scope), start, end):
                yield _plain(labels, scope), value

    def windows(self, query: Query, grid: Grid, places: range) -> Iterator[tuple[LabelSet, Ints, Floats]]:
        """The query's value in these windows of the grid: labels, places in the grid, and values."""
        widths = np.diff(grid.edges[places.start : places.stop + 1])
        whole = places.start + np.flatnonzero(widths == grid.width)
        for scope in self.scopes if len(whole) else ():
            ends = range(grid.edges[whole[0] + 1], grid.edges[whole[-1] + 1] + 1, grid.width)
            for labels, found, values in self.client.steps(query(scope, grid.width), ends):
                yield _plain(labels, scope), found + whole[0], values
        for place in places.start + np.flatnonzero(widths != grid.width):
            for labels, value in self.over(query, int(grid.edges[place]), int(grid.edges[place + 1])):
                yield labels, np.array([place]), np.array([value])

    def scrapes(self, series: Series, wanted: Iterable[Wanted]) -> Iterator[tuple[Wanted, list[Scrapes]]]:
        """The raw samples of each stretch, and maybe some around it. Pods that are close in time share a query."""
        batches = list(_batches(wanted))
        for batch, found in zip(batches, self.fetched(partial(self._read_batch, series), batches, _BATCHES_AHEAD)):
            yield from ((stretch, found.get(stretch.pod, [])) for stretch in batch)

    def fetched(self, fetch: Callable[[_Part], _Reply], parts: Iterable[_Part], ahead: int) -> Iterator[_Reply]:
        """In order. The server works on so many more while the caller works on one, which bounds memory."""
        coming: deque[Future[_Reply]] = deque()
        try:
            for part in parts:
                coming.append(self.pool.submit(fetch, part))
                if len(coming) > ahead:
                    yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()
        finally:
            for unwanted in coming:
                unwanted.cancel()

    def _read_batch(self, series: Series, batch: list[Wanted]) -> dict[PodName, list[Scrapes]]:
        named = series.where(f"pod=~{any_of(sorted({stretch.pod[1] for stretch in batch}))}")
        found: dict[PodName, list[Scrapes]] = {}
        for scope in self.scopes:
            end = max(stretch.end for stretch in batch)
            for labels, times, values in self.client.samples(scope.select(named), batch[0].start, end):
                plain = _plain(labels, scope)
                found.setdefault(pod_name(plain), []).append(Scrapes(plain, times, values))
        return found


def _plain(labels: LabelSet, scope: Scope) -> LabelSet:
    return labels | {name: labels.get(EXPORTED + name, "") for name in scope.exported} if scope.exported else labels


def _batches(wanted: Iterable[Wanted]) -> Iterator[list[Wanted]]:
    batch: list[Wanted] = []
    length = 0
    for stretch in sorted(wanted):
        if batch and (length > _LONGEST_NAMES or stretch.end - batch[0].start > _LONGEST_BATCH):
            yield batch
            batch, length = [], 0
        batch.append(stretch)
        length += len(stretch.pod[1]) + len("%7C")
    if batch:
        yield batch
