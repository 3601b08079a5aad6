"""Long queries, throttling, impersonation and proxies, on each way into the cluster."""

import base64
import select
import socket
import subprocess
import sys
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler
from types import SimpleNamespace

import pytest

from clustersizer.cluster import _throttling as throttling
from tests.bed.loopback import LoopbackServer
from tests.bed.proxy import MANY_NAMESPACES, Gateway, short_urls_only
from tests.bed.tools import free_port
from tests.cli.stand_in import TOKEN, with_tls

STACK = {"app": "kube-prometheus-stack-prometheus"}
USER = {"token": TOKEN}


def peak(run):
    return run.data["status"]["demand"]["peak"]["cpu"]


@pytest.fixture
def gateway(store):
    with Gateway(store.url) as started:
        yield started


@pytest.fixture(params=["/proxy/", "/portforward"])
def way(request, cluster, gateway):
    """Opens one way to the store, and is a part of its requests' paths."""
    cluster.serve("stack", STACK, gateway.url if request.param == "/proxy/" else lambda: 403)
    cluster.run_pod("stack-0", "stack", gateway.url if request.param == "/portforward" else None)
    return request.param


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(throttling, "time", SimpleNamespace(sleep=taken.append))
    return taken


def test_a_long_query_is_posted(size, way, gateway):
    gateway.intercept = short_urls_only
    assert peak(size(namespaces=MANY_NAMESPACES)) == "5"


def test_a_long_query_is_posted_to_a_route(size, cluster, store, stack):
    router = stack.enter_context(with_tls(Gateway(store.url, short_urls_only)))
    cluster.route = {"spec": {"host": f"127.0.0.1:{router.server_port}"}}
    assert peak(size(namespaces=MANY_NAMESPACES)) == "5"


def test_a_role_that_may_only_get_is_enough_unless_urls_are_limited(size, cluster, gateway):
    cluster.serve("stack", STACK, gateway.url)
    forbidden = 403, b'{"kind": "Status", "message": "forbidden"}'
    cluster.intercept = lambda request: forbidden if request.command == "POST" else None
    assert peak(size(namespaces=MANY_NAMESPACES)) == "5"
    gateway.intercept = short_urls_only
    error = size(namespaces=MANY_NAMESPACES).err.splitlines()[-1]
    assert "neither in a URL nor by POST" in error
    assert "you may not `create` `services/proxy` in monitoring" in error


def test_a_throttled_request_is_sent_again(size, cluster, way, pauses):
    waits = {"/deployments": "2", way: "3"}

    def throttle(request):
        part = next((part for part in waits if part in request.path), None)
        return part and (429, b"Too many requests", {"Retry-After": waits.pop(part)})

    cluster.intercept = throttle
    assert peak(size()) == "5"
    assert sorted(pauses) == [2, 3]


@pytest.mark.parametrize(("retry_after", "pause"), [("3600", 10), ("-1", 1), ("soon", 1), ("", 1)])
def test_the_waiting_is_bounded(cli, cluster, pauses, retry_after, pause):
    cluster.intercept = lambda _: (429, b"", {"Retry-After": retry_after})
    run = cli("init")
    assert (run.code, run.err, pauses) == (1, "error: too many requests (HTTP 429); try again later\n", [pause] * 6)


def test_every_request_is_impersonated(size, cluster, way):
    seen = []
    cluster.intercept = lambda request: seen.append((request.path, request.headers))
    cluster.sign_in_with(USER | {"as": "jo", "as-uid": "7", "as-groups": ["a", "b"], "as-user-extra": {"x/y": ["z"]}})
    assert peak(size()) == "5"
    assert any(way in path for path, _ in seen)
    wanted = {"User": ["jo"], "Uid": ["7"], "Group": ["a", "b"], "Extra-x%2Fy": ["z"]}
    for _, headers in seen:
        assert {name: headers.get_all(f"Impersonate-{name}") for name in wanted} == wanted


def test_what_cannot_impersonate_is_not_tried(size, cli, cluster, store, stack):
    router = stack.enter_context(with_tls(Gateway(store.url)))
    cluster.route = {"spec": {"host": f"127.0.0.1:{router.server_port}"}}
    cluster.sign_in_with(USER | {"as": "jo"})
    assert "it would see your own token, and not the kubeconfig's `as`" in size().err
    assert not router.seen
    assert "cannot watch plans as another user" in cli("operator").err


