"""Karpenter beside clustersizer on steady pods, as cost over the lower bound. Name rows to run only those."""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks._report import header, row, wanted
from benchmarks.karpenter._isolation import isolated, require_isolation
from benchmarks.karpenter._ours import PINNED, SETTINGS, answer
from benchmarks.karpenter._program import built_karpenter
from benchmarks.karpenter._run import Outcome, run_karpenter
from benchmarks.karpenter._steady import PLANS, TRACES, SteadyWork, data_folder, steady_work

ROWS = (*PLANS, *TRACES)
_THEIRS = ("Karpenter: planned", "Provisioned", "Consolidated", "Its moves", "Its seconds")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.karpenter", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    add("--only", choices=("karpenter", "ours"), help="run one side; Pinned always runs, for the bound")
    add("--scheduler", choices=("LeastAllocated", "MostAllocated"), default="LeastAllocated", help="for both sides")
    add("--limit", type=float, default=30, metavar="SECONDS", help="the time limit of each of our plans")
    add("--patience", type=float, default=900, metavar="SECONDS", help="how long Karpenter may take to settle")
    add("--one-by-one", action="store_true", help="do not run Karpenter's rows side by side")
    add("--logs", type=Path, metavar="FOLDER", help="keep each cluster's files in a new folder under this one")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; choose from {', '.join(ROWS)}")
    return options


def _karpenter_outcomes(works: dict[str, SteadyWork], options: argparse.Namespace) -> dict[str, Outcome | None]:
    """None for a row whose cluster broke down."""
    require_isolation()
    program = built_karpenter()

    def outcome(name: str, parent: Path) -> Outcome | None:
        folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=parent)).resolve()
        try:
            return isolated(partial(run_karpenter, program, works[name], options.scheduler, options.patience, folder))
        except subprocess.CalledProcessError:
            print(f"Karpenter's run of {name} failed.", file=sys.stderr)
            return None

    if options.logs:
        options.logs.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1 if options.one_by_one else len(works)) as pool:
        return dict(zip(works, pool.map(partial(outcome, parent=options.logs or Path(scratch)), works)))


def _karpenter_cells(work: SteadyWork, outcome: Outcome | None, bound: float) -> list[object]:
    if outcome is None:
        return ["failed"] * 3 + [None] * 2
    fleets = outcome.planned, outcome.provisioned, outcome.cheapest
    costs = [f"{work.cost(fleet) / bound:.3f}" if fleet else "none" for fleet in fleets]
    costs[-1] += "" if outcome.settled else " (not settled)"
    return [*costs, outcome.moves, round(outcome.seconds)]


def _described(work: SteadyWork, fleet: Counter[str]) -> str:
    return f"{work.cost(fleet):g} for " + ", ".join(f"{count} {name}" for name, count in fleet.most_common())


def main() -> None:
    options = _options()
    works = {name: steady_work(name) for name in ROWS if wanted(name, data_folder(name), among=options.rows)}
    outcomes = _karpenter_outcomes(works, options) if works and options.only != "ours" else {}
    columns = [PINNED] if options.only == "karpenter" else list(SETTINGS)
    header("Work", "Pods", "Bound", *(_THEIRS if outcomes else ()), *columns)
    for name, work in works.items():
        ours = {column: answer(work, column, options.scheduler, options.limit) for column in columns}
        bound = ours[PINNED].bound  # it holds wherever the pods go, and so for Karpenter too
        theirs = _karpenter_cells(work, outcomes[name], bound) if outcomes else []
        row(name, work.pods, f"{bound:g}", *theirs, *(own.cost / bound for own in ours.values()))
    print()
    for name, outcome in outcomes.items():
        if outcome and outcome.cheapest:
            print(f"Karpenter's cheapest fleet for {name}: {_described(works[name], outcome.cheapest)}")
            if outcome.last != outcome.cheapest:
                print(f"  Its last: {_described(works[name], outcome.last)}")
    if None in outcomes.values():
        sys.exit(1)


if __name__ == "__main__":
    main()
