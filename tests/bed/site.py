"""A made-up cluster's past, in the series that kube-state-metrics and cAdvisor would have exported."""

import csv
import gzip
import json
import math
import re
from datetime import UTC, datetime

import numpy as np

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800
MI, GI = 2**20, 2**30
MONDAY = int(datetime(2026, 1, 5, tzinfo=UTC).timestamp())
PHASES = ("Pending", "Running", "Succeeded", "Failed", "Unknown")


def container(name, use=(), requests=(), limits=(), role="app"):
    """Amounts are pairs of cores and bytes. The role is app, sidecar, or init for one that soon finishes."""
    return {"name": name, "use": use, "requests": requests, "limits": limits, "role": role}


class Site:
    """Times are seconds after `origin`. CPU is in cores and memory in bytes."""

    def __init__(self, length, *, interval=5 * MINUTE, origin=MONDAY, phases=PHASES, **labels):
        self.length, self.interval, self.origin, self.labels, self.phases = length, interval, origin, labels, phases
        self.series = []
        self._owners = set()

    def history(self, **more):
        """A spec.history that covers the site."""
        end = datetime.fromtimestamp(self.origin + self.length, UTC)
        return {"end": f"{end:%Y-%m-%dT%H:%M:%SZ}", "lookback": f"{self.length}s", **more}

    def add(self, name, labels, value, start=0, end=None):
        """`value` is a number, an array with one for each scrape, or a function of the scrape times. NaN is a gap."""
        times = self.scrapes(start, end)
        values = np.broadcast_to(np.asarray(value(times) if callable(value) else value, float), times.shape)
        seen = ~np.isnan(values)
        if seen.any():
            self.series.append(
                (name, self.labels | labels, (times[seen] + self.origin).tolist(), values[seen].tolist())
            )

    def scrapes(self, start=0, end=None):
        return np.arange(
            math.ceil(start / self.interval) * self.interval, self.length if end is None else end, self.interval
        )

    def pod(
        self,
        name,
        cpu=None,
        memory=GI,
        *,
        start=0,
        end=None,
        namespace="default",
        owners=(),
        phase="Running",
        deleted=None,
        uid=None,
        scheduled=None,
        started=None,
        extended=None,
        sidecars=(),
        init=(),
        overhead=None,
        cpu_use=None,
        memory_use=None,
        containers=(),
        node="n",
    ):
        """`owners` is a chain of "Kind/name". A pod that is `deleted` after its `end` lingers as Succeeded.

        It is Pending until it has `started`, and has no node until it is `scheduled`. One whose `phase` is
        Pending never gets there. `containers` are made by `container`, and come on top of the one that the other
        arguments describe.
        """
        end = self.length if end is None else end
        span = start, deleted or end
        plain = {"namespace": namespace, "pod": name}
        pod = plain | {"uid": uid or f"{name}-{start}"}
        scheduled = (span[1] if phase == "Pending" else start) if scheduled is None else scheduled
        started = scheduled if started is None else started

        def phase_at(times):
            return np.where(times >= end, "Succeeded", np.where(times < started, "Pending", phase))

        for each in self.phases:
            self.add("kube_pod_status_phase", pod | {"phase": each}, lambda t, p=each: phase_at(t) == p, *span)
        for resource, amount in {"cpu": cpu, "memory": memory, **(extended or {})}.items():
            if amount is not None:
                labels = {"container": "app", "resource": re.sub(r"\W", "_", resource)}
                self.add("kube_pod_container_resource_requests", pod | labels, amount, start, scheduled)
                self.add(
                    "kube_pod_container_resource_requests", pod | labels | {"node": node}, amount, scheduled, span[1]
                )
        for index, (amount, always) in enumerate([*((c, True) for c in sidecars), *((c, False) for c in init)]):
            container = pod | {"container": f"init-{index}"}
            self.add("kube_pod_init_container_resource_requests", container | {"resource": "cpu"}, amount, *span)
            self.add(
                "kube_pod_init_container_info", container | ({"restart_policy": "Always"} if always else {}), 1, *span
            )
        if overhead:
            self.add("kube_pod_overhead_cpu_cores", pod, overhead, *span)
        self._own(pod, [owner.split("/") for owner in owners], span)
        self._use(plain, cpu_use, memory_use, start, end)
        for each in containers:
            self._container(pod, each, start, end)

    def _container(self, pod, container, start, end):
        labels, role = pod | {"container": container["name"]}, container["role"]
        prefix = "kube_pod_container" if role == "app" else "kube_pod_init_container"
        self.add(f"{prefix}_info", labels | ({"restart_policy": "Always"} if role == "sidecar" else {}), 1, start, end)
        for part in ("requests", "limits"):
            for resource, amount in zip(("cpu", "memory"), container[part]):
                self.add(f"{prefix}_resource_{part}", labels | {"resource": resource}, amount, start, end)
        if container["use"]:
            plain = {"namespace": pod["namespace"], "pod": pod["pod"]}
            stopped = start + 2 * self.interval if role == "init" else end
            self._use(plain, *container["use"], start, stopped, container["name"])

    def _own(self, pod, owners, span):
        def owner(kind, name):
            return {"owner_kind": kind, "owner_name": name, "owner_is_controller": "true"}

        self.add("kube_pod_owner", pod | (owner(*owners[0]) if owners else {}), 1, *span)
        if len(owners) > 1 and (key := (pod["namespace"], *owners[0], *self.labels.values())) not in self._owners:
            self._owners.add(key)
            kind, name = owners[0]
            labels = {"namespace": pod["namespace"], "job_name" if kind == "Job" else kind.lower(): name}
            self.add(f"kube_{kind.lower()}_owner", labels | owner(*owners[1]), 1, *span)

    def _use(self, pod, cpu, memory, start, end, container="app"):
        if cpu is not None:
            times = self.scrapes(start, end)
            cores = np.broadcast_to(cpu(times) if callable(cpu) else cpu, times.shape)
            # The counter at a scrape holds the use of all the intervals before it.
            spent = np.concatenate([[0], np.nancumsum(cores)[:-1]]) * self.interval
            cpu = np.where(np.isnan(cores), np.nan, spent)
        for name, value in (("container_cpu_usage_seconds_total", cpu), ("container_memory_working_set_bytes", memory)):
            # The series without a container is the pod's own cgroup, which repeats its containers' use.
            has_pod_series = self.phases == PHASES and container == "app"
            for labels in ({"container": container}, {})[: 1 + has_pod_series]:
                if value is not None:
                    self.add(name, pod | labels, value, start, end)

    def deployment(self, name, replicas, cpu, memory=GI, *, revision=0, **options):
        owners = (f"ReplicaSet/{name}-r{revision}", f"Deployment/{name}")
        for replica in range(replicas):
            self.pod(f"{name}-r{revision}-{replica}", cpu, memory, owners=owners, **options)

    def asks(self, name, replicas, kind="Deployment", *, namespace="default", start=0, end=None):
        """What a controller's spec states. `replicas` is a value, as `add` takes one."""
        metric = "kube_statefulset_replicas" if kind == "StatefulSet" else f"kube_{kind.lower()}_spec_replicas"
        self.add(metric, {"namespace": namespace, kind.lower(): name}, replicas, start, end)

    def autoscaler(self, target, least, most, kind="Deployment", *, start=0, utilised=None):
        labels = {"namespace": "default", "horizontalpodautoscaler": f"{target}-scaler"}
        reference = {"scaletargetref_kind": kind, "scaletargetref_name": target}
        self.add("kube_horizontalpodautoscaler_info", labels | reference, 1, start)
        for bound, replicas in (("min", least), ("max", most)):
            self.add(f"kube_horizontalpodautoscaler_spec_{bound}_replicas", labels, replicas, start)
        if utilised:
            aim = {"metric_name": utilised, "metric_target_type": "utilization"}
            self.add("kube_horizontalpodautoscaler_spec_target_metric", labels | aim, 80, start)

    def cron_job(self, name, schedule, *, start=0, end=None, suspended=False, timezone="local"):
        labels = {"namespace": "default", "cronjob": name}
        info = {"schedule": schedule, "concurrency_policy": "Allow", "timezone": timezone}
        self.add("kube_cronjob_info", labels | info, 1, start, end)
        self.add("kube_cronjob_spec_suspend", labels, suspended, start, end)

    def cron_run(self, name, cpu, start, end, **options):
        job = f"{name}-{(self.origin + start) // MINUTE}"
        self.pod(f"{job}-x7k2p", cpu, start=start, end=end, owners=(f"Job/{job}", f"CronJob/{name}"), **options)

    def node(
        self,
        name,
        cpu,
        memory,
        *,
        instance_type=None,
        start=0,
        end=None,
        extended=None,
        allocatable=None,
        roles=(),
        taints=(),
        labels=None,
        ready=None,
        cordoned=None,
    ):
        """`taints` are as in "key=value:Effect". `ready` and `cordoned` are values as for `add`, or have no series."""

        def add(metric, value, /, **more):
            self.add(f"kube_node_{metric}", {"node": name, **more}, value, start, end)

        capacity = {"cpu": cpu, "memory": memory, "pods": 110, **(extended or {})}
        for metric, amounts in (("capacity", capacity), ("allocatable", capacity | (allocatable or {}))):
            for resource, amount in amounts.items():
                add(f"status_{metric}", amount, resource=re.sub(r"\W", "_", resource))
        for role in roles:
            add("role", 1, role=role)
        for taint in taints:
            key, value, effect = re.fullmatch(r"([^=]+)=?(.*):(\w+)", taint).groups()
            add("spec_taint", 1, key=key, value=value, effect=effect)
        if labels := (labels or {}) | ({"node.kubernetes.io/instance-type": instance_type} if instance_type else {}):
            words = {key: re.sub(r"\W|(?<=[a-z0-9])(?=[A-Z])", "_", key).lower() for key in labels}
            add("labels", 1, **{f"label_{words[key]}": value for key, value in labels.items()})
        if ready is not None:
            is_ready = np.asarray(ready(self.scrapes(start, end)) if callable(ready) else ready, bool)
            for status, value in (("true", is_ready), ("false", 0), ("unknown", ~is_ready)):
                add("status_condition", value, condition="Ready", status=status)
        if cordoned is not None:
            add("spec_unschedulable", cordoned)

    def claim(self, name, size, storage_class="", *, pods=(), namespace="default", end=None, capacity=None, **volume):
        """A claim that these pods mount. `volume` has labels of kube_persistentvolume_info."""
        claim, bound = {"namespace": namespace, "persistentvolumeclaim": name}, f"pv-{namespace}-{name}"
        self.add("kube_persistentvolumeclaim_resource_requests_storage_bytes", claim, size, 0, end)
        info = claim | {"storageclass": storage_class, "volumename": bound}
        self.add("kube_persistentvolumeclaim_info", info, 1, 0, end)
        self.add("kube_persistentvolume_info", {"persistentvolume": bound, **volume}, 1, 0, end)
        self.add("kube_persistentvolume_capacity_bytes", {"persistentvolume": bound}, capacity or size, 0, end)
        for pod in pods:
            self.mount(name, pod, namespace=namespace, end=end)

    def mount(self, claim, pod, *, namespace="default", start=0, end=None):
        labels = {"namespace": namespace, "pod": pod, "volume": "data", "persistentvolumeclaim": claim}
        self.add("kube_pod_spec_volumes_persistentvolumeclaims_info", labels, 1, start, end)

    def storage_class(self, name, provisioner):
        self.add("kube_storageclass_info", {"storageclass": name, "provisioner": provisioner}, 1)

    def duplicate(self):
        """Scrape everything twice, as a leftover Service does."""
        twin = {"job": "leftover", "instance": "second"}
        self.series += [(name, labels | twin, times, values) for name, labels, times, values in self.series]

    def drop(self, *metrics):
        """As a keep-list does."""
        self.series = [series for series in self.series if series[0] not in metrics]

    def overwrite_labels(self, **target):
        """As a scrape with `honorLabels: false` does."""
        for index, (name, labels, times, values) in enumerate(self.series):
            moved = {f"exported_{key}" if key in target else key: value for key, value in labels.items()}
            self.series[index] = (name, moved | target, times, values)

    def lose(self, start, end, prefix=""):
        """Prometheus was down, or did not scrape the metrics with this prefix."""
        for index, (name, labels, times, values) in enumerate(self.series):
            if not name.startswith(prefix):
                continue
            kept = [(t, v) for t, v in zip(times, values) if not start <= t - self.origin < end]
            self.series[index] = (name, labels, [t for t, _ in kept], [v for _, v in kept])
        self.series = [series for series in self.series if series[2]]

    def openmetrics(self):
        for name, labels, times, values in self.series:
            pairs = ",".join(f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in labels.items())
            head = f"{name}{{{pairs}}} "
            yield "".join([f"{head}{value} {time}\n" for time, value in zip(times, values)])


def read_usage(folder):
    """The Bitbrains trace: names, and [samples, machines] cores and bytes, with NaN for a missed sample."""
    tables = []
    for file, unit in (("cpu-millicores.csv.gz", 1e-3), ("memory-mib.csv.gz", MI)):
        with gzip.open(folder / file, "rt") as lines:
            header, *rows = csv.reader(lines)
        tables.append(unit * np.array([[cell or "nan" for cell in row[1:]] for row in rows], float))
    return header[1:], *tables


def usage_site(names, cpu, memory):
    """Each machine of a usage trace as a StatefulSet of one pod."""
    site = Site(len(cpu) * 5 * MINUTE, phases=("Running",))
    for name, cores, size in zip(names, cpu.T, memory.T):
        site.pod(f"{name}-0", None, None, owners=[f"StatefulSet/{name}"], cpu_use=cores, memory_use=size)
    return site
