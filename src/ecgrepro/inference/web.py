"""The monitor's page, served from the standard library so that a small device needs nothing more."""

import hmac
import ipaddress
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from ecgrepro.errors import UserError
from ecgrepro.inference.monitor import Monitor

PAGE = Path(__file__).with_name("monitor.html")
SHORTEST_TOKEN = 16


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def serve(monitor: Monitor, host: str, port: int, token: str | None) -> ThreadingHTTPServer:
    if not is_loopback(host) and len(token or "") < SHORTEST_TOKEN:
        raise UserError(
            f"Serving on {host} would show the ECG to the network. Set ECGREPRO_TOKEN, or give --token, to a secret of "
            f"at least {SHORTEST_TOKEN} characters."
        )

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def log_message(self, *_: object) -> None:
            """Requests carry the token, so they are not logged."""

        def _allowed(self) -> bool:
            if token:
                given = parse_qs(urlsplit(self.path).query).get("token", [""])[0]
                return hmac.compare_digest(given.encode(), token.encode())
            # Another site open in the same browser must not read or steer the monitor.
            named = self.headers.get("Host", "")
            return is_loopback(named.rpartition(":")[0] or named) and self.headers.get("Origin") in (
                None,
                f"http://{named}",
            )

        def _send(self, status: int, body: bytes, kind: str = "text/plain") -> None:
            self.send_response(status)
            for name, value in {
                "Content-Type": f"{kind}; charset=utf-8",
                "Content-Length": len(body),
                "Cache-Control": "no-store",
            }.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def _answer(self) -> None:
            route = self.command, urlsplit(self.path).path
            if not self._allowed():
                self._send(403, b"Open the address that the monitor printed.")
            elif route == ("GET", "/"):
                self._send(200, PAGE.read_bytes(), "text/html")
            elif route in (("GET", "/state"), ("POST", "/start"), ("POST", "/stop")):
                {"/start": monitor.running.set, "/stop": monitor.running.clear}.get(route[1], lambda: None)()
                self._send(200, json.dumps(monitor.state()).encode(), "application/json")
            else:
                self._send(404, b"Not found.")

        do_GET = do_POST = _answer

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise UserError(
            f"Cannot serve on {host}:{port} ({error.strerror}). Choose another --host or --port."
        ) from error
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server
