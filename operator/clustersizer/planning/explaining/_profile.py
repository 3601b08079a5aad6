"""Demand and node load over time, small enough for a status. The report is drawn from these."""

import math
from collections import Counter

import numpy as np

from clustersizer.api import (
    DAY,
    MINUTE,
    Amounts,
    NamespaceProfile,
    NodeProfile,
    Profile,
    ResourceProfile,
    format_quantity,
)
from clustersizer.demand import Axis, Ints
from clustersizer.planning.posing import Encoding, Solved, highest_load, load_over_time, moments_within
from timepack import Problem

_SLOTS, _DAY_SLOTS = 168, 96
_MOST_RESOURCES, _MOST_NODES, _MOST_NAMESPACES = 8, 48, 5
_TICKS = 7


def node_names(solved: Solved) -> list[str]:
    seen, names = Counter[str](), []
    for index in solved.result.node_type.tolist():
        offer = solved.encoding.offers[index]
        pool = "-".join(filter(None, [offer.node_type.name, offer.zone]))
        seen[pool] += 1
        names.append(f"{pool}-{seen[pool]}")
    return names


class _Slots:
    """How the axis is drawn. A history's periods are overlaid, and the repeats that were cut out are put back."""

    def __init__(self, axis: Axis, slot: int) -> None:
        if axis.clock is None:
            self.edges = np.append(np.arange(0, axis.length, slot), axis.length)
            self._stretch = self._slot = np.arange(len(self.edges) - 1)
        elif axis.cut is None or axis.cut.whole.clock is None:
            slots = axis.clock * MINUTE // slot
            firsts = np.flatnonzero(np.diff(slots, prepend=-1))
            self.edges = np.append(firsts * MINUTE, axis.length)
            self._stretch, self._slot = np.arange(len(firsts)), slots[firsts]
        else:
            self.edges = np.arange(0, axis.length + 1, MINUTE)
            self._stretch, self._slot = axis.cut.stand_in, axis.cut.whole.clock * MINUTE // slot

    def highest(self, load: Ints) -> Ints:
        """[slots, resources] from the load between each two edges."""
        highest = np.zeros((self._slot.max() + 1, load.shape[1]), np.int64)
        np.maximum.at(highest, self._slot, load[self._stretch])
        return highest


def _busiest_moments(problem: Problem, slots: _Slots) -> Ints:
    """[slots, resources] a time at which the total demand is at its highest."""
    times, load = load_over_time(problem)
    moments = moments_within(times, slots.edges)
    by_load = np.argsort(load[np.searchsorted(times, moments, "right") - 1], axis=0)
    rank = np.argsort(by_load, axis=0)
    highest_rank = slots.highest(np.maximum.reduceat(rank, np.searchsorted(moments, slots.edges[:-1])))
    return moments[np.take_along_axis(by_load, highest_rank, axis=0)]


def _largest_namespaces(timeline: Encoding, slots: _Slots) -> dict[str, Ints]:
    """[slots, resources] the demand of each at the busiest moments, so that the parts add up to the whole."""
    names, workload_namespace = np.unique([each.id.namespace for each in timeline.workloads], return_inverse=True)
    if len(names) < 2:
        return {}
    problem = timeline.problem
    row_namespace = workload_namespace[timeline.task_workload[problem.task]]
    over_time = np.zeros((len(names), len(timeline.resources)))
    np.add.at(over_time, row_namespace, problem.demand * (problem.end - problem.start)[:, None].astype(float))
    share = (over_time / np.maximum(over_time.sum(axis=0), 1)).sum(axis=1)
    moments, parts = _busiest_moments(problem, slots), {}
    for index in np.argsort(-share, kind="stable")[:_MOST_NAMESPACES]:
        times, load = load_over_time(problem, np.flatnonzero(row_namespace == index))
        parts[str(names[index])] = np.take_along_axis(load, np.searchsorted(times, moments, "right") - 1, axis=0)
    return parts


def _resource_profile(name: str, usable: int, asked: Ints, by_namespace: dict[str, Ints]) -> ResourceProfile:
    def percent(amounts: Ints) -> Ints:
        return np.ceil(100 * (amounts / usable)).astype(np.int64)

    namespaces, below = [], np.zeros_like(asked)
    for namespace, part in by_namespace.items():
        # The running total is rounded, not each part, so that the stack never rises above the whole.
        above = np.minimum(below + part, asked)
        band = " ".join(map(str, percent(above) - percent(below)))
        namespaces.append(NamespaceProfile(name=namespace, demand_percent=band))
        below = above
    return ResourceProfile(
        name=name,
        usable=format_quantity(name, usable),
        demand_percent=" ".join(map(str, percent(asked))),
        namespaces=namespaces or None,
    )


def profile(axis: Axis, timeline: Encoding, solved: Solved, room: Amounts) -> Profile:
    """`room` is what the fleet has for pods."""
    drawn = axis.one_period()
    slot = math.ceil(drawn.length / (_DAY_SLOTS if drawn.cyclic and drawn.length == DAY else _SLOTS))
    slots = _Slots(axis, slot)
    result, (problem, row_node) = solved.result, solved.as_run()
    demand = slots.highest(highest_load(timeline.problem, np.arange(len(timeline.problem.task)), slots.edges))
    parts = _largest_namespaces(timeline, slots)
    resources = [
        _resource_profile(name, usable, demand[:, column], {key: part[:, column] for key, part in parts.items()})
        for column, (name, usable) in enumerate(room.items())
        if demand[:, column].any() and usable
    ]
    # A replay's first period starts from an empty cluster; its second is the typical one.
    edges = slots.edges + axis.length * (axis.cyclic and solved.encoding is not timeline)
    names, nodes = node_names(solved), []
    for group in np.array_split(np.arange(len(names)), min(len(names), _MOST_NODES)):
        load = highest_load(problem, np.flatnonzero((group[0] <= row_node) & (row_node <= group[-1])), edges)
        share = (slots.highest(load) / np.maximum(problem.capacity[result.node_type[group]].sum(axis=0), 1)).max(axis=1)
        name = names[group[0]][:100] + (f" and {len(group) - 1} more" if len(group) > 1 else "")
        nodes.append(NodeProfile(name=name, load="".join(map(str, np.ceil(9 * share - 1e-9).astype(int)))))
    every = 1 if len(demand) <= _TICKS else 16 if len(demand) == _DAY_SLOTS else math.ceil(len(demand) / _TICKS)
    return Profile(
        slot_seconds=slot,
        slots_per_tick=every,
        ticks=[drawn.describe(time) for time in range(0, drawn.length, slot * every)],
        resources=resources[:_MOST_RESOURCES],
        nodes=nodes,
    )
