"""Copy a running study's checkpoints into this folder, until stopped: keep.py results/workstation/arrhythmia"""

import argparse
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgrepro.files import atomic, write_bytes
from ecgrepro.store import read_arrays, read_json

SECONDS_BETWEEN_LOOKS = 2  # a training deletes its last checkpoint once it has made its predictions


def shrink(checkpoint: Path, record: Path) -> None:
    """A finished training goes back to its best weights, so its last ones and its optimiser's state can be zeros."""
    meta, arrays = read_arrays(checkpoint, "checkpoint")
    finished = meta["history"] in [candidate["history"] for candidate in read_json(record, "training")["candidates"]]
    spare = [name for name, array in arrays.items() if name.startswith("state") and array.dtype.kind == "f"]
    if finished and "best0" in arrays and any(arrays[name].any() for name in spare):
        with np.load(checkpoint) as archive:
            contents = dict(archive) | {name: np.zeros_like(arrays[name]) for name in spare}
        with atomic(checkpoint) as scratch:
            np.savez_compressed(scratch, **contents)


def keep(study: Path) -> None:
    kept = Path(__file__).parent.joinpath(*study.resolve().parts[-2:], "runs")
    seen: dict[Path, int] = {}

    def changed(path: Path) -> bool:
        before, seen[path] = seen.get(path), path.stat().st_mtime_ns
        return before != seen[path]

    while True:
        for path in study.glob("runs/*/checkpoint-*.npz"):
            with suppress(FileNotFoundError):
                if changed(path):
                    write_bytes(kept / path.parent.name / path.name, path.read_bytes())
        for record in study.glob("runs/*/training.json"):
            with suppress(FileNotFoundError):
                if changed(record):
                    for checkpoint in kept.glob(f"{record.parent.name}/checkpoint-*.npz"):
                        shrink(checkpoint, record)
        time.sleep(SECONDS_BETWEEN_LOOKS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the study's folder of results, in any checkout")
    study = parser.parse_args().study
    if not study.is_dir():
        parser.error(f"{study} is not a folder. Start the run first, and name its results/PRESET/STUDY.")
    with suppress(KeyboardInterrupt):
        keep(study)
