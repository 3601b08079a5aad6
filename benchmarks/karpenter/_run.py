"""Let Karpenter provision and then consolidate, in a living cluster of its own."""

import json
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.karpenter._log import first_plan, has_panicked
from benchmarks.karpenter._objects import NODE_CLASS, deployments, instance_types, node_pool
from benchmarks.karpenter._observer import Observer, searches
from benchmarks.karpenter._program import Program
from benchmarks.karpenter._steady import SteadyWork
from tests.bed.living import LivingCluster
from tests.bed.pods import is_unschedulable
from tests.bed.tools import Server, eventually, free_port


class Outcome(NamedTuple):
    """A fleet is empty if Karpenter never got that far."""

    planned: Counter[str]
    provisioned: Counter[str]
    cheapest: Counter[str]
    last: Counter[str]
    settled: bool
    moves: int
    seconds: float


def run_karpenter(program: Program, work: SteadyWork, scheduler: str, patience: float, folder: Path) -> Outcome:
    """It starts once all pods are Pending, and so plans for them in one batch. From then, it has `patience` seconds."""
    with LivingCluster(folder, strategy=scheduler) as cluster:
        cluster.kubectl("create", *(f"--filename={crds}" for crds in program.crd_folders))
        cluster.kubectl("wait", "--for=condition=Established", "--timeout=120s", "crd", "--all")
        cluster.apply(NODE_CLASS, node_pool(consolidates=False))
        for deployment in deployments(work):
            cluster.request("POST", "/apis/apps/v1/namespaces/default/deployments", deployment).raise_for_status()
        eventually(lambda: sum(map(is_unschedulable, cluster.pods())) == work.pods, seconds=600, pause=3)
        metrics_port = free_port()
        metrics_url = f"http://127.0.0.1:{metrics_port}/metrics"
        with _server(program, work, cluster, metrics_port) as karpenter:
            began = time.monotonic()

            def is_over() -> bool:
                assert karpenter.process.poll() is None and not has_panicked(karpenter.log), karpenter.tail()
                return time.monotonic() - began > patience

            observer = Observer(cluster, work, metrics_url, is_over)
            bound, provisioned = observer.wait_until_bound(), observer.fleet
            cluster.apply(node_pool(consolidates=True))
            settled = bound and observer.wait_until_consolidated()
            moves, seconds = searches(metrics_url).moves, time.monotonic() - began
            planned = first_plan(karpenter.log, work.pods)
            return Outcome(planned, provisioned, observer.cheapest, observer.fleet, settled, moves, seconds)


def _server(program: Program, work: SteadyWork, cluster: LivingCluster, metrics_port: int) -> Server:
    types, health_port = cluster.folder / "instance-types.json", free_port()
    types.write_text(json.dumps(instance_types(work)))
    command = [
        program.binary,
        f"--instance-types-file-path={types}",
        f"--metrics-port={metrics_port}",
        f"--health-probe-port={health_port}",
        "--disable-leader-election=true",
        "--disable-cluster-state-observability=true",  # metrics for each pod, which only take time
        "--batch-max-duration=5s",  # a node that is given pods is left alone for twice this, and at least 10 s
        "--kube-client-qps=1000",
        "--kube-client-burst=1000",
    ]
    return Server(command, cluster.folder / "karpenter.log", f"http://127.0.0.1:{health_port}/readyz", env=cluster.env)
