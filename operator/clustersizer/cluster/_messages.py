"""What a server inside the cluster is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from clustersizer.api import ClusterError


@dataclass(frozen=True)
class Request:
    target: str  # a path with its query
    headers: Mapping[str, str] = field(repr=False)
    wait: float  # seconds
    form: bytes | None = None  # URL-encoded

    @property
    def method(self) -> str:
        return "GET" if self.form is None else "POST"

    @property
    def all_headers(self) -> dict[str, str]:
        of_form = {} if self.form is None else {"Content-Type": "application/x-www-form-urlencoded"}
        return {"Accept-Encoding": "gzip", **self.headers, **of_form}


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    location: str | None = None  # where a redirect points; none is followed


class NoReplyInTimeError(ClusterError):
    def __init__(self, seconds: float) -> None:
        super().__init__(f"no answer in {seconds:g} s")
