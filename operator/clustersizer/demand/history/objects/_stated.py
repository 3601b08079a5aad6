"""What the controllers state: the replicas that were asked for, autoscalers' bounds, and CronJobs' schedules."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from clustersizer.api import HOUR, ClusterError, InputError, validate
from clustersizer.demand._model import CONTROLLER_PATHS, Lister, WorkloadId
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._past import RECENT, Autoscaler, Nature, Past, Schedule, Stated
from clustersizer.demand.history._queries import Series, any_of, highest, lowest
from clustersizer.demand.history._source import NAMES_PER_QUERY, STEPS_PER_QUERY, Grid, Source
from clustersizer.demand.history._steps import Steps, steady
from clustersizer.demand.manifests import Autoscaler as AutoscalerObject

_REPLICAS = {
    "Deployment": "kube_deployment_spec_replicas",
    "StatefulSet": "kube_statefulset_replicas",
    "ReplicaSet": "kube_replicaset_spec_replicas",
    "ReplicationController": "kube_replicationcontroller_spec_replicas",
}
_AUTOSCALER = "HorizontalPodAutoscaler"
_AUTOSCALERS_PATH = "/apis/autoscaling/v2/horizontalpodautoscalers"


def read_stated(source: Source, past: Past, cluster: Lister | None) -> dict[WorkloadId, Stated]:
    """From series, and for a kind that has none, from the live objects. It holds CronJobs that never ran too."""
    series, found = _StatedSeries(source, past), dict[WorkloadId, Stated]()
    autoscalers = series.autoscalers()
    unstated = []
    for kind in sorted({workload.id.kind for workload in past.workloads if workload.nature is Nature.SERVICE}):
        asked = series.numbers(_REPLICAS[kind], kind) if kind in _REPLICAS else {}
        found |= {name: Stated(asked=steps) for name, steps in asked.items()}
        unstated += [kind] * (not asked and kind in CONTROLLER_PATHS)
    if cluster is not None and unstated:
        found |= {name: Stated(asked_now=replicas) for name, replicas in _live_replicas(cluster, unstated)}
        autoscalers = dict(_live_autoscalers(cluster, past.span)) | autoscalers
    one = steady(past.span.start, past.span.stop, np.array(1))
    found |= {each.id: Stated(asked=one) for each in past.workloads if each.id.kind == "VirtualMachineInstance"}
    found |= {name: replace(found.get(name, Stated()), autoscaler=bounds) for name, bounds in autoscalers.items()}
    return found | series.cron_jobs()


class _StatedSeries:
    def __init__(self, source: Source, past: Past) -> None:
        self._source, self._span, self._steps = source, past.span, Grid(past.step_edges, past.step)
        lately = source.lately(past.span.stop, RECENT)
        self._recent = lately.start, lately.stop

    def numbers(self, metric: str, kind: str) -> dict[WorkloadId, Steps]:
        """The value for each object. Only those that changed are followed step by step."""
        by, span = f"namespace,{kind.lower()}", self._span
        seen: dict[WorkloadId, set[int]] = {}
        for extreme in (highest, lowest):
            for labels, value in self._source.over(extreme(Series(metric), by), span.start, span.stop):
                seen.setdefault(_name(labels, kind), set()).add(int(value))
            if not seen:
                return {}
        changing = {name: np.full(len(self._steps), np.nan) for name, values in seen.items() if len(values) > 1}
        names = sorted({name.name for name in changing})
        for first in range(0, len(names), NAMES_PER_QUERY):
            named = Series(metric).where(f"{kind.lower()}=~{any_of(names[first : first + NAMES_PER_QUERY])}")
            for start in range(0, len(self._steps), STEPS_PER_QUERY):
                places = range(len(self._steps))[start : start + STEPS_PER_QUERY]
                for labels, found, values in self._source.windows(highest(named, by), self._steps, places):
                    if (name := _name(labels, kind)) in changing:
                        changing[name][found] = values
        followed = {name: Steps.through_gaps(self._steps.edges, values) for name, values in changing.items()}
        return {name: steady(span.start, span.stop, np.array(max(values))) for name, values in seen.items()} | followed

    def autoscalers(self) -> dict[WorkloadId, Autoscaler]:
        """By the workload that each scales."""
        by = "namespace,horizontalpodautoscaler,scaletargetref_kind,scaletargetref_name"
        infos = list(self._source.over(highest(Series("kube_horizontalpodautoscaler_info"), by), *self._recent))
        least, most = (
            self.numbers(f"kube_horizontalpodautoscaler_spec_{bound}_replicas", _AUTOSCALER) if infos else {}
            for bound in ("min", "max")
        )
        targets = Series("kube_horizontalpodautoscaler_spec_target_metric").where('metric_target_type="utilization"')
        by, utilised = "namespace,horizontalpodautoscaler,metric_name", defaultdict(set)
        for labels, _ in self._source.over(highest(targets, by), *self._recent) if infos else ():
            utilised[_name(labels, _AUTOSCALER)].add(labels.get("metric_name", ""))
        found = {}
        for labels, _ in infos:
            name, kind = _name(labels, _AUTOSCALER), labels.get("scaletargetref_kind", "")
            target = WorkloadId(name.namespace, labels.get("scaletargetref_name", ""), kind)
            found[target] = Autoscaler(least.get(name), most.get(name), frozenset(utilised[name]))
        return found

    def cron_jobs(self) -> dict[WorkloadId, Stated]:
        hours = Grid.over(self._span.start, self._span.stop, HOUR)
        infos = highest(Series("kube_cronjob_info"), "namespace,cronjob,schedule,timezone,concurrency_policy")
        since: dict[tuple[WorkloadId, str, str], int] = {}
        for labels, places, _ in self._source.windows(infos, hours, range(len(hours))):
            schedule = _schedule(labels)
            key = _name(labels, "CronJob"), schedule.text, schedule.zone
            since[key] = min(since.get(key, self._span.stop), int(hours.edges[places].min(initial=self._span.stop)))
        if not since:
            return {}
        present = {(_name(info, "CronJob"), _schedule(info)) for info, _ in self._source.over(infos, *self._recent)}
        suspensions = lowest(Series("kube_cronjob_spec_suspend"), "namespace,cronjob")
        suspended = {_name(labels, "CronJob") for labels, flag in self._source.over(suspensions, *self._recent) if flag}
        found = {name: Stated(stopped=True) for name, *_ in since}
        dated = [(since.get((name, each.text, each.zone), self._span.stop), name, each) for name, each in present]
        for first_seen, name, schedule in sorted(dated):
            found[name] = Stated(schedule=schedule, scheduled_since=first_seen, stopped=name in suspended)
        return found


def _name(labels: LabelSet, kind: str) -> WorkloadId:
    return WorkloadId(labels.get("namespace", ""), labels.get(kind.lower(), ""), kind)


def _schedule(labels: LabelSet) -> Schedule:
    zone = labels.get("timezone", "local")  # that is the controller manager's own, which no series tells
    may_overlap = labels.get("concurrency_policy", "Allow") == "Allow"
    return Schedule(labels.get("schedule", ""), "UTC" if zone == "local" else zone, may_overlap)


def _live_replicas(cluster: Lister, kinds: list[str]) -> Iterator[tuple[WorkloadId, int]]:
    for kind in kinds:
        for item in _listed(cluster, CONTROLLER_PATHS[kind]):
            if isinstance(replicas := item.get("spec", {}).get("replicas"), int):
                yield WorkloadId(item["metadata"].get("namespace", ""), item["metadata"]["name"], kind), replicas


def _live_autoscalers(cluster: Lister, span: range) -> Iterator[tuple[WorkloadId, Autoscaler]]:
    for item in _listed(cluster, _AUTOSCALERS_PATH):
        with suppress(InputError):
            scaler = validate(AutoscalerObject, item)
            target, bounds = scaler.spec.scale_target_ref, (scaler.spec.min_replicas, scaler.spec.max_replicas)
            least, most = (steady(span.start, span.stop, np.array(bound)) for bound in bounds)
            name = WorkloadId(item["metadata"].get("namespace", ""), target.name, target.kind)
            yield name, Autoscaler(least, most, _utilised(item["spec"].get("metrics") or []))


def _utilised(metrics: list[dict[str, Any]]) -> frozenset[str]:
    sources = (metric.get("resource") or metric.get("containerResource") or {} for metric in metrics)
    return frozenset(each["name"] for each in sources if each.get("target", {}).get("type") == "Utilization")


def _listed(cluster: Lister, path: str) -> Iterator[dict[str, Any]]:
    """Nothing of a kind that is forbidden or unknown."""
    try:
        yield from cluster(path)
    except ClusterError as error:
        if error.code not in (403, 404):
            raise
