"""The past is brought up to date by what the cluster states, and other changes are named. Against a real Prometheus."""

import numpy as np
import pytest

from clustersizer.output._report import html_report
from tests.bed.prometheus import VictoriaMetrics
from tests.bed.site import DAY, GI, HOUR, MINUTE, WEEK
from tests.demand.past import (
    FORTNIGHT,
    FRIDAY,
    SATURDAY,
    causes,
    cluster,
    cores,
    daily,
    lister,
    live,
    office_web,
    tuesday_reports,
)
from tests.helpers import job, warnings, workload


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
    assert "20 more for workloads that have grown lately (default/web)" in warnings(status)["PeakDiffers"]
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


def test_previews_that_never_overlapped_are_always_on_one_at_a_time(sized):
    site = cluster()
    for number in range(50):
        site.deployment(
            "app", 1, 4, namespace=f"preview-{number}", start=6 * number * HOUR, end=(6 * number + 1) * HOUR
        )
    assert sized(site).comparison.always_on == 1


@pytest.mark.parametrize(("driver", "executor"), [(1, 4), (8, 1)])
@pytest.mark.parametrize("owner", ["Pod/driver-r0-0", "Deployment/driver"])
def test_pods_that_are_not_of_their_owners_template_keep_their_size(sized, owner, driver, executor):
    site = cluster()
    site.deployment("driver", 1, driver)
    site.asks("driver", 1)
    for day, number in ((day, number) for day in (2, 9) for number in range(10)):
        site.pod(f"exec-{day}-{number}", executor, start=day * DAY, end=day * DAY + 8 * HOUR, owners=[owner])
    site.deployment("other", 1, 1)
    assert cores(sized(site)) == 1 + driver + 10 * executor
    assert cores(sized(site, excludeWorkloads=["driver"])) == 1


def test_a_machines_volume_pod_is_no_second_machine(sized):
    site = cluster()
    site.pod("virt-launcher-vm-x7k2p", 4, owners=["VirtualMachineInstance/vm"])
    site.pod("hp-volume-b4m9q", 0.01, owners=["Pod/virt-launcher-vm-x7k2p"])
    assert cores(sized(site)) == 4.01


@pytest.mark.parametrize(("cpu", "expected"), [(6, 13 * 6), (600, 10 * 2)])
def test_a_rollout_that_has_no_room_counts_at_its_new_size_unless_no_node_could_hold_that(sized, cpu, expected):
    site = cluster()
    site.deployment("web", 8, 2)
    site.deployment("web", 2, 2, revision=1, end=FRIDAY)
    site.deployment("web", 5, cpu, revision=2, start=FRIDAY, phase="Pending")
    site.asks("web", 10)
    assert cores(sized(site)) == expected


@pytest.mark.parametrize("source", ["series", "live", "a queue's length"])
def test_an_autoscaler_that_aims_at_a_utilisation_runs_fewer_of_larger_pods(sized, source):
    site, objects = cluster(), {}
    site.deployment("web", 4, 1, end=SATURDAY)
    site.deployment("web", 1, 4, revision=1, start=SATURDAY)
    daily(site, "web", 20, 1, (9, 17), range(12))
    if source == "live":
        aim = {"resource": {"name": "cpu", "target": {"type": "Utilization"}}}
        spec = {"scaleTargetRef": {"kind": "Deployment", "name": "web"}, "maxReplicas": 40, "metrics": [aim]}
        objects["horizontalpodautoscalers"] = [live("web", "4") | {"spec": spec}]
    else:
        site.autoscaler("web", 1, 40, utilised="cpu" if source == "series" else None)
    assert cores(sized(site, live=lister(**objects))) == (96 if source == "a queue's length" else 24)


def test_pods_that_are_still_terminating_do_not_undo_a_cut(sized):
    site = cluster()
    site.deployment("web", 4, 2)
    site.deployment("web", 26, 2, revision=1, end=3 * DAY + 5 * MINUTE)
    site.asks("web", lambda time: 30 - 26 * (time >= 3 * DAY))
    assert cores(sized(site)) == 8


def test_a_cut_in_replicas_does_not_cut_their_use(sized):
    def share(time):
        is_busy = (time // DAY % 7 < 5) & (abs(time % DAY - 13 * HOUR) < 4 * HOUR)
        return np.where(is_busy, 12, 1.2) / np.where(time < SATURDAY, 12, 4)

    site = cluster()
    site.deployment("web", 4, 1, cpu_use=share, memory_use=GI)
    site.deployment("web", 8, 1, revision=1, end=SATURDAY, cpu_use=share, memory_use=GI)
    site.asks("web", lambda time: np.where(time < SATURDAY, 12, 4))
    assert cores(sized(site, basis="Usage")) == 12


def test_a_preview_that_runs_as_the_history_ends_is_named_and_not_built_on(sized):
    site = cluster()
    office_web(site, {0: 2})
    for day in range(14):
        life = {"namespace": f"e2e-{day}", "start": day * DAY + 22 * HOUR, "end": min(day * DAY + 25 * HOUR, FORTNIGHT)}
        site.deployment("app", 6, 2, **life)
        site.asks("app", 6, **life)
    status = sized(site)
    assert (cores(status), "e2e-13/app" in warnings(status)["RecentChange"]) == (24, True)


def test_an_autoscaler_that_was_left_behind_keeps_no_service_alive(sized):
    site = cluster()
    site.deployment("web", 10, 2, end=5 * DAY)
    site.deployment("successor", 10, 2, start=5 * DAY)
    site.autoscaler("web", 2, 20)
    site.autoscaler("successor", 2, 20, start=5 * DAY)
    assert cores(sized(site)) == 20


def brokers(length, since):
    site = cluster(length)
    for number in range(12):
        site.pod(f"kafka-{number}", 2, start=since * (number >= 2), owners=["StrimziPodSet/kafka"])
    return site


def test_a_rise_is_weighed_with_what_is_declared(sized):
    declared = [job("report", 10, "0 2 * * 2", "2h", 2), workload("new", 1, 5)]
    assert "at 49, not 29" in warnings(sized(brokers(FORTNIGHT, FRIDAY), workloads=declared))["RecentChange"]


def test_a_rise_early_in_a_single_week_is_named(sized):
    site = brokers(WEEK, 2 * DAY)
    for name in "ab":
        site.cron_run(name, 10, DAY, DAY + HOUR)
    assert "at 44, not 24" in warnings(sized(site))["RecentChange"]


def test_a_monday_is_no_rise_over_a_sunday(sized):
    site = cluster(WEEK + 18 * HOUR)
    office_web(site, {0: 2})
    daily(site, "nightly", 1, 10, (1, 3), range(8))
    assert "RecentChange" not in warnings(sized(site, lookback="7d"))
