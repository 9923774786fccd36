"""Assembly of the default model's folder for `--model`: the beat network's export and its three companion networks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgrepro.core.files import PathLike, write_bytes
from ecgrepro.core.store import read_arrays, read_json, write_arrays, write_json

MAIN = "beats"
COMPANIONS = ("detector", "state", "atrial")
COMPANION_CARD_KEYS = ("sha256", "bytes", "firmware", "classes", "input", "output")


def assemble(inputs: Mapping[str, PathLike], track_record: Mapping[str, Any], outputs: Mapping[str, PathLike]) -> None:
    """Copy the four int8 files into one folder, and merge their model cards and test windows."""
    cards = {name: read_json(inputs[f"card_{name}"], "card") for name in (MAIN, *COMPANIONS)}
    card = cards[MAIN] | dict(track_record)
    for part in ("training_data", "test_data"):
        combined = {
            key: sorted({item for network_card in cards.values() for item in network_card[part][key]})
            for key in ("databases", "subjects")
        }
        card[part] = card[part] | combined
    card["companions"] = {name: {key: cards[name][key] for key in COMPANION_CARD_KEYS} for name in COMPANIONS}
    for name in cards:
        write_bytes(outputs["int8" if name == MAIN else name], Path(inputs[f"int8_{name}"]).read_bytes())
    write_json(outputs["card"], "card", card)
    origins, windows = {}, {}
    for name in cards:
        part = "int8" if name == MAIN else name
        meta, arrays = read_arrays(inputs[f"windows_{name}"], "test-windows")
        origins[part] = meta["int8"]
        windows[part] = arrays["int8"]
    write_arrays(outputs["windows"], "test-windows", origins, windows)
