"""A gateway in front of a real server, for the faults and checks that such gateways bring."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests


class Gateway(ThreadingHTTPServer):
    """`intercept(request, forward)` returns a status, a body and optionally headers."""

    def __init__(self, upstream, intercept=lambda request, forward: forward()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.intercept, self.seen = upstream, intercept, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that gave up waiting is no news."""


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
