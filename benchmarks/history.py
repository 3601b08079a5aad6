"""How long 14 days of history take to become tasks, and how that grows with the number of pods.

The Prometheus storage is generated once, which takes some minutes, and kept in the user's cache folder.
"""

import multiprocessing
import re
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks._report import header, row, wanted
from clustersizer.api import parse_spec
from clustersizer.demand import Connection
from clustersizer.demand._gather import gather
from clustersizer.planning._constraints import Constraints
from clustersizer.planning._encode import encode
from clustersizer.planning._offers import offers
from tests.bed.prometheus import prometheus, write_blocks
from tests.bed.site import DAY, GI, HOUR, MI, MONDAY, Site
from tests.bed.tools import CACHE

DAYS = 14


def one_day(pods: int, day: int) -> Site:
    """Deployments of three. Each is rolled out once a week, and one in ten only runs in office hours."""
    site, random = Site(DAY, origin=MONDAY + day * DAY, phases=("Pending", "Running")), np.random.default_rng(day)
    for index in range(pods // 3):
        site.deployment(
            f"service-{index}",
            3,
            0.1 * (1 + index % 9),
            GI,
            revision=(day + index) // 7,
            namespace=f"team-{index % 40}",
            cpu_use=lambda times: random.integers(10, 500, len(times)) / 1000,
            memory_use=lambda times: random.integers(200, 900, len(times)) * MI,
            **({"start": 8 * HOUR, "end": 18 * HOUR} if index % 10 == 0 else {}),
        )
    return site


def storage(pods: int) -> Path:
    folder = CACHE / f"history-{pods}"
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for day in range(DAYS):
            write_blocks(one_day(pods, day), folder)
        (folder / "complete").touch()
    return folder


def measure(url: str, basis: str) -> tuple[int, float, int]:
    """Tasks, seconds and peak MiB. Runs in a process of its own."""
    types = [{"name": "node", "cost": 1, "capacity": {"cpu": 64}}]
    spec = parse_spec({"nodeTypes": types, "history": Site(DAYS * DAY).history(basis=basis)})
    began = time.monotonic()
    demand = gather(spec, {"default": Connection(url=url)}, lambda stage, done: None)
    resources = ["cpu", "memory", "pods"]
    constraints = Constraints(demand.workloads, offers(spec, [], resources))
    tasks = encode(spec, demand.workloads, constraints, resources).problem.task_count
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return tasks, time.monotonic() - began, peak // 1024


def main() -> None:
    folders = {pods: storage(pods) for pods in (300, 3000)}
    header("Basis", "Pods", "Tasks", "Seconds", "Peak MiB", "Time over a tenth of the pods")
    for basis in filter(wanted, ("Requests", "Usage")):
        before = None
        for pods, folder in folders.items():
            fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            with prometheus(None, folder) as server, fresh:
                tasks, seconds, memory = fresh.submit(measure, server.url, basis).result()
            row(basis, pods, tasks, f"{seconds:.1f}", memory, before and f"{seconds / before:.1f}")
            before = seconds


if __name__ == "__main__":
    main()
