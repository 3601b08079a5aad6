"""Run solves in subprocesses, limited in number, time and memory, and kill them when cancelled."""

import asyncio
import json
import logging
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clustersizer.api import PlanSpec, PlanStatus
from clustersizer.api._duration import format_duration, seconds
from clustersizer.api._quantity import parse_quantity
from clustersizer.controller._config import Config

_LOG = logging.getLogger(__name__)
_POLL = 0.1  # seconds between looks at a solve's time and memory


@dataclass(frozen=True)
class Failure:
    reason: str
    message: str


class Solves:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._turns = asyncio.Semaphore(config.solves.concurrent)

    async def run(self, spec: PlanSpec) -> tuple[PlanStatus | Failure, float]:
        """Size a plan when its turn comes. Also returns the seconds that it took from then."""
        request = {"spec": spec.to_dict(), "config": self._config.to_dict()}
        limit = seconds(spec.solver.time_limit) + seconds(self._config.solves.timeout)
        async with self._turns:
            clock = asyncio.get_running_loop().time
            began = clock()
            try:
                outcome = await self._supervise(request, limit)
            except OSError as error:
                outcome = Failure("SolveCrashed", f"The solve could not be run: {error.strerror}.")
            return outcome, clock() - began

    async def _supervise(self, request: dict[str, Any], limit: int) -> PlanStatus | Failure:
        pipe = asyncio.subprocess.PIPE
        command = (sys.executable, "-P", "-m", "clustersizer.controller._worker")
        process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=pipe)
        assert process.stdin and process.stdout and process.stderr
        finished = asyncio.gather(process.stdout.read(), process.stderr.read(), process.wait())
        memory = self._config.solves.memory
        try:
            process.stdin.write(json.dumps(request).encode() + b"\n")
            async with asyncio.timeout(limit):
                while not (await asyncio.wait([finished], timeout=_POLL))[0]:
                    if _resident_bytes(process.pid) > parse_quantity("memory", memory):
                        return Failure("SolveTooLarge", f"The solve needed more than solves.memory, {memory}.")
        except TimeoutError:
            return Failure(
                "SolveTimedOut", f"The solve was stopped after {format_duration(limit)}; see solves.timeout."
            )
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            process.stdin.close()
            output, errors, code = await finished
        if code != 0:
            _LOG.error(
                "A solve ended abnormally", extra={"code": code, "stderr": errors[-8000:].decode(errors="replace")}
            )
            how = f"was killed by signal {-code}" if code < 0 else "failed; the operator's log has the cause"
            return Failure("SolveCrashed", f"The solve's process {how}.")
        answer = json.loads(output)
        return PlanStatus.model_validate(answer["status"]) if "status" in answer else Failure(**answer)


def _resident_bytes(pid: int) -> int:
    """Polled, since an address-space limit would also count what LLVM and threads merely reserve."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
