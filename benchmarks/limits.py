"""Cost, time and memory of the whole command, for the worst of several seeds. Name rows to run only those."""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks._inputs import (
    REPLICA_SHAPES,
    five_steps,
    frequent_jobs,
    many_replicas,
    plan,
    replicas_on_small_nodes,
    site,
    solve_generated,
    solve_trace,
)
from benchmarks._process import Run, run_command
from benchmarks._report import header, row, wanted
from benchmarks.instances import DATA, three_bins, wide_catalogue

MOST_MEBIBYTES = 1024
MEAN_PLAN_TARGET = 0.97
#: What the plans cost under the default scheduler at commit 1837cc4.
RELEASED_COSTS = {
    "site-60": 25_864,
    "site-60-ha": 50_376,
    "site-400": 175_156,
    "site-400-ha": 174_582,
    "site-4000": 1_711_992,
    "site-4000-ha": 1_784_616,
}
_PATIENCE = 4  # a process is stopped after so many times the seconds that it is allowed


class Input(NamedTuple):
    arguments: Callable[[Path, float, int], list[str]]  # from a scratch folder, the time limit and the seed
    divisor: float | None = None  # of the cost; by default, the answer's own lower bound


class Case(NamedTuple):
    name: str
    seconds: float
    target: float | None  # for the cost over the divisor, in the mean of the inputs
    divisor_name: str
    inputs: list[Input]
    data: Path | None = None


def _trace(name: str, seconds: float, target: float, bound: float) -> Case:
    return Case(
        name, seconds, target, "fixed bound", [Input(partial(solve_trace, name), bound)], DATA / "traces" / name
    )


def _bins(items: int, instance_seed: int) -> Input:
    make = partial(three_bins, instance_seed, items)
    return Input(partial(solve_generated, make), 10 * math.ceil(make().demand.sum() / 10))


def _cases() -> Iterator[Case]:
    yield _trace("dlrm-24k", 30, 1.12, bound=23_346.85)
    yield _trace("dlrm-3k", 10, 1.06, bound=2_885.14)
    yield _trace("azure-150k", 60, 1.04, bound=1_264.2997)
    bins = [_bins(items, instance_seed) for instance_seed, items in enumerate(2 * [100, 200, 300, 400, 500])]
    yield Case("bins", 5, 1.002, "summed sizes", bins)
    for name, timed in (("wide-catalogue", False), ("wide-catalogue-timed", True)):
        catalogue = Input(partial(solve_generated, partial(wide_catalogue, 0, timed=timed)))
        yield Case(name, 60, 1.08, "its bound", [catalogue])
    for name in ("site-400", "site-400-ha", "site-4000", "site-4000-ha"):
        pinned = Input(partial(plan, partial(site, name, scheduler="Pinned")))
        yield Case(f"{name}-pinned", 30, 1.02, "its bound", [pinned], DATA / "plans")
    for name, cost in RELEASED_COSTS.items():
        yield Case(name, 30, 1.0, "cost at 1837cc4", [Input(partial(plan, partial(site, name)), cost)], DATA / "plans")
    steps = Input(partial(plan, partial(five_steps, "site-400-ha")))
    yield Case("five-steps", 30, None, "its bound", [steps], DATA / "plans")
    yield Case("many-replicas", 10, None, "its bound", [Input(partial(plan, many_replicas))])
    for shape in REPLICA_SHAPES:
        replicas = Input(partial(plan, partial(replicas_on_small_nodes, shape)))
        yield Case(f"small-nodes-{shape}", 10, None, "its bound", [replicas])
    yield Case("frequent-jobs", 10, None, "its bound", [Input(partial(plan, frequent_jobs))])


def _allowed_seconds(limit: float) -> float:
    return 1.2 * limit + 3


def _run(given: Input, limit: float, seed: int) -> Run:
    """The answer is cut down to its cost and bound, so that this process stays small."""
    with tempfile.TemporaryDirectory() as folder:
        run = run_command(given.arguments(Path(folder), limit, seed), _PATIENCE * _allowed_seconds(limit))
    if run.answer is None:
        return run
    fleet = run.answer["status"]["recommendation"] if "status" in run.answer else run.answer
    return run._replace(answer={"cost": fleet["cost"], "lowerBound": fleet["lowerBound"]})


def _ratio(run: Run, divisor: float | None = None) -> float:
    return math.inf if run.answer is None else run.answer["cost"] / (divisor or run.answer["lowerBound"])


def _measure(case: Case, limit: float, seeds: Sequence[int]) -> float:
    """Print the case's row, each cell for its own worst seed, and return the ratio."""
    by_seed = [[_run(given, limit, seed) for given in case.inputs] for seed in seeds]
    ratio = max(mean(_ratio(run, given.divisor) for run, given in zip(runs, case.inputs)) for runs in by_seed)
    gap = max(mean(map(_ratio, runs)) for runs in by_seed) - 1
    seconds = max(run.seconds for runs in by_seed for run in runs)
    mebibytes = max(run.mebibytes for runs in by_seed for run in runs)
    answered, allowed = math.isfinite(ratio), _allowed_seconds(limit)
    missed = {
        "answer": not answered,
        "cost": answered and case.target is not None and ratio > case.target,
        "time": seconds > allowed,
        "memory": mebibytes > MOST_MEBIBYTES,
    }
    figures = (f"{ratio:.4f}", f"{gap:.1%}") if answered else (None, None)
    misses = ", ".join(what for what, is_missed in missed.items() if is_missed) or None
    took = f"{seconds:.1f} of {allowed:g}"
    row(case.name, f"{limit:g}", case.divisor_name, case.target, *figures, took, mebibytes, misses)
    return ratio


def _seeds(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def main() -> None:
    cases = {case.name: case for case in _cases()}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(cases))
    parser.add_argument("--seeds", type=_seeds, default="0,1,2", help="the search's seeds (default: %(default)s)")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="a time limit in place of each row's")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in cases]:
        parser.error(f"no row is named {', '.join(unknown)}; choose from {', '.join(cases)}")

    subprocess.run([sys.executable, "-c", "import timepack; timepack.precompile()"], check=True)
    header("Work", "Limit", "Cost over", "Target", "Ratio", "Gap", "Seconds", "MiB", "Misses")
    ratios = {
        name: _measure(case, options.limit or case.seconds, options.seeds)
        for name, case in cases.items()
        if wanted(name, case.data, among=options.rows)
    }
    if ratios.keys() >= RELEASED_COSTS.keys():
        overall = mean(ratios[name] for name in RELEASED_COSTS)
        print(f"\nThe six plans, mean cost over that at 1837cc4: {overall:.4f} (target: {MEAN_PLAN_TARGET})")


if __name__ == "__main__":
    main()
