"""The public surface of the product, a line for each thing that a user's program may rely on.

At a release, save it with `python -m tests.packaging.surface > tests/packaging/released/VERSION.txt`.
"""

import dataclasses
import importlib
import inspect
import json
import sys
import typing
from pathlib import Path

import pydantic
import typer.main
import yaml

#: The names that docs/architecture.md calls public.
PUBLIC = {
    "timepack": "Classes DisruptionBudget Stays Use "
    "Apart InfeasibleError InvalidPlacementError Placement Problem Progress Quota Result Scheduler Spread "
    "OutOfTimeError Pools Quorum Rollout Together Volumes check congestion_bound fit lp_bound precompile replay solve",
    "clustersizer.api": "ClusterError ClusterSizingPlan InfeasiblePlanError InputError PlanSpec PlanStatus "
    "PrometheusError SizingError parse_spec",
    "clustersizer.cli": "main",
    "clustersizer.demand": "Connection",
    "clustersizer.planning": "size_plan",
}


def arguments(name, function):
    """A line that ends in "required" is a demand on callers: a later release may drop it, but may add none."""
    parameters = [value for key, value in inspect.signature(function).parameters.items() if key != "self"]
    for position, parameter in enumerate(parameters):
        yield f"{name}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) at position {position}"
        if parameter.default is parameter.empty:
            yield f"{name}({parameter.name}) required"


def members(name, kind):
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:] if issubclass(base, Exception))
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("timepack", "clustersizer"))]
    if issubclass(kind, pydantic.BaseModel):
        yield from (f"{name}.{field}" for field in kind.model_fields)
    elif any("__init__" in vars(base) for base in ours):
        yield from arguments(name, kind.__init__)
    yield from (
        f"{name}.{field.name}" for field in (dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ())
    )
    for member, value in ((member, value) for base in ours for member, value in vars(base).items()):
        if not member.startswith(("_", "model_")):
            yield f"{name}.{member}"
            yield from arguments(f"{name}.{member}", value) if inspect.isfunction(value) else ()


def python_names():
    for module_name, names in PUBLIC.items():
        module = importlib.import_module(module_name)
        for name in filter(module.__all__.__contains__, names.split()):
            value, title = getattr(module, name), f"{module_name}.{name}"
            yield title
            yield from members(title, value) if inspect.isclass(value) else arguments(title, value)


def choices(parameter):
    annotation = parameter.type_descriptor.annotation
    return typing.get_args(annotation) if typing.get_origin(annotation) is typing.Literal else ()


def flags():
    root = typer.main.get_command(importlib.import_module("clustersizer.cli._app").app)
    for name, command in {"": root, **root.commands}.items():
        yield f"command {name}"
        for parameter in command.params:
            title = f"command {name} {parameter.opts[0]}"
            yield from (f"command {name} {spelling}" for spelling in parameter.opts)
            yield from (f"{title} takes {choice}" for choice in choices(parameter))
            yield from [f"{title} from ${parameter.envvar}"] if parameter.envvar else ()
            yield from [f"{title} required"] if parameter.required else ()


def fields(path, schema):
    yield path
    yield from (f"{path} takes {choice!r}" for choice in schema.get("enum", ()))
    yield from (
        [f"{path} defaults to {schema['default']!r}"] if path.startswith("plan.spec") and "default" in schema else ()
    )
    for name, inner in schema.get("properties", {}).items():
        yield from fields(f"{path}.{name}", inner)
        yield from [f"{path}.{name} required"] if name in schema.get("required", ()) else ()
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        yield from fields(f"{path}[]", inner) if isinstance(inner, dict) else ()


def surface(root):
    crd = yaml.safe_load((root / "crds/clustersizingplans.clustersizer.dev.yaml").read_text())
    resource = fields("plan", crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"])
    chart = fields("values", json.loads((root / "helm/clustersizer/values.schema.json").read_text()))
    return {line.strip() for line in (*python_names(), *flags(), *resource, *chart)}


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in sorted(surface(Path.cwd())))
