import pytest

from clustersizer.api import InputError, parse_spec
from clustersizer.api._quantity import format_quantity, parse_quantity
from tests.helpers import N4, job, size, spec, warnings, workload


@pytest.mark.parametrize(
    ("resource", "text", "amount"),
    [
        ("memory", "131072k", 131072000),
        ("memory", "129e6", 129000000),
        ("memory", "1288490188800m", 1288490189),
        ("memory", "1.5Gi", 1610612736),
        ("memory", "1E3", 1000),
        ("cpu", 0.1, 100),
        ("cpu", "100u", 1),
        ("cpu", 2, 2000),
    ],
)
def test_quantities(resource, text, amount):
    assert parse_quantity(resource, text) == amount
    assert parse_quantity(resource, format_quantity(resource, amount)) == amount


@pytest.mark.parametrize("text", ["1K", "1_000", "NaN", "Infinity", "", "-1", "1E", "1e999", True, None])
def test_what_is_no_quantity(text):
    with pytest.raises(ValueError, match=r"not a quantity|too large"):
        parse_quantity("memory", text)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"workloads": [workload("a", 1, memory="6GiB")]},
            r"spec.workloads\[0\].requests.memory: .*did you mean 6Gi\?",
        ),
        ({"workloads": [workload("a", 1, replica=2)]}, r"workloads\[0\].replica: unknown field; did you mean replicas"),
        ({"workloads": [{"name": "a", "requests": {"cpus": 1}}]}, "requests.cpus: unknown resource; did you mean cpu"),
        ({"workloads": [workload("a", 1, -1)]}, r"replicas: must be greater than or equal to 0"),
        ({"workloads": [workload("a", 1), workload("a", 2)]}, r"workloads\[1\].name: 'a' is already"),
        ({"workloads": [workload("a", 1, 3, perNode=True)]}, "perNode: .* neither replicas nor windows"),
        ({"workloads": [job("a", 1, "0 0 * * 7", "1h")]}, "schedule: .* bad day of the week"),
        ({"workloads": [job("a", 1, "0 22-2 * * *", "1h")]}, "schedule: .* bad hour"),
        ({"workloads": [job("a", 1, "0 0 0 * * *", "1h")]}, "schedule: .* five fields"),
        ({"workloads": [job("a", 1, "@daily", 60)]}, "duration: '60' is not a duration"),
        ({"workloads": []}, "spec: there is no demand"),
        ({"nodeTypes": [N4, N4]}, r"spec.nodeTypes\[1\].name"),
        ({"nodeTypes": [N4 | {"cost": True}]}, "cost: must be a number"),
        ({"headroomPercent": 100}, "spec.headroomPercent: must be less than 100"),
        ({"timeline": {"timeZone": "Europe/Berln"}}, "did you mean Europe/Berlin"),
        ({"timeline": {"slot": "7m"}}, "timeline.slot: .* divide a day"),
        ({"timeline": {"period": "Full"}}, "timeline.period: Full needs history"),
        ({"history": {"step": "7m"}}, "history.step: 7m must divide timeline.slot"),
        ({"history": {"step": "10s", "lookback": "300d"}}, "history.step: gives more than 250,000"),
        ({"history": {"matchLabels": {'a"}': "b"}}}, "is not a Prometheus label name"),
        ({"history": {"url": "http://127.0.0.1"}}, "spec.history.url: unknown field"),
    ],
)
def test_a_bad_spec_names_its_field(fields, message):
    with pytest.raises(InputError, match=message):
        parse_spec(spec(**{"workloads": [workload("a", 1)]} | fields))


def test_millibytes_get_a_warning():
    assert "did you mean 512Mi" in warnings(size(workloads=[workload("a", 1, memory="512m")]))["SuspiciousQuantity"]
