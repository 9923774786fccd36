"""Measure how often LiteRT and TensorFlow Lite Micro predict the same class with the shipped models.

Usage, after a run: python benchmarks/micro.py [PRESET]
"""

import sys
from pathlib import Path

import numpy as np
import yaml
from tflite_micro.python.tflite_micro.runtime import Interpreter

from ecgrepro.commands.ship import MODELS
from ecgrepro.core.store import read_arrays, read_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.inference.litert import LiteModel
from ecgrepro.inference.model import DEFAULT, SHIPPED
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import Dag

WINDOWS = 2000


def on_micro(model: LiteModel, arena: int, windows: np.ndarray) -> np.ndarray:
    """Return the class that TensorFlow Lite Micro's interpreter predicts for each window."""
    device, classes = Interpreter.from_bytes(model.content, arena_size=arena), []
    for window in windows:
        device.set_input(model.encode(window), 0)
        device.invoke()
        classes.append(device.get_output(0)[0].argmax())
    return np.array(classes)


def row(dag: Dag, name: str, study: str, run: str, part: str = "int8") -> str:
    """Return a network's table row: its sizes, and how often each set of LiteRT kernels agrees with Micro."""
    dataset = Dataset.open(dag.dataset(study, dag.runs[study, run].fit.dataset))
    _, parts = read_arrays(dag.layout.training["split"].format(study=study, run=run), "split")
    windows = dataset.inputs[np.sort(np.random.default_rng(0).permutation(parts["test"])[:WINDOWS])]
    card = read_json(SHIPPED / name / "card.json", "card")
    arena = card.get("companions", {}).get(part, card)["firmware"]["arena_bytes"]
    models = [LiteModel.load(SHIPPED / name / f"{part}.tflite", as_device) for as_device in (True, False)]
    classes = on_micro(models[0], arena, windows)
    agreements = [f"{100 * (model.predict(windows).argmax(axis=1) == classes).mean():.2f}" for model in models]
    return f"| `{name}/{part}` | {len(models[0].content):,} | {arena:,} | {len(windows):,} | {' | '.join(agreements)} |"


def main(preset: str = "laptop") -> None:
    """Print a Markdown table with a row for each shipped network whose study is in the preset's results."""
    config = yaml.safe_load(Path("config.yaml").read_text()) | {"preset": preset}
    dag = Dag(resolve(config))
    print(
        "| Model | File (bytes) | Arena (bytes) | Windows | Reference kernels | Default kernels |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for name, (study, run) in MODELS.items():
        parts = {"int8": run}
        if run == DEFAULT:
            parts = {one.experiment.replace("beats", "int8"): one.name for one in dag.plans[study].runs[:4]}
        for part, run_name in parts.items() if Path(dag.layout.results, study).is_dir() else ():
            print(row(dag, name, study, run_name, part))


if __name__ == "__main__":
    main(*sys.argv[1:])
