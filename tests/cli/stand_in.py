"""An API server in miniature, whose proxy and port-forwards lead to servers on loopback, as no real one's will."""

import base64
import hashlib
import json
import re
import select
import socket
import ssl
import struct
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, urlsplit

import requests
import trustme
import websocket
import yaml

from tests.bed.loopback import LoopbackServer

TOKEN = "the-users-token"
NODE = {"metadata": {"name": "one"}, "status": {"capacity": {"cpu": "8", "memory": "32Gi", "pods": "110"}}}
AUTHORITY = trustme.CA()
_WEBSOCKET_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"


def with_tls(server):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    AUTHORITY.issue_cert("127.0.0.1").configure_cert(context)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.url = f"https://127.0.0.1:{server.server_port}"
    return server


def service(name, labels, ports=({"name": "web", "port": 9090},), namespace="monitoring"):
    metadata = {"name": name, "namespace": namespace, "labels": labels}
    spec = {"ports": list(ports), "selector": {"serves": name}}
    return {"apiVersion": "v1", "kind": "Service", "metadata": metadata, "spec": spec}


def pod(name, serves, owner="server", arguments=(), namespace="monitoring"):
    container = {"name": "main", "image": "x", "args": list(arguments)}
    container["ports"] = [{"name": "web", "containerPort": 9090}]
    owners = [{"apiVersion": "apps/v1", "kind": "StatefulSet", "name": owner, "uid": owner}]
    return {
        "metadata": {"name": name, "namespace": namespace, "labels": {"serves": serves}, "ownerReferences": owners},
        "spec": {"containers": [container]},
        "status": {"conditions": [{"type": "Ready", "status": "True"}]},
    }


class StandIn(LoopbackServer):
    def __init__(self, folder):
        super().__init__(_Handler)
        with_tls(self)
        self.objects = {"nodes": [NODE], "services": [], "pods": [], "ingresses": []}
        self.route = None
        self.proxied = {}  # by "name:port": a server's origin, or a function that returns a status
        self.forwarded = {}  # by "pod:port": a server's URL
        self.tokens, self.seen = {TOKEN}, []
        self.intercept = lambda request: None  # may return a status, a body and headers
        self.kubeconfig = folder / "kubeconfig"
        self.sign_in_with({"token": TOKEN})

    def sign_in_with(self, user, cluster=None):
        authority = base64.b64encode(AUTHORITY.cert_pem.bytes()).decode()
        cluster = {"server": self.url, "certificate-authority-data": authority, **(cluster or {})}
        config = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "me", "user": user}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "me"}}],
            "current-context": "test",
        }
        self.kubeconfig.write_text(yaml.safe_dump(config))

    def serve(self, name, labels, upstream, port=9090, **more):
        self.objects["services"].append(service(name, labels, **{"ports": [{"name": "web", "port": port}], **more}))
        self.proxied[f"{name}:{port}"] = upstream

    def run_pod(self, name, serves, upstream, **more):
        self.objects["pods"].append(pod(name, serves, **more))
        self.forwarded[f"{name}:9090"] = upstream


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        self.server.seen.append(self.path)
        url = urlsplit(self.path)
        query = {name: value for name, (value, *_) in parse_qs(url.query).items()}
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if answer := self.server.intercept(self):
            self._send(*answer)
        elif self.headers.get("Authorization", "").removeprefix("Bearer ") not in self.server.tokens:
            self._refuse(401, "Unauthorized")
        elif found := re.fullmatch(r"(.*/services/([^/]+)/proxy)(/.*)", self.path):
            self._proxy(*found.groups())
        elif found := re.fullmatch(r".*/pods/([^/]+)/portforward", url.path):
            self._forward(found[1], int(query["ports"]))
        elif url.path.endswith("/routes/thanos-querier"):
            self._send(200, json.dumps(self.server.route).encode()) if self.server.route else self._refuse(404, "none")
        elif found := re.fullmatch(r".*/services/([^/]+)", url.path):
            named = [item for item in self.server.objects["services"] if item["metadata"]["name"] == found[1]]
            self._send(200, json.dumps(named[0]).encode()) if named else self._refuse(404, "not found")
        else:
            items = self.server.objects.get(url.path.rpartition("/")[2], [])
            if selector := query.get("labelSelector"):
                items = [item for item in items if f"serves={item['metadata']['labels']['serves']}" == selector]
            self._send(200, json.dumps({"metadata": {}, "items": items}).encode())

    do_POST = do_GET

    def _proxy(self, base, address, target):
        upstream = self.server.proxied.get(address, lambda: 503)
        if callable(upstream):
            return self._refuse(upstream(), "no endpoints available")
        headers = {name: value for name, value in self.headers.items() if name.lower() != "authorization"}
        url = upstream + target
        reply = requests.request(self.command, url, data=self.body, headers=headers, timeout=30, allow_redirects=False)
        location = {"Location": base + urlsplit(reply.headers["Location"]).path} if reply.is_redirect else {}
        return self._send(reply.status_code, reply.content, location)

    def _forward(self, name, port):
        accept = hashlib.sha1((self.headers["Sec-WebSocket-Key"] + _WEBSOCKET_GUID).encode()).digest()
        upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Protocol": "v4.channel.k8s.io"}
        self._send(101, b"", upgrade | {"Sec-WebSocket-Accept": base64.b64encode(accept).decode()})
        self.close_connection = True
        for channel in (b"\0", b"\1"):
            self._message(channel + struct.pack("<H", port))
        upstream = self.server.forwarded.get(f"{name}:{port}")
        if upstream is None:
            return self._message(b"\1error forwarding port: connection refused")
        frames = websocket.frame_buffer(self._receive, skip_utf8_validation=True)
        with socket.create_connection(("127.0.0.1", urlsplit(upstream).port)) as inner:
            while True:
                if self.connection.pending() or inner not in select.select([self.connection, inner], [], [])[0]:
                    inner.sendall(frames.recv_frame().data[1:])
                elif data := inner.recv(4096):
                    self._message(b"\0" + data)
                else:
                    return None

    def _receive(self, size):
        if data := self.connection.recv(size):
            return data
        raise ConnectionResetError

    def _message(self, data):
        self.wfile.write(websocket.ABNF(1, 0, 0, 0, websocket.ABNF.OPCODE_BINARY, 0, data).format())

    def _refuse(self, status, message):
        self._send(status, json.dumps({"kind": "Status", "message": message}).encode())

    def _send(self, status, body, headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
