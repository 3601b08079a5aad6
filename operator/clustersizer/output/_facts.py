"""The wording that all views of a status share."""

from dataclasses import dataclass

from clustersizer.api import PlanStatus
from clustersizer.api._conditions import format_cost
from clustersizer.api._quantity import readable_quantity, stored_amount
from clustersizer.api._status import Backtest, DemandSummary

_COMPARISONS = {"always_on": "Always-on peaks", "current": "Today's nodes"}


@dataclass(frozen=True)
class Alternative:
    label: str
    cost: float

    def describe(self, recommended: float) -> str:
        if self.cost == recommended or recommended == 0:
            return format_cost(self.cost) + " (the same)" * (self.cost == recommended)
        change = 100 * (self.cost / recommended - 1)
        size = f"{abs(change):.{1 if abs(change) < 10 else 0}f}%"
        return f"{format_cost(self.cost)} ({size} {'more' if change > 0 else 'less'})"


def comparisons(status: PlanStatus) -> list[Alternative]:
    costs = ((label, getattr(status.comparison, field, None)) for field, label in _COMPARISONS.items())
    return [Alternative(label, cost) for label, cost in costs if cost is not None]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def gap_line(cost: float, bound: float, gap_percent: float) -> str:
    verdict = "no cheaper cluster exists" if cost <= bound else f"the answer is {gap_percent:g}% above it"
    return f"{format_cost(bound)} ({verdict})"


def quantities(amounts: dict[str, str]) -> str:
    return ", ".join(f"{name} {readable_quantity(name, stored_amount(name, text))}" for name, text in amounts.items())


def demand_line(demand: DemandSummary) -> str:
    line = f"{counted(demand.workloads, 'workload')}; at peak {quantities(demand.peak)}"
    return line if demand.coverage_percent is None else f"{line}; history {demand.coverage_percent:g}% complete"


def backtest_line(test: Backtest) -> str:
    fleet = f"{counted(test.nodes, 'node')}, cost {format_cost(test.cost)}"
    return (
        f"sized without the last period ({fleet}), {test.missed_slots} of its {test.slots} slots would not have fitted"
    )
