"""The ways to send a request to a server of the cluster. Each raises ClusterError if it does not get there."""

import ssl
import warnings
from dataclasses import dataclass
from typing import Protocol

import requests
import urllib3

from clustersizer.api import ClusterError
from clustersizer.cli.discovery._services import Service, pod_port
from clustersizer.cluster import Body, Cluster, NoReplyInTimeError, Reply, Request
from clustersizer.demand import Connection

_CONNECT_SECONDS = 5


class Link(Protocol):
    def ask(self, request: Request) -> Reply: ...


@dataclass(frozen=True)
class ServiceProxy:
    cluster: Cluster
    service: Service
    port: Body
    tls: bool

    def __str__(self) -> str:
        return "the API server's proxy"

    def ask(self, request: Request) -> Reply:
        address = f"{'https:' if self.tls else ''}{self.service.name}:{self.port['port']}"
        try:
            return self.cluster.ask_by_proxy(self.service.namespace, address, request)
        except ClusterError as error:
            if error.code == 403:
                verb = "get" if request.form is None else "create"
                raise ClusterError(f"you may not `{verb}` `services/proxy` in {self.service.namespace}", 403) from None
            raise


@dataclass(frozen=True)
class PortForward:
    cluster: Cluster
    service: Service
    port: Body
    tls: bool
    pod: Body
    flags: Connection

    def __str__(self) -> str:
        return f"a port-forward to the pod {self.pod['metadata']['name']}"

    def ask(self, request: Request) -> Reply:
        namespace = self.service.namespace
        try:
            return self.cluster.ask_by_port_forward(
                namespace,
                self.pod["metadata"]["name"],
                pod_port(self.pod, self.port),
                request,
                host=f"{self.service.name}.{namespace}.svc",
                tls=self._tls_context() if self.tls else None,
            )
        except ClusterError as error:
            if error.code == 403:
                raise ClusterError(f"you may not `get` and `create` `pods/portforward` in {namespace}", 403) from None
            raise

    def _tls_context(self) -> ssl.SSLContext:
        """The API server vouches for the pod, so its certificate is checked only against a CA that was given."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        try:
            if self.flags.ca_file and not self.flags.insecure_skip_verify:
                context.load_verify_locations(self.flags.ca_file)
            else:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            if self.flags.cert_file:
                context.load_cert_chain(self.flags.cert_file, self.flags.key_file)
        except OSError as error:
            raise ClusterError(f"a certificate or key file cannot be loaded: {error.strerror}") from None
        return context


@dataclass(frozen=True)
class PublicAddress:
    """A Route or an Ingress."""

    url: str
    verify: str | bool
    token_of: Cluster | None = None  # only ever for OpenShift's own Route

    def __str__(self) -> str:
        return self.url

    def ask(self, request: Request) -> Reply:
        def sign(prepared: requests.PreparedRequest) -> requests.PreparedRequest:
            if self.token_of is not None:
                authorization = self.token_of.authorization() or ""
                if not authorization.lower().startswith("bearer "):
                    raise ClusterError("it takes a token, and the kubeconfig has none; run `oc login`")
                prepared.headers["Authorization"] = authorization
            return prepared

        if not self.verify:
            warnings.simplefilter("ignore", urllib3.exceptions.InsecureRequestWarning)
        try:
            response = requests.request(
                request.method,
                self.url + request.target,
                data=request.form,
                headers=request.all_headers,
                auth=sign,
                verify=self.verify,
                timeout=(_CONNECT_SECONDS, request.wait),
                allow_redirects=False,
            )
        except requests.exceptions.SSLError:
            raise ClusterError("its certificate is not trusted; give --prometheus-ca-file") from None
        except requests.exceptions.ReadTimeout:
            raise NoReplyInTimeError(request.wait) from None
        except (OSError, ValueError):
            raise ClusterError("the connection failed") from None
        if self.token_of is not None and response.status_code in (401, 403):
            raise ClusterError("it refused the token; you need the cluster role cluster-monitoring-view", 403)
        return Reply(response.status_code, response.content, response.headers.get("Location"))
