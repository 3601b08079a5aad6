"""Keep a status far below the API server's limit of 1.5 MiB for an object, whatever the plan."""

import json
from collections import Counter
from collections.abc import Iterable

from clustersizer.api import (
    DedicatedPool,
    FleetTest,
    FleetVerdict,
    Model,
    OutlookPoint,
    PlanStatus,
    PlanWarning,
    PriorityClass,
    Purchase,
)

_MOST_POOLS, _MOST_USES, _MOST_NAMES, _NAMES_IN_ALL = 200, 200, 100, 1200
_MOST_WARNINGS, _FOR_ONE_REASON = 20, 3
_MOST_SENTENCES, _LONGEST_SENTENCE = 30, 1000
_PURCHASE_BYTES, _OUTLOOK_BYTES = 150_000, 60_000
_ALWAYS_IN_OUTLOOK = ("cpu", "memory", "disk")


def bounded(status: PlanStatus) -> PlanStatus:
    """What is left out is said in a warning. The totals stay whole."""
    status, seen, dropped = status.model_copy(deep=True), Counter[str](), []
    kept: list[PlanWarning] = []
    for warning in status.warnings:
        seen[warning.reason] += 1
        kept += [warning] * (seen[warning.reason] <= _FOR_ONE_REASON and len(kept) < _MOST_WARNINGS)
    if len(kept) < len(status.warnings):
        dropped.append(f"{len(status.warnings) - len(kept):,} more warnings")
    if answer := status.recommendation:
        if (extra := len(answer.node_pools) - _MOST_POOLS) > 0:
            answer.node_pools = sorted(answer.node_pools, key=lambda pool: -pool.cost)[:_MOST_POOLS]
            dropped.append(f"the {extra:,} cheapest pools")
        groups: list[DedicatedPool | PriorityClass] = [
            *(answer.dedicated_pools or ()),
            *(answer.priority_classes or ()),
        ]
        names_each = min(_MOST_NAMES, _NAMES_IN_ALL // max(len(groups), 1))
        for group in groups:
            if (extra := len(group.workloads) - names_each) > 0:
                group.workloads = group.workloads[:names_each]
                dropped.append(f"{extra:,} workloads of {group.name}")
        uses = [pool.peak_utilization_percent for pool in answer.node_pools]
        if (
            len(extended := [(use, name) for use in uses for name in use if name not in ("cpu", "memory", "pods")])
            > _MOST_USES
        ):
            for use, name in extended:
                del use[name]
            dropped.append("the pools' use of extended resources")
    dropped += _shorten_purchases(status.purchases or [])
    dropped += _shorten_outlook(status.growth.outlook if status.growth else [])
    dropped += _shorten_sentences(status)
    if dropped:
        message = f"The status leaves out {' and '.join(dropped)}. `clustersizer plan` prints everything."
        kept.append(PlanWarning(reason="StatusShortened", message=message))
    status.warnings = kept
    return status


def _bytes(parts: Iterable[Model]) -> int:
    return sum(len(json.dumps(part.to_dict())) for part in parts)


def _shorten_purchases(purchases: list[Purchase]) -> list[str]:
    """The nearest purchases stay whole, since they are acted on first. Each keeps its month and its cost."""
    room = _PURCHASE_BYTES
    for index, purchase in enumerate(purchases):
        for listed, pool in enumerate([*purchase.node_pools, *(purchase.retired or ())]):
            room -= _bytes([pool])
            if room < 0:
                del purchase.node_pools[listed:]
                purchase.retired = None
                for later in purchases[index + 1 :]:
                    later.node_pools, later.retired = [], None
                return [f"pools of the purchases from month {purchase.month} on"]
    return []


def _shorten_outlook(outlook: list[OutlookPoint]) -> list[str]:
    if _bytes(outlook) <= _OUTLOOK_BYTES:
        return []
    for point in outlook:
        point.demand = {name: amount for name, amount in point.demand.items() if name in _ALWAYS_IN_OUTLOOK}
        point.usable = {name: amount for name, amount in point.usable.items() if name in _ALWAYS_IN_OUTLOOK}
    return ["the outlook for resources other than cpu, memory and disk"]


def _cut(sentence: str) -> str:
    return sentence if len(sentence) <= _LONGEST_SENTENCE else sentence[:_LONGEST_SENTENCE] + "..."


def _shorten_sentences(status: PlanStatus) -> list[str]:
    explained: list[FleetVerdict | FleetTest] = [*(status.fleets or ()), *(status.tests or ())]
    for part in explained:
        part.message = part.message and _cut(part.message)
    dropped = []
    for noun, sentences in (("assumptions", status.assumptions), ("losses that it survives", status.survives)):
        if sentences:
            if (extra := len(sentences) - _MOST_SENTENCES) > 0:
                dropped.append(f"{extra:,} more {noun}")
            sentences[:] = map(_cut, sentences[:_MOST_SENTENCES])
    return dropped
