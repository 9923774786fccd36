"""The downloader against a loopback server that misbehaves on cue."""

import re
import shutil
import socket
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from helpers import fetch

from ecgrepro.errors import UserError
from ecgrepro.physionet import location, transport
from ecgrepro.physionet.records import read_leads
from ecgrepro.simulation import cohort as simulate
from ecgrepro.specs import Source

WHOLE = [Source(database="nsrdb", label="healthy")]
LEADING = [Source(database="nsrdb", label="healthy", seconds=60)]
SIGNAL = "nsrdb/1.0.0/long.dat"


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
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.close_connection = sent is not None
        for at in range(0, len(body[:sent]), 50_000):
            self.wfile.write(body[:sent][at : at + 50_000])
            time.sleep(self.server.pause if len(body) > 50_000 else 0)

    def do_GET(self):
        name, asked = self.path.lstrip("/"), self.headers.get("Range")
        self.server.requests[name].append(asked)
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if isinstance(fault, int) or not (self.server.root / name).is_file():
            return self.answer(fault or 404, b"<html>no</html>", {"Retry-After": 7} if fault == 429 else {})
        if fault == "stall":
            return self.server.released.wait(5)
        body, status, headers = (self.server.root / name).read_bytes(), 200, {}
        if fault == "wrong":
            body = (np.frombuffer(body, np.uint8) ^ 0x55).tobytes()
        if asked and fault != "ignore range":
            first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", asked).groups()
            first, last = 0 if fault == "wrong range" else int(first), int(last or len(body) - 1)
            last = first + 999 if fault == "short range" else last
            if first >= len(body):
                return self.answer(416)
            body, status, headers = body[first : last + 1], 206, {"Content-Range": f"bytes {first}-{last}/{len(body)}"}
        return self.answer(status, body, headers, 150_000 if fault == "drop" else None)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "nsrdb" / "1.0.0"
    short = simulate.Record("short", "healthy", 128, seconds=20)
    for record in (short, replace(short, name="long", seconds=3700)):
        simulate.write_record(folder, "nsrdb", record, 0)
    (folder / "unneeded.pdf").write_text("x")
    simulate.write_lists(folder, ["short", "long"])
    return folder.parents[1]


@pytest.fixture
def serve(pristine, tmp_path):
    servers = []

    def start():
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.root = shutil.copytree(pristine, tmp_path / f"served{len(servers)}")
        server.requests, server.faults, server.released = defaultdict(list), defaultdict(list), threading.Event()
        server.connections, server.pause = [], 0
        server.handle_error = lambda *_: None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.released.set()
        server.shutdown()
        server.server_close()


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(transport, "time", type("Clock", (), {"sleep": waited.append, "monotonic": time.monotonic}))
    return waited


def finished(folder):
    return list((folder / "cache").glob("nsrdb/*/long.dat"))


def options_for(faults):
    """A short timeout only where a stall must be waited out, since a busy machine can make any answer that late."""
    return {"timeout": 0.5} if "stall" in faults else {}


def assert_whole(server, folder):
    assert [path.read_bytes() for path in finished(folder)] == [(server.root / SIGNAL).read_bytes()]


def test_fetches_only_what_is_needed_and_only_once(server, tmp_path):
    for _ in range(2):
        fetch(WHOLE, server.url, tmp_path)
    assert_whole(server, tmp_path)
    assert server.requests[SIGNAL] == [None]
    assert not any("unneeded" in name for name in server.requests)


def test_resumes_for_as_long_as_each_try_gets_further(server, tmp_path):
    server.faults[SIGNAL] = ["drop"] * 6
    fetch(WHOLE, server.url, tmp_path, retries=1)
    assert_whole(server, tmp_path)
    offsets = [int(re.search(r"\d+", asked)[0]) for asked in server.requests[SIGNAL][1:]]
    assert len(offsets) == 6
    assert np.all(np.diff(offsets) > 0)


@pytest.mark.parametrize(
    "faults", [["drop", "ignore range"], ["stall"], [503, 503], ["wrong"], ["drop", "wrong"]], ids=str
)
def test_recovers_from_passing_faults(server, tmp_path, faults):
    server.faults[SIGNAL] = list(faults)
    fetch(WHOLE, server.url, tmp_path, **options_for(faults))
    assert_whole(server, tmp_path)


