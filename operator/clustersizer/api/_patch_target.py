"""Where in an object the settings of a workload's pods are written."""

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from clustersizer.api._fields import FieldError, Model, Name

_WORD = r"[A-Za-z0-9_-]+"
_STEP = rf"\.({_WORD})|\[([A-Za-z0-9_./-]+)\]|\[({_WORD})=([A-Za-z0-9_.-]+)\]"
_PATH = rf"^{_WORD}({_STEP})*$"
_NO_SETTINGS = ("apiVersion", "kind", "metadata", "status")


class NamedItem(NamedTuple):
    """The item of a list whose field has this value."""

    field: str
    value: str


#: A mapping's key, or an item of a list by its number or its name.
PathStep = str | int | NamedItem


def path_steps(path: str) -> tuple[PathStep, ...]:
    return tuple(
        NamedItem(field, value) if field else int(bracketed) if bracketed.isdigit() else plain or bracketed
        for plain, bracketed, field, value in re.findall(_STEP, f".{path}")
    )


def path_text(steps: tuple[PathStep, ...]) -> str:
    def text(step: PathStep) -> str:
        if isinstance(step, NamedItem):
            return f"[{step.field}={step.value}]"
        return f".{step}" if isinstance(step, str) and re.fullmatch(_WORD, step) else f"[{step}]"

    return "".join(map(text, steps)).removeprefix(".")


def _check_path(path: str) -> str:
    if not re.fullmatch(_PATH, path):
        raise ValueError(f"{path[:60]!r} is not a path, such as spec.template.spec or spec.groups[name=a].pod")
    if (first := path_steps(path)[0]) in _NO_SETTINGS:
        raise ValueError(f"an object's {first} holds no settings of its pods; start at spec")
    return path


_Path = Annotated[str, Field(max_length=512, json_schema_extra={"pattern": _PATH}), AfterValidator(_check_path)]
_IDENTITY = ("apiVersion", "kind", "name")


class PatchTarget(Model):
    model_config = ConfigDict(json_schema_extra={"anyOf": [{"maxProperties": 0}, {"required": list(_IDENTITY)}]})

    api_version: Name | None = None
    """The API version of the object to patch."""
    kind: Name | None = None
    """Its kind."""
    name: Name | None = None
    """Its name. It is in the workload's namespace."""
    placement: _Path | None = None
    """The path to the mapping that takes tolerations and nodeSelector, such as `spec.groups[name=a].template.spec`."""
    node_affinity: _Path | None = None
    """The path to the node affinity, if placement takes no nodeSelector."""
    priority_class_name: _Path | None = None
    """The path to the name of the pods' PriorityClass."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = self.to_dict()
        for field in _IDENTITY if given else ():
            if field not in given:
                raise FieldError("is required, unless patchTarget is empty", field)
        if self.node_affinity and not self.placement:
            raise FieldError("is required with nodeAffinity, for the tolerations", "placement")
        return self
