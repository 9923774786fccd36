"""Read access to one study's stored results."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.evaluation.scores import Scores, by_subject
from ecgrepro.layout import Layout
from ecgrepro.physionet.records import read_leads
from ecgrepro.specs import Plan, Protocol, Run, whole_plan
from ecgrepro.store import read_arrays, read_json

PROTOCOLS: tuple[Protocol, ...] = ("paper", "patient")


class Results:
    def __init__(self, request: str, declaration: ModuleType) -> None:
        """`declaration` is the study's `plan` module."""
        self.request = json.loads(request)
        self.study, self.layout = self.request["study"], Layout(self.request["preset"])
        self.declaration = declaration
        self.paper_file = Path(str(declaration.__file__)).with_name("paper.yaml")
        self.settings = declaration.Settings.model_validate(self.request["settings"])
        self.plan: Plan = whole_plan(declaration, self.settings, self.request["seed"])
        self.manifests = [read_json(path, "downloads") for path in self.request["manifests"]]
        self.dataset = cache(self._dataset)
        self._read_json = cache(read_json)
        self._read_predictions = cache(read_predictions)

    def _dataset(self, name: str) -> Dataset:
        return Dataset.open(self.layout.dataset(type(self.plan.datasets[name])).format(study=self.study, dataset=name))

    @property
    def trained_on(self) -> list[Dataset]:
        return [self.dataset(name) for name in dict.fromkeys(run.fit.dataset for run in self.plan.runs)]

    def runs(self, experiment: str, protocol: Protocol) -> list[Run]:
        return self.plan.runs_of(experiment, protocol)

    def experiments(self) -> Iterator[tuple[str, Protocol]]:
        for experiment in dict.fromkeys(run.experiment for run in self.plan.runs):
            yield from ((experiment, protocol) for protocol in PROTOCOLS if self.runs(experiment, protocol))

    def path(self, run: Run, pattern: str, **wildcards: str) -> Path:
        return Path(pattern.format(study=self.study, run=run.name, **wildcards))

    def predictions(self, run: Run, model: str = "network", rows: str = "part == 'test'") -> pd.DataFrame:
        return self._read_predictions(self.path(run, self.layout.predictions(model))).query(rows)

    def scores(
        self,
        experiment: str,
        protocol: Protocol,
        model: str = "network",
        rows: str = "part == 'test'",
        of_subjects: bool = False,
    ) -> Scores | None:
        """Folds are pooled, as each sample is tested once; repeats are averaged. None if it was not run."""
        runs = [
            run
            for run in self.runs(experiment, protocol)
            if model == "network" or model in run.heads or (model == "int8" and run.export)
        ]
        return self.scores_of(runs, model, rows, of_subjects)

    def scores_of(
        self, runs: Sequence[Run], model: str = "network", rows: str = "part == 'test'", of_subjects: bool = False
    ) -> Scores | None:
        found = [(run, frame) for run in runs if len(frame := self.predictions(run, model, rows))]
        if not found:
            return None
        frames, split = [frame for _, frame in found], runs[0].fit.split
        # Folds of windows each test everyone, so each is a training of its own. Folds of subjects make one together.
        replicates = frames if split.method == "window_folds" and not of_subjects else None
        if split.folds:
            repeats = sorted({run.repeat for run, _ in found})
            frames = [pd.concat(frame for run, frame in found if run.repeat == repeat) for repeat in repeats]
        return Scores(list(map(by_subject, frames)) if of_subjects else frames, None, replicates, runs[0].experiment)

    def audit(self, name: str) -> pd.DataFrame | None:
        path = self.layout.audit.format(study=self.study, audit=name)
        return self._read_predictions(path) if name in self.plan.audits else None

    def training(self, run: Run) -> dict[str, Any]:
        return self._read_json(self.path(run, self.layout.training["training"]), "training")

    def machines(self) -> list[str]:
        return sorted({self.training(run)["hardware"] for run in self.plan.runs})

    def history(self, run: Run) -> pd.DataFrame:
        """The learning curve of the candidate that was kept."""
        training = self.training(run)
        return pd.DataFrame(training["candidates"][training["chosen"]]["history"])

    def features(self, run: Run, layer: str) -> np.ndarray:
        return read_arrays(self.path(run, self.layout.training["features"]), "features")[1][layer]

    def split(self, run: Run) -> dict[str, np.ndarray]:
        return read_arrays(self.path(run, self.layout.training["split"]), "split")[1]

    def samples(self, run: Run, part: str) -> pd.DataFrame:
        """Who and what is in a part of the run's split. An oversampled row counts once."""
        return self.dataset(run.fit.dataset).table.iloc[np.unique(self.split(run)[part])]

    def downloaded(self, database: str, record: str) -> tuple[Path, dict[str, Any]]:
        """The cache folder and a record's manifest entry, for `physionet.records`."""
        return next(
            (Path(manifest["cache"]), entry)
            for manifest in self.manifests
            for source in manifest["sources"]
            for entry in source["records"]
            if (source["source"]["database"], entry["record"]) == (database, record)
        )

    def raw_strip(self, dataset: str, row: int, seconds: float) -> tuple[str, tuple[np.ndarray, float]]:
        """A title, and the (samples, rate) of the recording itself from where a window starts."""
        window = self.dataset(dataset).table.iloc[row]
        cache, entry = self.downloaded(window["database"], window["record"])
        length = round(seconds * entry["rate"])
        end = min(entry["samples"], round(window["offset_s"] * entry["rate"]) + length)
        signal = dict(read_leads(cache, entry | {"samples": end}))[window["lead"]]
        return f"{window['database']} {window['record']}, {entry['rate']:g} Hz", (signal[-length:], entry["rate"])

    def examples(self, dataset: str) -> dict[str, int]:
        """A typical row of each class: of a hundred spread through it, the one most like their median."""
        data, chosen = self.dataset(dataset), {}
        for name in data.classes:
            rows = np.flatnonzero(data.table["label"] == name)
            rows = rows[:: len(rows) // 100 + 1]
            x = data.x[rows].reshape(len(rows), -1).astype(np.float32)
            chosen[name] = int(rows[np.argmax(x @ np.median(x, axis=0) / np.linalg.norm(x, axis=1))])
        return chosen
