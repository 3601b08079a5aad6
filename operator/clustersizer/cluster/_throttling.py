"""Waiting for an API server that answers HTTP 429."""

import time
from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

from clustersizer.api import ClusterError

_RETRIES = 6
_USUAL_PAUSE, _LONGEST_PAUSE = 1, 10  # seconds

_Result = TypeVar("_Result")


class ThrottledError(ClusterError):
    def __init__(self, retry_after: str | None) -> None:
        super().__init__("too many requests (HTTP 429); try again later", HTTPStatus.TOO_MANY_REQUESTS)
        asked = float(retry_after) if retry_after and retry_after.isdecimal() else _USUAL_PAUSE
        self.pause = min(asked, _LONGEST_PAUSE)


def patiently(attempt: Callable[[], _Result]) -> _Result:
    for _ in range(_RETRIES):
        try:
            return attempt()
        except ThrottledError as error:
            time.sleep(error.pause)
    return attempt()
