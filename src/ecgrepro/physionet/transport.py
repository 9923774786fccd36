"""Moving bytes from a folder or an unreliable web server into a file, resuming where it stopped."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import requests

from ecgrepro.errors import UserError
from ecgrepro.physionet import location

Progress = Callable[[int], object]
CHUNK_BYTES = 16_384
CONTACT_SECONDS = 15.0
LONGEST_WAIT_SECONDS = 120.0
MOST_CONNECTIONS = 16
SPEED_SECONDS = 10.0  # of transfer, over which a host's speed is judged
SLOW_BYTES_A_SECOND = 250_000
ELSEWHERE = "Name another copy with `--config mirror=FOLDER_OR_URL`, or run `make demo`, which needs no network."
HINTS = {
    requests.exceptions.SSLError: "TLS failed. If your site has its own certificates, set REQUESTS_CA_BUNDLE.",
    requests.exceptions.ProxyError: "The proxy failed. Check HTTPS_PROXY.",
}


class TransferError(Exception):
    """This source did not deliver the file; another might."""


class NotFoundError(TransferError):
    pass


class SlowError(TransferError):
    """Another host promises to be faster. What has arrived is kept."""


class _BusyError(Exception):
    def __init__(self, response: requests.Response) -> None:
        super().__init__(f"HTTP {response.status_code}")
        asked = response.headers.get("Retry-After", "")
        self.wait = float(asked) if asked.isdigit() else 0.0


def size_of(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


class Speed:
    """Of a host's transfers, in bytes a second each. Infinite until measured, so that an untried host gets its turn."""

    def __init__(self) -> None:
        self.recent, self._bytes, self._seconds, self._lock = math.inf, 0, 0.0, threading.Lock()

    def add(self, size: int, seconds: float) -> None:
        with self._lock:
            self._bytes, self._seconds = self._bytes + size, self._seconds + seconds
            if self._seconds >= SPEED_SECONDS:
                self.recent, self._bytes, self._seconds = self._bytes / self._seconds, 0, 0

    def is_beaten_by(self, other: "Speed") -> bool:
        """By a margin, or two slow hosts would pass a file back and forth."""
        return self.recent < min(SLOW_BYTES_A_SECOND, other.recent / 2)


def _session() -> requests.Session:
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, requests.adapters.HTTPAdapter(pool_maxsize=MOST_CONNECTIONS))
    return session


@dataclass(frozen=True)
class Folder:
    root: Path

    def __str__(self) -> str:
        return str(self.root)

    def extend(self, name: str, part: Path, stop: int | None, progress: Progress, rivals: "Origins" = ()) -> None:
        """Bring `part` up to the whole file, or to its first `stop` bytes."""
        if not (self.root / name).is_file():
            raise NotFoundError("no such file")
        with (self.root / name).open("rb") as source, part.open("ab") as target:
            source.seek(target.tell())
            while (stop is None or target.tell() < stop) and (chunk := source.read(64 * CHUNK_BYTES)):
                progress(target.write(chunk))


