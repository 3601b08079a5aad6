"""A gateway in front of a real server, for the faults and checks that such gateways bring."""

from http.server import BaseHTTPRequestHandler

import requests

from tests.bed.loopback import LoopbackServer


class Gateway(LoopbackServer):
    """`intercept(request, forward)` returns a status, a body and optionally headers."""

    def __init__(self, upstream, intercept=lambda request, forward: forward()):
        super().__init__(_Handler)
        self.upstream, self.intercept, self.seen = upstream, intercept, []


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        def forward():
            reply = requests.get(self.server.upstream + self.path, timeout=60)
            return reply.status_code, reply.content

        self.server.seen.append(self)
        status, body, *headers = self.server.intercept(self, forward)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
