"""An estate of virtual machines: one large one gets a pool, and growth adds machines."""

from tests.helpers import size, workload

HOST = {"name": "host", "cost": 10, "capacity": {"cpu": 128, "memory": "1024Gi"}}
ESTATE = [
    workload("erp", 8, 1, "800Gi", kind="VirtualMachine"),
    workload("desk", 1, 100, "16Gi", kind="VirtualMachine"),
]


def test_one_large_machine_is_named_with_its_cure():
    status = size(nodeTypes=[HOST], workloads=ESTATE)
    (saving,) = (each for each in status.savings if each.setting == "dedicatedPools")
    assert status.recommendation.nodes > 6
    assert (saving.cost, saving.workloads) == (30, ["erp"])


def test_the_large_machine_gets_the_pool_and_the_many_need_no_patch():
    answer = size(nodeTypes=[HOST], workloads=ESTATE, dedicatedPools=True).recommendation
    assert (answer.nodes, [pool.workloads for pool in answer.dedicated_pools]) == (3, [["erp"]])


def test_an_estate_grows_by_more_machines_with_disks_of_their_own():
    machines = [
        workload(f"vm-{number}", 2, 1, "8Gi", kind="VirtualMachine", volumes=[{"size": "1Ti"}]) for number in range(10)
    ]

    def grown(**growth):
        growth |= {"percentPerYear": 50, "years": 1}
        status = size(nodeTypes=[HOST | {"disk": "20Ti"}], workloads=machines, growth=growth)
        return status.demand.peak["pods"], status.demand.peak["memory"], status.storage.volumes, status.storage.size

    assert grown() == ("15", "120Gi", 15, "15Ti")
    assert grown(virtualMachines="Larger") == ("10", "120Gi", 10, "15Ti")
