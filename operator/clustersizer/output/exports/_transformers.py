"""Have kustomize set fields in the items of a custom resource's lists, and leave their neighbours as they are.

A merge patch would replace the whole list, and a JSON patch can neither find an item by its name nor make the
mappings that lead to a field. A replacement does both, but only copies from an object. So the values are parked in
the object, copied into place, and removed.
"""

import json
from collections.abc import Iterator
from typing import Any

from clustersizer.api import NamedItem, PathStep
from clustersizer.output.exports._edits import Edit, ObjectName

_PARKED = "clustersizerValues"


def transformers(title: str, name: ObjectName, edits: list[Edit]) -> list[dict[str, Any]]:
    selector = {"group": name.api_version.rpartition("/")[0], "kind": name.kind, **name.metadata}

    def transformer(kind: str, stage: str, **fields: Any) -> dict[str, Any]:
        return {"apiVersion": "builtin", "kind": kind, "metadata": {"name": f"clustersizer-{title}-{stage}"}, **fields}

    def json_patch(stage: str, **operation: Any) -> dict[str, Any]:
        patch = json.dumps([{"path": f"/{_PARKED}", **operation}])
        return transformer("PatchTransformer", stage, target=selector, patch=patch)

    def copy(source: str, target: str) -> dict[str, Any]:
        targets = [{"select": selector, "fieldPaths": [target], "options": {"create": True}}]
        return {"source": selector | {"fieldPath": source}, "targets": targets}

    # Reading an item's name stops the build if the item is gone. Writing to it would make a new one.
    names = dict.fromkeys(path for edit in edits for path in _item_names(edit.steps))
    checks = [copy(path, f"{_PARKED}.found") for path in names]
    copies = [copy(f"{_PARKED}.values.{number}", _target_path(edit.steps)) for number, edit in enumerate(edits)]
    return [
        json_patch("park", op="add", value={"values": [edit.value for edit in edits]}),
        transformer("ReplacementTransformer", "copy", replacements=[*checks, *copies]),
        json_patch("clear", op="remove"),
    ]


def _item_names(steps: tuple[PathStep, ...]) -> Iterator[str]:
    for index, step in enumerate(steps):
        if isinstance(step, NamedItem):
            yield _source_path((*steps[: index + 1], step.field))


def _source_path(steps: tuple[PathStep, ...]) -> str:
    def text(step: PathStep) -> str:
        if isinstance(step, NamedItem):
            return f"[{step.field}={step.value}]"
        return f"[{step}]" if "." in str(step) else str(step)

    return ".".join(map(text, steps))


def _target_path(steps: tuple[PathStep, ...]) -> str:
    """Here an item's name is a regular expression, which sees the name with any quotes that YAML gives it."""
    return _source_path(
        tuple(NamedItem(step.field, f'^"?{step.value}"?$') if isinstance(step, NamedItem) else step for step in steps)
    )