def test_waits_as_long_as_429_asks(server, tmp_path, waits):
    server.faults[SIGNAL] = [429]
    fetch(WHOLE, server.url, tmp_path)
    assert waits == [7]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([404], "HTTP 404"),
        ([503] * 9, "HTTP 503"),
        (["wrong"] * 9, "SHA-256"),
        (["stall"] * 9, "stalling"),
        (["drop", "wrong range"], "byte range"),
    ],
)
def test_a_lasting_fault_is_named_and_nothing_looks_finished(server, tmp_path, faults, cause):
    server.faults[SIGNAL] = list(faults)
    with pytest.raises(UserError, match=f"long.dat.*{cause}"):
        fetch(WHOLE, server.url, tmp_path, **options_for(faults))
    assert not finished(tmp_path)
    assert not (tmp_path / "manifest.json").exists()
    server.faults.clear()
    fetch(WHOLE, server.url, tmp_path)
    assert_whole(server, tmp_path)


def test_falls_back_file_by_file(serve, tmp_path, monkeypatch):
    first, second = serve(), serve()
    monkeypatch.setitem(location.OFFICIAL, "s3", (first.url, second.url))
    first.faults[SIGNAL] = [404]
    fetch(WHOLE, "s3", tmp_path)
    assert_whole(second, tmp_path)
    assert list(second.requests) == [SIGNAL]


@pytest.mark.parametrize("sources", [WHOLE, LEADING])
def test_one_connection_serves_every_file(server, tmp_path, sources):
    fetch(sources, server.url, tmp_path, parallel=1, whole_files=False)
    assert len(server.requests) == 6
    assert len(server.connections) == 1


@pytest.mark.parametrize(
    ("second_pause", "second_faults", "asked"), [(0, [], (1, 1)), (0, [404], (2, 1)), (0.3, [], (2, 1))], ids=str
)
def test_a_slow_host_is_left_for_a_faster_one(serve, tmp_path, monkeypatch, second_pause, second_faults, asked):
    first, second = serve(), serve()
    monkeypatch.setitem(location.OFFICIAL, "s3", (first.url, second.url))
    monkeypatch.setattr(transport, "SPEED_SECONDS", 0.25)
    monkeypatch.setattr(transport, "SLOW_BYTES_A_SECOND", 5e6)
    first.pause, second.pause, second.faults[SIGNAL] = 0.03, 3 * second_pause, list(second_faults)
    fetch(WHOLE, "s3", tmp_path)
    assert_whole(first, tmp_path)
    assert (len(first.requests[SIGNAL]), len(second.requests[SIGNAL])) == asked
    assert second.requests[SIGNAL][0].startswith("bytes="), "it goes on from what has arrived"


def test_a_sixth_of_an_incart_record_is_all_that_is_fetched(tmp_path):
    folder, record = tmp_path / "mirror/incartdb/1.0.0", replace(simulate.cohort()["incartdb"][0], seconds=1800)
    simulate.write_record(folder, "incartdb", record, 0)
    simulate.write_lists(folder, [record.name])
    source = Source(database="incartdb", label="ill", seconds=300)
    entry = fetch([source], tmp_path / "mirror", tmp_path, whole_files=False)["sources"][0]["records"][0]
    assert 6 * entry["files"][0]["leading_bytes"] == (folder / "I01.dat").stat().st_size
    expected = wfdb.rdrecord(str(folder / "I01"), channel_names=["II"]).p_signal[: 300 * 257, 0]
    np.testing.assert_allclose(dict(read_leads(tmp_path / "cache", entry))["II"], expected, atol=1e-6)


def test_nsrdb_stops_at_its_last_annotated_beat(official_index, tmp_path):
    (folder := tmp_path / "mirror/nsrdb/1.0.0").mkdir(parents=True)
    for suffix in ("hea", "atr"):
        shutil.copyfile(official_index / f"nsrdb/18177.{suffix}", folder / f"18177.{suffix}")
    (folder / "18177.dat").touch()
    simulate.write_lists(folder, ["18177"])
    samples = fetch(WHOLE, tmp_path / "mirror", tmp_path)["sources"][0]["records"][0]["samples"]
    # The record lasts 25.96 h, and its last mark, which is no beat, is at 24.26 h.
    assert samples / 128 / 3600 == pytest.approx(22.47, abs=0.01)


def test_a_short_range_is_kept_and_continued(server, tmp_path):
    server.faults[SIGNAL] = ["short range"]
    fetch(LEADING, server.url, tmp_path, whole_files=False)
    assert server.requests[SIGNAL] == ["bytes=0-23039", "bytes=1000-23039"]


@pytest.mark.parametrize("faults", [[503] * 3, [200]], ids=["busy", "a web page"])
def test_a_host_without_the_checksum_list_is_passed_over(serve, tmp_path, monkeypatch, faults):
    first, second = serve(), serve()
    monkeypatch.setitem(location.OFFICIAL, "s3", (first.url, second.url))
    first.faults["nsrdb/1.0.0/SHA256SUMS.txt"] = list(faults)
    fetch(WHOLE, "s3", tmp_path)
    assert_whole(second, tmp_path)
    assert (SIGNAL in first.requests) == (faults == [200]), "a host that ran out of retries is asked last"


