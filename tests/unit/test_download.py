"""The downloader against a loopback server that misbehaves on cue."""

import re
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from tempfile import mkdtemp

import numpy as np
import pytest
import wfdb
from helpers import fetch
from servers import like_physionet, serving

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.physionet import location, transport
from ecgrepro.data.physionet.listing import folder_digest
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.data.simulation import cohort as simulate
from ecgrepro.models.pretrained.converting import squeezenet
from ecgrepro.specs import Source

WHOLE = [Source(database="nsrdb", label="healthy")]
LEADING = [Source(database="nsrdb", label="healthy", seconds=60)]
SIGNAL = "nsrdb/1.0.0/long.dat"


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
    with ExitStack() as stack:
        yield lambda: stack.enter_context(serving(shutil.copytree(pristine, mkdtemp(dir=tmp_path), dirs_exist_ok=True)))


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
        ([503] * 9, "HTTP 503"),
        (["stall"] * 9, "stalling"),
        (["hang up"] * 9, "dropping"),
        (["drop", "wrong range"], "byte range"),
    ],
)
def test_a_fault_of_the_link_is_named_and_nothing_looks_finished(server, tmp_path, faults, cause):
    server.faults[SIGNAL] = list(faults)
    with pytest.raises(UserError, match=f"long.dat.*{cause}"):
        fetch(WHOLE, server.url, tmp_path, **options_for(faults))
    assert not finished(tmp_path)
    assert not (tmp_path / "manifest.json").exists()
    server.faults.clear()
    fetch(WHOLE, server.url, tmp_path)
    assert_whole(server, tmp_path)


@pytest.mark.parametrize(("faults", "cause"), [([404], "HTTP 404"), (["wrong"] * 9, "SHA-256")])
def test_a_file_that_is_missing_or_wrong_skips_its_record_until_it_is_fetched_again(server, tmp_path, faults, cause):
    server.faults[SIGNAL] = list(faults)
    entry = fetch(WHOLE, server.url, tmp_path)["sources"][0]
    assert [record["record"] for record in entry["records"]] == ["short"]
    assert re.search(f"long.dat.*{cause}", entry["skipped"]["nsrdb/long"])
    assert not finished(tmp_path)
    server.faults.clear()
    assert fetch(WHOLE, server.url, tmp_path)["sources"][0]["skipped"] == {}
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
    (folder / "18177.dat").write_bytes(bytes(3 * wfdb.rdheader(str(folder / "18177")).sig_len))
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


HAND_HELD = [Source(database="challenge-2017", diagnosis="normal", label="normal")]


@pytest.fixture
def simulated_hashes(simulated_mirror, monkeypatch):
    """The catalogue as it would be if the simulated archive were PhysioNet's."""
    facts = DATABASES["challenge-2017"]
    hashes = {name: sha256(simulated_mirror / "challenge-2017/1.0.0" / name) for name in facts.hashes}
    monkeypatch.setitem(DATABASES, "challenge-2017", replace(facts, hashes=hashes))


@pytest.fixture
def official(simulated_mirror, monkeypatch):
    with like_physionet(simulated_mirror) as (s3, physionet):
        monkeypatch.setitem(location.OFFICIAL, "physionet", (s3.url, physionet.url))
        yield s3, physionet


def test_s3_is_asked_first():
    assert all("s3.amazonaws" in hosts[0] for hosts in location.OFFICIAL.values())


def test_a_database_without_a_list_is_checked_against_the_catalogue(official, simulated_hashes, tmp_path):
    entry = fetch(HAND_HELD, "physionet", tmp_path)["sources"][0]
    assert (entry["official"], len(entry["records"])) == ("yes", 5)
    assert not official[1].requests


def test_an_archive_that_is_not_the_official_one_is_refused_from_physionet(official, tmp_path):
    with pytest.raises(UserError, match=r"REFERENCE-v3.csv.*SHA-256 is wrong"):
        fetch(HAND_HELD, "physionet", tmp_path)


