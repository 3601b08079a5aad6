"""The subprocess that sizes one plan: a line of JSON in, a line of JSON out.

The operator keeps standard input open. When it closes, the operator is gone and the work is void.
"""

import json
import os
import sys
import threading
from typing import Any

from clustersizer.api import SizingError, parse_spec
from clustersizer.controller._config import Config
from clustersizer.planning import size_plan


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    config = Config.model_validate(request["config"])
    try:
        return {"status": size_plan(parse_spec(request["spec"]), connections=config.connections).to_dict()}
    except SizingError as error:
        return {"reason": error.reason, "message": str(error)}


def _exit_with_operator() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    request = json.loads(sys.stdin.readline())
    # Native libraries may print; only the answer may reach the real standard output.
    output = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.nice(5)  # the operator's probes come first
    threading.Thread(target=_exit_with_operator, daemon=True).start()
    with output:
        json.dump(_answer(request), output)


if __name__ == "__main__":
    main()
