"""The monitor's page, served from the standard library so that a small device needs nothing more."""

import hmac
import ipaddress
import json
import socket
import socketserver
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from ecgrepro.core.errors import UserError
from ecgrepro.inference.monitor.live import Monitor

PAGE = Path(__file__).with_name("monitor.html")
SHORTEST_TOKEN = 16
MOST_CONNECTIONS = 32
LONGEST_REQUEST_SECONDS = 5  # from its first byte to the answer's last, however slowly they trickle
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class _Server(ThreadingHTTPServer):
    request_queue_size = MOST_CONNECTIONS

    def __init__(self, host: str, port: int, handler: type[BaseHTTPRequestHandler]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._places = threading.BoundedSemaphore(MOST_CONNECTIONS)
        super().__init__((host, port), handler)

    def server_bind(self) -> None:
        """Without looking the address's name up, which can hang on a machine with no network."""
        socketserver.TCPServer.server_bind(self)
        self.server_port = self.server_address[1]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        deadline = threading.Timer(LONGEST_REQUEST_SECONDS, _hang_up, [request])
        deadline.daemon = True
        deadline.start()
        try:
            super().process_request_thread(request, client_address)
        finally:
            deadline.cancel()
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a reader that has gone is no fault of ours
            super().handle_error(request, client_address)


def _answer_to(monitor: Monitor, route: tuple[str, str], query: dict[str, list[str]]) -> Any:
    given = query.get("number", [""])[0]
    number = int(given) if given.isdecimal() and len(given) < 12 else 0
    match route:
        case "GET", "/event":
            return monitor.events.with_trace(number)
        case "GET", "/episodes" | "/events":
            return monitor.events.before(number, of_episodes=route[1] == "/episodes")
        case "POST", "/start":
            monitor.running.set()
        case "POST", "/stop":
            monitor.running.clear()
        case "POST", "/acknowledge":
            monitor.acknowledge(number)
        case _ if route != ("GET", "/state"):
            return None
    return monitor.state()


def serve(monitor: Monitor, host: str, port: int, token: str | None) -> ThreadingHTTPServer:
    host = host.strip("[]")
    if not is_loopback(host) and len(token or "") < SHORTEST_TOKEN:
        raise UserError(
            f"Serving on {host} would show the ECG to the network. Set ECGREPRO_TOKEN, or give --token, to a secret of "
            f"at least {SHORTEST_TOKEN} characters."
        )

    class Handler(BaseHTTPRequestHandler):
        def end_headers(self) -> None:
            for name, value in HEADERS.items():
                self.send_header(name, value)
            super().end_headers()

        def log_message(self, *_: object) -> None:
            """Requests carry the token, so they are not logged."""

        def _allowed(self) -> bool:
            if token:
                given = parse_qs(urlsplit(self.path).query).get("token", [""])[0]
                return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))
            # Another site open in the same browser must not read or steer the monitor.
            named = self.headers.get("Host", "")
            return is_loopback(urlsplit(f"//{named}").hostname or "") and self.headers.get("Origin") in (
                None,
                f"http://{named}",
            )

        def _send(self, status: int, body: bytes, kind: str = "text/plain") -> None:
            self.send_response(status)
            for name, value in {
                "Content-Type": f"{kind}; charset=utf-8",
                "Content-Length": len(body),
            }.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def _answer(self) -> None:
            try:
                route, allowed = (self.command, urlsplit(self.path).path), self._allowed()
            except ValueError:
                self._send(400, b"That is not an address.")
                return
            if not allowed:
                self._send(403, b"Open the address that the monitor printed.")
            elif route == ("GET", "/"):
                self._send(200, PAGE.read_bytes(), "text/html")
            elif (content := _answer_to(monitor, route, parse_qs(urlsplit(self.path).query))) is not None:
                self._send(200, json.dumps(content).encode(), "application/json")
            else:
                self._send(404, b"Not found.")

        do_GET = do_POST = _answer

    try:
        server = _Server(host, port, Handler)
    except (OSError, TypeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not an address"
        raise UserError(f"Cannot serve on {host}:{port} ({cause}). Choose another --host or --port.") from error
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server
