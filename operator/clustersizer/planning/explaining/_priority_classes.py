"""The recommended priorities, as PriorityClasses."""

from collections.abc import Iterator

from clustersizer.api import PlanWarning, PreemptionPolicy, PriorityClass
from clustersizer.demand import WorkloadDemand, WorkloadId, listed
from clustersizer.planning.posing import needs_the_default, takes_priority

_POLICIES: dict[bool, PreemptionPolicy] = {True: "PreemptLowerPriority", False: "Never"}


def class_names(priority_of: dict[WorkloadId, int], everyone: list[WorkloadDemand]) -> dict[WorkloadId, str]:
    """A class's value and policy cannot be edited, so both are in its name, and a later answer's never clash."""

    def name(workload: WorkloadDemand) -> str:
        value = priority_of[workload.id]
        return f"clustersizer-{'minus-' * (value < 0)}{abs(value)}{'-never' * (not workload.preempts)}"

    return {
        workload.id: name(workload) for workload in everyone if workload.id in priority_of and not workload.is_presumed
    }


def priority_classes(priority_of: dict[WorkloadId, int], everyone: list[WorkloadDemand]) -> list[PriorityClass]:
    names, classes = class_names(priority_of, everyone), dict[str, PriorityClass]()
    for workload in (workload for workload in everyone if workload.id in names):
        name, policy = names[workload.id], _POLICIES[workload.preempts]
        if name not in classes:
            value = priority_of[workload.id]
            classes[name] = PriorityClass(name=name, value=value, preemption_policy=policy, workloads=[])
        classes[name].workloads.append(str(workload.id))
        classes[name].global_default = classes[name].global_default or needs_the_default(workload) or None
    return sorted(classes.values(), key=lambda found: (-found.value, found.name))


def about_unreachable(priority_of: dict[WorkloadId, int], everyone: list[WorkloadDemand]) -> Iterator[PlanWarning]:
    classed = (workload for workload in everyone if workload.id in priority_of)
    if names := [each.id for each in classed if not (takes_priority(each) or needs_the_default(each))]:
        message = (
            f"No patch reaches these workloads, so see to it that they have the highest class or more: {listed(names)}."
        )
        yield PlanWarning(reason="PrioritiesByHand", message=message)
