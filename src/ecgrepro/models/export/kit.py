"""The firmware kit: a folder of C with a model's arrays, test windows and preprocessing. It needs no TensorFlow."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ecgrepro.core.files import write_text
from ecgrepro.core.pages import templates
from ecgrepro.core.store import read_arrays, write_json
from ecgrepro.data.catalogue import PHYSIONET_CREDIT, credits_of
from ecgrepro.inference.litert import LiteModel, silenced_stderr
from ecgrepro.inference.model import Model
from ecgrepro.models.export import firmware
from ecgrepro.models.export.c_source import c_array, initialiser
from ecgrepro.signals import preparation

TEMPLATES = Path(__file__).with_name("kit_templates")
MARK = "Written by `ecgrepro firmware`."


@dataclass(frozen=True)
class KitNetwork:
    """One network of a firmware kit, with its test windows and the int8 inputs and outputs that they should give."""

    name: str  # the prefix of its C identifiers
    lite: LiteModel
    classes: list[str]
    arena: int | None
    origins: list[dict[str, Any]]  # where each test window came from
    samples: np.ndarray  # the test windows, exactly as the network was tested on them
    inputs: np.ndarray
    outputs: np.ndarray

    @property
    def operations(self) -> list[str]:
        """Return the network's operations, spelled as in TensorFlow Lite Micro's operator resolver."""
        names = ["".join(map(str.capitalize, name.split("_"))) for name in firmware.operations(self.lite.content)]
        return [name.replace("2d", "2D") for name in names]


def _has_preprocessing(model: Model) -> bool:
    """Return whether the kit can provide the model's preprocessing in C."""
    input_spec = model.card["input"]
    return input_spec["prepare"] in preparation.DESCRIPTIONS and not input_spec["image"] and len(model.channels) < 2


def _networks(model: Model) -> list[KitNetwork]:
    """Return the model's networks, each run on its stored test windows with the reference kernels."""
    stem = re.sub(r"\W", "_", model.card["study"], flags=re.ASCII)
    file = model.folder / "windows.npz"
    origins, windows = read_arrays(file, "test-windows") if file.is_file() else ({}, {})
    networks = []
    for part, lite in {"int8": model.lite, **model.companions}.items():
        card = model.card.get("companions", {}).get(part, model.card)
        with silenced_stderr():
            lite = LiteModel(lite.content, as_device=True)
        samples = windows.get(part, np.zeros((0, 1)))
        samples = samples.reshape(len(samples), -1 if len(samples) else 1).astype(np.float32)
        prepared = samples
        if len(samples) and _has_preprocessing(model):
            prepared = preparation.prepare(samples.astype(float), card["input"]["prepare"], origins[part][0]["rate"])
        inputs = [lite.encode(window) for window in prepared]
        network = KitNetwork(
            name=f"{stem}_{'beats' if part == 'int8' else part}" if model.companions else stem,
            lite=lite,
            classes=card["classes"],
            arena=card.get("firmware", {}).get("arena_bytes"),
            origins=origins.get(part, []),
            samples=samples,
            inputs=np.array([one.ravel() for one in inputs]),
            outputs=np.array([lite.invoke(one) for one in inputs]),
        )
        networks.append(network)
    return networks


def _filter_tables(rate: float, length: int) -> dict[str, Any]:
    """Return the coefficients and sizes that the C version of the `filter_chain` preprocessing needs."""
    import pywt

    from ecgrepro.signals import filters

    sections = filters.low_pass_sections(rate)
    lengths = [length]
    for _ in range(filters.DRIFT_LEVELS):
        lengths.append(pywt.dwt_coeff_len(lengths[-1], pywt.Wavelet(filters.DRIFT_WAVELET), "symmetric"))
    return {
        "wavelet": np.array(pywt.Wavelet(filters.DRIFT_WAVELET).dec_lo),
        "lengths": np.array(lengths),
        "canceller": np.concatenate(filters.canceller(rate)),
        "sections": sections,
        "at_rest": signal.sosfilt_zi(sections),
        "padding": 3 * (2 * len(sections) + 1 - int(min((sections[:, 2] == 0).sum(), (sections[:, 5] == 0).sum()))),
        "smoothing": filters.smooth(np.eye(5)).T,
    }


def write_kit(model: Model, folder: Path) -> None:
    """Write a model's firmware kit into `folder`."""
    card, networks = model.card, _networks(model)
    input_spec = card["input"]
    rate = input_spec["rate_hz"] or next((origin["rate"] for origin in networks[0].origins), None)
    prepare = input_spec["prepare"] if _has_preprocessing(model) and rate else None
    credits = credits_of({*card["training_data"]["databases"], *card["test_data"]["databases"]})
    values = {
        "card": card,
        "networks": networks,
        "rate": rate,
        "prepare": prepare,
        "kept_cosines": rate
        and int((np.arange(input_spec["length"]) * rate / (2 * input_spec["length"]) <= preparation.NARROW_HZ).sum()),
        "tables": _filter_tables(rate, input_spec["length"]) if rate and prepare == "filter_chain" else None,
        "has_tests": all(network.origins for network in networks),
        "is_default": bool(model.companions),
        "credits": [*credits, PHYSIONET_CREDIT] if credits and not card["simulated"] else [],
        "track_record": model.track_record(),
        "mark": MARK,
    }
    environment = templates(TEMPLATES, keep_trailing_newline=True)
    environment.filters["c"] = initialiser
    names = ["README.md", "model.h", "run_with_micro.cc"]
    if prepare:
        names.append("prepare.c")
    if values["has_tests"]:
        names += ["check.c", "example.c"]
    for name in names:
        write_text(folder / name, environment.get_template(f"{name}.jinja").render(values))
    for network in networks:
        write_text(
            folder / f"{network.name}_model.c",
            c_array(network.lite.content, f"{network.name}_model", "Not a medical device."),
        )
    write_json(folder / "card.json", "card", card)
