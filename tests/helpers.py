"""Small plans, and ways to size them."""

import numpy as np
import pytest

from benchmarks.instances import DATA
from clustersizer.api import parse_spec
from clustersizer.demand import Connection
from clustersizer.demand._gather import gather
from clustersizer.demand._model import total_demand
from clustersizer.planning import size_plan

N4 = {"name": "N4", "cost": 1, "capacity": {"cpu": 4, "memory": "1Ti"}}
N8 = {"name": "N8", "cost": 2.1, "capacity": {"cpu": 8, "memory": "1Ti"}}
HOSTNAME, ZONE = "kubernetes.io/hostname", "topology.kubernetes.io/zone"
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def needs_data(folder):
    return pytest.mark.skipif(not (DATA / folder).is_dir(), reason=f"set CLUSTERSIZER_DATA to a folder with {folder}/")


def spec(**fields):
    return {"nodeTypes": [N4, N8], "headroomPercent": 0, **fields}


def plan(name="site", **fields):
    return {
        "apiVersion": "clustersizer.dev/v1alpha1",
        "kind": "ClusterSizingPlan",
        "metadata": {"name": name},
        "spec": spec(**fields),
    }


def workload(name, cpu, replicas=1, memory="1Gi", **more):
    return {"name": name, "replicas": replicas, "requests": {"cpu": cpu, "memory": memory}, **more}


def app(name, *size, **more):
    """A workload that rules can select by its name."""
    return workload(name, *size, labels={"app": name}, **more)


def affinity(kind, name, key=HOSTNAME):
    return {kind: {REQUIRED: [{"topologyKey": key, "labelSelector": {"matchLabels": {"app": name}}}]}}


def spread(name, key=HOSTNAME, **more):
    constraint = {"maxSkew": 1, "topologyKey": key, "labelSelector": {"matchLabels": {"app": name}}}
    return {"topologySpreadConstraints": [constraint | more]}


def job(name, cpu, schedule, duration, replicas=1, **window):
    return workload(
        name, cpu, 0, windows=[{"schedule": schedule, "duration": duration, "replicas": replicas, **window}]
    )


def connections(url, **options):
    return {"default": Connection(url=url, **options)} if url else {}


def size(url=None, **fields):
    return size_plan(parse_spec(spec(**fields)), connections=connections(url))


def demand(url=None, **fields):
    return gather(parse_spec(spec(**fields)), connections(url), lambda *_: None)


def pools(status):
    return dict(status.recommendation.counts())


def warnings(status):
    return {warning.reason: warning.message for warning in status.warnings}


def total_at(found, time, resource="cpu"):
    """The most that all pods ask for at this time of the period, or of a history with none, in cores or bytes."""
    times, totals = total_demand(found.workloads, [resource])
    if found.axis.cut is not None:
        time = found.axis.cut.stand_in[time // 60] * 60 + time % 60
    elif found.axis.clock is not None:
        time = np.flatnonzero(found.axis.clock == time // 60) * 60 + time % 60
    total = totals[times.searchsorted(time, "right") - 1].max()
    return total / 1000 if resource == "cpu" else total


def quote(name="quote", **counts):
    return {"name": name, "nodePools": [{"nodeType": kind, "count": count} for kind, count in counts.items()]}


def verdict(status, name="quote"):
    return next(fleet for fleet in status.fleets if fleet.name == name)
