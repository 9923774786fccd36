"""Kits are compiled, and held to the Python and to TensorFlow Lite Micro."""

import ctypes
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from tflite_micro.python.tflite_micro.runtime import Interpreter

from ecgrepro.cli import main
from ecgrepro.inference.model import Model
from ecgrepro.models.export import firmware
from ecgrepro.models.export.kit import write_kit
from ecgrepro.signals import preparation, windows

STRICTLY = ["cc", "-std=c11", "-O2", "-Wall", "-Wextra", "-pedantic", "-Werror"]
NETWORKS = {
    "arrhythmia": ["arrhythmia"],
    "heart_failure": ["sturdy_heart_failure"],
    "rhythm": [f"rhythm_{part}" for part in ("beats", "detector", "state", "atrial")],
}


def linked(kit):
    subprocess.run([*STRICTLY, "-shared", "-fPIC", *kit.glob("*.c"), "-lm", "-o", kit / "kit.so"], check=True)
    return ctypes.CDLL(kit / "kit.so")


def windows_wrong_on_micro(library, name, spoil=0):
    length = ctypes.c_uint.in_dll(library, f"{name}_model_length").value
    micro = Interpreter.from_bytes(bytes((ctypes.c_ubyte * length).in_dll(library, f"{name}_model")))
    shape = micro.get_input_details(0)["shape"]

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_int8), ctypes.POINTER(ctypes.c_int8))
    def run(given, answer):
        micro.set_input(np.array(given[: shape.prod()], np.int8).reshape(shape), 0)
        micro.invoke()
        for at, value in enumerate(micro.get_output(0).ravel().tolist()):
            answer[at] = value ^ spoil
        return 0

    return getattr(library, f"{name}_check")(run)


@pytest.mark.parametrize("model", NETWORKS)
def test_a_shipped_models_kit_builds_and_micro_gives_its_integers(model, tmp_path):
    kit = tmp_path / "kit"
    assert main(["firmware", "--model", model, "-o", str(kit)]) == 0
    subprocess.run([*STRICTLY, *kit.glob("*.c"), "-lm", "-o", tmp_path / "example"], check=True)
    subprocess.run([tmp_path / "example"], check=True)
    library = linked(kit)
    for name in NETWORKS[model]:
        assert windows_wrong_on_micro(library, name) == 0
        assert windows_wrong_on_micro(library, name, spoil=64) > 0
    assert "Moody and Mark" in (kit / "README.md").read_text() or model == "heart_failure"
    assert main(["firmware", "--model", model, "-o", str(kit)]) == 1


@pytest.mark.parametrize("prepare", preparation.DESCRIPTIONS)
def test_the_preprocessing_in_c_is_the_pythons_on_real_windows(prepare, real_mirror, tmp_path):
    model = Model.find("arrhythmia" if prepare in preparation.NEED_MILLIVOLTS else "heart_failure")
    model = replace(model, card=model.card | {"study": "any", "input": model.card["input"] | {"prepare": prepare}})
    rate, length = (model.card["input"][key] for key in ("rate_hz", "length"))
    write_kit(model, tmp_path)
    lead = windows.resample(
        wfdb.rdrecord(str(real_mirror / "mitdb/1.0.0/203"), sampto=100_000).p_signal[:, 0], 360, rate
    )
    raw = (lead[: len(lead) // length * length].reshape(-1, length) + 8).astype(np.float32)
    ours, library = np.zeros(raw.shape, np.int8), linked(tmp_path)
    for window, answer in zip(raw, ours, strict=True):
        library.any_prepare(window.ctypes, answer.ctypes)
    expected = np.array(
        [model.lite.encode(one).ravel() for one in preparation.prepare(raw.astype(float), prepare, rate)]
    )
    assert np.abs(ours.astype(int) - expected).max() <= 1
    assert (ours == expected).mean() > 0.999


def test_an_arena_below_four_kilobytes_is_measured():
    content = Model.find("rhythm").companions["atrial"].content
    assert 1000 < firmware.arena_bytes(content) < 4096
