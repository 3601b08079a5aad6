"""The command line."""

import atexit
import gc

__all__ = ["main"]


def main() -> None:
    """Exit status: 0 done, 1 no answer, 2 bad input."""
    # Imports make many objects and little garbage. Searching them for it is a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from clustersizer.cli._app import run

    run()
