"""Call a function in a network that has only loopback, since Karpenter listens on every interface."""

import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable
from typing import TypeVar

from tests.bed.tools import ROOT

Result = TypeVar("Result")
# With a PID namespace as well, no server can outlive the call.
_UNSHARE = ("unshare", "--map-root-user", "--net", "--pid", "--kill-child")
_WITH_LOOPBACK = ("sh", "-c", 'ip link set lo up && exec "$@"', "sh")
_CALL = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)"


def require_isolation() -> None:
    if shutil.which("unshare") is None or subprocess.run([*_UNSHARE, *_WITH_LOOPBACK, "true"]).returncode:
        sys.exit("Karpenter runs only in a network namespace, which takes `unshare`, `ip` and user namespaces.")


def isolated(call: Callable[[], Result]) -> Result:
    """The call and its result are pickled, so it must print nothing on standard output."""
    command = [*_UNSHARE, *_WITH_LOOPBACK, sys.executable, "-c", _CALL]
    return pickle.loads(subprocess.check_output(command, input=pickle.dumps(call), cwd=ROOT))
