"""Copying files from a folder or an unreliable web server, and resuming interrupted transfers."""

import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import requests
import urllib3

from ecgrepro.core import machine
from ecgrepro.core.errors import UserError
from ecgrepro.data.physionet import location

Progress = Callable[[int], object]
CHUNK_BYTES = 16_384
CONTACT_SECONDS = 15.0
LONGEST_WAIT_SECONDS = 120.0
MOST_CONNECTIONS = 16
ELSEWHERE = "Name another copy with `--config mirror=FOLDER_OR_URL`, or run `make demo`, which needs no network."
# An error is described by the first of these that is among its causes. Any other is a dropped connection.
CAUSES = {
    requests.exceptions.SSLError: "TLS failed (if your site has its own certificates, set REQUESTS_CA_BUNDLE)",
    requests.exceptions.ProxyError: "the proxy failed (check HTTPS_PROXY)",
    socket.gaierror: "its name could not be looked up (is the network up?)",
    ConnectionRefusedError: "it refused the connection",
    requests.exceptions.ConnectTimeout: "it did not answer (is a firewall in the way?)",
    urllib3.exceptions.NewConnectionError: "it could not be reached (is the network up?)",
    urllib3.exceptions.ReadTimeoutError: "the transfer kept stalling",
    requests.exceptions.TooManyRedirects: "it kept redirecting",
    requests.exceptions.InvalidURL: "that is not a valid address",
}


class TransferError(Exception):
    """A failure of one origin to deliver a file, which another origin might still deliver."""


class NotFoundError(TransferError):
    """An origin's answer that it does not have the file."""

    pass


class _BusyError(Exception):
    """An HTTP response that is worth retrying. `wait` is the delay in seconds that the server asked for."""

    def __init__(self, response: requests.Response) -> None:
        super().__init__(f"HTTP {response.status_code}")
        asked = response.headers.get("Retry-After", "")
        self.wait = float(asked) if asked.isdigit() else 0.0


