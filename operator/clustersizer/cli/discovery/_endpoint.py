"""A query API at the end of a link, and the questions that show whether it is of use."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from urllib.parse import urlencode

from clustersizer.api import ClusterError, History, parse_duration
from clustersizer.cli.discovery._links import Link
from clustersizer.cluster import Reply, Request

GREETING_SECONDS = 6  # a network policy drops packets, so this is how long a blocked proxy takes to give up on
_PROBE_SECONDS = 60
_RECENT_SECONDS = 3600
_SIGN_IN = "; give its credentials with --prometheus-service"


class NotAQueryApiError(ClusterError):
    """A server was reached, but gave no answer to a query."""

    def __init__(self, reply: Reply) -> None:
        cause = f"it answered HTTP {reply.status}" if reply.status != 200 else "it is no Prometheus query API"
        super().__init__(cause + (_SIGN_IN if reply.status in (401, 403) else ""), reply.status)
        self.wants_tls = reply.status == 400 and b"HTTPS" in reply.body[:1024]


@dataclass(frozen=True)
class Endpoint:
    title: str
    link: Link
    prefix: str = ""
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)

    def ask(self, target: str, wait: float, form: bytes | None = None) -> Reply:
        return self.link.ask(Request(self.prefix + target, self.headers, wait, form))

    def check_answers(self) -> None:
        self._labels({"query": "vector(1)"}, GREETING_SECONDS)

    def namespaces(self, history: History) -> frozenset[str]:
        """Where kube-state-metrics saw pods, at the end of the history or else within it."""
        # Servers differ in how a name such as k8s.cluster.name is written, and a probe can do without it.
        matchers = [f"{name}={_quoted(value)}" for name, value in history.match_labels.items() if name.isidentifier()]
        when = {"time": str(int(history.end.timestamp()))} if history.end else {}
        lookback = int(parse_duration(history.lookback))
        signs = {"kube_pod_status_phase": ['phase="Running"'], "kube_pod_info": []}  # a hub may have no phases
        for metric, seconds in product(signs, sorted({min(_RECENT_SECONDS, lookback), lookback})):
            pods = f"last_over_time({metric}{{{','.join([*signs[metric], *matchers])}}}[{seconds}s])"
            query = f"count by (namespace, exported_namespace) ({pods})"
            if found := self._labels({"query": query, **when}, _PROBE_SECONDS):
                return frozenset(labels.get("exported_namespace") or labels.get("namespace", "") for labels in found)
        return frozenset()

    def _labels(self, parameters: dict[str, str], wait: float) -> list[dict[str, str]]:
        reply = self.ask(f"/api/v1/query?{urlencode(parameters)}", wait)
        try:
            return [dict(series["metric"]) for series in json.loads(reply.body)["data"]["result"]]
        except (ValueError, LookupError, TypeError):
            raise NotAQueryApiError(reply) from None


def _quoted(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)
