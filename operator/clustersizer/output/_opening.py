"""The few plain sentences that open the report and the workbook."""

from collections import Counter

from clustersizer.api import CURRENT, RECOMMENDED, Nodes, PlanStatus, Recommendation, format_cost
from clustersizer.output._facts import counted, savings_line
from clustersizer.output._purchase_facts import (
    is_shortened,
    joined,
    own_rates,
    runway,
    spare,
    to_buy,
    trend_line,
    years,
)

_MOST_TYPES_NAMED, _MOST_PURCHASES_NAMED = 4, 3


def opening(status: PlanStatus) -> list[tuple[str, str]]:
    """Each topic with its sentences. One that an older status does not record is left out."""
    assert status.recommendation is not None
    topics = [
        ("Before you buy", savings_line(status)),
        ("What to buy", _what_to_buy(status, status.recommendation)),
        ("What to set", _what_to_set(status.recommendation)),
        ("What it survives", _what_it_survives(status)),
        ("How long it lasts", _how_long_it_lasts(status)),
        ("What was assumed", " ".join(status.assumptions or ())),
    ]
    return [(topic, sentences) for topic, sentences in topics if sentences]


def _order(pools: list[Nodes], cost: float, *, shortened: bool = False) -> str:
    """By node type alone: the tables say where each goes."""
    counts = Counter[str]()
    for pool in pools:
        counts[pool.node_type] += pool.to_buy
    named = [f"{count:,} x {node_type}" for node_type, count in counts.items() if count]
    if len(named) > _MOST_TYPES_NAMED or shortened:
        named = [*named[:_MOST_TYPES_NAMED], "further nodes"]
    return f"{joined(named)}, at a cost of {format_cost(cost)}"


def _what_to_buy(status: PlanStatus, answer: Recommendation) -> str:
    owned = sum(pool.count - pool.to_buy for pool in answer.node_pools)
    using_owned = [f"The plan uses {counted(owned, 'node')} that you own."] * bool(owned)
    if not answer.cost and not to_buy(answer.node_pools):
        return " ".join(["Buy nothing.", *using_owned])
    purchases = [step for step in status.purchases or () if step.cost or to_buy(step.node_pools)]
    if not purchases:
        today = next((fleet for fleet in status.fleets or () if fleet.name == CURRENT and fleet.runway_months), None)
        no_hurry = [f"Today's nodes hold for {runway(today)}, so it can wait until then."] if today else []
        return " ".join([f"Buy {_order(list(answer.node_pools), answer.cost)}.", *using_owned, *no_hurry])
    sentences = ["Buy nothing now."] * bool(purchases[0].month)
    named = purchases if len(purchases) <= _MOST_PURCHASES_NAMED else purchases[:1]
    for step in named:
        order = _order(step.node_pools, step.cost, shortened=is_shortened(step))
        sentences.append(f"By month {step.month}, add {order}." if step.month else f"Now, buy {order}.")
    if later := purchases[len(named) :]:
        cost = format_cost(sum(step.cost for step in later))
        sentences.append(f"{len(later)} more purchases, from month {later[0].month} to {later[-1].month}, cost {cost}.")
    if len(purchases) > 1:
        sentences.append(f"The total is {format_cost(answer.cost)}, at today's prices.")
    return " ".join(sentences + using_owned)


def _what_to_set(answer: Recommendation) -> str:
    pools, classes = len(answer.dedicated_pools or ()), len(answer.priority_classes or ())
    needed = [counted(pools, "dedicated pool")] * bool(pools)
    needed += [f"{classes} priority class{'es' * (classes > 1)}"] * bool(classes)
    needed += ["the shared requests"] * bool(answer.shared_requests)
    if not needed:
        return ""
    sentences = [f"This fleet holds only with {joined(needed)}; `plan --export` writes what to apply."]
    if classes:
        sentences.append(f"Expect about {answer.evictions_per_day or 0:,g} evictions a day.")
    if answer.shared_requests and answer.shared_requests.memory_below_peak:
        sentences.append("Some pods will use more memory than they request, which risks eviction.")
    return " ".join(sentences)


def _what_it_survives(status: PlanStatus) -> str:
    if status.survives is None:
        return ""
    sentences = [f"It survives {joined(status.survives)}."] * bool(status.survives)
    sentences += [test.message for test in status.tests or () if test.message and test.outcome != "Partly"]
    return " ".join(sentences) or "It was not sized to survive the loss of any node."


def _how_long_it_lasts(status: PlanStatus) -> str:
    ours = next((fleet for fleet in status.fleets or () if fleet.name == RECOMMENDED), None)
    if (growth := status.growth) is None:
        room = f" It has room for demand to grow by {spare(ours)}." if ours and ours.spare_percent else ""
        return "It is sized for today's demand, with no growth." + room
    # An older status does not record the rates of chosen workloads.
    rate = (
        f"{growth.percent_per_year:g}% growth a year"
        if growth.percent_per_year or growth.overrides
        else "the plan's growth"
    )
    sentences = [f"It is sized for {years(growth)} of {rate}{own_rates(growth)}."]
    if ours and runway(ours):
        subject = (
            "With every purchase made, it" if any(step.month and step.cost for step in status.purchases or ()) else "It"
        )
        sentences.append(f"{subject} holds for {runway(ours)} from now.")
    if growth.trend:
        sentences.append(f"In the history, {trend_line(growth.trend)}; the plan takes the upper end.")
        sentences.append("That is a rough guide: the next year's growth is often outside such a range.")
    return " ".join(sentences)
