"""The laws by name. Each takes a case and returns its breaches, in words."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.laws import _quotes, _variations
from benchmarks.laws._arithmetic import wrong_figures
from benchmarks.laws._case import Case, NoAnswerError
from benchmarks.laws._views import wrong_views
from clustersizer.api import parse_duration

_UNFINISHED = (
    "TimeRanOut",
    "FleetNotJudged",
    "PurchaseNotSized",
    "UpgradesNotChecked",
    "FailsATest",
    "PurchaseFailsAReplay",
)


@dataclass(frozen=True)
class Law:
    check: Callable[[Case], list[str]]
    #: It is met if it holds on so many percent of the plans.
    percent: int = 100

    def breaches(self, case: Case) -> list[str]:
        try:
            return self.check(case)
        except NoAnswerError as error:
            return [f"a run has no answer. {error}"]

    def is_met(self, plans: int, breached: int) -> bool:
        return 100 * (plans - breached) >= self.percent * plans


def _answers(case: Case) -> list[str]:
    """There is a whole answer within the time limit."""
    run, limit = case.base, case.base.spec.solver.time_limit
    breaches = [f"{each.reason}: {each.message}" for each in run.status.warnings if each.reason in _UNFINISHED]
    return breaches + [f"it takes {run.seconds:.2f}s, on a limit of {limit}"] * (run.seconds > parse_duration(limit))


def _arithmetic(case: Case) -> list[str]:
    """The status agrees with independent arithmetic, and every view with the status."""
    return wrong_figures(case.base) + wrong_views(case.base.status)


LAWS = {
    "answers": Law(_answers),
    "given-back": Law(_quotes.given_back),
    "bound": Law(_quotes.bound),
    "arithmetic": Law(_arithmetic),
    "owned": Law(_variations.owned, percent=98),
    "looser": Law(_variations.looser, percent=98),
    "seed": Law(_variations.another_seed, percent=98),
    "order": Law(_variations.another_order, percent=98),
    "prices": Law(_variations.scaled_prices, percent=98),
}
