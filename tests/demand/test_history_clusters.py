"""Clusters are told apart under any label, and the parts of one cluster are not taken for several."""

import pytest

from clustersizer.api import InputError
from tests.bed.prometheus import VictoriaMetrics, prometheus
from tests.bed.site import GI, HOUR, Site
from tests.demand.past import cores
from tests.helpers import warnings

LENGTH = 4 * HOUR


def parts(first, second, *, nodes=None, crossed=False, names=("web", "till"), placed=True):
    """Two sets of labels, each with 4 cores of pods. `nodes` has those of the two nodes, if they differ."""
    site = Site(LENGTH, phases=("Pending", "Running"))
    for index, labels in enumerate((first, second) if nodes is None else nodes):
        site.labels = labels
        site.node(f"node-{index}", 16, 1024 * GI)
    for index, (labels, name) in enumerate(zip((first, second), names)):
        site.labels = labels
        for replica in range(2):
            pod = {"namespace": "default", "pod": f"{name}-{replica}", "uid": f"{index}-{replica}"}
            site.pod(pod["pod"], 2, owners=[f"StatefulSet/{name}"], uid=pod["uid"])
            if placed:
                site.add("kube_pod_info", pod | {"node": f"node-{replica if crossed else index}"}, 1)
    return site


def kube_system(site, *labelled):
    site.labels = {}
    for labels in labelled:
        site.add("kube_namespace_created", {"namespace": "kube-system", **labels}, 1e9)
    return site


PROD, DEV = {"env": "prod"}, {"env": "dev"}
A, B = {"instance": "a"}, {"instance": "b"}


@pytest.mark.parametrize("server", [prometheus, VictoriaMetrics])
@pytest.mark.parametrize("mangled", [False, True])
def test_clusters_under_any_label_stop_the_plan(sized, mangled, server):
    site = parts(PROD | A, DEV | B)
    if mangled:
        site.duplicate()
        site.overwrite_labels(namespace="monitoring", pod="exporter-0", node="node-0")
    with pytest.raises(InputError, match=r"several clusters \(env: dev, prod\)"):
        sized(site, server=server)
    assert cores(sized(site, matchLabels=PROD)) == 4


SEVERAL = {
    "no instance": lambda: parts(PROD, DEV, placed=False),
    "one without the label": lambda: parts(A, DEV | B),
    "one address, and pods of one name": lambda: parts(PROD | A, DEV | A, names=("etcd", "etcd")),
    "only one has kube-system": lambda: kube_system(parts(PROD | A, DEV | B), PROD),
}


@pytest.mark.parametrize("case", SEVERAL)
def test_other_evidence_of_clusters(sized, case):
    with pytest.raises(InputError, match=r"several clusters \(env: dev, "):
        sized(SEVERAL[case]())


LIKELY = {
    "one address": ("env", lambda: parts(PROD | A, DEV | A)),
    "no node series": ("env", lambda: parts(PROD | A, DEV | B, nodes=())),
    "only the instance": ("instance", lambda: parts(A, B)),
}


@pytest.mark.parametrize("case", LIKELY)
def test_what_is_only_likely_is_a_warning(sized, case):
    label, site = LIKELY[case]
    assert f"may hold several clusters ({label}: " in warnings(sized(site()))["SeveralClusters"]


def relabelled():
    before, after = (parts(labels, labels) for labels in (A, B | PROD))
    before.lose(2 * HOUR, LENGTH)
    after.lose(0, 2 * HOUR)
    for site, hour in ((before, 0), (after, 3)):
        site.pod(f"run-{hour}", None, start=hour * HOUR, end=(hour + 1) * HOUR)
    after.series += before.series
    return after


def twins():
    site, twin = (parts(labels, labels) for labels in (A | {"side": "left"}, B | {"side": "right"}))
    site.series += twin.series
    return site


ONE = {
    "shards": lambda: parts(A | {"shard": "0"}, B | {"shard": "1"}, placed=False),
    "shards under an odd label": lambda: parts(A | {"part": "0"}, B | {"part": "1"}, crossed=True),
    "twins": twins,
    "a label that was added at a restart": relabelled,
    "a label of each pod": lambda: parts(A | PROD, A | DEV, nodes=(A, A)),
    "a label of each pod, and no instance": lambda: parts(PROD, DEV, nodes=({}, {}), placed=False),
    "a label of each node": lambda: parts(A | {"zone": "x"}, A | {"zone": "y"}),
    "a database's cluster": lambda: parts(A | {"cluster": "orders"}, A | {"cluster": "carts"}, nodes=(A, A)),
    "one kube-system": lambda: kube_system(parts(PROD | A, DEV | B), {}),
}


@pytest.mark.parametrize("case", ONE)
def test_one_cluster_is_one(sized, case):
    status = sized(ONE[case]())
    assert cores(status) == 8
    assert "SeveralClusters" not in warnings(status)


@pytest.mark.parametrize("label", ["zone", "prometheus_instance", "host_cluster"])
@pytest.mark.parametrize("second", [A, B])
def test_a_targets_label_is_named_though_it_looks_like_a_shards(sized, label, second):
    targets = A | {label: "east"}, second | {label: "west"}
    site = parts(*targets)
    for site.labels in targets:
        site.asks("coredns", 2, namespace="kube-system")
    assert f"matchLabels: {{{label}: east}}" in warnings(sized(site))["SeveralClusters"]


@pytest.mark.parametrize("label", ["k8s.cluster.name", "deployment.environment"])
def test_a_dotted_label_that_is_advised_can_be_chosen(sized, label):
    site = parts(A | {label: "x"}, B | {label: "y"})
    with pytest.raises(InputError, match=f"matchLabels: {{{label}: x}}"):
        sized(site, server=VictoriaMetrics)
    assert cores(sized(site, matchLabels={label: "x"})) == 4
