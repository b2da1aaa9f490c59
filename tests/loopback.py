"""A PhysioNet mirror on the loopback address, which can be told to misbehave."""

import hashlib
import socket
import struct
import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`. Each GET of a file takes the next of its `server.faults`.

    The faults are "hang up", "reset", "busy", "cut", "corrupt", an HTTP status, and for a request
    with a Range also "refuse range" (416), "early range", "late range" and "unnamed range" (no
    Content-Range). `server.outage()` gives the fault of a request that has no other.
    """

    def do_HEAD(self):
        if (body := self.server.files.get(self.path.lstrip("/"))) is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()

    def do_GET(self):
        server, name = self.server, self.path.lstrip("/")
        server.requests.append(name)
        server.on_request(name)
        fault = server.faults[name].pop(0) if server.faults.get(name) else server.outage()
        if fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
            return
        if isinstance(fault, int):
            self.send_response(fault)
            if server.retry_after:
                self.send_header("Retry-After", server.retry_after)
            self.end_headers()
            return
        if fault == "hang up":
            return
        if fault == "busy" or name not in server.files:
            self.send_error(503 if fault else 404)
            return
        whole, asked = server.files[name], self.headers["Range"] if server.resumes else None
        start = int(asked.removeprefix("bytes=").rstrip("-")) if asked else 0
        if fault == "refuse range" or start >= len(whole) > 0:
            self.send_error(416)
            return
        start += {"early range": -100, "late range": 100}.get(fault, 0)
        body = whole[start:]
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", str(len(body)))
        if server.is_s3:
            self.send_header("ETag", f'"{hashlib.md5(whole).hexdigest()}"')
        if asked and fault != "unnamed range":
            self.send_header("Content-Range", f"bytes {start}-{len(whole) - 1}/{len(whole)}")
        self.end_headers()
        sent = {"cut": body[: len(body) // 2], "corrupt": body[::-1]}.get(fault, body)
        server.sent[name] += len(sent)
        self.wfile.write(sent)

    def log_message(self, *_):
        pass


@contextmanager
def serving(files):
    """Yield a server of `files` and their SHA256SUMS.txt. It ignores Range unless it `resumes`."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    server.files = files | {"SHA256SUMS.txt": sums.encode()}
    server.requests, server.faults, server.sent = [], {}, Counter()
    server.resumes, server.is_s3, server.on_request = False, False, lambda name: None
    server.outage, server.retry_after = lambda: None, None
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
