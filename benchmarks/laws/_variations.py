"""The laws that size a changed plan. A search has chance in it, so each may fail on a few plans."""

from collections.abc import Iterator

from benchmarks.laws._case import Case
from benchmarks.laws._fleets import bought_by_type, described
from benchmarks.laws._workloads import Fields
from clustersizer.api import Recommendation, format_cost

_MOST_CHANGE, _ROUNDING = 0.02, 1e-6


def owned(case: Case) -> list[str]:
    """With its own answer given as owned, a plan buys nothing."""
    spec = _plain(case)
    counts = case.run(spec).answer.counts()
    for node_type in spec["nodeTypes"]:
        node_type["owned"] = counts[node_type["name"]]
        if "maxCount" in node_type:
            node_type["maxCount"] = max(node_type["maxCount"], node_type["owned"])
    bought = bought_by_type(case.run(spec).answer.node_pools)
    return [f"with {described(counts)} owned, it buys {described(bought)}"] * bool(bought)


def looser(case: Case) -> list[str]:
    """A plan that asks for less costs no more."""
    spec = _plain(case)
    change, fields = case.chance("looser").choice(list(_relaxations(spec)))
    before, after = case.run(spec).answer, case.run(spec | fields).answer
    return [_moved(change, before, after)] * (after.cost > before.cost + _ROUNDING)


def another_seed(case: Case) -> list[str]:
    seed = case.chance("seed").randint(1, 1000)
    return _keeps_its_cost(case, f"solver.seed {seed}", {"solver": {"seed": seed}})


def another_order(case: Case) -> list[str]:
    spec, chance = _plain(case), case.chance("order")
    shuffled = {field: chance.sample(spec[field], len(spec[field])) for field in ("workloads", "nodeTypes")}
    return _keeps_its_cost(case, "workloads and node types shuffled", shuffled)


def scaled_prices(case: Case) -> list[str]:
    factor = case.chance("prices").choice([0.001, 0.37, 12, 1000])
    node_types = [node_type | {"cost": node_type["cost"] * factor} for node_type in _plain(case)["nodeTypes"]]
    return _keeps_its_cost(case, f"prices times {factor}", {"nodeTypes": node_types}, factor)


def _plain(case: Case) -> Fields:
    """Both sides go without quotes, which could become the answer, and without steps, which only take time."""
    spec = case.plan()
    spec.pop("fleets", None)
    spec.get("growth", {}).pop("buyEveryMonths", None)
    return spec


def _keeps_its_cost(case: Case, change: str, fields: Fields, factor: float = 1) -> list[str]:
    spec = _plain(case)
    before, after = case.run(spec).answer, case.run(spec | fields).answer
    has_moved = abs(after.cost / factor - before.cost) > _MOST_CHANGE * before.cost + _ROUNDING
    return [_moved(change, before, after, factor)] * has_moved


def _moved(change: str, before: Recommendation, after: Recommendation, factor: float = 1) -> str:
    return (
        f"with {change}, the cost goes from {format_cost(before.cost)} ({described(before.counts())}) "
        f"to {format_cost(after.cost / factor)} ({described(after.counts())})"
    )


def _relaxations(spec: Fields) -> Iterator[tuple[str, Fields]]:
    """Each change after which every fleet that held still does, at no higher cost. The last suits any plan."""
    availability, node_types = spec["availability"], spec["nodeTypes"]
    if failures := availability["nodeFailures"]:
        yield "a node failure fewer", {"availability": availability | {"nodeFailures": failures - 1}}
    for field in ("upgrades", "zoneFailure", "minNodes"):
        if availability.get(field):
            yield f"no {field}", {"availability": availability | {field: None}}
    if headroom := spec["headroomPercent"]:
        yield "half the headroom", {"headroomPercent": headroom / 2}
    if rate := spec.get("growth", {}).get("percentPerYear"):
        yield "half the growth", {"growth": spec["growth"] | {"percentPerYear": rate / 2}}
    if "maxNodeTypes" in spec:
        yield "no maxNodeTypes", {"maxNodeTypes": None}
    if any("maxCount" in node_type for node_type in node_types):
        yield "no maxCount", {"nodeTypes": [node_type | {"maxCount": None} for node_type in node_types]}
    more = [kind | {"owned": kind.get("owned", 0) + 1} if kind["name"] == "large" else kind for kind in node_types]
    yield "one more large node owned", {"nodeTypes": more}
