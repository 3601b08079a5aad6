"""The `plan` and `demo` commands: size one plan from files."""

from collections.abc import Mapping
from pathlib import Path

from clustersizer.api import ClusterSizingPlan, InputError
from clustersizer.api._conditions import conditions, summary
from clustersizer.api._plan import KIND
from clustersizer.cli._console import progress_display, say, show, show_data
from clustersizer.cli._files.documents import read_all
from clustersizer.demand import Connection
from clustersizer.output._table import status_table
from clustersizer.planning import size_plan


def load_plan(files: list[Path]) -> ClusterSizingPlan:
    plans = [doc for doc in read_all(files) if isinstance(doc.data, dict) and doc.data.get("kind") == KIND]
    if len(plans) != 1:
        raise InputError(f"the files hold {len(plans)} plans; give one")
    plans[0].refuse_repeated_keys()
    return plans[0].validate(ClusterSizingPlan)


def run_plan(plan: ClusterSizingPlan, connections: Mapping[str, Connection], output: str) -> None:
    if plan.spec.history and not connections:
        raise InputError("spec.history needs a Prometheus; give --prometheus-url or --config")
    if connections and not plan.spec.history:
        say("note: the plan has no spec.history, so Prometheus is not read")
    with progress_display() as progress:
        status = size_plan(plan.spec, connections=connections, progress=progress)
    status.conditions = conditions("Done", "Sized", summary(status), previous=[], generation=None)
    if output == "table":
        show(status_table(str(plan.metadata.get("name", "plan")), status))
    else:
        written = plan.model_dump(mode="json", exclude_unset=True, exclude={"status"})
        show_data(written | {"status": status.to_dict()}, output)
