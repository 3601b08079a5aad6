"""Tell pods that only hold room from real work of a low priority."""

import re
from typing import Any

from clustersizer.api import InputError
from clustersizer.demand._model import WorkloadId
from clustersizer.demand.manifests._notes import PLACEHOLDER_ANNOTATION, Notes
from clustersizer.demand.manifests._pods import Container, PodSpec

_TELLING_NAME = re.compile(r"placeholder|over-?provision|balloon")
_PAUSE_IMAGE = re.compile(r"(.*/)?(mirrored-)?pause(-(amd64|arm64|arm|ppc64le|s390x))?([:@][^/]*)?")
_SLEEP = r"(exec )?(\S*/)?(sleep [\w.]+|tail -f /dev/null)"
_IDLE_COMMAND = re.compile(rf"((\S*/)?(ba|da|a)?sh -c (-- )?)?({_SLEEP}|while (true|:) ?; do {_SLEEP} ?; done);?")


def marked_as_placeholder(*annotations: dict[str, Any]) -> bool | None:
    """What the first of these that has the annotation says. Raises InputError."""
    marks = (str(each[PLACEHOLDER_ANNOTATION]) for each in annotations if PLACEHOLDER_ANNOTATION in each)
    if (mark := next(marks, None)) is None:
        return None
    if mark.strip().lower() not in ("true", "false"):
        raise InputError(f'the annotation {PLACEHOLDER_ANNOTATION}: must be "true" or "false", not {mark[:40]!r}')
    return mark.strip().lower() == "true"


def is_placeholder(name: WorkloadId, pod: PodSpec, priority: int, marked: bool | None, notes: Notes) -> bool:
    if marked is not None or priority >= 0:
        return bool(marked)
    is_named_so = _TELLING_NAME.search(f"{name.name} {pod.priority_class_name}")
    if is_named_so or all(map(_is_idle, pod.containers)):
        return True
    notes.add("NegativePriority", name)
    return False


def _is_idle(container: Container) -> bool:
    parts = (part if isinstance(part, list) else [part] for part in (container.command, container.args) if part)
    words = [word for part in parts for argument in part for word in str(argument).split()]
    return bool(_PAUSE_IMAGE.fullmatch(str(container.image)) or _IDLE_COMMAND.fullmatch(" ".join(words)))
