"""A damaged record is skipped and named, and only many of them stop a study."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from helpers import fetch, segments
from servers import serving

from ecgrepro.core.errors import UserError
from ecgrepro.core.store import read_json
from ecgrepro.data.datasets import segment
from ecgrepro.data.datasets.checking import check_data
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.data.simulation import cohort
from ecgrepro.runner.freshness import manifest_serial
from ecgrepro.specs import Segments, Source

RECORDS = [str(number) for number in range(800, 810)]
SPEC = Segments(
    sources=(Source(database="svdb"),), classes=("N", "S"), rate=128, length=128, prepare="zscore", placing="beat"
)
# name: (the file's suffix, its new content or None to delete it, a part of the cause)
DAMAGE = {
    "no signal file": ("dat", None, r".dat"),
    "no header": ("hea", None, ".hea"),
    "no annotations": ("atr", None, ".atr"),
    "signal cut short": ("dat", lambda content: content[:5000], "cut short"),
    "empty signal file": ("dat", lambda content: b"", "cut short"),
    "garbled header": ("hea", lambda content: b"<html>\0\xff", "not a usable WFDB header"),
    "unknown storage format": ("hea", lambda content: content.replace(b" 212 ", b" 999 "), "does not match"),
    "absurd length": ("hea", lambda content: content.replace(b" 7680", b" 76800000000000"), "cut short"),
    "garbled annotations": ("atr", lambda content: b"<html>Not found</html>\n", "not a WFDB annotation file"),
    "empty annotations": ("atr", lambda content: b"\0\0", "marks no beat"),
    "all missing": ("dat", lambda content: b"\x00\x88\x00" * (len(content) // 3), "signal is missing"),
    "missing after its start": (
        "dat",
        lambda content: content[:192] + b"\x00\x88\x00" * (len(content) // 3),
        "missing",
    ),
    "all flat": ("dat", lambda content: bytes(len(content)), "signal is flat"),
}


@pytest.fixture
def svdb(simulated_mirror, tmp_path):
    return shutil.copytree(simulated_mirror / "svdb/1.0.0", tmp_path / "mirror/svdb/1.0.0")


@pytest.fixture(scope="module")
def intact(simulated_mirror, tmp_path_factory):
    return segments(SPEC, simulated_mirror, tmp_path_factory.mktemp("intact"))


def damage(folder, record, kind):
    suffix, change, _ = DAMAGE[kind]
    path = folder / f"{record}.{suffix}"
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()


def skipped_in(folder):
    check_data([folder / "manifest.json"], [folder / "segments.npz"], folder / "check.json")
    return read_json(folder / "check.json", "data-check")["skipped"]


@pytest.mark.parametrize("checksum_list", ["updated", "stale", "absent"])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_record_is_named_and_the_others_give_what_they_always_did(
    svdb, tmp_path, intact, kind, checksum_list
):
    damage(svdb, "804", kind)
    if checksum_list == "updated":
        cohort.write_lists(svdb, RECORDS)
    elif checksum_list == "absent":
        (svdb / "SHA256SUMS.txt").unlink()
    dataset = segments(SPEC, tmp_path / "mirror", tmp_path)
    np.testing.assert_array_equal(dataset.x, intact.x[intact.table["record"] != "804"])
    ((record, cause),) = skipped_in(tmp_path).items()
    assert record == "svdb/804"
    assert ("SHA-256" if checksum_list == "stale" and DAMAGE[kind][1] else DAMAGE[kind][2]) in cause
    assert str(tmp_path) not in cause


def test_losses_add_up_over_the_stages_and_more_than_a_fifth_stop_the_study(svdb, tmp_path):
    damage(svdb, "801", "garbled header")
    damage(svdb, "802", "no annotations")
    cohort.write_lists(svdb, RECORDS)
    assert segments(SPEC, tmp_path / "mirror", tmp_path).table["record"].nunique() == 8
    damage(svdb, "803", "all flat")
    cohort.write_lists(svdb, RECORDS)
    with pytest.raises(UserError, match=r"(?s)3 of the 10 records.*svdb/801.*svdb/802.*svdb/803"):
        segments(SPEC, tmp_path / "mirror", tmp_path)


def test_an_intact_record_that_is_too_short_for_a_window_is_named_and_stops_nothing(simulated_mirror, tmp_path):
    sources = (
        Source(database="svdb", label="ill", optional=True),
        Source(database="nsrdb", label="well", optional=True),
    )
    spec = Segments(sources=sources, classes=("ill", "well"), rate=128, length=128 * 100, prepare="zscore")
    assert set(segments(spec, simulated_mirror, tmp_path).table["label"]) == {"well"}
    assert set(skipped_in(tmp_path)) == {f"svdb/{record}" for record in RECORDS} | {"nsrdb/16273"}


def test_an_unreadable_header_costs_nothing_where_another_record_takes_its_place(svdb, tmp_path):
    for record in ("801", "802"):
        damage(svdb, record, "garbled header")
    entry = fetch([Source(database="svdb", records=3)], tmp_path / "mirror", tmp_path)["sources"][0]
    assert (len(entry["records"]), list(entry["skipped"])) == (3, ["svdb/801", "svdb/802"])


@pytest.mark.parametrize("error", [ZeroDivisionError, MemoryError, OSError])
def test_a_fault_in_our_code_skips_the_record_but_a_fault_of_the_machine_does_not(svdb, tmp_path, monkeypatch, error):
    cut = segment._cut

    def failing(spec, lead, faults):
        if (lead.record, lead.name) == ("805", "ECG2"):
            raise error("unforeseen")
        return cut(spec, lead, faults)

    monkeypatch.setattr(segment, "_cut", failing)
    spec = SPEC.model_copy(update={"sources": (Source(database="svdb", leads="both"),)})
    if error is not ZeroDivisionError:
        with pytest.raises(error):
            segments(spec, tmp_path / "mirror", tmp_path)
        return
    segments(spec, tmp_path / "mirror", tmp_path)
    dataset = Dataset.open(tmp_path / "segments.npz")
    assert "805" not in set(dataset.table["record"]), "not even its first lead"
    assert len(dataset.x) == len(dataset.table)
    assert "ZeroDivisionError: unforeseen" in skipped_in(tmp_path)["svdb/805"]


def test_a_busy_server_never_makes_a_study_skip_a_record(svdb, tmp_path):
    with serving(tmp_path / "mirror") as server:
        server.failing = "svdb/1.0.0/804.dat"
        with pytest.raises(UserError, match="HTTP 503"):
            fetch(SPEC.sources, server.url, tmp_path, retries=0)


@pytest.mark.parametrize("kind", ["no signal file", "signal cut short"])
def test_a_file_that_is_mended_in_the_mirror_is_fetched_by_the_next_run(svdb, simulated_mirror, tmp_path, kind):
    damage(svdb, "804", kind)
    fetch(SPEC.sources, tmp_path / "mirror", tmp_path)
    (tmp_path / "manifest.json").rename(tmp_path / "key-1.json")
    assert manifest_serial(tmp_path, "key", tmp_path / "mirror") == 1
    shutil.copy(simulated_mirror / "svdb/1.0.0/804.dat", svdb)
    assert manifest_serial(tmp_path, "key", tmp_path / "mirror") == 2


def test_a_leading_part_that_fails_its_check_is_replaced_by_the_whole_verified_file(tmp_path):
    folder = tmp_path / "mirror/nsrdb/1.0.0"
    cohort.write_record(folder, "nsrdb", replace(cohort.Record("long", "healthy", 128), seconds=3700), 0)
    lines = [line.split(" ") for line in (folder / "long.hea").read_text().splitlines()]
    lines[1][5] = str(int(lines[1][5]) + 7)  # the first sample, as the header states it
    (folder / "long.hea").write_text("".join(" ".join(line) + "\n" for line in lines))
    cohort.write_lists(folder, ["long"])
    with serving(tmp_path / "mirror") as server:
        manifest = fetch(
            [Source(database="nsrdb", label="healthy", seconds=60)], server.url, tmp_path, whole_files=False
        )
    (record,) = manifest["sources"][0]["records"]
    assert [file["leading_bytes"] for file in record["files"]] == [None, None]
    assert (tmp_path / "cache" / record["files"][0]["path"]).read_bytes() == (folder / "long.dat").read_bytes()
    expected = wfdb.rdrecord(str(folder / "long"), sampto=60 * 128).p_signal[:, 0]
    np.testing.assert_allclose(dict(read_leads(tmp_path / "cache", record))["ECG1"], expected, atol=1e-6)
