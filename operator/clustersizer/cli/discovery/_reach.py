"""From a Service, a Route or an Ingress to a query API that answers."""

import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from clustersizer.api import ClusterError, InputError
from clustersizer.cli.discovery._endpoint import GREETING_SECONDS, Endpoint, NotAQueryApiError
from clustersizer.cli.discovery._links import PortForward, PublicAddress, ServiceProxy
from clustersizer.cli.discovery._services import (
    Service,
    controller_of,
    prefix_in_arguments,
    prefix_of,
    ready_pods,
    wants_tls,
)
from clustersizer.cluster import Body, Cluster, Request
from clustersizer.demand import Connection

TENANT = "X-Scope-OrgID"
_ROUTE = "/apis/route.openshift.io/v1/namespaces/openshift-monitoring/routes/thanos-querier"
_ROUTE_TITLE = "the Route openshift-monitoring/thanos-querier"


@dataclass
class Outcome:
    """The endpoints that answer, and a line for each try that failed."""

    endpoints: list[Endpoint] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def reach_service(cluster: Cluster, service: Service, flags: Connection) -> Outcome:
    outcome, headers = Outcome(), _headers(service, flags)
    if not service.ports:
        return Outcome(failures=[f"{service}: it has no HTTP port"])
    try:
        pods, no_pods = ready_pods(cluster, service), "no pod is ready"
    except ClusterError as error:
        pods, no_pods = [], f"you may not `list` `pods` in {service.namespace}" if error.code == 403 else str(error)

    # The proxy picks a pod anew for each request, and one history must not be read from two stores.
    several_stores = service.product.stores_in_pod and len(pods) > 1
    servers: dict[str, Body | None] = {}
    for pod in pods if several_stores else pods[:1]:
        servers.setdefault(controller_of(pod), pod)
    # The API server keeps the Authorization header for itself, and shows no client certificate of ours.
    signs_in = flags.cert_file is not None or any(name.lower() == "authorization" for name in headers)
    may_proxy = len(servers) <= 1 and not signs_in

    def links(pod: Body | None) -> Iterator[ServiceProxy | PortForward]:
        for port in service.ports:
            proxy = [ServiceProxy(cluster, service, port, wants_tls(port))] if may_proxy else []
            forward = [PortForward(cluster, service, port, wants_tls(port), pod, flags)] if pod else []
            yield from forward if several_stores else proxy
            yield from proxy if several_stores else forward

    for server in servers.values() or [None]:
        for link in links(server):
            try:
                outcome.endpoints.append(_greet(link, server, headers))
                break
            except ClusterError as error:
                outcome.failures.append(f"{service}:{link.port['port']} through {link}: {error}")
    if not pods and not outcome.endpoints:
        outcome.failures.append(f"{service} through a port-forward: {no_pods}")
    return outcome


def _greet(link: ServiceProxy | PortForward, pod: Body | None, headers: dict[str, str]) -> Endpoint:
    """Find the scheme and the prefix under which the server answers."""
    service, refusals = link.service, []
    for prefix in _prefixes(link, pod, headers):
        title = f"{service.product.name} at {service}:{link.port['port']}{prefix}"
        endpoint = Endpoint(title, link, prefix, headers)
        try:
            endpoint.check_answers()
        except NotAQueryApiError as refusal:
            if refusal.wants_tls and not link.tls:
                return _greet(replace(link, tls=True), pod, headers)
            refusals.append(refusal)
        else:
            return endpoint
    raise next((refusal for refusal in refusals if refusal.code != 404), refusals[0])


def _prefixes(link: ServiceProxy | PortForward, pod: Body | None, headers: dict[str, str]) -> Iterator[str]:
    usual = link.service.product.prefix
    if link.service.prefix is not None:
        yield link.service.prefix
        return
    yield usual
    if pod and (configured := prefix_in_arguments(pod)):
        yield configured + usual
    # Prometheus and Thanos redirect their root to the prefix, or to a page under it.
    location = prefix_of(link.ask(Request("/", headers, GREETING_SECONDS)).location or "")
    if redirected := re.sub(r"^.*?/services/[^/]+/proxy|/(graph|query)$", "", location):
        yield redirected + usual


