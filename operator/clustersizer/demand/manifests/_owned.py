"""An owner undoes any change to what it made, so the patches for such pods go to the owner, or nowhere."""

from collections.abc import Iterable
from dataclasses import replace

from clustersizer.api import PatchTarget
from clustersizer.demand._patch_targets import NOWHERE
from clustersizer.demand.manifests._counting import Pods
from clustersizer.demand.manifests._live_pods import shared_labels


def patched_through(made: list[Pods], described: list[Pods]) -> list[Pods]:
    """`made` are the pods that a dump shows below an operator's resource, and `described` its groups."""
    return [replace(pods, patch_target=_target_among(described, pods)) for pods in made]


def _target_among(groups: list[Pods], pods: Pods) -> PatchTarget:
    """A Job that lacks a group's labels is one of the operator's chores, such as a backup."""
    labels = _labels(pods)
    if pods.id.kind == "Job" and not any(_labels(group).items() <= labels.items() for group in groups):
        return NOWHERE
    may_be_of_any = any(all(_agreements(_labels(group).items(), labels)) for group in groups)
    if may_be_of_any and (only := _common_target(groups)):
        return only
    return _common_target(_most_alike(groups, labels)) or NOWHERE


def _common_target(groups: list[Pods]) -> PatchTarget | None:
    targets = [group.patch_target for group in groups]
    return targets[0] if targets and targets.count(targets[0]) == len(targets) else None


def _labels(pods: Pods) -> dict[str, str]:
    return pods.template.metadata.labels | (shared_labels(pods.live) if pods.live else {})


def _agreements(wanted: Iterable[tuple[str, str]], labels: dict[str, str]) -> list[bool]:
    """A label that the pods lack says nothing: an operator's releases differ in which they set."""
    return [labels[key] == value for key, value in wanted if key in labels]


def _most_alike(groups: list[Pods], labels: dict[str, str]) -> list[Pods]:
    """By the labels that tell the groups apart: none may differ, and as many as can be must agree."""
    of_groups = [set(_labels(group).items()) for group in groups]
    shared = set.intersection(*of_groups) if groups else set()
    agreements = [_agreements(own - shared, labels) for own in of_groups]
    scores = [len(agree) if all(agree) else 0 for agree in agreements]
    return [group for group, score in zip(groups, scores) if 0 < score == max(scores)]
