"""A plan for each seed, in which the features meet at random.

Every plan has a fleet: enough nodes of the type `large`, and of `gpu` if a pod asks for one. Both have no `maxCount`
and no zone, `maxNodeTypes` allows both, and an empty one holds any pod or volume after growth. The limits that ensure
this are noted where they are drawn, here and in `_workloads`.
"""

from random import Random
from typing import Any

from benchmarks.laws._workloads import FAST_DISK, GPU, GPU_TAINT, NAMESPACES, ZONE, Fields, Workloads

#: Cores, GiB and TiB of disk, of the types beside `large` and `gpu`.
_SERVERS = {
    "tiny": (4, 16, 1),
    "small": (8, 32, 1),
    "medium": (16, 64, 2),
    "compute": (32, 64, 2),
    "memory": (16, 256, 2),
    "storage": (12, 64, 16),
    "huge": (96, 768, 8),
}
_DISTRIBUTIONS = ["kubeadm", "k3s", "RKE2", "OpenShift", "k0s", "Talos"]
#: No workload grows to more than so many times its size.
_MOST_GROWTH = 3


def plan(seed: int) -> Fields:
    """The spec of a plan."""
    chance = Random(seed)
    has_disks, has_gpus = chance.random() < 0.55, chance.random() < 0.3
    scheduler = chance.choice(["LeastAllocated", "LeastAllocated", "MostAllocated", "Pinned"])
    availability = _availability(chance)
    node_types = _node_types(chance, availability.get("zones", []), has_disks=has_disks, has_gpus=has_gpus)
    count = chance.choices([chance.randint(3, 4), chance.randint(5, 25), chance.randint(26, 60)], [1, 15, 4])[0]
    workloads = Workloads(chance, availability, scheduler, has_disks=has_disks, has_gpus=has_gpus).draw(count)
    spec = {
        "nodeTypes": node_types,
        "headroomPercent": chance.choice([0, 5, 10, 10, 10, 20]),
        "availability": availability,
        "scheduler": scheduler,
    }
    optional: list[tuple[str, float, Any]] = [
        ("maxBatchWait", 0.2 * (scheduler != "Pinned"), chance.choice(["15m", "1h"])),
        ("dedicatedPools", 0.25, True),
        ("priorityClasses", 0.25, True),
        ("maxNodeTypes", 0.3, chance.randint(1, 2) + has_gpus),
        ("growth", 0.6, _growth(chance, workloads)),
        ("storage", 0.75 * has_disks, _storage(chance)),
        ("controlPlane", 0.5, _control_plane(chance, availability)),
        ("fleets", 0.5, [_quote(chance, name, node_types) for name in ["quote-a", "quote-b"][: chance.randint(1, 2)]]),
    ]
    spec |= {field: value for field, share, value in optional if chance.random() < share and value}
    return spec | {"workloads": workloads}


def _availability(chance: Random) -> Fields:
    availability: Fields = {"nodeFailures": chance.choice([0, 0, 1, 1, 1, 2]), "upgrades": chance.random() < 0.4}
    if chance.random() < 0.4:
        availability["zones"] = ["hall-a", "hall-b", "hall-c"][: chance.choice([2, 3, 3, 3])]
        availability["zoneFailure"] = chance.random() < 0.5
    if chance.random() < 0.1:
        availability["minNodes"] = chance.randint(2, 5)
    return availability


