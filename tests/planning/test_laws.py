"""The laws that must hold on every plan, on a few quick ones. `python -m benchmarks.laws` tries all of them on 300."""

from functools import cache

import pytest

from benchmarks.laws import LAWS, Case, plan
from clustersizer.api import parse_spec

QUICK_SEEDS = [3, 4, 5, 11, 16, 17, 19, 21, 29, 146, 147]
case_of = cache(Case)


@pytest.mark.parametrize("law", [name for name, law in LAWS.items() if law.percent == 100])
@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_a_generated_plan_obeys(seed, law):
    assert LAWS[law].breaches(case_of(seed)) == []


def test_generated_plans_are_valid_and_repeat():
    for seed in range(300):
        spec = parse_spec(plan(seed))
        assert 3 <= len(spec.workloads) <= 60
        assert 2 <= len(spec.node_types) <= 5
        assert plan(seed) == plan(seed)


def test_arithmetic_notices_a_wrong_cost():
    case = Case(10)
    case.base.answer.cost += 1
    assert "the cost is" in " ".join(LAWS["arithmetic"].breaches(case))


def test_a_fleet_that_holds_below_the_bound_is_noticed():
    case = Case(10)
    case.base.answer.node_pools[0].count += 1
    case.base.answer.lower_bound = case.base.answer.cost + 1
    assert "near-miss" in " ".join(LAWS["bound"].breaches(case))


def test_an_answer_that_is_a_node_short_fails_when_given_back():
    case = Case(21)
    case.base.answer.node_pools[0].count -= 1
    assert "the-answer (" in " ".join(LAWS["given-back"].breaches(case))
