"""The one adapter to HiGHS: a sparse linear or mixed-integer programme in, a solution out."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from timepack.model import Deadline, Floats, Ints

#: Options for a small programme that is solved exactly. HiGHS's set-up and sub-searches would take most of the time.
SMALL_MIP = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True)
class Solution:
    optimal: bool
    infeasible: bool
    values: Floats | None
    duals: Floats | None
    bound: float  # of a mixed-integer programme; -inf if there is none yet


class Programme:
    """Minimise cost over columns that are at least 0, subject to rows with two bounds."""

    def __init__(self) -> None:
        self._columns: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._entries: list[list[Any]] = []
        self.width = self.height = 0

    def columns(
        self, count: int, *, cost: ArrayLike = 0.0, upper: ArrayLike = np.inf, whole: ArrayLike = False
    ) -> Ints:
        self._columns.append([np.broadcast_to(part, count) for part in (cost, upper, whole)])
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, count: int, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        self._rows.append([np.broadcast_to(part, count) for part in (lower, upper)])
        self.height += count
        return np.arange(self.height - count, self.height)

    def put(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        """Set coefficients. The arguments broadcast; no place may be set twice."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(row, column, value)])

    def solve(self, deadline: Deadline | None = None, **options: object) -> Solution:
        """Run HiGHS, with `options` under its own names."""
        cost, upper, whole = map(np.concatenate, zip(*self._columns))
        row, column, value = map(np.concatenate, zip(*self._entries))
        order = np.argsort(column, kind="stable")
        highs, limit = highspy.Highs(), deadline or Deadline()
        for callback in (highs.cbMipInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(limit.passed))
        # Coefficients under the default threshold of 1e-9 would be dropped: a byte in a terabyte.
        defaults = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
        for name, setting in {**defaults, "time_limit": max(limit.left, 1e-3), **options}.items():
            highs.setOptionValue(name, setting)
        highs.passModel(
            self.width,
            self.height,
            len(value),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost.astype(np.float64),
            np.zeros(self.width),
            upper.astype(np.float64),
            *(np.concatenate(side).astype(np.float64) for side in zip(*self._rows)),
            np.searchsorted(column[order], np.arange(self.width)).astype(np.int32),
            row[order].astype(np.int32),
            value[order].astype(np.float64),
            whole.astype(np.int32),
        )
        highs.run()
        status, found, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
        return Solution(
            optimal=status == highspy.HighsModelStatus.kOptimal,
            infeasible=status == highspy.HighsModelStatus.kInfeasible,
            values=np.array(found.col_value) if found.value_valid else None,
            duals=np.array(found.row_dual) if found.dual_valid else None,
            bound=info.mip_dual_bound if whole.any() and info.mip_node_count >= 0 else -math.inf,
        )


class GrowingProgramme:
    """A linear programme with fixed rows that gains and loses columns. Each solve starts from the last one's basis."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "off", "solver": "simplex", "simplex_strategy": 4}
        for name, setting in options.items():
            self._highs.setOptionValue(name, setting)
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))

    def add(self, cost: Floats, columns: Floats) -> None:
        """`columns` is [columns, rows]."""
        column, row = np.nonzero(columns)
        starts, count = np.searchsorted(column, np.arange(len(cost))).astype(np.int32), len(cost)
        limits = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, cost, *limits, len(row), starts, row.astype(np.int32), columns[column, row])

    def drop(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def solve(self, deadline: Deadline) -> tuple[Floats, Floats] | None:
        """The values and the duals, if the optimum was found in time."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(deadline.left, 1e-3))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)