def _node_types(chance: Random, zones: list[str], *, has_disks: bool, has_gpus: bool) -> list[Fields]:
    """After the most that is reserved, kept free and taken by daemons, `large` has 19 cores, 190Gi and 2.7Ti."""
    reserved: Fields = chance.choice(
        [{}, {"reserved": {"cpu": "500m", "memory": "2Gi"}}, {"reservedPreset": chance.choice(["Talos", "RKE2"])}]
    )

    def server(name: str, cores: int, gib: int, tib: int) -> Fields:
        tib *= has_disks
        cost = int(round((900 + 62 * cores + 5 * gib + 70 * tib) * chance.uniform(0.85, 1.15), -1))
        disk = {"disk": f"{tib}Ti"} if tib else {}
        return {"name": name, "cost": cost, "capacity": {"cpu": cores, "memory": f"{gib}Gi"}} | disk | reserved

    node_types = [server("large", chance.choice([32, 48, 64]), 256, chance.choice([4, 8])) | {"labels": {**FAST_DISK}}]
    if has_gpus:
        node_type, gpus = server("gpu", 32, 256, 4), chance.choice([2, 4, 8])
        node_type["capacity"][GPU] = gpus
        node_types.append(node_type | {"cost": node_type["cost"] + 4000 * gpus, "taints": [{**GPU_TAINT}]})
    for name in chance.sample(list(_SERVERS), chance.randint(1, 5 - len(node_types))):
        cores, gib, tib = _SERVERS[name]
        node_type = server(name, cores, gib, tib if chance.random() < 0.85 else 0)
        labels = {**FAST_DISK} if chance.random() < 0.3 else {}
        labels |= {ZONE: chance.choice(zones)} if zones and chance.random() < 0.1 else {}
        node_type |= {"labels": labels} if labels else {}
        node_types.append(node_type | ({"maxCount": chance.randint(2, 8)} if chance.random() < 0.15 else {}))
    if chance.random() < 0.35:
        for node_type in chance.sample(node_types, chance.choice([1, 1, 2])):
            node_type["owned"] = chance.randint(1, node_type.get("maxCount", 6))
            if node_type["name"] in _SERVERS and chance.random() < 0.5:
                node_type["maxCount"] = node_type["owned"] + chance.choice([0, 0, 2])
    chance.shuffle(node_types)
    return node_types


def _growth(chance: Random, workloads: list[Fields]) -> Fields:
    years = chance.choice([1, 2, 2.5, 3, 3, 5])
    rates = [rate for rate in (0, 1, 5, 10, 15, 20, 25, 40, 60) if (1 + rate / 100) ** years <= _MOST_GROWTH]
    growth: Fields = {"percentPerYear": chance.choice(rates), "years": years}
    if chance.random() < 0.5:
        growth["buyEveryMonths"] = chance.choice([6, 12, 12] if years < 3 else [12, 12, 18])
    if chance.random() < 0.35:
        targets = [{"namespace": chance.choice(NAMESPACES)}, {"workload": chance.choice(workloads)["name"]}]
        chosen = chance.sample(targets, chance.randint(1, 2))
        growth["overrides"] = [target | {"percentPerYear": chance.choice(rates)} for target in chosen]
    if chance.random() < 0.2:
        growth["virtualMachines"] = "Larger"
    return growth


def _storage(chance: Random) -> Fields:
    own = {"copies": chance.randint(1, 3), "fullPercent": chance.choice([70, 80, 100])}
    return chance.choice([own, {"preset": "Longhorn"}, {"preset": "Longhorn", "copies": 2}, {"preset": "Ceph"}])


def _control_plane(chance: Random, availability: Fields) -> Fields | None:
    """Its quorum outlasts the failures: five nodes for two of them, and none at all if one of two zones may go."""
    if availability.get("zoneFailure") and len(availability["zones"]) < 3:
        return None
    return {
        "placement": chance.choice(["Shared", "Dedicated"]),
        "distribution": chance.choice(_DISTRIBUTIONS),
        "nodes": 5 if availability["nodeFailures"] == 2 else 3,
    }


def _quote(chance: Random, name: str, node_types: list[Fields]) -> Fields:
    """It may well fail, or break `maxCount`."""
    quoted = chance.sample(node_types, chance.randint(1, min(3, len(node_types))))
    return {"name": name, "nodePools": [{"nodeType": each["name"], "count": chance.randint(1, 9)} for each in quoted]}
