"""What a cluster adds to a pod when it is created: defaults, overhead, scheduling rules, a priority and sidecars."""

import json
from collections import defaultdict
from typing import Any

from clustersizer.api import Amounts, InputError, amounts, validate
from clustersizer.demand.manifests._objects import (
    LimitRange,
    Metadata,
    Namespace,
    Object,
    PriorityClass,
    RuntimeClass,
    Scheduling,
    Template,
)
from clustersizer.demand.manifests._pods import PodSpec, effective_requests
from clustersizer.demand.manifests._priorities import PriorityClasses
from clustersizer.demand.manifests._sidecars import Injected, injected

_NODE_SELECTORS = ("scheduler.alpha.kubernetes.io/node-selector", "openshift.io/node-selector")
_TOLERATIONS = "scheduler.alpha.kubernetes.io/defaultTolerations"
_PLAIN_NAMESPACE = Metadata.model_construct()


class Admission:
    def __init__(self) -> None:
        self.istio: dict[str, Any] | None = None
        self.priority_classes = PriorityClasses()
        self._default_requests: dict[str, Amounts] = defaultdict(dict)
        self._namespaces: dict[str, Metadata] = {}
        self._namespace_rules: dict[str, Scheduling] = {}
        self._runtime_classes: dict[str | None, RuntimeClass] = {}

    def add(self, found: Object) -> None:
        """Take note of an object, if it changes pods. Raises InputError."""
        name = found.metadata.name or ""
        match found:
            case LimitRange(spec=ranges):
                for limit in ranges.limits:
                    if limit.type == "Container":
                        defaults = limit.min | limit.max | limit.default | limit.default_request
                        self._default_requests[found.metadata.namespace or "default"] |= amounts(defaults)
            case RuntimeClass():
                self._runtime_classes[name] = found
            case PriorityClass():
                self.priority_classes.add(found)
            case Namespace(metadata=metadata):
                self._namespaces[name], self._namespace_rules[name] = metadata, _scheduling(metadata.annotations)

    def knows_runtime_class(self, pod: PodSpec) -> bool:
        return pod.runtime_class_name is None or pod.runtime_class_name in self._runtime_classes

    def with_rules(self, template: Template, namespace: str) -> Template:
        """With the selectors and tolerations of its namespace and its RuntimeClass."""
        pod, runtime = template.spec, self._runtime_classes.get(template.spec.runtime_class_name)
        for added in (self._namespace_rules.get(namespace or "default"), runtime.scheduling if runtime else None):
            pod = with_scheduling(pod, added) if added else pod
        return template.model_copy(update={"spec": pod})

    def sidecars(self, template: Template, namespace: str) -> Injected:
        return injected(template, self._namespaces.get(namespace or "default", _PLAIN_NAMESPACE), self.istio)

    def requests(self, pod: PodSpec, namespace: str) -> Amounts:
        runtime = self._runtime_classes.get(pod.runtime_class_name)
        overhead = amounts(runtime.overhead.pod_fixed) if runtime else {}
        return effective_requests(pod, self._default_requests[namespace or "default"], overhead)


def with_scheduling(pod: PodSpec, added: Scheduling | PodSpec) -> PodSpec:
    # A toleration for a limited time, which every pod is given, makes no node a place for it.
    new = [given for given in added.tolerations if given not in pod.tolerations and given.toleration_seconds is None]
    changes = {"node_selector": added.node_selector | pod.node_selector, "tolerations": pod.tolerations + new}
    return pod.model_copy(update=changes)


def _scheduling(annotations: dict[str, Any]) -> Scheduling:
    selector = {}
    for key in _NODE_SELECTORS:
        for pair in filter(None, map(str.strip, str(annotations.get(key) or "").split(","))):
            label, equals, value = map(str.strip, pair.partition("="))
            if not equals or label.endswith("!"):
                raise InputError(f"the annotation {key}: {pair[:80]!r} is not label=value")
            selector[label] = value.lstrip("=")
    try:
        tolerations = json.loads(str(annotations.get(_TOLERATIONS) or "[]"))
    except ValueError:
        raise InputError(f"the annotation {_TOLERATIONS}: is not JSON") from None
    return validate(Scheduling, {"nodeSelector": selector, "tolerations": tolerations})
