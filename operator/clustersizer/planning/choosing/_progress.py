"""The solver's findings, as progress."""

from collections.abc import Callable

import timepack
from clustersizer.api import format_cost
from clustersizer.demand import Progress


def reporter(progress: Progress, stage: str, seconds: float) -> Callable[[timepack.Progress], None]:
    """Pass the solver's findings on as progress."""

    def report(found: timepack.Progress) -> None:
        best = f"cost {format_cost(found.cost)}, bound {format_cost(found.lower_bound)}"
        progress(f"{stage}: {best}", min(1.0, found.seconds / max(seconds, 1e-3)))

    progress(stage, None)
    return report
