"""Try the laws on generated plans. The exit status is 1 if one is not met."""

import argparse
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import timepack
from benchmarks._report import header, row
from benchmarks.laws import LAWS, Case, plan
from clustersizer.files import to_yaml


@dataclass(frozen=True)
class _Result:
    seconds: float
    #: For each law that was tried, whether the plan breaks it.
    breaks: dict[str, bool]


def _try(seed: int, laws: list[str]) -> _Result:
    """A plan with no answer breaks `answers`, and the other laws have nothing to test."""
    case, breaks = Case(seed), {}
    for name in ["answers"] if isinstance(case.base.outcome, Exception) else laws:
        breaches = LAWS[name].breaches(case)
        breaks[name] = bool(breaches)
        for breach in breaches:
            print(f"seed {seed}, {name}: {breach}", flush=True)
    return _Result(case.base.seconds, breaks)


def _summarise(results: dict[int, _Result]) -> bool:
    """Print the tables, and say whether every law is met."""
    header("Law", "Plans", "Breaches", "Must hold on", "Met", "Seeds")
    all_met = True
    for name, law in LAWS.items():
        if tried := [seed for seed, result in results.items() if name in result.breaks]:
            broken = [str(seed) for seed in tried if results[seed].breaks[name]]
            all_met &= (is_met := law.is_met(len(tried), len(broken)))
            row(name, len(tried), len(broken), f"{law.percent}%", "yes" if is_met else "no", " ".join(broken) or None)
    seconds = sorted(result.seconds for result in results.values())
    figures = statistics.median(seconds), seconds[math.ceil(0.95 * len(seconds)) - 1], seconds[-1]
    header("Seconds to size a plan: median", "95th percentile", "Most", "Slowest seed")
    row(*(f"{figure:.1f}" for figure in figures), max(results, key=lambda seed: results[seed].seconds))
    return all_met


def _law_names(text: str) -> list[str]:
    if unknown := [name for name in text.split(",") if name not in LAWS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not among {', '.join(LAWS)}")
    return text.split(",")


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.laws", description=__doc__)
    parser.add_argument("--plans", type=_positive, default=300, help="how many seeds to try (default: 300)")
    parser.add_argument("--first", type=int, default=0, help="the first of them (default: 0)")
    parser.add_argument("--seed", type=int, nargs="+", action="extend", metavar="N", help="try just these seeds")
    parser.add_argument("--laws", type=_law_names, default=list(LAWS), help=f"some of {','.join(LAWS)}")
    parser.add_argument("--processes", type=_positive, default=1, help="plans to size at once (default: 1)")
    parser.add_argument("--show", type=int, metavar="SEED", help="print a plan as YAML, and try nothing")
    return parser.parse_args()


def main() -> int:
    arguments = _arguments()
    if (seed := arguments.show) is not None:
        kind = {"apiVersion": "clustersizer.dev/v1alpha1", "kind": "ClusterSizingPlan"}
        print(to_yaml(kind | {"metadata": {"name": f"seed-{seed}"}, "spec": plan(seed)}), end="")
        return 0
    seeds = arguments.seed or range(arguments.first, arguments.first + arguments.plans)
    timepack.precompile()  # so that no plan's time goes to the compiler
    try_seed = partial(_try, laws=arguments.laws)
    if arguments.processes == 1:
        results = list(map(try_seed, seeds))
    else:
        with ProcessPoolExecutor(arguments.processes) as pool:
            results = list(pool.map(try_seed, seeds))
    return 0 if _summarise(dict(zip(seeds, results))) else 1


if __name__ == "__main__":
    sys.exit(main())
