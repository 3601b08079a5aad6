"""What a problem and its scheduler ask of any fleet, in the forms that the bounds and the judges read."""

from dataclasses import replace

import numpy as np

from timepack.model import Instance, Problem, compulsory, prepare, rules_as_resources, spare_domains, spare_for_rollouts
from timepack.scheduling import Scheduler, as_used


def with_implied_limits(problem: Problem, scheduler: Scheduler | None) -> Problem:
    """With the spare nodes that its rules need, and with each task kept to the types that hold all that it uses."""
    if scheduler is not None and scheduler.use is not None:
        roomy = np.asarray((as_used(problem, scheduler).peak[:, None] <= problem.capacity).all(axis=2))
        problem = replace(problem, allowed=roomy if problem.allowed is None else roomy & problem.allowed)
    if scheduler is not None and scheduler.by_task("max_wait", problem.task_count, 0).any():
        return problem
    real = problem
    if scheduler is not None and (placeholder := scheduler.by_task("placeholder", problem.task_count, False)).any():
        real = problem.with_tasks(~placeholder)
    spare = [*spare_domains(real), *spare_for_rollouts(real)]
    return replace(problem, quotas=[*problem.quotas, *spare]) if spare else problem


def must_run(problem: Problem, scheduler: Scheduler | None) -> Problem:
    if scheduler is None:
        return problem
    tasks = problem.task_count
    return compulsory(problem, scheduler.by_task("max_wait", tasks, 0), scheduler.by_task("placeholder", tasks, False))


def linear_form(problem: Problem, scheduler: Scheduler | None) -> Instance:
    """What must run, with the rules as resources."""
    return prepare(rules_as_resources(must_run(problem, scheduler)))


def linear_use(problem: Problem, scheduler: Scheduler) -> Instance:
    """The same, by what the tasks really use."""
    return prepare(rules_as_resources(as_used(must_run(problem, scheduler), scheduler)))


def posed_forms(problem: Problem, scheduler: Scheduler | None) -> tuple[Problem, Problem, Instance]:
    """The problem with its implied limits, what of that must run, and its linear form."""
    problem = with_implied_limits(problem, scheduler)
    needed = must_run(problem, scheduler)
    return problem, needed, prepare(rules_as_resources(needed))