@pytest.mark.parametrize(
    ("user", "proxy", "message"),
    [
        ({"as-groups": ["a"]}, None, "need `as`"),
        ({"as": "jo", "as-groups": "a"}, None, "lists of them"),
        ({"as": "jo\nsecret"}, None, "take a string"),
        ({"as": "jo", "as-user-extra": ["secret"]}, None, "malformed"),
        ({}, "ftp://me:secret@127.0.0.1:1", "is no http, https or socks5 URL"),
        ({}, "http://me:secret@127.0.0.1:port", "is no http, https or socks5 URL"),
        ({}, 7, "malformed"),
    ],
)
def test_a_bad_kubeconfig_is_one_line(cli, cluster, user, proxy, message):
    cluster.sign_in_with(USER | user, proxy and {"proxy-url": proxy})
    run = cli("init")
    (line,) = run.err.splitlines()
    assert (run.code, message in line, "secret" in line, cluster.seen) == (1, True, False, []), line


def test_a_misplaced_token_is_not_repeated(cli, cluster):
    cluster.kubeconfig.write_text(cluster.kubeconfig.read_text().replace("  user:\n    token", "  token"))
    run = cli("init")
    assert ("Expected key user" in run.err, TOKEN in run.err) == (True, False)


def splice(handler, port):
    """Whatever host was asked for, the server is on loopback."""
    with socket.create_connection(("127.0.0.1", port)) as server:
        handler.server.sources.add(server.getsockname())
        client = handler.connection
        while True:
            buffered = hasattr(client, "pending") and client.pending()
            source = client if buffered else select.select([client, server], [], [])[0][0]
            if not (data := source.recv(65536)):
                return
            (server if source is client else client).sendall(data)


class Connect(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        host, _, port = self.path.rpartition(":")
        self.server.seen.add((host, base64.b64decode(self.headers["Proxy-Authorization"].split()[1]).decode()))
        self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        splice(self, int(port))

    def log_message(self, *_):
        pass


class Socks(StreamRequestHandler):
    """SOCKS 5, for a user with a password who asks for a host by its name."""

    def handle(self):
        self._field(after=1)
        self.wfile.write(b"\5\2")
        login = self._field(after=1) + b":" + self._field()
        self.wfile.write(b"\1\0")
        self.server.seen.add((self._field(after=4).decode(), login.decode()))
        port = int.from_bytes(self.rfile.read(2))
        self.wfile.write(b"\5\0\0\1" + bytes(6))
        splice(self, port)

    def _field(self, after=0):
        return self.rfile.read(self.rfile.read(after + 1)[-1])


@pytest.mark.parametrize(("scheme", "handler"), [("http", Connect), ("https", Connect), ("socks5", Socks)])
def test_the_cluster_is_reached_through_its_proxy_url(size, cluster, way, stack, monkeypatch, scheme, handler):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1,localhost")
    proxy = LoopbackServer(handler)
    proxy.seen, proxy.sources = set(), set()
    stack.enter_context(with_tls(proxy) if scheme == "https" else proxy)
    passed = []
    cluster.intercept = lambda request: passed.append(request.client_address)
    behind = {"server": f"https://localhost:{cluster.server_port}", "tls-server-name": "127.0.0.1"}
    cluster.sign_in_with(USER, behind | {"proxy-url": f"{scheme}://me:p%40ss@127.0.0.1:{proxy.server_port}"})
    assert peak(size()) == "5"
    assert proxy.seen == {("localhost", "me:p@ss")}
    assert set(passed) <= proxy.sources


def test_a_proxy_that_is_down_is_named(cli, cluster):
    cluster.sign_in_with(USER, {"proxy-url": f"http://me:secret@127.0.0.1:{free_port()}"})
    assert cli("init").err == f"error: cannot reach the Kubernetes API server at {cluster.url} through the proxy\n"


def test_socks_without_its_library_is_one_line(cli, cluster, monkeypatch, recwarn):
    monkeypatch.setitem(sys.modules, "socks", None)
    monkeypatch.delitem(sys.modules, "urllib3.contrib.socks", raising=False)
    cluster.sign_in_with(USER, {"proxy-url": f"socks5://127.0.0.1:{free_port()}"})
    (line,) = cli("init").err.splitlines()
    assert "a SOCKS proxy needs PySocks" in line
    assert not [warning for warning in recwarn if "SOCKS" in str(warning.message)]


def test_the_operator_says_that_its_watch_uses_no_proxy(cluster):
    cluster.sign_in_with(USER, {"proxy-url": f"http://127.0.0.1:{free_port()}"})
    done = subprocess.run(
        [sys.executable, "-m", "clustersizer", "operator"], capture_output=True, text=True, timeout=60
    )
    assert "warning: the operator cannot watch plans through a proxy" in done.stderr
