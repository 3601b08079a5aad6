"""A verdict on each fleet, by the tests that the recommendation passed."""

import math
from collections.abc import Callable

from clustersizer.api import MOST_PERCENT, RECOMMENDED, FleetVerdict, PlanWarning
from clustersizer.demand import listed
from clustersizer.planning import _shares
from clustersizer.planning.judging._given_fleets import Given
from clustersizer.planning.judging._trial import Trial
from clustersizer.planning.posing import Site, Solved, bill, money
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_MOST_MONTHS = 120
_FIRST_PERCENT, _FIRST_MONTHS = 32, 8  # the steps with which the searches start


def verdicts(
    site: Site, given: list[Given], solved: Solved, deadline: Deadline
) -> tuple[list[FleetVerdict], list[PlanWarning]]:
    """Each question is put to all fleets before the next, so that time runs out on the least important."""
    result, cost = solved.result, money(solved.result.cost)
    ours = Given(RECOMMENDED, len(result.node_type), cost, solved.encoding.constraints, result.counts)
    found = {
        fleet.name: FleetVerdict(
            name=fleet.name,
            with_settings=bool(fleet.constraints.settings) or None,
            nodes=fleet.nodes,
            cost=fleet.cost,
            cost_difference=round(fleet.cost - cost, 6),
        )
        for fleet in (*given, ours)
    }
    found[RECOMMENDED].holds = True
    # The replays have chance in them, and a quote for our own answer must not fare differently by that.
    like_ours = [fleet for fleet in given if _lines(fleet) == _lines(ours)]
    tried = [fleet for fleet in (*given, ours) if not any(fleet is other for other in like_ours)]
    trials = {fleet.name: Trial(site, fleet.constraints, fleet.counts) for fleet in tried}

    late = []
    for question, share in ((_whether_it_holds, _shares.ONE_QUESTION), (_runway, _shares.ONE_QUESTION), (_spare, 1.0)):
        time = deadline.share(share)
        for place, (name, trial) in enumerate(trials.items()):
            try:
                question(site, trial, found[name], time.share(min(1, _shares.TURN / (len(trials) - place))))
            except TimeIsUpError:
                late.append(name)
    for fleet in like_ours:
        same = found[RECOMMENDED].model_dump(
            include={"holds", "with_settings", "spare_percent", "runway_months"}, by_alias=False
        )
        found[fleet.name] = found[fleet.name].model_copy(update=same)
    warnings = []
    if late:
        message = (
            f"Time ran out before the verdicts on these fleets were whole: {listed(late)}. Raise spec.solver.timeLimit."
        )
        warnings.append(PlanWarning(reason="FleetNotJudged", message=message))
    return list(found.values()), warnings


def _lines(fleet: Given) -> set[tuple[object, ...]]:
    lines = (nodes for nodes, _ in bill(fleet.counts, fleet.constraints.offers))
    return {(nodes.title, nodes.count) for nodes in lines}


def _whether_it_holds(site: Site, trial: Trial, verdict: FleetVerdict, deadline: Deadline) -> None:
    if verdict.holds is None:
        verdict.holds = trial.holds(site.in_month(0), deadline)
    if not verdict.holds:
        verdict.runway_months = None if site.rate is None else 0
        verdict.breaks_first, verdict.message = trial.breach(deadline)


def _runway(site: Site, trial: Trial, verdict: FleetVerdict, deadline: Deadline) -> None:
    if verdict.holds and site.rate is not None:
        known = math.floor(site.months) if verdict.name == RECOMMENDED else 0
        known = known if any(site.rates.values()) else _MOST_MONTHS
        verdict.runway_months = _last_that_holds(
            lambda month: trial.holds(site.in_month(month), deadline), known, _FIRST_MONTHS, _MOST_MONTHS
        )


def _spare(site: Site, trial: Trial, verdict: FleetVerdict, deadline: Deadline) -> None:
    if verdict.holds:
        slowest = min((rate for name, rate in site.rates.items() if site.grows(name)), default=0)
        known = math.floor(100 * (1 + slowest / 100) ** ((verdict.runway_months or 0) / 12) - 100 + 1e-9)
        verdict.spare_percent = _last_that_holds(
            lambda percent: trial.holds(site.by_percent(percent), deadline),
            min(known, MOST_PERCENT),
            _FIRST_PERCENT // 4 if known else _FIRST_PERCENT,
            MOST_PERCENT,
        )


def _last_that_holds(holds: Callable[[int], bool], known: int, step: int, most: int) -> int:
    """Ever longer steps up from what is known to hold, and then a bisection."""
    failing = most + 1
    while failing - known > 1:
        tried = min(known + step, most) if failing > most else (known + failing) // 2
        known, failing = (tried, failing) if holds(tried) else (known, tried)
        step *= 2
    return known
