"""The past is brought up to date by what the cluster states, and other changes are named. Against a real Prometheus."""

import numpy as np
import pytest

from clustersizer.output._report import html_report
from tests.bed.prometheus import VictoriaMetrics
from tests.bed.site import DAY, HOUR, MINUTE, WEEK
from tests.demand.past import FORTNIGHT, FRIDAY, causes, cluster, cores
from tests.helpers import job, warnings

SATURDAY = WEEK + 5 * DAY
WEEKDAYS = [day for day in range(15) if day % 7 < 5]


def daily(site, name, replicas, cpu, hours, days=range(14), revision=100):
    """Replicas that come and go each day. `cpu` may be a function of the time at which they start."""
    for day in days:
        start, end = day * DAY + hours[0] * HOUR, min(day * DAY + hours[1] * HOUR, site.length)
        if start < end:
            size = cpu(start) if callable(cpu) else cpu
            site.deployment(name, replicas, size, revision=revision + day, start=start, end=end)


def office_web(site, sizes):
    """12 pods in office hours and 2 otherwise. `sizes` has the CPU of each revision, by when it was rolled out."""
    for revision, (start, end) in enumerate(zip(sizes, [*list(sizes)[1:], site.length])):
        site.deployment("web", 2, sizes[start], revision=revision, start=start, end=min(end + 5 * MINUTE, site.length))
    daily(site, "web", 10, lambda time: sizes[max(since for since in sizes if since <= time)], (9, 17), WEEKDAYS)


def tuesday_reports(site, cpu=10):
    for tuesday, name in ((tuesday, name) for tuesday in (DAY, WEEK + DAY) for name in "ab"):
        site.cron_run(f"report-{name}", cpu, tuesday + 2 * HOUR, tuesday + 4 * HOUR)


def lister(**items):
    """A live cluster, with its objects by the last word of their path."""
    return lambda path: items.get(path.rpartition("/")[2], [])


def live(name, cpu, **spec):
    pod = {"spec": {"containers": [{"name": "app", "resources": {"requests": {"cpu": cpu}}}]}}
    return {"metadata": {"namespace": "default", "name": name}, "spec": {"template": pod, **spec}}


@pytest.mark.parametrize("hours", [(9, 17), (9, 9.5)])
@pytest.mark.parametrize(("head", "worker"), [("ray-head-x7k2p", "ray-worker-{}"), ("ray-0", "ray-1{}")])
def test_the_roles_of_one_owner_keep_their_sizes(sized, head, worker, hours):
    site = cluster()
    site.pod(head, 8, owners=["RayCluster/ray"])
    for day, number in ((day, number) for day in (2, 9) for number in range(20)):
        start, end = (day * DAY + int(hour * HOUR) for hour in hours)
        site.pod(worker.format(100 * day + number), 1, start=start, end=end, owners=["RayCluster/ray"])
    status = sized(site)
    assert (cores(status), status.demand.differences) == (28, [])


def test_a_role_whose_pods_were_replaced_has_their_new_size(sized):
    site = cluster()
    site.pod("db-pooler-x7k2p", 1, owners=["Cluster/db"])
    for number in range(3):
        turn = FRIDAY + number * 10 * MINUTE
        site.pod(f"db-{number}", 2, end=turn, owners=["Cluster/db"])
        site.pod(f"db-{number}", 4, start=turn, owners=["Cluster/db"])
    tuesday_reports(site)
    assert cores(sized(site)) == 1 + 12 + 20


@pytest.mark.parametrize(("releases", "expected"), [(3, 24), (2, 12), (5, 24)])
def test_after_a_rollback_the_last_revision_counts(sized, releases, expected):
    site = cluster()
    times = [SATURDAY + hours * HOUR for hours in (10, 12, 34, 36, 38)][:releases]
    office_web(site, {0: 1} | dict(zip(times, [2, 1, 2, 1, 2])))
    assert cores(sized(site)) == expected


def test_a_lowered_request_applies_to_every_day_and_is_named(sized):
    site = cluster()
    office_web(site, {0: 4, 2 * DAY: 1})
    status = sized(site)
    assert (cores(status), causes(status)) == (12, {"ShrunkLately": ("-36", ["default/web"])})
    assert "sized at 12, but 48 was observed" in warnings(status)["PeakDiffers"]


def test_sizes_that_take_turns_each_day_stay_as_they_ran(sized):
    site = cluster()
    office_web(site, {0: 1} | {day * DAY + hour * HOUR: cpu for day in range(14) for hour, cpu in ((8, 2), (18, 1))})
    assert cores(sized(site)) == 24


