"""The `plan` and `demo` commands: size one plan from files."""

from collections.abc import Mapping

from clustersizer.api import ClusterSizingPlan, InputError
from clustersizer.api._conditions import conditions, summary
from clustersizer.api._status import PlanWarning
from clustersizer.cli._console import progress_display, say, show, show_data
from clustersizer.demand import Connection
from clustersizer.output._table import status_table
from clustersizer.planning import size_plan


def run_plan(
    plan: ClusterSizingPlan, warnings: list[PlanWarning], connections: Mapping[str, Connection], output: str
) -> None:
    if plan.spec.history and not connections:
        raise InputError("spec.history needs a Prometheus; give --prometheus-url or --config")
    if connections and not plan.spec.history:
        say("note: the plan has no spec.history, so Prometheus is not read")
    with progress_display() as progress:
        status = size_plan(plan.spec, connections=connections, progress=progress)
    status.warnings = warnings + status.warnings
    status.conditions = conditions("Done", "Sized", summary(status), previous=[], generation=None)
    if output == "table":
        show(status_table(str(plan.metadata.get("name") or "plan"), status))
    else:
        written = plan.model_dump(mode="json", exclude_unset=True, exclude={"status"})
        show_data(written | {"status": status.to_dict()}, output)
