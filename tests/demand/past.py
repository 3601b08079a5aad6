"""A made-up past to size, on nodes of 16 cores."""

from clustersizer.api._quantity import stored_amount
from tests.bed.site import DAY, GI, HOUR, WEEK, Site

FORTNIGHT = 2 * WEEK
FRIDAY = WEEK + 4 * DAY + 12 * HOUR  # the last
N16 = {"name": "N16", "cost": 1, "capacity": {"cpu": 16, "memory": "1Ti"}}


def cluster(length=FORTNIGHT, **options):
    site = Site(length, phases=("Pending", "Running"), **options)
    site.node("node", 16, 1024 * GI)
    return site


def cores(status):
    return stored_amount("cpu", status.demand.peak["cpu"]) / 1000


def causes(status):
    return {own.cause: (own.amount, own.workloads) for own in status.demand.differences if own.resource == "cpu"}
