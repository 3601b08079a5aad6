"""Share some time out among questions to the judge."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from clustersizer.planning import _shares
from clustersizer.planning.posing import Site
from timepack.model import Deadline, available_cores

Subject = TypeVar("Subject")
Reply = TypeVar("Reply")
_AT_ONCE = 2  # while one is posed in Python, the other's replays run


def in_turns(
    site: Site, ask: Callable[[Subject, Deadline], Reply], subjects: Sequence[Subject], deadline: Deadline
) -> list[Reply]:
    """Each may take more than its even share. Those of a large plan go one by one, for the memory that each takes."""
    at_once = min(_AT_ONCE, available_cores()) if site.is_small else 1

    def take_turn(place: int) -> Reply:
        return ask(subjects[place], deadline.share(min(1, _shares.TURN * at_once / (len(subjects) - place))))

    with ThreadPoolExecutor(at_once) as threads:
        return list(threads.map(take_turn, range(len(subjects))))
