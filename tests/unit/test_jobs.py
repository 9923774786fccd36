"""Results kept for reuse, and GPUs shared out. test_workflow.py has the same through Snakemake."""

import os
import platform
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from helpers import tones

from ecgrepro.core import machine
from ecgrepro.data.datasets.dataset import write_dataset
from ecgrepro.runner import gpus
from ecgrepro.runner.result_cache import ResultCache, cache_key, write_receipt

CONTENT = bytes(range(256)) * 4
KEY = "e" * 64


@pytest.fixture
def outputs(tmp_path):
    (tmp_path / "model").write_bytes(CONTENT)
    (tmp_path / "empty").touch()
    return {name: str(tmp_path / name) for name in ("model", "empty")}


def restores(shelf, key, outputs):
    return shelf.restore(key, outputs) is not None


def test_the_key_follows_content_spec_code_and_packages_but_not_paths_or_coverage(tmp_path, monkeypatch):
    dataset = tones(tmp_path / "a.npz")

    def key(x=dataset.x, table=dataset.table, rule="train", params=("spec", "code"), **meta):
        write_dataset(tmp_path / "b.npz", x, table, dataset.meta | meta)
        return cache_key(rule, params, [str(tmp_path / "b.npz")])

    assert key(coverage=[{"unverified_files": 3}]) == cache_key("train", ["spec", "code"], [str(tmp_path / "a.npz")])
    keys = [key(), key(x=dataset.x + 1e-6), key(table=dataset.table[::-1]), key(classes=["high", "low"])]
    keys += [key(rule="audit"), key(params=["other", "code"]), key(params=["spec", "other"])]
    monkeypatch.setattr(machine, "versions", lambda: {"keras": "99"})
    assert len({*keys, key()}) == 8


def test_no_damage_to_an_entry_gives_a_wrong_result(tmp_path, outputs):
    shelf, copies = ResultCache(1e6, tmp_path / "shelf"), {name: f"{path}.copy" for name, path in outputs.items()}
    shelf.keep(KEY, outputs, {})
    entry = tmp_path / f"shelf/{KEY}.npz"
    good, restored = entry.read_bytes(), []
    for at in range(0, len(good), 7):
        for damaged in (good[:at], good[:at] + bytes([good[at] ^ 0x41]) + good[at + 1 :]):
            entry.write_bytes(damaged)
            restored.append(restores(shelf, KEY, copies))
            assert not restored[-1] or (tmp_path / "model.copy").read_bytes() == CONTENT
    assert sum(restored) < len(restored) / 10
    shelf.keep(KEY, outputs, {})
    assert restores(shelf, KEY, copies)
    entry.rename(entry.with_name("other.npz"))
    assert not restores(shelf, "other", copies)


def test_the_shelf_is_bounded_and_drops_what_was_used_longest_ago(tmp_path, outputs):
    shelf = ResultCache(1e6, tmp_path / "shelf")
    a, b, c, d = (letter * 64 for letter in "abcd")
    for age, key in enumerate((c, b, a)):
        shelf.keep(key, outputs, {})
        os.utime(shelf.folder / f"{key}.npz", (1000 - age, 1000 - age))
    for name in (f".tmp-1~{KEY}.npz", "the user's.npz"):
        (shelf.folder / name).write_bytes(CONTENT)
        os.utime(shelf.folder / name, (0, 0))
    shelf.limit = 3 * (shelf.folder / f"{a}.npz").stat().st_size
    assert restores(shelf, a, outputs)
    shelf.keep(d, outputs, {})
    assert sorted(path.stem for path in shelf.folder.iterdir()) == [a, c, d, "the user's"]


def keep_and_restore(folder, outputs, name):
    shelf, copies = ResultCache(1e6, folder), {key: f"{path}.{name}" for key, path in outputs.items()}
    for _ in range(100):
        shelf.keep(KEY, outputs, {})
        assert not restores(shelf, KEY, copies) or (folder.parent / f"model.{name}").read_bytes() == CONTENT


def test_two_jobs_can_keep_and_restore_one_result_at_once(tmp_path, outputs):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(keep_and_restore, [tmp_path / "shelf"] * 2, [outputs] * 2, "ab"))
    assert restores(ResultCache(1e6, tmp_path / "shelf"), KEY, outputs)


@pytest.mark.parametrize("edited", [False, True])
def test_outputs_are_rescued_only_as_their_job_left_them(tmp_path, outputs, edited):
    shelf = ResultCache(1e6, tmp_path / "shelf")
    write_receipt(KEY, outputs, {})
    (tmp_path / "model").write_bytes(CONTENT + b"!" * edited)
    shelf.rescue(outputs["model"])
    assert restores(shelf, KEY, outputs) != edited


@pytest.mark.parametrize(
    ("packages", "visible", "expected"),
    [
        ("tensorflow", None, ["GPU-a", "GPU-b"]),
        ("tensorflow", "1", ["1"]),
        ("tensorflow", "-1", []),
        ("other", "1", []),
    ],
)
def test_gpus_count_only_if_tensorflow_may_use_them(two_gpus, monkeypatch, packages, visible, expected):
    monkeypatch.setattr(machine, "versions", lambda: {packages: "1"})
    if visible:
        monkeypatch.setenv(gpus.VISIBLE, visible)
    assert gpus.usable(asked_for=False) == expected


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="oneDNN is for x86-64 Linux")
@pytest.mark.parametrize(("asked", "on"), [({}, True), ({"TF_ENABLE_ONEDNN_OPTS": "0"}, False)])
@pytest.mark.slow
def test_a_job_convolves_with_onednn_unless_told_not_to(asked, on):
    environment = {name: value for name, value in os.environ.items() if name != "TF_ENABLE_ONEDNN_OPTS"}
    code = (
        "import ecgrepro.runner.job, tensorflow as tf;"
        "tf.function(tf.nn.conv1d)(tf.ones([2, 64, 8]), tf.ones([3, 8, 8]), 1, 'VALID')"
    )
    told = subprocess.check_output(
        [sys.executable, "-c", code], env=environment | asked | {"ONEDNN_VERBOSE": "1"}, text=True
    )
    assert (",convolution," in told) == on