def test_a_tls_failure_is_named(server, tmp_path):
    with pytest.raises(UserError, match="TLS failed"):
        fetch(WHOLE, server.url.replace("http", "https"), tmp_path)


@pytest.mark.parametrize("name", ["../../../escaped", "/escaped", "a/../../../../escaped", "..\\escaped"])
def test_refuses_a_path_that_leaves_the_folder(server, tmp_path, name):
    folder = server.root / "nsrdb" / "1.0.0"
    simulate.write_lists(folder, [name])
    with (folder / "SHA256SUMS.txt").open("a") as listing:
        listing.write(f"{'0' * 64} {name}.hea\n")
    with pytest.raises(UserError, match="not a plain path"):
        fetch(WHOLE, server.url, tmp_path)
    assert not list(tmp_path.rglob("*escaped*"))
    assert not any("escaped" in asked for asked in server.requests)


@pytest.mark.parametrize("faults", [[], ["ignore range"], ["wrong"]], ids=str)
def test_leading_part_reads_like_the_whole_and_is_marked_unverified(server, tmp_path, faults):
    server.faults[SIGNAL] = list(faults)
    long, short = fetch(LEADING, server.url, tmp_path, whole_files=False)["sources"][0]["records"]
    assert [file["leading_bytes"] for file in long["files"] + short["files"]] == [60 * 128 * 3, None, None, None]
    assert not finished(tmp_path)
    assert (tmp_path / "cache" / long["files"][0]["path"]).stat().st_size < 50_000
    expected = wfdb.rdrecord(str(server.root / "nsrdb/1.0.0/long")).p_signal[: 60 * 128, 0]
    np.testing.assert_allclose(dict(read_leads(tmp_path / "cache", long))["ECG1"], expected, atol=1e-6)


def test_a_whole_download_goes_on_from_the_leading_part(server, tmp_path):
    fetch(LEADING, server.url, tmp_path, whole_files=False)
    fetch(WHOLE, server.url, tmp_path)
    assert server.requests[SIGNAL] == ["bytes=0-23039", "bytes=23040-"]
    assert_whole(server, tmp_path)


@pytest.mark.parametrize("sources", [WHOLE, LEADING])
def test_a_damaged_cache_file_is_refused_then_mended(server, tmp_path, sources):
    record = fetch(sources, server.url, tmp_path, whole_files=False)["sources"][0]["records"][0]
    path = tmp_path / "cache" / record["files"][0]["path"]
    good = path.read_bytes()
    path.write_bytes(good[:100] + bytes(len(good) - 100))
    with pytest.raises(UserError, match="changed after its download"):
        list(read_leads(tmp_path / "cache", record))
    fetch(sources, server.url, tmp_path, whole_files=False)
    assert path.read_bytes() == good


def test_a_folder_and_a_url_with_the_same_files_share_the_cache(server, tmp_path):
    fetch(WHOLE, server.root, tmp_path)
    fetch(WHOLE, server.url, tmp_path)
    assert SIGNAL not in server.requests


def test_a_password_in_the_url_is_not_stored(server, tmp_path):
    assert fetch(WHOLE, server.url.replace("//", "//me:secret@"), tmp_path)["mirror"] == server.url


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
def test_without_a_network_it_names_the_ways_out(tmp_path, monkeypatch, listening):
    monkeypatch.setattr(transport, "CONTACT_SECONDS", 0.3)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listening:
            dead.listen()
        monkeypatch.setitem(location.OFFICIAL, "physionet", (f"http://127.0.0.1:{dead.getsockname()[1]}",))
        with pytest.raises(UserError, match=r"No answer.*mirror=.*make demo"):
            fetch(WHOLE, "physionet", tmp_path, timeout=600)


def test_two_jobs_can_want_the_same_file(server, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "cache").symlink_to(tmp_path / "cache")
    (tmp_path / "cache").mkdir()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: fetch(WHOLE, server.url, tmp_path / name), "ab"))
    assert server.requests[SIGNAL] == [None]
    assert_whole(server, tmp_path)


def test_an_absent_database_is_recorded_but_an_empty_mirror_is_an_error(server, tmp_path):
    absent = Source(database="chfdb", label="ill")
    assert fetch([*WHOLE, absent], server.url, tmp_path)["sources"][1]["official"] == "absent"
    with pytest.raises(UserError, match="no usable record of chfdb"):
        fetch([absent], server.url, tmp_path)
