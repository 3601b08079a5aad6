"""Generated N+1 sites with upgrades and no headroom: the gap to the bound, and pods stranded in unseen orders."""

import random
import statistics
from typing import Any

from benchmarks._report import header, row
from benchmarks.plain_cluster import Deployment, strands_a_pod
from clustersizer.api import HOSTNAME, Recommendation, parse_spec
from clustersizer.planning import size_plan

#: Cores, GiB and price.
SERVERS = {
    f"c{cores}-m{gib}": (cores, gib, 1200 + 62 * cores + 5 * gib) for cores in (8, 16, 32) for gib in (32, 64, 128)
}
_SITES, _ORDERS, _LIMIT = 12, 100, "8s"


def site(seed: int, services: int | None = None) -> list[Deployment]:
    chance = random.Random(seed)
    return [
        Deployment(
            name=f"service-{number}",
            cpu=(cpu := chance.choice([100, 250, 500, 500, 1000, 1000, 2000, 4000])),
            memory=cpu * chance.choice([1, 2, 4, 6]),
            replicas=(replicas := chance.choice([1, 2, 2, 3, 3, 4, 6])),
            one_to_a_node=1 < replicas <= 3 and chance.random() < 0.25,
        )
        for number in range(services or chance.randint(15, 60))
    ]


def _workload(pods: Deployment) -> dict[str, Any]:
    labels = {"app": pods.name}
    term = {"topologyKey": HOSTNAME, "labelSelector": {"matchLabels": labels}}
    apart = {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [term]}}
    requests = {"cpu": f"{pods.cpu}m", "memory": f"{pods.memory}Mi"}
    fields = {"name": pods.name, "kind": "Deployment", "replicas": pods.replicas, "requests": requests}
    return fields | {"labels": labels, "affinity": apart if pods.one_to_a_node else None}


def sized(deployments: list[Deployment], limit: str) -> Recommendation:
    node_types = [
        {"name": name, "cost": price, "capacity": {"cpu": cores, "memory": f"{gib}Gi"}}
        for name, (cores, gib, price) in SERVERS.items()
    ]
    spec = {
        "nodeTypes": node_types,
        "workloads": list(map(_workload, deployments)),
        "headroomPercent": 0,
        "availability": {"nodeFailures": 1, "upgrades": True},
        "solver": {"timeLimit": limit},
    }
    answer = size_plan(parse_spec(spec)).recommendation
    assert answer is not None
    return answer


def stranding_orders(deployments: list[Deployment], answer: Recommendation, orders: int) -> int:
    sizes = [(SERVERS[name][0] * 1000, SERVERS[name][1] * 1024) for name in answer.counts().elements()]
    return sum(strands_a_pod(deployments, sizes, seed) for seed in range(orders))


def main() -> None:
    header("Site", "Pods", "Nodes", "Gap, percent", f"Orders of {_ORDERS} that strand a pod")
    gaps, stranded = [], []
    for seed in range(_SITES):
        answer = sized(deployments := site(seed), _LIMIT)
        gaps.append(answer.gap_percent)
        stranded.append(stranding_orders(deployments, answer, _ORDERS))
        row(seed, sum(pods.replicas for pods in deployments), answer.nodes, f"{gaps[-1]:.1f}", stranded[-1])
    print(f"\nMedian gap {statistics.median(gaps):.1f}%; {sum(stranded)} of {_SITES * _ORDERS} orders strand a pod.")


if __name__ == "__main__":
    main()
