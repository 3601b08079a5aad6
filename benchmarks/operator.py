"""How long the operator takes over 100 small plans, and how much memory it holds once idle."""

import re
import tempfile
import time
from pathlib import Path

from tests.bed.kubernetes import ControlPlane
from tests.bed.operator import Operator, install
from tests.bed.tools import eventually


def resident_mib(operator: Operator) -> int:
    eventually(lambda: not operator.solves())
    found = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{operator.process.pid}/status").read_text())
    assert found is not None
    return int(found[1]) // 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ControlPlane(Path(folder)) as plane:
        install(plane)
        with Operator(plane) as operator:
            empty, began = resident_mib(operator), time.monotonic()
            slowest = operator.size_many(100)
            took = time.monotonic() - began
            print(f"100 plans Ready in {took:.1f} s; the slowest liveness probe took {slowest * 1000:.0f} ms")
            print(f"Idle memory: {empty} MiB with no plans, {resident_mib(operator)} MiB with 100 (target: under 150)")


if __name__ == "__main__":
    main()