def test_a_pod_that_only_grew_in_place_has_its_last_size_on_every_day(sized):
    site = cluster()
    site.pod("db-0", lambda time: 2 + 6 * (time >= FRIDAY), owners=["StatefulSet/db"])
    site.cron_run("report", 5, DAY, DAY + HOUR)
    assert cores(sized(site)) == 13


def scaled_up(since):
    site = cluster()
    site.deployment("web", 2, 2)
    site.deployment("web", 10, 2, revision=1, start=since)
    tuesday_reports(site)
    return site


@pytest.mark.parametrize("since", [FRIDAY, FORTNIGHT - 10 * MINUTE])
def test_replicas_that_were_set_by_hand_apply_to_every_day(sized, since):
    site = scaled_up(since)
    site.asks("web", lambda time: 2 + 10 * (time >= since))
    status = sized(site)
    assert (cores(status), status.demand.observed_peak["cpu"], status.demand.peak_at) == (44, "24", "Tue 02:00")
    assert causes(status) == {"GrownLately": ("20", ["default/web"])}
    assert "20 more for services that have grown lately (default/web)" in warnings(status)["PeakDiffers"]
    assert "cpu 24, memory 12Gi; sized for cpu 44" in html_report("site", status)
    assert "RecentChange" not in warnings(status)


def test_statements_are_read_under_exported_labels_and_from_victoria_metrics(sized):
    site = scaled_up(FRIDAY)
    site.asks("web", lambda time: 2 + 10 * (time >= FRIDAY))
    site.autoscaler("web", lambda time: 2 + 4 * (time >= FRIDAY), 20)
    site.cron_job("monthly", "0 0 28 * *")
    site.overwrite_labels(namespace="monitoring", pod="kube-state-metrics-0")
    status = sized(site, server=VictoriaMetrics)
    assert (cores(status), "default/monthly" in warnings(status)["CronJobNotSeen"]) == (32, True)


@pytest.mark.parametrize("since", [FRIDAY, FORTNIGHT - HOUR])
def test_a_rise_that_nothing_states_is_named_and_not_built_on(sized, since):
    status = sized(scaled_up(since))
    assert cores(status) == 24
    assert all(part in warnings(status)["RecentChange"] for part in ("default/web", "at 44, not 24"))


def test_live_objects_state_what_no_series_does(sized):
    site, web = scaled_up(FRIDAY), live("web", "2", replicas=12)
    assert cores(sized(site, live=lister(deployments=[web]))) == 44
    bounds = {"scaleTargetRef": {"kind": "Deployment", "name": "web"}, "minReplicas": 4, "maxReplicas": 20}
    scaler = {"metadata": web["metadata"], "spec": bounds}
    assert cores(sized(site, live=lister(deployments=[web], horizontalpodautoscalers=[scaler]))) == 28


@pytest.mark.parametrize(("length", "expected"), [(FORTNIGHT, 24), (WEEK, 44)])
def test_a_cut_applies_to_every_day_unless_it_may_be_the_weekends(sized, length, expected):
    site, cut = cluster(length), length - 2 * DAY
    site.deployment("web", 2, 2)
    site.deployment("web", 10, 2, revision=1, end=cut)
    site.asks("web", lambda time: 12 - 10 * (time >= cut))
    site.cron_run("report", 10, DAY, DAY + HOUR)
    site.cron_run("backup", 10, DAY, DAY + HOUR)
    assert cores(sized(site)) == expected


