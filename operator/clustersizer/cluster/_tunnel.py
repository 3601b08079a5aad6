"""One HTTP request through a port-forward.

The Kubernetes client has a port-forward too, but it waits for ever, follows redirects with the credentials,
and drops the end of a reply if the other side closes first.
"""

import gzip
import http.client
import io
import json
import ssl
import zlib
from contextlib import closing
from http import HTTPStatus
from typing import Any

import urllib3
import websocket
from kubernetes.stream.ws_client import get_websocket_url
from urllib3.util.ssltransport import SSLTransport

from clustersizer.api import ClusterError
from clustersizer.cluster._kubeconfig import Headers
from clustersizer.cluster._messages import NoReplyInTimeError, Reply, Request
from clustersizer.cluster._throttling import ThrottledError

_PROTOCOL = "v4.channel.k8s.io"
_DATA, _ERROR = b"\0", b"\1"  # a message's first byte is its channel
_HANDSHAKE_SECONDS = 15


class Tunnel:
    """A port of a pod, with the methods of a socket that HTTP and TLS need."""

    def __init__(self, pools: urllib3.PoolManager, url: str, headers: Headers) -> None:
        self._socket, self._unread = websocket.WebSocket(), b""
        self._greeted: set[bytes] = set()
        try:
            self._socket.connect(  # type: ignore[no-untyped-call]
                get_websocket_url(url),
                socket=_connect(pools, url),
                header=[f"{name}: {value}" for name, value in headers],
                subprotocols=[_PROTOCOL],
                redirect_limit=0,
            )
        except websocket.WebSocketBadStatusException as error:
            if error.status_code == HTTPStatus.TOO_MANY_REQUESTS:
                raise ThrottledError((error.resp_headers or {}).get("retry-after")) from None
            raise ClusterError(_refusal(error), error.status_code) from None
        except (
            websocket.WebSocketException,
            urllib3.exceptions.HTTPError,
            http.client.HTTPException,
            OSError,
            ValueError,
        ):
            raise ClusterError("the API server did not open the connection") from None

    def close(self) -> None:
        self._socket.shutdown()  # type: ignore[no-untyped-call]

    def sendall(self, data: bytes) -> None:
        if data:  # TLS flushes after each read, when the other side may have closed
            self._socket.send_binary(_DATA + data)

    def recv(self, size: int) -> bytes:
        while not self._unread and self._read_message():
            pass
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def _read_message(self) -> bool:
        """False once the other side has closed."""
        try:
            opcode, message = self._socket.recv_data()
        except websocket.WebSocketConnectionClosedException:
            return False
        if opcode == websocket.ABNF.OPCODE_CLOSE:
            return False
        channel, payload = message[:1], message[1:]
        if channel not in self._greeted:  # each channel begins with the port's number
            self._greeted.add(channel)
        elif channel == _ERROR:
            raise ClusterError(payload.decode(errors="replace")[:300])
        else:
            self._unread += payload
        return True

    def ask(self, host: str, request: Request, tls: ssl.SSLContext | None) -> Reply:
        self._socket.settimeout(request.wait)
        try:
            with closing(self):
                while _DATA not in self._greeted and self._read_message():  # until then, no one may be reading
                    pass
                stream = SSLTransport(self, tls, host) if tls else self  # type: ignore[arg-type]
                connection = http.client.HTTPConnection(host)
                connection.sock = _HttpSocket(stream)
                # A forwarder may keep its end open, and Prometheus accepts only so many connections.
                headers = {"Connection": "close", **request.all_headers}
                connection.request(request.method, request.target, request.form, headers)
                response = connection.getresponse()
                body = response.read()
            if response.getheader("Content-Encoding") == "gzip":
                body = gzip.decompress(body)
        except (websocket.WebSocketTimeoutException, TimeoutError):
            raise NoReplyInTimeError(request.wait) from None
        except ssl.SSLError:
            raise ClusterError("the TLS handshake with the pod failed") from None
        except (websocket.WebSocketException, http.client.HTTPException, OSError, EOFError, zlib.error):
            raise ClusterError("the connection closed without a whole HTTP answer") from None
        return Reply(response.status, body, response.getheader("Location"))


class _HttpSocket(io.RawIOBase):
    """What http.client asks of a socket. Closing is left to the tunnel."""

    def __init__(self, stream: Tunnel | SSLTransport) -> None:
        self._stream = stream

    def sendall(self, data: bytes) -> None:
        self._stream.sendall(data)

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(_HttpSocket(self._stream))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data: Any = self._stream.recv(len(buffer)) or b""
        buffer[: len(data)] = data
        return len(data)


def _connect(pools: urllib3.PoolManager, url: str) -> Any:
    """A socket to the API server, with the proxy and the certificates of any other request."""
    connection: Any = pools.connection_from_url(url)._new_conn()
    connection.timeout = _HANDSHAKE_SECONDS
    if isinstance(pools, urllib3.ProxyManager) and pools.proxy:
        server = urllib3.util.parse_url(url)
        port = server.port or urllib3.connection.port_by_scheme[server.scheme or "http"]
        connection.set_tunnel(server.host, port, pools.proxy_headers, pools.proxy.scheme)
    connection.connect()
    return connection.sock


def _refusal(error: websocket.WebSocketBadStatusException) -> str:
    try:
        return str(json.loads(error.resp_body or b"")["message"])[:300]
    except (ValueError, LookupError, TypeError):
        return f"the API server answered HTTP {error.status_code}"
