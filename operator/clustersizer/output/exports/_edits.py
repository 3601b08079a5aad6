"""One field to set in one object."""

from typing import Any, NamedTuple

from clustersizer.api import PathStep


class ObjectName(NamedTuple):
    api_version: str
    kind: str
    name: str
    namespace: str

    @property
    def metadata(self) -> dict[str, str]:
        return {"name": self.name} | ({"namespace": self.namespace} if self.namespace else {})


class Edit(NamedTuple):
    object: ObjectName
    steps: tuple[PathStep, ...]
    value: Any

    @property
    def is_in_list(self) -> bool:
        return not all(isinstance(step, str) for step in self.steps)
