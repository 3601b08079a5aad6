"""The laws that give fleets back as quotes: the answer and its steps hold, and nothing below the bound does.

Both read one rerun of the plan. The answer comes back under other type names, so that it cannot be taken on trust.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.laws import _fleets
from benchmarks.laws._case import Case, Run
from benchmarks.laws._fleets import Fleet, described
from benchmarks.laws._workloads import ZONE, Fields
from clustersizer.api import CURRENT, FleetVerdict, Nodes, PlanSpec, format_cost

_TWIN = "twin-"
_MOST_FLEETS, _MOST_NEAR_MISSES = 16, 6
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Claim:
    """That a fleet lasts so many months."""

    name: str
    fleet: Fleet
    months: int


def given_back(case: Case) -> list[str]:
    """The recommendation and each step hold as quotes and last their time, and the steps add up."""
    base, rerun = case.base, _rerun(case)
    breaches = [*_steps_add_up(base), *_nothing_is_bought_early(base)]
    note = " The answer has dedicated pools." if base.answer.dedicated_pools else ""
    for claim in _claims(base):
        if fault := _fault(rerun.verdict(claim.name), claim.months):
            breaches.append(f"{claim.name} ({described(_fleets.by_type(claim.fleet))}) {fault}{note}")
    return breaches


def bound(case: Case) -> list[str]:
    """No fleet that may be bought, holds and lasts the years costs less than the lower bound."""
    base, rerun = case.base, _rerun(case)
    least = base.answer.lower_bound
    found = [("the answer", _fleets.fleet_of(base.answer.node_pools))]
    found += [("the rerun's answer", _fleets.fleet_of(rerun.answer.node_pools))]
    for quote in rerun.spec.fleets:
        fleet = _fleets.fleet_of(quote.node_pools)
        # The twins have a maxCount of 0, so only the plan's own types are allowed.
        if _fleets.is_allowed(rerun.spec, fleet) and not _fault(rerun.verdict(quote.name), math.ceil(base.months)):
            found.append((quote.name, fleet))
    return [
        f"{name} ({described(_fleets.by_type(fleet))}) holds at {format_cost(cost)}, below {format_cost(least)}"
        for name, fleet in found
        if (cost := _fleets.cost(base.spec, fleet)) < least - _ROUNDING
    ]


def _fault(verdict: FleetVerdict | None, months: int) -> str | None:
    """Why the verdict does not say that its fleet lasts so long."""
    if verdict is None or verdict.holds is None:
        return "was not judged."
    if not verdict.holds:
        return f"fails on {verdict.breaks_first}: {verdict.message}"
    if months and verdict.runway_months is None:
        return "holds, but has no runway."
    if (verdict.runway_months or 0) < months:
        return f"lasts {verdict.runway_months} months, not {months}."
    return None


def _steps_add_up(base: Run) -> Iterator[str]:
    if not (steps := base.status.purchases):
        if base.spec.growth and base.spec.growth.buy_every_months:
            yield "there are no purchases, though the plan buys in steps"
        return
    bought = _fleets.bought_by_type(pool for step in steps for pool in step.node_pools)
    if bought != (whole := _fleets.bought_by_type(base.answer.node_pools)):
        yield f"the steps buy {described(bought)}, and the recommendation {described(whole)}"
    if abs((cost := sum(step.cost for step in steps)) - base.answer.cost) > _ROUNDING:
        yield f"the steps cost {format_cost(cost)}, and the recommendation {format_cost(base.answer.cost)}"
    last, recommended = _fleets.fleets_by_month(base.status)[steps[-1].month], _fleets.fleet_of(base.answer.node_pools)
    if last != recommended:
        yield f"after the last step there are {dict(last)}, but the recommendation is {dict(recommended)}"


def _nothing_is_bought_early(base: Run) -> Iterator[str]:
    """A plan without steps has one, which ends with its years."""
    steps: dict[int, Sequence[Nodes]] = {step.month: step.node_pools for step in base.status.purchases or ()}
    steps = steps or {0: base.answer.node_pools}
    for (month, pools), end in zip(steps.items(), [*list(steps)[1:], math.ceil(base.months)]):
        if (bought := _fleets.bought_by_type(pools)) and not _fault(base.verdict(CURRENT), end):
            yield f"month {month} buys {described(bought)}, though today's nodes hold until its end, in month {end}"


def _claims(base: Run) -> list[_Claim]:
    """The last step is the recommendation, so it needs no quote of its own."""
    recommended, months = _fleets.fleet_of(base.answer.node_pools), math.floor(base.months)
    claims = [_Claim("the-answer", recommended, months)]
    if base.spec.control_plane:
        claims.append(_Claim("the-answer-without-roles", _fleets.without_roles(recommended), months))
    steps = _fleets.fleets_by_month(base.status)
    return claims + [_Claim(f"step-{month}", steps[month], end) for month, end in zip(steps, list(steps)[1:])]


def _rerun(case: Case) -> Run:
    spec = case.plan()
    twins = [kind | {"name": _TWIN + kind["name"], "maxCount": 0, "owned": 0} for kind in spec["nodeTypes"]]
    quotes = [_quote(claim.name, claim.fleet, _TWIN) for claim in _claims(case.base) if claim.fleet]
    quotes += spec.get("fleets", [])
    quotes += [_quote(f"near-miss-{number}", fleet) for number, fleet in enumerate(_near_misses(case))]
    return case.run(spec | {"nodeTypes": spec["nodeTypes"] + twins, "fleets": quotes[:_MOST_FLEETS]})


def _quote(name: str, fleet: Fleet, prefix: str = "") -> Fields:
    pools = [
        {"nodeType": prefix + node.node_type, "count": count, "zone": node.zone}
        | ({"controlPlane": True} if node.control_plane else {})
        for node, count in fleet.items()
    ]
    return {"name": name, "nodePools": pools}


def _near_misses(case: Case) -> list[Fleet]:
    """The dearest fleets below the bound that a few cuts make of the answer. Those above it would prove nothing."""
    spec, answer, chance = case.base.spec, case.base.answer, case.chance("near misses")
    found = {}
    for fleet in _cuts(spec, _fleets.without_roles(_fleets.fleet_of(answer.node_pools))):
        while _fleets.cost(spec, fleet) >= answer.lower_bound - _ROUNDING and (further := _cuts(spec, fleet)):
            fleet = chance.choice(further)
        if _fleets.cost(spec, fleet) < answer.lower_bound - _ROUNDING:
            found[frozenset(fleet.items())] = fleet
    return sorted(found.values(), key=lambda fleet: -_fleets.cost(spec, fleet))[:_MOST_NEAR_MISSES]


def _cuts(spec: PlanSpec, fleet: Fleet) -> list[Fleet]:
    """The cheaper fleets that have a node fewer, or one swapped for another type."""
    changed = []
    for node in fleet:
        fewer = fleet - Fleet([node])
        others = [kind.name for kind in spec.node_types if kind.labels.get(ZONE, node.zone) == node.zone]
        changed += [fewer, *(fewer + Fleet([node._replace(node_type=name)]) for name in others)]
    before = _fleets.cost(spec, fleet)
    return [each for each in changed if each and _fleets.is_allowed(spec, each) and _fleets.cost(spec, each) < before]