@pytest.mark.parametrize("states", ["nothing", "replicas", "an autoscaler"])
def test_a_history_that_ends_in_a_burst_does_not_build_on_it(sized, states):
    site, asked = cluster(), np.zeros(FORTNIGHT // (5 * MINUTE))
    for day, hour in enumerate([9, 14, 7, 20, 11, 16, 5, 13, 19, 8, 22, 10, 15, 23]):
        daily(site, "worker", 6, 2, (hour, hour + 1), [day])
        asked[(24 * day + hour) * 12 :][:12] = 6
        site.cron_run("night-a", 10, day * DAY + HOUR, day * DAY + 3 * HOUR)
        site.cron_run("night-b", 10, day * DAY + HOUR, day * DAY + 3 * HOUR)
    if states != "nothing":
        site.asks("worker", asked)
    if states == "an autoscaler":
        site.autoscaler("worker", 1, 6)
    status = sized(site)
    assert cores(status) == 20
    assert "default/worker" in warnings(status)["RecentChange"]


@pytest.mark.parametrize("days", [11.5, 14, 15])
def test_a_rhythm_keeps_its_hours_and_is_no_change(sized, days):
    site = cluster(int(days * DAY))
    office_web(site, {0: 2})
    site.asks("web", lambda time: 2 + 10 * ((time // DAY % 7 < 5) & (abs(time % DAY - 13 * HOUR + 1) < 4 * HOUR)))
    for saturday in (5 * DAY, SATURDAY)[: 1 + (days > 12)]:
        site.cron_run("weekend", 14, saturday + 10 * HOUR, saturday + 14 * HOUR)
    status = sized(site)
    assert (cores(status), "RecentChange" in warnings(status)) == (24, False)


def test_an_autoscalers_new_bounds_apply_to_every_day(sized):
    site = cluster()
    office_web(site, {0: 1})
    site.autoscaler("web", 2, lambda time: np.where(time < SATURDAY, 20, 8))
    assert cores(sized(site)) == 8


def test_a_rhythm_that_has_grown_is_named(sized):
    site = cluster()
    site.deployment("web", 2, 1)
    daily(site, "web", 2, 1, (9, 17), range(11))
    daily(site, "web", 10, 1, (9, 17), range(11, 14))
    site.autoscaler("web", 2, 20)
    site.cron_run("noon", 5, DAY + 12 * HOUR, DAY + 13 * HOUR)
    status = sized(site)
    assert (cores(status), "default/web" in warnings(status)["RecentChange"]) == (12, True)


def test_a_cron_job_has_its_last_runs_size(sized):
    site = cluster()
    office_web(site, {0: 2})
    for day in range(14):
        site.cron_run("noon", 12 if day >= 12 else 2, day * DAY + 12 * HOUR, day * DAY + 13 * HOUR)
    status = sized(site)
    assert (cores(status), causes(status)) == (36, {"GrownLately": ("10", ["default/noon"])})


@pytest.mark.parametrize(("cpu", "expected"), [("12", 36), ("1", 26), ("500", 26)])
def test_a_cron_job_is_no_smaller_than_its_live_template(sized, cpu, expected):
    site = cluster()
    office_web(site, {0: 2})
    site.cron_run("noon", 2, 12 * HOUR, 13 * HOUR)
    edited = live("noon", cpu)
    edited["spec"] = {"jobTemplate": {"spec": edited["spec"]}}
    assert cores(sized(site, live=lister(cronjobs=[edited]))) == expected


@pytest.mark.parametrize("basis", ["Requests", "Usage"])
@pytest.mark.parametrize("was", ["not there", "at night", "another's"])
def test_a_cron_job_runs_on_todays_schedule_on_every_day(sized, was, basis):
    site, used = cluster(), {"cpu_use": 12, "memory_use": 2**30}
    office_web(site, {0: 2})
    for day in (12, 13):
        site.cron_run("sum", 12, day * DAY + 12 * HOUR, day * DAY + 13 * HOUR, **used)
    if was != "not there":
        name, hour = ("sum", 1) if was == "at night" else ("total", 12)
        site.cron_job(name, f"0 {hour} * * *", end=SATURDAY)
        for day in range(12):
            site.cron_run(name, 12, day * DAY + hour * HOUR, day * DAY + (hour + 1) * HOUR, **used)
    site.cron_job("sum", "0 13 * * *", start=SATURDAY, timezone="Europe/Berlin")
    assert cores(sized(site, basis=basis)) == 36


def test_a_cron_job_that_was_not_due_is_named_unless_it_is_suspended_declared_or_excluded(sized):
    site = cluster()
    site.deployment("web", 2, 2)
    for name in ("billing", "declared", "excluded"):
        site.cron_job(name, "0 3 28 * *")
    site.cron_job("resting", "0 3 * * *", suspended=True)
    site.cron_job("deleted", "0 3 28 * *", end=WEEK)
    status = sized(site, workloads=[job("declared", 1, "0 3 28 * *", "1h")], excludeWorkloads=["excluded"])
    assert "not counted: default/billing (0 3 28 * *). " in warnings(status)["CronJobNotSeen"]
    assert "NothingExcluded" not in warnings(status)


def test_previews_that_never_overlapped_are_always_on_one_at_a_time(sized):
    site = cluster()
    for number in range(50):
        site.deployment(
            "app", 1, 4, namespace=f"preview-{number}", start=6 * number * HOUR, end=(6 * number + 1) * HOUR
        )
    assert sized(site).comparison.always_on == 1
