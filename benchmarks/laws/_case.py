"""A generated plan, and the runs of it that the laws share."""

import json
import time
from dataclasses import dataclass
from functools import cached_property
from random import Random

from benchmarks.laws._plans import plan
from benchmarks.laws._workloads import Fields
from clustersizer.api import FleetVerdict, PlanSpec, PlanStatus, Recommendation, parse_spec
from clustersizer.planning import size_plan


class NoAnswerError(Exception):
    """A plan that has a fleet got none."""


@dataclass(frozen=True)
class Run:
    """One sizing of a spec. Reading the status of one that failed raises NoAnswerError."""

    spec: PlanSpec
    outcome: PlanStatus | Exception
    seconds: float

    @classmethod
    def of(cls, fields: Fields) -> "Run":
        spec, start = parse_spec(fields), time.perf_counter()
        outcome: PlanStatus | Exception
        try:
            outcome = size_plan(spec)
        except Exception as error:  # a crash is a breach too, and must not end the benchmark
            outcome = error
        return cls(spec, outcome, time.perf_counter() - start)

    @property
    def status(self) -> PlanStatus:
        if isinstance(self.outcome, Exception):
            cause = " ".join(str(self.outcome).split())
            raise NoAnswerError(f"{type(self.outcome).__name__}: {cause}") from self.outcome
        return self.outcome

    @property
    def answer(self) -> Recommendation:
        assert self.status.recommendation is not None
        return self.status.recommendation

    @property
    def months(self) -> float:
        """How long the answer must last."""
        return self.spec.growth.months if self.spec.growth else 0

    def verdict(self, name: str) -> FleetVerdict | None:
        return next((fleet for fleet in self.status.fleets or () if fleet.name == name), None)


class Case:
    """The plan of a seed. No spec is sized twice."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._runs: dict[str, Run] = {}

    def plan(self) -> Fields:
        """A copy that may be changed."""
        return plan(self.seed)

    def chance(self, purpose: str) -> Random:
        """The same choices, whichever other laws are tried."""
        return Random(f"{purpose} {self.seed}")

    def run(self, fields: Fields) -> Run:
        if (key := json.dumps(fields)) not in self._runs:
            self._runs[key] = Run.of(fields)
        return self._runs[key]

    @cached_property
    def base(self) -> Run:
        """The run of the plan as it was generated."""
        return self.run(self.plan())
