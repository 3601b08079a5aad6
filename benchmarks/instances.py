"""The problems that benchmarks run on: the paper's generator, and traces from the data folder."""

import csv
import os
from pathlib import Path

import numpy as np

from timepack import Problem

DATA = Path(os.environ.get("CLUSTERSIZER_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
_UNIT = 1_000_000  # the generator's real numbers become millionths


def synthetic(
    seed: int,
    *,
    tasks: int = 1000,
    types: int = 10,
    resources: int = 5,
    demand: float = 0.1,
    exponent: float | None = None,
) -> Problem:
    """The paper's generator. With an `exponent`, its heterogeneous cost model."""
    random = np.random.default_rng(seed)
    capacity = random.uniform(0.2, 1.0, (types, resources))
    amounts = random.uniform(0.01, demand, (tasks, resources))
    span = np.sort(random.integers(24, size=(tasks, 2)), axis=1)
    cost = capacity.sum(axis=1) if exponent is None else capacity**exponent @ random.uniform(0.3, 1.0, resources)
    return Problem(
        capacity=np.rint(capacity * _UNIT).astype(np.int64),
        cost=cost,
        start=span[:, 0],
        end=span[:, 1] + 1,
        demand=np.rint(amounts * _UNIT).astype(np.int64),
    )


def trace(name: str) -> Problem:
    def table(file: str) -> np.ndarray:
        with (DATA / "traces" / name / file).open() as lines:
            return np.array([row[1:] for row in list(csv.reader(lines))[1:]], float)

    tasks, types = table("tasks.csv"), table("node-types.csv")
    return Problem(capacity=types[:, 1:], cost=types[:, 0], start=tasks[:, 0], end=tasks[:, 1], demand=tasks[:, 2:])
