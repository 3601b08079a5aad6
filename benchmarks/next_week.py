"""The sized peak against next week's true one, and how it moves with the history's end, on generated clusters."""

import argparse
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._report import header, row
from clustersizer.api import parse_quantity, parse_spec
from clustersizer.demand import Connection, gather, total_demand
from clustersizer.planning import size_plan
from tests.bed.lively import LOOKBACK, SCRAPE, LivelyCluster
from tests.bed.prometheus import prometheus
from tests.bed.site import HOUR, WEEK

_PLAN = {"nodeTypes": [{"name": "node", "cost": 1, "capacity": {"cpu": 16, "memory": "1Ti"}}]}


class Outcome(NamedTuple):
    ratio: float  # of the sized peak to the true one
    is_named: bool  # a warning names the workload that is most to blame for a shortfall
    warns_of_changes: bool


@contextmanager
def _served(cluster: LivelyCluster) -> Iterator[dict[str, Connection]]:
    with tempfile.TemporaryDirectory() as folder, prometheus(cluster.site, Path(folder)) as server:
        yield {"default": Connection(url=server.url)}


def against_next_week(seed: int) -> Outcome:
    cluster = LivelyCluster(seed)
    spec = parse_spec(_PLAN | {"history": cluster.history(), "solver": {"timeLimit": "100ms"}})
    with _served(cluster) as connections:
        status = size_plan(spec, connections=connections)
    truth, culprit = cluster.next_weeks_peak()
    about_demand = [
        each for each in status.warnings if each.reason in ("RecentChange", "CronJobNotSeen", "PeakDiffers")
    ]
    return Outcome(
        ratio=parse_quantity("cpu", status.demand.peak["cpu"]) / 1000 / truth,
        is_named=any(re.search(rf"default/{culprit}\b", each.message) for each in about_demand),
        warns_of_changes=any(each.reason == "RecentChange" for each in about_demand),
    )


class Peaks(NamedTuple):
    sized: list[int]
    real: list[int]  # the busiest moment of the lookback


def as_the_end_moves(seed: int, hours: int = 1) -> Peaks:
    """Of a steady cluster, for ends so many hours apart through a week."""
    cluster, peaks = LivelyCluster(seed, steady=True), Peaks([], [])
    with _served(cluster) as connections:
        for end in range(cluster.end, cluster.end - WEEK // SCRAPE, -hours * HOUR // SCRAPE):
            demand = gather(parse_spec(_PLAN | {"history": cluster.history(end)}), connections, lambda *_: None)
            peaks.sized.append(int(total_demand(demand.workloads, ["cpu"])[1].max()))
            peaks.real.append(round(1000 * sum(cluster.cpu.values())[end - LOOKBACK // SCRAPE : end].max()))
    return peaks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--clusters", type=int, default=100)
    parser.add_argument("--steady", type=int, default=3, help="clusters whose history's end is moved")
    parser.add_argument("--hours", type=int, default=1, help="by which it is moved each time")
    arguments = parser.parse_args()
    if outcomes := {
        seed: against_next_week(seed) for seed in range(arguments.first, arguments.first + arguments.clusters)
    }:
        ratios = [outcome.ratio for outcome in outcomes.values()]
        short = [seed for seed, outcome in outcomes.items() if outcome.ratio < 0.95]
        header(
            "Sized over true: least, median, most",
            "Over 5% below",
            "Of those, not named",
            "Over 10% above",
            "RecentChange",
        )
        row(
            ", ".join(f"{ratio:.3f}" for ratio in np.quantile(ratios, [0, 0.5, 1])),
            str(short),
            str([seed for seed in short if not outcomes[seed].is_named]),
            str([seed for seed, outcome in outcomes.items() if outcome.ratio > 1.1]),
            sum(outcome.warns_of_changes for outcome in outcomes.values()),
        )
    header("Steady cluster", "Highest sized peak over lowest", "The same of the real peak", "Sized over real, at most")
    for seed in range(arguments.first, arguments.first + arguments.steady):
        sized, real = as_the_end_moves(seed, arguments.hours)
        row(seed, max(sized) / min(sized), max(real) / min(real), float(np.divide(sized, real).max()))


if __name__ == "__main__":
    main()
