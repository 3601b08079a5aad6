"""A gateway in front of a real server, for the faults and checks that such gateways bring."""

from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import requests

from tests.bed.loopback import LoopbackServer

#: A history.namespaces that leaves out nothing, but takes some queries past 8 KiB.
MANY_NAMESPACES = {"exclude": [f"{'long-name-' * 5}{number}" for number in range(100)]}


class Gateway(LoopbackServer):
    """`intercept(request, forward)` returns a status, a body and optionally headers."""

    def __init__(self, upstream, intercept=lambda request, forward: forward()):
        super().__init__(_Handler)
        self.upstream, self.intercept, self.seen = upstream, intercept, []


def short_urls_only(request, forward):
    return (414, b"") if len(request.path) > 8192 else forward()


class _Handler(BaseHTTPRequestHandler):
    @property
    def parameters(self):
        """Those of the URL and of the form."""
        return dict(parse_qsl(urlsplit(self.path).query) + parse_qsl(self.body.decode()))

    def do_GET(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))

        def forward():
            url, headers = self.server.upstream + self.path, {"Content-Type": self.headers["Content-Type"]}
            reply = requests.request(self.command, url, data=self.body, headers=headers, timeout=60)
            return reply.status_code, reply.content

        self.server.seen.append(self)
        status, body, *headers = self.server.intercept(self, forward)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass
