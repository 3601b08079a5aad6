import pytest

from timepack import InfeasibleError, InvalidPlacementError, Problem, check, solve

VALID = {"capacity": [[4, 4]], "cost": [1], "start": [0, 1], "end": [2, 3], "demand": [[3, 1], [2, 1]]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": [[1.5, 1], [1, 1]]}, "demand must hold whole numbers"),
        ({"demand": [[-1, 1], [1, 1]]}, "demand must hold whole numbers"),
        ({"demand": [[1], [1]]}, "demand has the shape"),
        ({"end": [2, 1]}, "row 1 does not end after its start"),
        ({"cost": [float("nan")]}, "cost must be finite"),
        ({"task": [0, 2]}, "no gaps"),
        ({"allowed": [[True]]}, "allowed has the shape"),
    ],
)
def test_a_malformed_problem_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Problem(**VALID | change)


def test_a_task_that_fits_nowhere_is_listed():
    with pytest.raises(InfeasibleError) as error:
        solve(Problem(**VALID | {"demand": [[1, 1], [1, 5]]}))
    assert error.value.tasks.tolist() == [1]


def test_no_tasks_need_no_nodes():
    result = solve(Problem(capacity=[[4]], cost=[1], start=[], end=[], demand=[]))
    assert (result.cost, result.lower_bound, len(result.node_type)) == (0, 0, 0)


def test_a_task_that_asks_for_nothing_still_gets_a_node():
    assert solve(Problem(capacity=[[4], [1]], cost=[2, 1], start=[0], end=[1], demand=[[0]])).task_node.tolist() == [0]


def test_one_byte_too_many_takes_another_node():
    half = 2**45
    problem = Problem(capacity=[[2 * half]], cost=[1], start=[0, 0], end=[1, 1], demand=[[half], [half + 1]])
    assert solve(problem).cost == 2


@pytest.mark.parametrize(
    ("change", "node_type", "task_node", "message"),
    [
        ({}, [0], [0, 0], "node 0 is short of resource 0 at time 1"),
        ({}, [0], [0, -1], "no node"),
        ({}, [0, 1], [0, 1], "no type"),
        ({"allowed": [[True], [False]]}, [0, 0], [0, 1], "task 1 is on a type that it may not use"),
    ],
)
def test_the_checker_refuses(change, node_type, task_node, message):
    with pytest.raises(InvalidPlacementError, match=message):
        check(Problem(**VALID | change), node_type, task_node)
