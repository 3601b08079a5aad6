import pytest

from benchmarks.usage import week_four
from tests.bed.prometheus import prometheus
from tests.bed.site import DAY, HOUR, Site
from tests.helpers import N4, needs_data, size


@pytest.mark.parametrize("scheduler", ["LeastAllocated", "Pinned"])
@pytest.mark.parametrize(("extra", "missed"), [(1, 0), (2, 3)])
def test_the_backtest_counts_the_slots_that_would_not_have_fitted(tmp_path, extra, missed, scheduler):
    site = Site(3 * DAY)
    site.deployment("web", 3, 1)
    site.cron_run("surprise", extra, 2 * DAY + 9 * HOUR, 2 * DAY + 12 * HOUR)
    with prometheus(site, tmp_path) as server:
        fields = {"nodeTypes": [N4], "timeline": {"period": "Day"}, "scheduler": scheduler}
        status = size(server.url, history=site.history(), **fields)
        assert size(server.url, history=site.history(lookback="46h"), **fields).backtest is None
    assert (status.backtest.nodes, status.backtest.slots, status.backtest.missed_slots) == (1, 24, missed)
    assert status.comparison.pinned == extra


def test_a_pinned_pod_that_outgrows_its_node_is_a_miss(tmp_path):
    site = Site(3 * DAY)
    site.deployment("web", 1, 2)
    site.pod("db-0", lambda time: 1 + 2 * (time >= 3 * DAY - 2 * HOUR), owners=["StatefulSet/db"])
    with prometheus(site, tmp_path) as server:
        status = size(
            server.url, history=site.history(), nodeTypes=[N4], timeline={"period": "Day"}, scheduler="Pinned"
        )
    assert status.backtest.missed_slots == 2


@needs_data("usage")
def test_three_weeks_of_real_usage_size_a_fleet_that_holds_the_fourth(tmp_path):
    for week in week_four(tmp_path, [("Pinned", "OwnPeak"), ("LeastAllocated", "Shared")]):
        assert week.nodes <= 8
        assert week.cpu_exceeded < 0.005
        assert week.memory_exceeded == 0
