"""Requests to the API server, with the kubeconfig's or the pod's credentials."""

import json
import ssl
import threading
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlencode

import urllib3

from clustersizer.api import API_VERSION, KIND, PLURAL, ClusterError, now
from clustersizer.cluster._kubeconfig import Headers, load_access
from clustersizer.cluster._messages import NoReplyInTimeError, Reply, Request
from clustersizer.cluster._throttling import ThrottledError, patiently

Body = dict[str, Any]
PLANS = f"/apis/{API_VERSION}/{PLURAL}"
_CONNECT_SECONDS, _READ_SECONDS = 5, 30


def _status_message(body: bytes) -> str | None:
    """The API server's own words, if the body is from it and not from a server behind it."""
    try:
        status = json.loads(body)
        return str(status["message"])[:300] if status["kind"] == "Status" else None
    except (ValueError, LookupError, TypeError):
        return None


class Cluster:
    def __init__(self, kubeconfig: str | None = None, context: str | None = None) -> None:
        """Connect as the pod's service account if there is one, and else by the kubeconfig."""
        self._access = load_access(kubeconfig, context)
        self._settings, self._refreshing = self._access.settings, threading.Lock()
        self.address = str(self._settings.host)

    @property
    def impersonates(self) -> bool:
        return bool(self._access.impersonation)

    @property
    def is_proxied(self) -> bool:
        return type(self._access.pools) is not urllib3.PoolManager

    @property
    def ca_file(self) -> str | None:
        """The certificates that the kubeconfig trusts."""
        return str(self._settings.ssl_ca_cert) if self._settings.ssl_ca_cert else None

    def authorization(self) -> str | None:
        """The Authorization header, renewed if it has expired. A client certificate needs none."""
        with self._refreshing:
            header = self._settings.auth_settings().get("BearerToken", {}).get("value")
        return str(header).strip() if header else None

    def get(self, path: str) -> Body:
        return self._request("GET", path)

    def ask_by_proxy(self, namespace: str, service: str, request: Request) -> Reply:
        """Ask `service`, written [https:]NAME:PORT, through the API server."""
        path = f"/api/v1/namespaces/{namespace}/services/{service}/proxy{request.target}"
        response = self._send(request.method, path, request.all_headers, request.form, request.wait)
        if response.status >= 400 and (refusal := _status_message(response.data)):
            raise ClusterError(refusal, response.status)
        return Reply(response.status, response.data, response.headers.get("Location"))

    def ask_by_port_forward(
        self, namespace: str, pod: str, port: int, request: Request, *, host: str, tls: ssl.SSLContext | None
    ) -> Reply:
        """Ask a pod, as `host`. It sees the request's headers, and none of the kubeconfig's credentials."""
        from clustersizer.cluster._tunnel import Tunnel  # the operator never needs it

        url = f"{self.address}/api/v1/namespaces/{namespace}/pods/{pod}/portforward?ports={port}"
        tunnel = patiently(lambda: Tunnel(self._access.pools, url, self._identity()))
        return tunnel.ask(host, request, tls)

    def check_reachable(self) -> None:
        self._request("GET", "/apis")

    def plan(self, name: str) -> Body:
        return self._request("GET", f"{PLANS}/{quote(name, safe='')}")

    def check_plans_are_served(self) -> None:
        try:
            self._request("GET", PLANS, query={"limit": 1})
        except ClusterError as error:
            if error.code == 404:
                raise ClusterError("the ClusterSizingPlan CRD is not installed; apply crds/ or the chart") from None
            raise

    def items(self, path: str, selector: str | None = None) -> Iterator[Body]:
        """Every object of a collection, fetched a page at a time."""
        query: dict[str, object] = {"limit": 250}
        if selector:
            query["labelSelector"] = selector
        while True:
            page = self._request("GET", path, query=query)
            yield from page.get("items") or ()
            if not (token := page["metadata"].get("continue")):
                return
            query["continue"] = token

    def replace_status(self, metadata: Body, status: Body) -> None:
        """Write the whole status, unless the plan was replaced or its spec edited since `metadata`."""
        guards = [{"op": "test", "path": f"/metadata/{key}", "value": metadata[key]} for key in ("uid", "generation")]
        patch = [*guards, {"op": "add", "path": "/status", "value": status}]
        self._request("PATCH", f"{PLANS}/{metadata['name']}/status", patch, "application/json-patch+json")

    def record_event(self, metadata: Body, reason: str, message: str, *, warning: bool) -> None:
        time = f"{now():%Y-%m-%dT%H:%M:%SZ}"
        event = {
            "metadata": {"generateName": f"{metadata['name'][:200]}-"},
            "involvedObject": {
                "apiVersion": API_VERSION,
                "kind": KIND,
                "name": metadata["name"],
                "uid": metadata["uid"],
            },
            "type": "Warning" if warning else "Normal",
            "reason": reason,
            "message": message[:1024],
            "source": {"component": "clustersizer"},
            "firstTimestamp": time,
            "lastTimestamp": time,
            "count": 1,
        }
        # Events about cluster-scoped objects live in the default namespace.
        self._request("POST", "/api/v1/namespaces/default/events", event)

    def _request(
        self,
        method: str,
        path: str,
        body: object = None,
        content_type: str = "application/json",
        query: dict[str, object] | None = None,
    ) -> Body:
        target = f"{path}?{urlencode(query)}" if query else path
        headers = {"Accept": "application/json", "Content-Type": content_type}
        try:
            response = self._send(method, target, headers, None if body is None else json.dumps(body).encode())
        except NoReplyInTimeError:
            raise self._unreachable() from None
        try:
            reply: Body = {**json.loads(response.data)}
        except (ValueError, TypeError):
            raise ClusterError(f"the API server answered HTTP {response.status} for {path}", response.status) from None
        if response.status >= 300:
            raise ClusterError(str(reply.get("message", f"HTTP {response.status}"))[:500], response.status)
        return reply

    def _send(
        self, method: str, target: str, headers: Mapping[str, str], body: bytes | None, wait: float = _READ_SECONDS
    ) -> urllib3.BaseHTTPResponse:
        timeout = urllib3.Timeout(connect=_CONNECT_SECONDS, read=wait)

        def attempt() -> urllib3.BaseHTTPResponse:
            # http.client writes Latin-1, and the server reads UTF-8.
            identity = [(name, value.encode().decode("latin-1")) for name, value in self._identity()]
            sent = urllib3.HTTPHeaderDict(headers)
            sent.extend(identity)
            response = self._access.pools.request(
                method, self.address + target, body, headers=sent, timeout=timeout, redirect=False, retries=False
            )
            if response.status == HTTPStatus.TOO_MANY_REQUESTS:
                raise ThrottledError(response.headers.get("Retry-After"))
            return response

        try:
            return patiently(attempt)
        except urllib3.exceptions.ReadTimeoutError:
            raise NoReplyInTimeError(wait) from None
        except (urllib3.exceptions.HTTPError, OSError, ValueError):
            raise self._unreachable() from None

    def _identity(self) -> Headers:
        authorization = self.authorization()
        return [*([("Authorization", authorization)] if authorization else []), *self._access.impersonation]

    def _unreachable(self) -> ClusterError:
        through = " through the proxy" * self.is_proxied
        return ClusterError(f"cannot reach the Kubernetes API server at {self.address}{through}")
