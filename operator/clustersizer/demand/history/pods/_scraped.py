"""The steps in which series were scraped."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from clustersizer.demand._model import Bools, Floats, Ints, stretches
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import Query, Series, highest
from clustersizer.demand.history._source import Grid, Source
from clustersizer.demand.history.pods._census import EXPORTER_LABELS, Exporter, exporter

Key = TypeVar("Key", bound=Hashable)

BY_EXPORTER = ",".join(EXPORTER_LABELS)
_STEPS_AT_ONCE = 300


def steps_with(
    source: Source, query: Query, key: Callable[[LabelSet], Key], steps: Grid, wanted: Bools
) -> dict[Key, Bools]:
    """For each key, the steps in which the query finds a series. Of those that are not wanted, only some are read."""

    def read(first: int) -> list[tuple[LabelSet, Ints, Floats]]:
        parts = list(stretches(wanted[first : first + _STEPS_AT_ONCE]))
        return list(source.windows(query, steps, range(first + parts[0][0], first + parts[-1][1]))) if parts else []

    found: dict[Key, Bools] = defaultdict(lambda: np.zeros(len(steps), bool))
    for replies in source.pool.map(read, range(0, len(steps), _STEPS_AT_ONCE)):
        for labels, places, _ in replies:
            found[key(labels)][places] = True
    return dict(found)


def exporters_heard(source: Source, signs: Iterable[Series], steps: Grid) -> dict[Exporter, Bools]:
    """In any namespace. The cheapest sign comes first, and the others are asked for only where it is missing."""
    heard: dict[Exporter, Bools] = {}
    for series in signs:
        unheard = ~either(heard.values(), steps)
        for name, seen in steps_with(
            source.everywhere(), highest(series, BY_EXPORTER), exporter, steps, unheard
        ).items():
            heard[name] = heard.get(name, False) | seen
    return heard


def either(found: Iterable[Bools], steps: Grid) -> Bools:
    seen = np.zeros(len(steps), bool)
    for each in found:
        seen |= each
    return seen


def with_short_ends(seen: Bools, steps: Grid) -> Bools:
    """A step that is cut short may fall between two scrapes."""
    seen = seen.copy()
    for place, neighbour in ((0, 1), (-1, -2)) if len(steps) > 1 else ():
        seen[place] |= seen[neighbour] and np.diff(steps.edges)[place] < steps.width
    return seen
