"""One study's evidence, as judges and figures read it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.analysis.evidence.pieces import Piece, read_piece
from ecgrepro.core.errors import UserError
from ecgrepro.core.layout import PIECE_SUFFIX
from ecgrepro.data.skipping import causes_in
from ecgrepro.evaluation.scores import Scores, Unit, by_subject
from ecgrepro.specs import Audit, Plan, Protocol, Run

PROTOCOLS: tuple[Protocol, ...] = ("paper", "patient")
TEST = "part == 'test'"


@dataclass(frozen=True, eq=False)
class Samples:
    """A dataset without its values."""

    table: pd.DataFrame
    meta: dict[str, Any]
    excerpts: dict[str, np.ndarray]

    @property
    def classes(self) -> list[str]:
        return self.meta["classes"]

    @cached_property
    def has_subject_labels(self) -> bool:
        """A label is a diagnosis of the person, not of the beat."""
        return self.table.groupby("subject")["label"].nunique().max() == 1

    def is_of(self, table: pd.DataFrame) -> bool:
        """Whether the rows are the same stretches of the same records. Evidence keeps offsets in whole seconds."""
        same = (np.array_equal(self.table[name], table[name]) for name in ("database", "record", "lead", "label"))
        return all(same) and np.array_equal(self.table["offset_s"], table["offset_s"].astype(int))

    def typical(self) -> list[tuple[pd.Series, np.ndarray]]:
        """A sample of each class: its row of the table, and its values."""
        rows = (self.table.iloc[row] for row in self.excerpts["typical_rows"])
        return list(zip(rows, self.excerpts["typical"], strict=True))

    def raw(self) -> list[tuple[np.ndarray, float]]:
        """The recording from where each typical sample starts, and its rate."""
        return [(self.excerpts[f"raw_{index}"], rate) for index, rate in enumerate(self.excerpts["raw_rates"])]


class Evidence:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._piece = cache(self._read)
        self._rows = cache(self._picked)
        self._scores = cache(self._score_runs)
        self.dataset = cache(self._dataset)
        self.cohort = self._piece("cohort").notes
        self.request: dict[str, Any] = self.cohort["request"]
        self.study: str = self.request["study"]
        self.plan = Plan.model_validate(self.cohort["plan"])
        self.settings: dict[str, Any] = self.request["settings"]

    def path(self, name: str) -> Path:
        return self.folder / f"{name}{PIECE_SUFFIX}"

    def _read(self, name: str) -> Piece:
        path = self.path(name)
        if not path.is_file():
            raise UserError(f"{path} is missing. Run the study to its end, and archive it again.")
        return read_piece(path)

    def fits(self, name: str, piece: Piece) -> bool:
        """Return whether a piece, perhaps from another machine, has the spec and data that this study asks for."""
        notes = piece.notes
        kind, _, own_name = name.partition("/")
        if kind == "runs":
            run = next(run for run in self.plan.every_run if run.name == own_name)
            same_spec = Run.model_validate(notes["spec"]) == run
        elif kind == "audits":
            audit = self.plan.audits[own_name]
            same_runs = list(map(Run.model_validate, notes["runs"])) == self.plan.audited(audit)
            same_spec = same_runs and Audit.model_validate(notes["spec"]) == audit
        else:
            return kind == "cohort" or Run.model_validate(notes["spec"]) == self.plan.timed
        return same_spec and notes["digests"].items() <= self.cohort["digests"].items()

    def lacking(self) -> list[str]:
        """The pieces that are missing, or that are of other settings or data than the cohort's."""
        return [
            name for name in self.plan.pieces if not (self.path(name).is_file() and self.fits(name, self._piece(name)))
        ]

    def leave_out(self, rivals: Collection[str]) -> None:
        """Those that failed, so that they hold up nothing else."""
        kept = tuple(run for run in self.plan.rivals if run.rival and run.rival.name not in rivals)
        self.plan = self.plan.model_copy(update={"rivals": kept})

    def has_the_cohort_of(self, other: "Evidence") -> bool:
        return self.plan == other.plan and self.cohort["digests"] == other.cohort["digests"]

    def origins(self) -> dict[str, dict[str, Any]]:
        return {name: self._piece(name).notes["origin"] for name in self.plan.pieces}

    # Data

    def _dataset(self, name: str) -> Samples:
        cohort = self._piece("cohort")
        own = {
            key.removeprefix(f"{name}/"): array for key, array in cohort.arrays.items() if key.startswith(f"{name}/")
        }
        return Samples(cohort.tables[name], self.cohort["datasets"][name], own)

    @property
    def is_simulated(self) -> bool:
        return any(meta["simulated"] for meta in self.cohort["datasets"].values())

    @property
    def trained_on(self) -> list[Samples]:
        return [self.dataset(name) for name in dict.fromkeys(run.fit.dataset for run in self.plan.runs)]

    @property
    def records(self) -> list[dict[str, Any]]:
        return self.cohort["records"]

    @property
    def skipped_records(self) -> dict[str, str]:
        """Return the cause for each record that a download, a dataset or an audit skipped."""
        names = ["cohort", *(f"audits/{name}" for name in self.plan.audits)]
        return causes_in(self._piece(name).notes.get("skipped", {}) for name in names)

    # Trainings

    def runs(self, experiment: str, protocol: Protocol) -> list[Run]:
        return self.plan.runs_of(experiment, protocol)

    def first_trainings(self, experiment: str, protocol: Protocol) -> list[Run]:
        return [run for run in self.runs(experiment, protocol) if not run.repeat]

    def experiments(self) -> Iterator[tuple[str, Protocol]]:
        for experiment in dict.fromkeys(run.experiment for run in self.plan.runs if run.is_tested):
            yield from ((experiment, protocol) for protocol in PROTOCOLS if self.runs(experiment, protocol))

    def notes(self, run: Run) -> dict[str, Any]:
        """Its `training` record, `origin`, `wiring`, the searches of its `heads`, and its export's `card`."""
        return self._piece(f"runs/{run.name}").notes

    def training(self, run: Run) -> dict[str, Any]:
        return self.notes(run)["training"]

    def history(self, run: Run) -> pd.DataFrame:
        """The learning curve of the candidate that was kept."""
        training = self.training(run)
        return pd.DataFrame(training["candidates"][training["chosen"]]["history"])

    def machines(self) -> list[str]:
        return sorted({self.notes(run)["origin"]["hardware"] for run in self.plan.runs})

    def training_size(self, run: Run) -> int:
        """An oversampled row counts as often as it is used."""
        return int(self._piece(f"runs/{run.name}").arrays["split/train"].sum())

    def samples(self, run: Run, part: str) -> pd.DataFrame:
        """Who and what is in a part of the run's split. An oversampled row counts once."""
        return self.dataset(run.fit.dataset).table[self._piece(f"runs/{run.name}").arrays[f"split/{part}"] > 0]

    def embedded(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """The features and labels of some test samples."""
        arrays = self._piece(f"runs/{run.name}").arrays
        labels = self.dataset(run.fit.dataset).table["label"].to_numpy()
        return arrays["embedded"].astype(np.float32), labels[arrays["embedded_rows"]]

    @property
    def timings(self) -> dict[str, Any] | None:
        return self._piece("timings").notes["timings"] if self.plan.timed else None

    # Predictions

    def _picked(self, run_name: str, model: str, rows: str) -> pd.DataFrame:
        return self._piece(f"runs/{run_name}").tables[model].query(rows)

    def predictions(self, run: Run, model: str = "network", rows: str = TEST) -> pd.DataFrame:
        return self._rows(run.name, model, rows)

    def audit(self, name: str) -> pd.DataFrame | None:
        return self._piece(f"audits/{name}").tables["predictions"] if name in self.plan.audits else None

    def scores(
        self, experiment: str, protocol: Protocol, model: str = "network", rows: str = TEST, of_subjects: bool = False
    ) -> Scores | None:
        """Folds are pooled, as each sample is tested once; repeats are averaged. None if it was not run."""
        runs = [run for run in self.runs(experiment, protocol) if model in run.models]
        return self.scores_of(runs, model, rows, of_subjects)

    def by_protocol(self, experiment: str, model: str = "network") -> dict[Protocol, Scores]:
        """For those that were run."""
        return {protocol: scores for protocol in PROTOCOLS if (scores := self.scores(experiment, protocol, model))}

    def scores_of(
        self, runs: Sequence[Run], model: str = "network", rows: str = TEST, of_subjects: bool = False
    ) -> Scores | None:
        return self._scores(tuple(run.name for run in runs), model, rows, of_subjects)

    def _score_runs(self, names: tuple[str, ...], model: str, rows: str, of_subjects: bool) -> Scores | None:
        by_name = {run.name: run for run in self.plan.every_run}
        runs = [by_name[name] for name in names]
        found = [(run, frame) for run in runs if len(frame := self.predictions(run, model, rows))]
        return gathered(found, of_subjects) if found else None


def gathered(found: Sequence[tuple[Run, pd.DataFrame]], of_subjects: bool = False) -> Scores:
    """From the predictions of an experiment's runs."""
    split = found[0][0].fit.split
    experiment = found[0][0].experiment
    frames = [frame for _, frame in found]
    folds = frames if split.method == "window_folds" else []
    if split.folds:
        repeats = sorted({run.repeat for run, _ in found})
        frames = [pd.concat(frame for run, frame in found if run.repeat == repeat) for repeat in repeats]
    if of_subjects:
        return Scores(list(map(by_subject, frames)), experiment=experiment)
    unit: Unit = "sample" if split.divides_windows else "subject"
    return Scores(frames, folds=folds, experiment=experiment, unit=unit)