def size_of(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _cause(error: BaseException) -> str:
    """Describe in plain words why a request failed."""
    if isinstance(error, _BusyError):
        return str(error)
    chain = [error]
    while earlier := chain[-1].__cause__ or chain[-1].__context__:
        chain.append(earlier)
    known = (words for kind, words in CAUSES.items() if any(isinstance(link, kind) for link in chain))
    return next(known, "the connection kept dropping")


def _session() -> requests.Session:
    session = requests.Session()
    # Some libraries' default user agents are reported to be refused by physionet.org.
    session.headers["User-Agent"] = f"ecgrepro/{machine.own_version()}"
    for scheme in ("http://", "https://"):
        session.mount(scheme, requests.adapters.HTTPAdapter(pool_maxsize=MOST_CONNECTIONS))
    return session


@dataclass(frozen=True)
class Folder:
    """A mirror in a local folder."""

    root: Path

    def __str__(self) -> str:
        return str(self.root)

    def extend(self, name: str, part: Path, stop: int | None, progress: Progress) -> None:
        """Append to `part` until it holds the whole file `name`, or at least its first `stop` bytes."""
        if not (self.root / name).is_file():
            raise NotFoundError("no such file")
        with (self.root / name).open("rb") as source, part.open("ab") as target:
            source.seek(target.tell())
            while (stop is None or target.tell() < stop) and (chunk := source.read(64 * CHUNK_BYTES)):
                progress(target.write(chunk))


@dataclass(frozen=True)
class Host:
    """A mirror on a web server. `gave_up` is set once it has failed to answer or has run out of retries."""

    url: str
    timeout: float
    retries: int
    first_wait: float = 0.5
    gave_up: threading.Event = field(default_factory=threading.Event, compare=False)
    session: requests.Session = field(default_factory=_session, compare=False)

    def __str__(self) -> str:
        return location.without_password(self.url)

    def extend(self, name: str, part: Path, stop: int | None, progress: Progress) -> None:
        """Append to `part` until it holds the whole file `name`, or at least its first `stop` bytes."""
        # urllib3's own retries end once the headers arrive, and slow links fail after that.
        failures, furthest = 0, size_of(part)
        while stop is None or size_of(part) < stop:
            try:
                return self._request(name, part, stop, progress)
            except (requests.RequestException, _BusyError) as error:
                # An attempt that got further does not count, so a link that keeps dropping still finishes.
                failures = 0 if size_of(part) > furthest else failures + 1
                furthest = max(furthest, size_of(part))
                if failures > self.retries:
                    self.gave_up.set()
                    raise TransferError(f"{_cause(error)}, {failures} times") from error
                asked = error.wait if isinstance(error, _BusyError) else 0
                time.sleep(min(max(asked, self.first_wait * 2**failures), LONGEST_WAIT_SECONDS))
        return None

    def _request(self, name: str, part: Path, stop: int | None, progress: Progress) -> None:
        """Make one request for the bytes that `part` still lacks, and write what arrives."""
        have = size_of(part)
        headers = {"Accept-Encoding": "identity"}
        if have or stop:
            headers["Range"] = f"bytes={have}-{stop - 1 if stop else ''}"
        with self.session.get(
            f"{self.url}/{quote(name)}", headers=headers, stream=True, timeout=self.timeout
        ) as response:
            status = response.status_code
            if status == 416 and have:
                # The file has no bytes beyond those that we hold. The caller checks whether they are right.
                return
            if status in (408, 429) or status >= 500:
                raise _BusyError(response)
            if status not in (200, 206):
                raise (NotFoundError if status == 404 else TransferError)(f"HTTP {status}")
            if status == 206 and not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
                part.unlink(missing_ok=True)
                raise TransferError("it answered with another byte range than the one asked for")
            with part.open("ab" if status == 206 else "wb") as target:
                for chunk in response.iter_content(CHUNK_BYTES):
                    progress(target.write(chunk))
                    # Only a body that is read to its end leaves the connection open for the next file.
                    if stop and target.tell() >= stop + (status == 206):
                        break
            total = response.headers.get("Content-Range", "").rpartition("/")[2]
            if status == 206 and total.isdigit() and size_of(part) < min(int(total), stop or int(total)):
                raise requests.ConnectionError("a server may send less than the range asked for")


Origins = Sequence[Folder | Host]


def best_first(origins: Origins) -> list[Folder | Host]:
    """Return the origins with any host that has failed last, so that later files do not wait for it again."""
    return sorted(origins, key=lambda origin: isinstance(origin, Host) and origin.gave_up.is_set())


def _why_unreachable(host: Host) -> str | None:
    """Return why a host does not answer, or None if it gives any answer.

    A thread bounds the wait, since no socket timeout covers a DNS lookup.
    """
    outcomes: list[str | None] = ["it did not answer (is the network up?)"]

    def probe() -> None:
        for _ in range(3):
            try:
                host.session.head(f"{host.url}/", timeout=min(host.timeout, CONTACT_SECONDS))
                outcomes.append(None)
                return
            except requests.RequestException as error:
                outcomes.append(_cause(error))
            time.sleep(host.first_wait)

    thread = threading.Thread(target=probe, daemon=True)
    thread.start()
    thread.join(CONTACT_SECONDS)
    return outcomes[-1]


def connect(place: str, timeout: float, retries: int, remedy: str = ELSEWHERE) -> list[Folder] | list[Host]:
    """Return the origins for a mirror. Raise an error if its folder is missing, or none of its hosts answers."""
    if root := location.folder(place):
        if not root.is_dir():
            raise UserError(f"The folder {root} does not exist. {remedy}")
        return [Folder(root)]
    hosts = [Host(url, timeout, retries) for url in location.hosts(place)]
    problems = []
    for host in hosts:
        cause = _why_unreachable(host)
        if cause is None:
            return hosts
        host.gave_up.set()
        problems.append(f"{host}: {cause}")
    raise UserError(f"No answer from {'; nor from '.join(problems)}. {remedy}")
