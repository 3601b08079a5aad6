"""The base of every model, and the field types that carry their own checks and CRD schema."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic.alias_generators import to_camel

from clustersizer.api import _duration, _quantity
from clustersizer.api._cron import parse_schedule


class Model(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel,
        validate_by_name=True,
        serialize_by_alias=True,
        extra="forbid",
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _null_means_absent(cls, data: Any) -> Any:
        """As on the API server, which drops nulls before it applies defaults."""
        if not isinstance(data, dict) or None not in data.values():
            return data
        known = {*cls.model_fields, *(field.alias for field in cls.model_fields.values())}
        return {key: value for key, value in data.items() if value is not None or key not in known}

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as it appears in the resource."""
        return self.model_dump(mode="json", exclude_none=True)


class FieldError(ValueError):
    """A fault that a validator finds below its own field, at `path`."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def suggest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str:
    """A "did you mean" to append to a message, or nothing."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), known, n=1, cutoff=cutoff)
    return f"; did you mean {known[close[0]]}?" if close else ""


def rules(*checks: tuple[str, str]) -> dict[str, Any]:
    """CEL expressions for the API server, each with its message, as extra schema."""
    return {"x-kubernetes-validations": [{"rule": expression, "message": message} for expression, message in checks]}


def _check_resources(quantities: Any, *, shares: bool = False) -> dict[str, _quantity.Quantity]:
    if not isinstance(quantities, dict):
        raise ValueError("must map resource names to quantities, such as {cpu: 2, memory: 4Gi}")
    if len(quantities) > _MOST_RESOURCES:
        raise ValueError(f"may name at most {_MOST_RESOURCES} resources")
    quantities = {name: quantity for name, quantity in quantities.items() if quantity is not None}
    for name, quantity in quantities.items():
        if not isinstance(name, str) or not 0 < len(name) <= 317:
            raise ValueError(f"{str(name)[:40]!r} is not a resource name")
        if name not in _NATIVE and "/" not in name:
            advice = suggest({"mem": "memory", "ram": "memory"}.get(name.lower(), name), _NATIVE)
            if advice and name.lower() != "gpu":
                raise FieldError(f"unknown resource{advice}", name)
        try:
            if not shares or _quantity.share_of_node(quantity) is None:
                _quantity.parse_quantity(name, quantity)
        except ValueError as error:
            raise FieldError(str(error), name) from None
    return dict(quantities)


_NATIVE = ("cpu", "memory", "pods", "ephemeral-storage")
_MOST_RESOURCES = 32
# A quantity has no schema type: int-or-string would refuse `cpu: 0.5`, which a Pod accepts.
# The price is that CEL rules cannot see quantities.
_QUANTITY_SCHEMA = {
    "x-kubernetes-preserve-unknown-fields": True,
    "pattern": _quantity.PATTERN,
    "minimum": 0,
    "maxLength": 64,
}
Resources = Annotated[
    dict[str, _quantity.Quantity],
    PlainValidator(_check_resources),
    WithJsonSchema({"type": "object", "maxProperties": _MOST_RESOURCES, "additionalProperties": _QUANTITY_SCHEMA}),
]


_OR_SHARE_SCHEMA = _QUANTITY_SCHEMA | {"pattern": f"{_quantity.PATTERN}|{_quantity.SHARE_PATTERN}"}
ResourcesOrShares = Annotated[
    dict[str, _quantity.Quantity],
    PlainValidator(lambda quantities: _check_resources(quantities, shares=True)),
    WithJsonSchema({"type": "object", "maxProperties": _MOST_RESOURCES, "additionalProperties": _OR_SHARE_SCHEMA}),
]


def duration_between(shortest: str, longest: str) -> BeforeValidator:
    def check(value: Any) -> str:
        length = _duration.parse_duration(str(value))
        if not _duration.parse_duration(shortest) <= length <= _duration.parse_duration(longest):
            raise ValueError(f"{value} is out of range; it may be from {shortest} to {longest}")
        return str(value)

    return BeforeValidator(check)


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        advice = suggest(name, available_timezones()) or ", such as Europe/Berlin"
        raise ValueError(f"{name!r} is not an IANA time zone{advice}") from None
    return name


def _check_schedule(text: str) -> str:
    parse_schedule(text)
    return text


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


Duration = Annotated[str, WithJsonSchema({"type": "string", "pattern": _duration.PATTERN, "maxLength": 32})]
TimeZone = Annotated[str, Field(max_length=64), AfterValidator(_check_zone)]
Schedule = Annotated[
    str,
    Field(max_length=256, json_schema_extra={"pattern": r"^\s*(@[a-z]+( +\S+)?|\S+(\s+\S+){4})\s*$"}),
    AfterValidator(_check_schedule),
]
Name = Annotated[str, Field(min_length=1, max_length=253)]
_LabelValue = Annotated[str, Field(max_length=253), BeforeValidator(lambda value: "" if value is None else value)]
Labels = Annotated[dict[str, _LabelValue], Field(max_length=256)]
NUMBER = BeforeValidator(_no_truth_value)
MOST_PODS = 1_000_000
Count = Annotated[int, Field(ge=0, le=MOST_PODS), NUMBER]


_PERCENT = r"^[0-9]{1,6}%$"


def _check_pods_or_percent(value: Any) -> int | str:
    if (type(value) is int and 0 <= value <= MOST_PODS) or (isinstance(value, str) and re.match(_PERCENT, value)):
        return value
    raise ValueError("must be a whole number of pods, or a percentage such as 25%")


PodsOrPercent = Annotated[
    int | str,
    PlainValidator(_check_pods_or_percent),
    WithJsonSchema({"x-kubernetes-int-or-string": True, "pattern": _PERCENT, "minimum": 0}),
]


_PERCENT_OF_ALL = r"^0{0,5}(100|[0-9]{1,2})%$"


def _check_part_of_pods(value: Any) -> int | str:
    amount = _check_pods_or_percent(value)
    if isinstance(amount, str) and not re.match(_PERCENT_OF_ALL, amount):
        raise ValueError(f"must be at most 100%, not {amount}")
    return amount


#: A PodsOrPercent whose percentage is at most 100.
PartOfPods = Annotated[
    int | str,
    PlainValidator(_check_part_of_pods),
    WithJsonSchema({"x-kubernetes-int-or-string": True, "pattern": _PERCENT_OF_ALL, "minimum": 0}),
]


def pods_and_share(amount: int | str) -> tuple[int, float]:
    """A PodsOrPercent as a number of pods and a share of the replicas, of which one is 0."""
    return (amount, 0.0) if isinstance(amount, int) else (0, int(amount[:-1]) / 100)


def pods_rounded_up(amount: int | str, replicas: int) -> int:
    number, share = pods_and_share(amount)
    return number + math.ceil(round(share * replicas, 6))


def _check_size(quantity: Any) -> _quantity.Quantity:
    if _quantity.parse_quantity("disk", quantity) < 2**20:
        raise ValueError(f"{quantity} is less than a mebibyte; give a unit, such as Gi or Ti")
    size: _quantity.Quantity = quantity
    return size


#: Of a disk or a volume.
Size = Annotated[_quantity.Quantity, PlainValidator(_check_size), WithJsonSchema(_QUANTITY_SCHEMA)]


#: In a status. A whole one is written without a decimal point.
Number = Annotated[float, PlainSerializer(lambda value: int(value) if value == int(value) else value)]