@dataclass(frozen=True)
class Host:
    url: str
    timeout: float
    retries: int
    first_wait: float = 0.5
    gave_up: threading.Event = field(default_factory=threading.Event, compare=False)
    speed: Speed = field(default_factory=Speed, compare=False)
    session: requests.Session = field(default_factory=_session, compare=False)

    def __str__(self) -> str:
        return location.without_password(self.url)

    def is_beaten(self, rivals: "Origins") -> bool:
        hosts = (rival for rival in rivals if isinstance(rival, Host) and not rival.gave_up.is_set())
        return any(self.speed.is_beaten_by(host.speed) for host in hosts)

    def extend(self, name: str, part: Path, stop: int | None, progress: Progress, rivals: "Origins" = ()) -> None:
        """Bring `part` up to the whole file, or to its first `stop` bytes, unless one of `rivals` should take over."""
        # urllib3's own retries end once the headers arrive, and slow links fail after that.
        failures, furthest = 0, size_of(part)
        while stop is None or size_of(part) < stop:
            try:
                return self._request(name, part, stop, progress, rivals)
            except (requests.RequestException, _BusyError) as error:
                # An attempt that got further does not count, so a link that keeps dropping still finishes.
                failures = 0 if size_of(part) > furthest else failures + 1
                furthest = max(furthest, size_of(part))
                busy = isinstance(error, _BusyError)
                if failures > self.retries:
                    self.gave_up.set()
                    cause = str(error) if busy else "the connection kept dropping or stalling"
                    raise TransferError(f"{cause}, {failures} times") from error
                asked = error.wait if isinstance(error, _BusyError) else 0
                time.sleep(min(max(asked, self.first_wait * 2**failures), LONGEST_WAIT_SECONDS))
        return None

    def _request(self, name: str, part: Path, stop: int | None, progress: Progress, rivals: "Origins") -> None:
        have = size_of(part)
        headers = {"Accept-Encoding": "identity"}
        if have or stop:
            headers["Range"] = f"bytes={have}-{stop - 1 if stop else ''}"
        with self.session.get(
            f"{self.url}/{quote(name)}", headers=headers, stream=True, timeout=self.timeout
        ) as response:
            status = response.status_code
            if status == 416 and have:
                return  # nothing lies beyond what we hold; the caller checks whether that is right
            if status in (408, 429) or status >= 500:
                raise _BusyError(response)
            if status not in (200, 206):
                raise (NotFoundError if status == 404 else TransferError)(f"HTTP {status}")
            if status == 206 and not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
                part.unlink(missing_ok=True)
                raise TransferError("it answered with another byte range than the one asked for")
            with part.open("ab" if status == 206 else "wb") as target:
                before = time.monotonic()
                for chunk in response.iter_content(CHUNK_BYTES):
                    progress(target.write(chunk))
                    now = time.monotonic()
                    self.speed.add(len(chunk), now - before)
                    before = now
                    # Only a body that is read to its end leaves the connection open for the next file.
                    if stop and target.tell() >= stop + (status == 206):
                        break
                    if len(chunk) == CHUNK_BYTES and self.is_beaten(rivals):
                        raise SlowError(f"only {self.speed.recent / 1000:.0f} kB/s")
            total = response.headers.get("Content-Range", "").rpartition("/")[2]
            if status == 206 and total.isdigit() and size_of(part) < min(int(total), stop or int(total)):
                raise requests.ConnectionError("a server may send less than the range asked for")


Origins = Sequence[Folder | Host]


def best_first(origins: Origins) -> list[Folder | Host]:
    """A host that has run out of retries, or is slow, goes last, or every later file would wait for it again."""
    return sorted(
        origins, key=lambda one: (one.gave_up.is_set(), one.is_beaten(origins)) if isinstance(one, Host) else ()
    )


def _answering(hosts: list[Host]) -> tuple[list[Host], set[str]]:
    """The hosts that answer at all, and hints. Threads bound the wait, as no socket timeout covers a name lookup."""
    answered, hints = set(), set[str]()

    def knock(host: Host) -> None:
        for _ in range(3):
            try:
                host.session.head(f"{host.url}/", timeout=min(host.timeout, CONTACT_SECONDS))
                answered.add(host)
                return
            except requests.RequestException as error:
                hints.update(hint for kind, hint in HINTS.items() if isinstance(error, kind))
            time.sleep(host.first_wait)

    threads = [threading.Thread(target=knock, args=(host,), daemon=True) for host in hosts]
    deadline = time.monotonic() + CONTACT_SECONDS
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    return [host for host in hosts if host in answered], set(hints)


def connect(mirror: str, timeout: float, retries: int) -> list[Folder] | list[Host]:
    if root := location.folder(mirror):
        if not root.is_dir():
            raise UserError(f"The mirror folder {root} does not exist. {ELSEWHERE}")
        return [Folder(root)]
    hosts = [Host(url, timeout, retries) for url in location.hosts(mirror)]
    answering, hints = _answering(hosts)
    if answering:
        return answering
    cause = " ".join(sorted(hints)) or "Is the network up?"
    raise UserError(f"No answer from {' or '.join(map(str, hosts))}. {cause} {ELSEWHERE}")
