"""The web server for the monitor's page. It uses only the standard library, so a small device needs nothing more."""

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
# The limit runs from the start of a request to the end of its response, however slowly the bytes arrive.
LONGEST_REQUEST_SECONDS = 5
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
    """An HTTP server that limits the number of connections and the duration of each."""

    request_queue_size = MOST_CONNECTIONS

    def __init__(self, host: str, port: int, handler: type[BaseHTTPRequestHandler]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._slots = threading.BoundedSemaphore(MOST_CONNECTIONS)
        super().__init__((host, port), handler)

    def server_bind(self) -> None:
        """Bind without looking up the host's name, which can hang on a machine with no network."""
        socketserver.TCPServer.server_bind(self)
        self.server_port = self.server_address[1]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Accept a connection only if a slot is free."""
        return self._slots.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        """Handle a request, close the connection if it takes too long, and free its slot."""
        deadline = threading.Timer(LONGEST_REQUEST_SECONDS, _hang_up, [request])
        deadline.daemon = True
        deadline.start()
        try:
            super().process_request_thread(request, client_address)
        finally:
            deadline.cancel()
            self._slots.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client that has disconnected is not a server error
            super().handle_error(request, client_address)


def _dispatch(monitor: Monitor, route: tuple[str, str], query: dict[str, list[str]]) -> Any:
    """Carry out an API request, and return the content of its JSON response, or None if nothing was found."""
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
    """Start serving the monitor's page in a background thread, and return the server.

    A host other than a loopback address is refused unless there is a long enough token.
    """
    host = host.strip("[]")
    if not is_loopback(host) and len(token or "") < SHORTEST_TOKEN:
        raise UserError(
            f"Serving on {host} would show the ECG to the network. Set ECGREPRO_TOKEN, or give --token, to a secret of "
            f"at least {SHORTEST_TOKEN} characters."
        )

    class Handler(BaseHTTPRequestHandler):
        """The handler of requests for the page and its JSON API."""

        def end_headers(self) -> None:
            for name, value in HEADERS.items():
                self.send_header(name, value)
            super().end_headers()

        def log_message(self, *_: object) -> None:
            """Log nothing, because requests carry the token."""

        def _is_authorised(self) -> bool:
            """Check the token or, if there is none, that the request is for a loopback host and is not cross-origin."""
            if token:
                given = parse_qs(urlsplit(self.path).query).get("token", [""])[0]
                return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))
            # Another site that is open in the same browser must not be able to read or control the monitor.
            host_header = self.headers.get("Host", "")
            return is_loopback(urlsplit(f"//{host_header}").hostname or "") and self.headers.get("Origin") in (
                None,
                f"http://{host_header}",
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

        def _respond(self) -> None:
            try:
                route, allowed = (self.command, urlsplit(self.path).path), self._is_authorised()
            except ValueError:
                self._send(400, b"That is not an address.")
                return
            if not allowed:
                self._send(403, b"Open the address that the monitor printed.")
            elif route == ("GET", "/"):
                self._send(200, PAGE.read_bytes(), "text/html")
            elif (content := _dispatch(monitor, route, parse_qs(urlsplit(self.path).query))) is not None:
                self._send(200, json.dumps(content).encode(), "application/json")
            else:
                self._send(404, b"Not found.")

        do_GET = do_POST = _respond

    try:
        server = _Server(host, port, Handler)
    except (OSError, TypeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not an address"
        raise UserError(f"Cannot serve on {host}:{port} ({cause}). Choose another --host or --port.") from error
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server
