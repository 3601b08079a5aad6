"""Size on three weeks of real usage, through Prometheus, and see how the placements fare in the fourth."""

import csv
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._report import header, row
from benchmarks.instances import DATA
from benchmarks.plain_timeline import Pod, play
from clustersizer.api import amounts, parse_spec
from clustersizer.demand import Connection
from clustersizer.output.exports import assumed_requests
from clustersizer.planning import Sizing, size
from tests.bed.prometheus import prometheus
from tests.bed.site import GI, read_usage, usage_site

CORES, MEMORY = 64, 256 * GI
THREE_WEEKS = 21 * 288  # samples
#: The scheduler and history.requests.
WAYS = [("LeastAllocated", "OwnPeak"), ("LeastAllocated", "Shared"), ("Pinned", "OwnPeak")]
_ORDERS = 32


class Week(NamedTuple):
    """The shares are of node samples, in the worst placement."""

    nodes: int
    cpu_exceeded: float
    memory_exceeded: float


def _pinned(sizing: Sizing) -> list[dict[str, int]]:
    nodes = sizing.solved.result.task_node.tolist()
    return [{sizing.solved.encoding.replica(task)[0].name: node for task, node in enumerate(nodes)}]


def _scheduled(sizing: Sizing) -> list[dict[str, int]]:
    """By the exported requests, in orders that the search never saw. The scheduler knows nothing of headroom."""
    pods = []
    for line in csv.DictReader(assumed_requests(sizing.demand.workloads, pinned=False).splitlines()):
        requests = amounts({name: line[name] for name in ("cpu", "memory")})
        pods.append(Pod(line["name"], 0, 1, np.array([requests["cpu"], requests["memory"], 1])))
    room = np.array([[1000 * CORES, MEMORY, 110]] * len(sizing.solved.result.node_type))
    return [
        {str(pod.workload): node for pod, node in play(pods, room, seed).node_of.items()} for seed in range(_ORDERS)
    ]


def week_four(folder: Path, ways: list[tuple[str, str]]) -> list[Week]:
    names, cpu, memory = read_usage(DATA / "usage")
    site, weeks = usage_site(names, cpu[:THREE_WEEKS], memory[:THREE_WEEKS]), []
    with prometheus(site, folder) as server:
        for scheduler, requests in ways:
            spec = {
                "nodeTypes": [{"name": "server", "cost": 1, "capacity": {"cpu": CORES, "memory": MEMORY}}],
                "history": site.history(basis="Usage", requests=requests),
                "scheduler": scheduler,
            }
            sizing = size(parse_spec(spec), {"default": Connection(url=server.url)})
            nodes, exceeded = len(sizing.solved.result.node_type), []
            for node_of in _pinned(sizing) if scheduler == "Pinned" else _scheduled(sizing):
                hosts = np.eye(nodes)[[node_of[name] for name in names]]  # a pod that is Pending would have none
                cpu_load, memory_load = (np.nan_to_num(use[THREE_WEEKS:]) @ hosts for use in (cpu, memory))
                exceeded.append([(cpu_load > CORES).mean(), (memory_load > MEMORY).mean()])
            weeks.append(Week(nodes, *np.max(exceeded, axis=0).tolist()))
    return weeks


def main() -> None:
    if not (DATA / "usage").is_dir():
        raise SystemExit("Set CLUSTERSIZER_DATA to a folder with usage/.")
    header("Scheduler", "Requests", "Nodes", "Week 4: CPU exceeded", "Memory exceeded")
    with tempfile.TemporaryDirectory() as folder:
        for way, week in zip(WAYS, week_four(Path(folder), WAYS)):
            row(*way, week.nodes, f"{week.cpu_exceeded:.3%}", f"{week.memory_exceeded:.3%}")


if __name__ == "__main__":
    main()
