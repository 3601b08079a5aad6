"""Pods on dead nodes count until they are replaced, whenever and however often that happens."""

import pytest

from tests.bed.site import DAY, GI, HOUR, MINUTE
from tests.demand.past import cluster, cores


def site_with_dead_nodes(**dead_since):
    site = cluster(2 * DAY)
    for name, since in dead_since.items():
        site.node(name, 16, 1024 * GI, ready=lambda times, since=since: times < since)
    site.deployment("web", 8, 2)
    return site


def evict(site, revision, moment):
    for number in range(4):
        pod = {"namespace": "default", "pod": f"web-r{revision}-{number}"}
        site.add("kube_pod_deletion_timestamp", pod, site.origin + moment + 30, max(moment, 0))


@pytest.mark.parametrize("has_deletions", [True, False])
def test_a_node_that_died_before_the_lookback(sized, has_deletions):
    site = site_with_dead_nodes(dead=0)
    site.deployment("web", 4, 2, revision=1, node="dead")
    site.deployment("web", 4, 2, revision=2)
    for number, node in enumerate(("dead", "n")):  # nothing replaces the first
        site.pod(f"db-{number}", 3, node=node, owners=["StatefulSet/db"])
    if has_deletions:
        evict(site, 1, -DAY)
        site.add("kube_pod_deletion_timestamp", {"namespace": "default", "pod": "db-0"}, site.origin - DAY)
    assert cores(sized(site)) == 30


def test_a_pod_that_was_never_evicted_from_a_dead_node_was_not_replaced(sized):
    site = site_with_dead_nodes(dead=0)
    site.deployment("web", 4, 2, revision=1, node="dead")
    site.add("kube_pod_deletion_timestamp", {"namespace": "default", "pod": "other"}, site.origin, 0, HOUR)
    assert cores(sized(site)) == 24


@pytest.mark.parametrize("has_deletions", [True, False])
def test_the_replacements_node_dies_too(sized, has_deletions):
    site = site_with_dead_nodes(first=10 * HOUR, second=30 * HOUR)
    site.deployment("web", 4, 2, revision=1, node="first")
    site.deployment("web", 4, 2, revision=2, node="second", start=10 * HOUR + 5 * MINUTE)
    site.deployment("web", 4, 2, revision=3, start=30 * HOUR + 5 * MINUTE)
    for revision, moment in ((1, 10 * HOUR), (2, 30 * HOUR)) if has_deletions else ():
        evict(site, revision, moment + 5 * MINUTE)
    assert cores(sized(site)) == 24
