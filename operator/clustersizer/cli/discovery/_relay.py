"""An ordinary Connection to an endpoint, by way of a short-lived server on loopback.

The relay acts with the user's rights in the cluster. So it passes on only reads of the query API, only to
the one endpoint, and only for a caller that shows a random token.
"""

import os
import re
import secrets
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from clustersizer.api import ClusterError, PrometheusError
from clustersizer.cli.discovery._endpoint import Endpoint
from clustersizer.cluster import NoReplyInTimeError, Reply
from clustersizer.demand import Connection

_HOST = "127.0.0.1"
_QUERY_API = re.compile(r"/api/v1/(query|query_range|series|labels|label/\w+/values)(\?[!-~]*)?", re.ASCII)
_QUERY_SECONDS = 115  # just under a Connection's timeout
_LONGEST_FORM = 2**20
_POLL_SECONDS = 0.05
_NO_PROXY = "no_proxy"  # this spelling wins over the upper-case one


class _Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__((_HOST, 0), _Handler)
        self.endpoint, self.token = endpoint, secrets.token_urlsafe(32)
        self.failure: str | None = None  # why the latest request did not get through

    def answer(self, target: str, authorization: str, form: bytes | None) -> Reply:
        if not secrets.compare_digest(authorization.encode(), f"Bearer {self.token}".encode()):
            return Reply(HTTPStatus.UNAUTHORIZED, b"")
        if not _QUERY_API.fullmatch(target):
            return Reply(HTTPStatus.NOT_FOUND, b"")
        try:
            reply = self.endpoint.ask(target, _QUERY_SECONDS, form)
        except ClusterError as error:
            self.failure = str(error)
            if form is not None and error.code in (HTTPStatus.FORBIDDEN, HTTPStatus.METHOD_NOT_ALLOWED):
                return Reply(error.code, b"")  # the caller then tries a GET
            slow = isinstance(error, NoReplyInTimeError)
            return Reply(HTTPStatus.GATEWAY_TIMEOUT if slow else HTTPStatus.BAD_GATEWAY, b"")
        if reply.status != HTTPStatus.REQUEST_URI_TOO_LONG:  # or it still matters why a POST failed
            self.failure = None
        return reply


class _Handler(BaseHTTPRequestHandler):
    server: _Relay

    def do_GET(self) -> None:
        self._pass_on(None)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if length.isdecimal() and float(length) <= _LONGEST_FORM:
            self._pass_on(self.rfile.read(int(length)))
        else:
            self.send_error(HTTPStatus.BAD_REQUEST)

    def _pass_on(self, form: bytes | None) -> None:
        reply = self.server.answer(self.path, self.headers.get("Authorization", ""), form)
        self.send_response(reply.status)
        self.send_header("Content-Length", str(len(reply.body)))
        self.end_headers()
        self.wfile.write(reply.body)

    def handle(self) -> None:
        with suppress(ConnectionError):  # the caller gave up
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def relayed(endpoint: Endpoint) -> Iterator[Connection]:
    """Errors that are raised inside name the endpoint, and not the relay."""
    with _Relay(endpoint) as relay, _bypassing_http_proxies():
        threading.Thread(target=relay.serve_forever, args=(_POLL_SECONDS,), daemon=True).start()
        address = f"{_HOST}:{relay.server_address[1]}"
        try:
            yield Connection.model_validate({"url": f"http://{address}", "bearerToken": relay.token})
        except PrometheusError as error:
            message = re.sub(rf"(Prometheus .*? at )?{re.escape(address)}", lambda _: endpoint.title, str(error))
            cause = f" (through {endpoint.link}: {relay.failure})" if relay.failure else ""
            raise PrometheusError(message + cause) from None
        finally:
            relay.shutdown()


@contextmanager
def _bypassing_http_proxies() -> Iterator[None]:
    """With $HTTP_PROXY set, requests would send the relay's traffic there."""
    before = os.environ.get(_NO_PROXY)
    exempt = before or os.environ.get(_NO_PROXY.upper())
    os.environ[_NO_PROXY] = exempt if exempt == "*" else ",".join(filter(None, [exempt, _HOST]))
    try:
        yield
    finally:
        del os.environ[_NO_PROXY]
        if before is not None:
            os.environ[_NO_PROXY] = before
