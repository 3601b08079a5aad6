"""A made-up past to size, on nodes of 16 cores."""

from clustersizer.api._quantity import stored_amount
from tests.bed.site import DAY, GI, HOUR, MINUTE, WEEK, Site

FORTNIGHT = 2 * WEEK
FRIDAY = WEEK + 4 * DAY + 12 * HOUR  # the last
SATURDAY = WEEK + 5 * DAY
WEEKDAYS = [day for day in range(15) if day % 7 < 5]
N16 = {"name": "N16", "cost": 1, "capacity": {"cpu": 16, "memory": "1Ti"}}


def cluster(length=FORTNIGHT, **options):
    site = Site(length, phases=("Pending", "Running"), **options)
    site.node("node", 16, 1024 * GI)
    return site


def cores(status):
    return stored_amount("cpu", status.demand.peak["cpu"]) / 1000


def causes(status):
    return {own.cause: (own.amount, own.workloads) for own in status.demand.differences if own.resource == "cpu"}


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
