"""Loopback servers that misbehave on cue, and a pair that behaves as PhysioNet's two hosts are known to."""

import re
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

from ecgrepro.core.files import sha256
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.physionet import location

# A mirror may have made these up.
NOT_ON_PHYSIONET = r"challenge-2017/1.0.0/(SHA256SUMS.txt|RECORDS)|challenge-2015/1.0.0/(training/)?SHA256SUMS"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections.append(self.client_address)

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.answer(404)

    def answer(self, status, body=b"", headers=(), sent=None):
        time.sleep(self.server.pause)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.close_connection = sent is not None
        for at in range(0, len(body[:sent]), 50_000):
            self.wfile.write(body[:sent][at : at + 50_000])
            time.sleep(self.server.pause)

    def do_GET(self):
        name = self.path.lstrip("/")
        asked = self.headers.get("Range")
        self.server.requests[name].append(asked)
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if self.server.lacking and re.match(self.server.lacking, name):
            fault = 404
        elif self.server.failing and re.match(self.server.failing, name):
            fault = 503
        if isinstance(fault, int) or not (self.server.root / name).is_file():
            return self.answer(fault or 404, b"<html>no</html>", {"Retry-After": 7} if fault == 429 else {})
        if fault == "stall":
            return self.server.released.wait(5)
        if fault == "hang up":
            self.close_connection = True
            return None
        body = (self.server.root / name).read_bytes()
        if fault == "wrong":
            body = (np.frombuffer(body, np.uint8) ^ 0x55).tobytes()
        status, headers = 200, {}
        if asked and fault != "ignore range":
            first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", asked).groups()
            first = 0 if fault == "wrong range" else int(first)
            last = first + 999 if fault == "short range" else int(last or len(body) - 1)
            if first >= len(body):
                return self.answer(416)
            status, headers = 206, {"Content-Range": f"bytes {first}-{last}/{len(body)}"}
            body = body[first : last + 1]
        return self.answer(status, body, headers, 150_000 if fault == "drop" else None)


class Server(ThreadingHTTPServer):
    def __init__(self, root, lacking, pause):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root = Path(root)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.lacking = lacking  # a pattern of the names that get a 404
        self.failing = None  # and of those that get a 503
        self.pause = pause  # before each answer, and after each 50 kB
        self.faults = defaultdict(list)  # by name, one for each of its next requests
        self.requests = defaultdict(list)  # by name, the range that each asked for
        self.connections = []
        self.released = threading.Event()

    def handle_error(self, *_):
        pass


@contextmanager
def serving(root, lacking=None, pause=0):
    with Server(root, lacking, pause) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()


@contextmanager
def like_physionet(root):
    """S3, which lacks nstdb, and physionet.org, which is slow."""
    with serving(root, f"{NOT_ON_PHYSIONET}|nstdb/") as s3, serving(root, NOT_ON_PHYSIONET, pause=0.02) as physionet:
        yield s3, physionet


def point_at(checkout, s3, physionet):
    """Edits a copy's own code, so that nothing can reach the real hosts."""
    challenge = s3.root / "challenge-2017/1.0.0"
    changes = {
        "data/physionet/location.py": {location.S3: s3.url, location.PHYSIONET: physionet.url},
        "data/catalogue.py": {
            digest: sha256(challenge / name) for name, digest in DATABASES["challenge-2017"].hashes.items()
        },
    }
    for name, pairs in changes.items():
        path = checkout / "src/ecgrepro" / name
        for old, new in pairs.items():
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