def test_a_faithful_copy_of_that_database_counts_as_official(official, simulated_mirror, simulated_hashes, tmp_path):
    for mirror in (simulated_mirror, official[0].url):
        assert fetch(HAND_HELD, mirror, tmp_path)["sources"][0]["official"] == "yes"


def test_only_the_noise_of_nstdb_is_fetched_and_from_the_host_that_has_it(official, tmp_path):
    entry = fetch([Source(database="nstdb", leads="both")], "physionet", tmp_path)["sources"][0]
    assert [record["record"] for record in entry["records"]] == ["bw", "em", "ma"]
    assert len(official[1].requests) == 2 + 2 * 3


def test_a_host_that_is_down_is_named_and_not_taken_to_lack_the_database(official, tmp_path):
    official[1].failing = "nstdb"
    with pytest.raises(UserError, match=f"{official[1].url}: HTTP 503"):
        fetch([Source(database="nstdb")], "physionet", tmp_path)


def test_a_list_is_fetched_once_for_all_sources_and_jobs(server, tmp_path):
    asked = server.requests["nsrdb/1.0.0/SHA256SUMS.txt"]
    fetch([*WHOLE, *LEADING], server.url, tmp_path)
    fetch(WHOLE, server.url, tmp_path, lists_fetched_after=0)
    assert len(asked) == 1
    fetch(WHOLE, server.url, tmp_path, lists_fetched_after=time.time() + 1)
    assert len(asked) == 2


def test_a_url_with_files_but_no_list_is_an_error(server, tmp_path):
    (server.root / "nsrdb/1.0.0/SHA256SUMS.txt").unlink()
    with pytest.raises(UserError, match=r"without a SHA256SUMS.txt.*mirror=FOLDER"):
        fetch([Source(database="nsrdb", label="healthy", optional=True)], server.url, tmp_path)


@pytest.mark.parametrize(
    ("lacking", "records"),
    [([], ["long", "short"]), (["RECORDS"], ["long", "short"]), (["long.hea"], ["short"]), (["short.dat"], ["long"])],
    ids=str,
)
def test_a_folder_without_a_list_is_used_as_an_unconfirmed_copy(pristine, tmp_path, lacking, records):
    mirror = shutil.copytree(pristine, tmp_path / "copy")
    for name in ("SHA256SUMS.txt", *lacking):
        (mirror / "nsrdb/1.0.0" / name).unlink()
    before = {path: path.stat().st_ctime_ns for path in mirror.rglob("*")}
    entry = fetch(WHOLE, mirror, tmp_path)["sources"][0]
    assert (entry["official"], [record["record"] for record in entry["records"]]) == ("unknown", records)
    assert before == {path: path.stat().st_ctime_ns for path in mirror.rglob("*")}


def test_a_change_to_a_folder_without_a_list_is_seen(pristine, tmp_path):
    mirror = shutil.copytree(pristine, tmp_path / "copy")
    (mirror / "nsrdb/1.0.0/SHA256SUMS.txt").unlink()
    before = fetch(WHOLE, mirror, tmp_path)["sources"][0]
    simulate.write_record(mirror / "nsrdb/1.0.0", "nsrdb", simulate.Record("short", "healthy", 128, seconds=20), 1)
    after = fetch(WHOLE, mirror, tmp_path)["sources"][0]
    assert before["checksum_list"] != after["checksum_list"] == folder_digest(mirror, "nsrdb")
    assert after["records"][1]["files"][0]["sha256"] == sha256(mirror / "nsrdb/1.0.0/short.dat")


def test_a_refusal_and_a_failed_lookup_are_named(tmp_path, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(UserError, match=r"refused the connection.*squeezenet_from"):
            squeezenet(url)

        def no_such_name(*_, **__):
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

        monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
        with pytest.raises(UserError, match="could not be looked up"):
            squeezenet(url)