def _headers(service: Service | None, flags: Connection) -> dict[str, str]:
    headers = dict(flags.headers)
    if service and service.product.tenant and TENANT.lower() not in map(str.lower, headers):
        headers[TENANT] = service.product.tenant
    if token := _read(flags.bearer_token_file) if flags.bearer_token_file else flags.bearer_token:
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError("--prometheus-token: holds a space or a special character")
        headers["Authorization"] = f"Bearer {token}"
    elif flags.username:
        headers["Authorization"] = "Basic " + b64encode(f"{flags.username}:{flags.password or ''}".encode()).decode()
    return headers


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig", "replace").strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _trust(flags: Connection) -> str | bool:
    return not flags.insecure_skip_verify and (str(flags.ca_file) if flags.ca_file else True)


def reach_route(cluster: Cluster, flags: Connection) -> Outcome:
    """OpenShift's querier wants the user's token, which the API server's proxy does not pass on."""
    try:
        host = cluster.get(_ROUTE)["spec"].get("host")
    except ClusterError as error:
        # RBAC refuses before it looks, so a refusal does not show that this is OpenShift.
        if error.code == 403 and _serves_routes(cluster):
            return Outcome(failures=[f"{_ROUTE_TITLE}: you may not `get` `routes` in openshift-monitoring"])
        return Outcome()
    if cluster.impersonates:
        return Outcome(failures=[f"{_ROUTE_TITLE}: it would see your own token, and not the kubeconfig's `as`"])
    trusted = [_trust(flags)]
    if trusted == [True] and cluster.ca_file:  # the installer's kubeconfig also holds the router's CA
        trusted.append(cluster.ca_file)
    outcome = Outcome()
    for verify in trusted if host else ():
        link = PublicAddress(f"https://{host}", verify, token_of=cluster)
        _try(Endpoint(f"Thanos at {_ROUTE_TITLE}", link, headers=flags.headers), outcome)
        if outcome.endpoints:
            break
    outcome.failures = outcome.failures[-1:]
    return outcome


def _serves_routes(cluster: Cluster) -> bool:
    with suppress(ClusterError):
        return bool(cluster.get("/apis/route.openshift.io/v1"))
    return False


def reach_ingresses(cluster: Cluster, service: Service, flags: Connection) -> Outcome:
    """The Ingresses that lead to a Service. They are sent none of the kubeconfig's credentials."""
    try:
        ingresses = list(cluster.items(f"/apis/networking.k8s.io/v1/namespaces/{service.namespace}/ingresses"))
    except ClusterError as error:
        cause = f"you may not `list` `ingresses` in {service.namespace}" if error.code == 403 else error
        return Outcome(failures=[f"{service} through an Ingress: {cause}"])
    outcome = Outcome()
    for ingress in ingresses:
        title = f"{service.product.name} at the Ingress {service.namespace}/{ingress['metadata']['name']}"
        for url, path in _addresses(ingress, service):
            usual = service.product.prefix
            for prefix in dict.fromkeys([path + usual, usual or path]):
                _try(Endpoint(title, PublicAddress(url, _trust(flags)), prefix, _headers(service, flags)), outcome)
                if outcome.endpoints:
                    return outcome
    return outcome


def _addresses(ingress: Body, service: Service) -> Iterator[tuple[str, str]]:
    secured = {host for entry in ingress["spec"].get("tls") or () for host in entry.get("hosts") or ()}
    for rule in ingress["spec"].get("rules") or ():
        host = rule.get("host", "*")
        # A load balancer may end TLS with a certificate that the Ingress does not name.
        schemes = ["https"] if host in secured else ["https", "http"]
        for route in rule.get("http", {}).get("paths") or ():
            if "*" not in host and route["backend"].get("service", {}).get("name") == service.name:
                literal = route.get("path", "").partition("(")[0]  # of a pattern such as /prometheus(/|$)(.*)
                yield from ((f"{scheme}://{host}", prefix_of(literal)) for scheme in schemes)


def _try(endpoint: Endpoint, outcome: Outcome) -> None:
    try:
        endpoint.check_answers()
    except ClusterError as error:
        outcome.failures.append(f"{endpoint.title} through {endpoint.link}: {error}")
    else:
        outcome.endpoints.append(endpoint)
