"""A CronJob counts at today's size and on today's schedule. Against a real Prometheus."""

import pytest

from tests.bed.site import DAY, HOUR, MINUTE, WEEK
from tests.demand.past import SATURDAY, causes, cluster, cores, lister, live, office_web
from tests.helpers import job, warnings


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


def test_a_new_schedule_counts_before_it_has_fired(sized):
    site = cluster()
    office_web(site, {0: 2})
    site.cron_job("sum", "0 1 * * *", end=SATURDAY + 9 * HOUR)
    site.cron_job("sum", "0 12 * * 1-5", start=SATURDAY + 9 * HOUR)
    for day in range(13):
        site.cron_run("sum", 12, day * DAY + HOUR, day * DAY + 2 * HOUR)
    assert cores(sized(site)) == 36


def test_a_run_that_failed_early_is_not_the_model(sized):
    site = cluster()
    office_web(site, {0: 2})
    site.cron_job("sum", "0 7 * * *", start=SATURDAY)
    for day, length in ((12, 4 * HOUR), (13, 10 * MINUTE)):
        site.cron_run("sum", 12, day * DAY + 7 * HOUR, day * DAY + 7 * HOUR + length)
    assert cores(sized(site)) == 36


@pytest.mark.parametrize("length", [2 * HOUR, 3 * DAY])
def test_a_monthly_job_may_run_on_any_weekday_but_once_at_a_time(sized, length):
    site = cluster()
    office_web(site, {0: 2})
    site.cron_job("bill", "0 12 10 * *")
    site.cron_run("bill", 12, 5 * DAY + 12 * HOUR, 5 * DAY + 12 * HOUR + length)
    assert cores(sized(site)) == 36


def test_a_trial_run_does_not_double_a_job(sized):
    site = cluster()
    site.deployment("web", 2, 2)
    site.cron_job("weekly", "0 3 * * 0", start=DAY + 10 * HOUR)
    for start in (DAY + 11 * HOUR, 6 * DAY + 3 * HOUR, 13 * DAY + 3 * HOUR):
        site.cron_run("weekly", 12, start, start + HOUR)
    assert cores(sized(site)) == 16


def test_a_schedule_that_the_runs_do_not_bear_out_is_not_applied(sized):
    site = cluster()
    site.deployment("web", 2, 2)
    site.cron_run("noon", 8, 12 * HOUR, 13 * HOUR)
    site.cron_job("hourly", "0 9-17 * * *", start=10 * DAY)  # its controller is eight hours east
    for start in (day * DAY + hour * HOUR for day in range(10, 14) for hour in range(1, 10)):
        site.cron_run("hourly", 4, start, start + 20 * MINUTE)
    assert cores(sized(site)) == 12


def test_another_concurrency_policy_is_no_new_schedule(sized):
    site, info = cluster(), {"namespace": "default", "cronjob": "sum", "schedule": "0 7 * * *"}
    office_web(site, {0: 2})
    site.add("kube_cronjob_info", info | {"concurrency_policy": "Allow"}, 1, 0, SATURDAY)
    site.add("kube_cronjob_info", info | {"concurrency_policy": "Forbid"}, 1, SATURDAY)
    for day in range(14):
        site.cron_run("sum", 12, day * DAY + 7 * HOUR, day * DAY + (11 if day % 7 < 5 else 8) * HOUR)
    assert cores(sized(site)) == 36
