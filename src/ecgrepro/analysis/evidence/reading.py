"""Read access to one study's evidence, for its judge and its figures."""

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
from ecgrepro.data.skipping import merge_causes
from ecgrepro.evaluation.scores import Scores, Unit, by_subject
from ecgrepro.specs import Audit, Plan, Protocol, Run

PROTOCOLS: tuple[Protocol, ...] = ("paper", "patient")
TEST = "part == 'test'"


@dataclass(frozen=True, eq=False)
class Samples:
    """A dataset's table of samples and its metadata. Of the signal values, only a few excerpts are kept."""

    table: pd.DataFrame
    meta: dict[str, Any]
    excerpts: dict[str, np.ndarray]

    @property
    def classes(self) -> list[str]:
        return self.meta["classes"]

    @cached_property
    def has_subject_labels(self) -> bool:
        """Return whether each subject has only one label, as when labels are diagnoses and not beat types."""
        return self.table.groupby("subject")["label"].nunique().max() == 1

    def has_same_rows_as(self, table: pd.DataFrame) -> bool:
        """Return whether `table` lists the same stretches of the same records, with the same labels.

        Offsets are compared in whole seconds, which is all that evidence keeps.
        """
        same = (np.array_equal(self.table[name], table[name]) for name in ("database", "record", "lead", "label"))
        return all(same) and np.array_equal(self.table["offset_s"], table["offset_s"].astype(int))

    def typical(self) -> list[tuple[pd.Series, np.ndarray]]:
        """Return one typical sample of each class, as its row of the table and its values."""
        rows = (self.table.iloc[row] for row in self.excerpts["typical_rows"])
        return list(zip(rows, self.excerpts["typical"], strict=True))

    def raw(self) -> list[tuple[np.ndarray, float]]:
        """Return the raw recording from where each typical sample starts, with its sampling rate."""
        return [(self.excerpts[f"raw_{index}"], rate) for index, rate in enumerate(self.excerpts["raw_rates"])]


class Evidence:
    """The results of one study's training runs: predictions, splits, learning curves and audits.

    A study's judge.py gets this object as `judge.evidence`, and its figures.py gets it as an argument of `draw`. It
    holds no trained models, and of the signals only a few excerpts.

    An *experiment* is a name that the study's plan gives to a set of training runs, such as `"cnn"`. Its *protocol*
    is `"paper"` for the split as published, or `"patient"` for a patient-wise split. Each *run* is one fold or repeat.

    Files are read when first needed, and a `UserError` is raised if one is missing or damaged. The tables of
    predictions are shared between calls, so copy one before you change it.

    Args:
        folder: The study's evidence folder, such as `results/laptop/heart_failure/evidence`.

    Examples:
        >>> def judge_study(judge):
        ...     evidence = judge.evidence
        ...     accuracy = evidence.scores("cnn", "patient").estimate("accuracy")
        ...     first_fold = evidence.runs("cnn", "patient")[0]
        ...     patients = evidence.samples(first_fold, "test")["subject"].nunique()
        ...     judge.found("unseen", accuracy=accuracy, patients_in_first_fold=patients)
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        """The folder that holds the evidence files."""
        self._piece = cache(self._read)
        self._rows = cache(self._query_predictions)
        self._scores = cache(self._score_runs)
        self.dataset = cache(self._dataset)
        """A function that takes a dataset's name, and returns its table of samples, metadata and excerpts."""
        self.cohort = self._piece("cohort").notes
        """The stored description of the study's data: its records, its datasets and their digests."""
        self.request: dict[str, Any] = self.cohort["request"]
        """What the run was asked to do, including its `preset`, `seed` and `settings`."""
        self.study: str = self.request["study"]
        """The study's name."""
        self.plan = Plan.model_validate(self.cohort["plan"])
        """The study's plan, which lists its datasets, training runs and audits."""
        self.settings: dict[str, Any] = self.request["settings"]
        """The study's settings in this run, by name."""

    def path(self, name: str) -> Path:
        """Return the path of the piece (evidence file) with this name, such as "cohort"."""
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
        """Return the names of the pieces that are missing, or that come from other settings or data than the cohort."""
        return [
            name for name in self.plan.pieces if not (self.path(name).is_file() and self.fits(name, self._piece(name)))
        ]

    def leave_out(self, rivals: Collection[str]) -> None:
        """Remove these comparison models from the plan, so that their failure does not block the rest of the report."""
        kept = tuple(run for run in self.plan.rivals if run.rival and run.rival.name not in rivals)
        self.plan = self.plan.model_copy(update={"rivals": kept})

    def has_the_cohort_of(self, other: "Evidence") -> bool:
        """Return whether `other` has the same plan and the same datasets."""
        return self.plan == other.plan and self.cohort["digests"] == other.cohort["digests"]

    def origins(self) -> dict[str, dict[str, Any]]:
        """Return the commit, hardware and package versions that made each piece, by the piece's name."""
        return {name: self._piece(name).notes["origin"] for name in self.plan.pieces}

    # Data

    def _dataset(self, name: str) -> Samples:
        cohort = self._piece("cohort")
        excerpts = {
            key.removeprefix(f"{name}/"): array for key, array in cohort.arrays.items() if key.startswith(f"{name}/")
        }
        return Samples(cohort.tables[name], self.cohort["datasets"][name], excerpts)

    @property
    def is_simulated(self) -> bool:
        return any(meta["simulated"] for meta in self.cohort["datasets"].values())

    @property
    def trained_on(self) -> list[Samples]:
        """Return the datasets on which the study's own models were trained."""
        return [self.dataset(name) for name in dict.fromkeys(run.fit.dataset for run in self.plan.runs)]

    @property
    def records(self) -> list[dict[str, Any]]:
        """Return a description of each downloaded record, including its database, subject and files."""
        return self.cohort["records"]

    @property
    def skipped_records(self) -> dict[str, str]:
        """Return the cause for each record that a download, a dataset or an audit skipped."""
        names = ["cohort", *(f"audits/{name}" for name in self.plan.audits)]
        return merge_causes(self._piece(name).notes.get("skipped", {}) for name in names)

    # Training runs

    def runs(self, experiment: str, protocol: Protocol) -> list[Run]:
        """Return the training runs of an experiment under one protocol, one for each fold and repeat.

        Args:
            experiment: The experiment's name in the study's plan.
            protocol: `"paper"` or `"patient"`.

        Returns:
            The runs, to pass to `predictions`, `history` or `samples`. The list is empty if there were none.

        Examples:
            >>> def judge_study(judge):
            ...     names = [run.name for run in judge.evidence.runs("cnn", "patient")]
            ...     judge.found("folds", names=names)
        """
        return self.plan.runs_of(experiment, protocol)

    def first_trainings(self, experiment: str, protocol: Protocol) -> list[Run]:
        """Return the first training run on each split, without the repeats that differ only in their seed."""
        return [run for run in self.runs(experiment, protocol) if not run.repeat]

    def experiments(self) -> Iterator[tuple[str, Protocol]]:
        """Yield each (experiment, protocol) pair that was run, except experiments that have no test set."""
        for experiment in dict.fromkeys(run.experiment for run in self.plan.runs if run.is_tested):
            yield from ((experiment, protocol) for protocol in PROTOCOLS if self.runs(experiment, protocol))

    def notes(self, run: Run) -> dict[str, Any]:
        """Return a run's notes: its `training` record, `origin`, layer `wiring`, `heads` and export `card`.

        `heads` holds the grid search of each classifier head.
        """
        return self._piece(f"runs/{run.name}").notes

    def training(self, run: Run) -> dict[str, Any]:
        """Return a run's training record, which includes its `layers` and the `candidates` that were tried."""
        return self.notes(run)["training"]

    def history(self, run: Run) -> pd.DataFrame:
        """Return the learning curve of a network's training run.

        If the run tried several sets of hyperparameters, this is the curve of the set that was chosen.

        Args:
            run: One of the runs that `runs` returns.

        Returns:
            One row for each epoch, with the columns `loss`, `accuracy` and `seconds`. If the split has a validation
            part, there are also `validation_loss` and `validation_accuracy`. Accuracies here are fractions from 0 to 1.

        Examples:
            >>> def judge_study(judge):
            ...     run = judge.evidence.runs("cnn", "paper")[0]
            ...     history = judge.evidence.history(run)
            ...     judge.found("training", epochs=len(history), final_loss=history["loss"].iloc[-1])
        """
        training = self.training(run)
        return pd.DataFrame(training["candidates"][training["chosen"]]["history"])

    def machines(self) -> list[str]:
        """Return the distinct descriptions of the hardware on which the study's own models were trained."""
        return sorted({self.notes(run)["origin"]["hardware"] for run in self.plan.runs})

    def training_size(self, run: Run) -> int:
        """Return the number of samples in a run's training set, counting every oversampled copy."""
        return int(self._piece(f"runs/{run.name}").arrays["split/train"].sum())

    def samples(self, run: Run, part: str) -> pd.DataFrame:
        """Return the samples in one part of a run's split. An oversampled sample appears only once.

        Args:
            run: One of the runs that `runs` returns.
            part: `"train"`, `"validation"` or `"test"`.

        Returns:
            One row for each sample, without its signal. The columns include `database`, `subject`, `record`, `lead`,
            `offset_s` (in whole seconds) and `label`.

        Examples:
            >>> def judge_study(judge):
            ...     run = judge.evidence.runs("cnn", "patient")[0]
            ...     train = judge.evidence.samples(run, "train")
            ...     judge.found("training_set", windows=len(train), patients=train["subject"].nunique())
        """
        return self.dataset(run.fit.dataset).table[self._piece(f"runs/{run.name}").arrays[f"split/{part}"] > 0]

    def embedded(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Return the layer features and the labels of some test samples, for an experiment in `Plan.embedded`."""
        arrays = self._piece(f"runs/{run.name}").arrays
        labels = self.dataset(run.fit.dataset).table["label"].to_numpy()
        return arrays["embedded"].astype(np.float32), labels[arrays["embedded_rows"]]

    @property
    def timings(self) -> dict[str, Any] | None:
        """Return the latency benchmark of the exported model, or None if the study exports no model."""
        return self._piece("timings").notes["timings"] if self.plan.timed else None

    # Predictions

    def _query_predictions(self, run_name: str, model: str, rows: str) -> pd.DataFrame:
        return self._piece(f"runs/{run_name}").tables[model].query(rows)

    def predictions(self, run: Run, model: str = "network", rows: str = TEST) -> pd.DataFrame:
        """Return one model's predictions from one training run.

        Args:
            run: One of the runs that `runs` returns.
            model: `"network"`, the name of a classifier head such as `"svm"`, or `"int8"` for the exported model.
            rows: A pandas query that selects rows. The default selects the test set. Predictions for the validation
                set are not kept.

        Returns:
            One row for each sample. The columns include `database`, `subject`, `record`, `label`, `predicted`, and
            `p_<class>` for each class. The probabilities are NaN if the plan turns `keeps_probabilities` off.

        Raises:
            KeyError: If the run has no such model.

        Examples:
            >>> def judge_study(judge):
            ...     run = judge.evidence.runs("cnn", "patient")[0]
            ...     table = judge.evidence.predictions(run)
            ...     judge.found("first_fold", errors=(table["label"] != table["predicted"]).sum())
        """
        return self._rows(run.name, model, rows)

    def audit(self, name: str) -> pd.DataFrame | None:
        """Return the predictions that one of the study's audits made.

        Args:
            name: The audit's key in `Plan.audits`, such as `"shuffled"` or `"outside"`.

        Returns:
            A table like that of `predictions`, with a `case` column for the condition that was tested and a `fold`
            column. It is empty if the data allowed no test. None is returned if the plan has no such audit.

        Examples:
            >>> def judge_study(judge):
            ...     external = judge.evidence.audit("outside")
            ...     if external is not None:
            ...         judge.found("external", patients=external["subject"].nunique())
        """
        return self._piece(f"audits/{name}").tables["predictions"] if name in self.plan.audits else None

    def scores(
        self, experiment: str, protocol: Protocol, model: str = "network", rows: str = TEST, of_subjects: bool = False
    ) -> Scores | None:
        """Return one model's results over all the training runs of an experiment under one protocol.

        Cross-validation folds are pooled, since they test each sample once. Repeated splits and repeated training runs
        are scored separately, and their scores are averaged.

        Args:
            experiment: The experiment's name in the study's plan.
            protocol: `"paper"` or `"patient"`.
            model: `"network"`, the name of a classifier head such as `"svm"`, or `"int8"` for the exported model.
            rows: A pandas query that selects the predictions to score. The default selects the test set.
            of_subjects: Whether to score one prediction for each subject, by a majority vote of their windows.

        Returns:
            A `Scores` object, from which any metric can be estimated with its 95% interval. None is returned if the
            model was not run, or if `rows` selects nothing.

        Examples:
            >>> def judge_study(judge):
            ...     scores = judge.evidence.scores("cnn", "patient")
            ...     judge.found("unseen", sensitivity=scores.estimate("sensitivity", "heart_failure"))
        """
        runs = [run for run in self.runs(experiment, protocol) if model in run.models]
        return self.scores_of(runs, model, rows, of_subjects)

    def by_protocol(self, experiment: str, model: str = "network") -> dict[Protocol, Scores]:
        """Return the scores of each protocol that was run, keyed by protocol.

        Args:
            experiment: The experiment's name in the study's plan.
            model: `"network"`, the name of a classifier head such as `"svm"`, or `"int8"` for the exported model.

        Returns:
            What `scores` gives for `"paper"` and for `"patient"`, in the form that `Judge.headline` takes. A protocol
            that was not run is left out.

        Examples:
            >>> from ecgrepro.evaluation.metrics import ACCURACY
            >>> def judge_study(judge):
            ...     judge.headline("CNN accuracy", ACCURACY, None, judge.evidence.by_protocol("cnn"))
        """
        return {protocol: scores for protocol in PROTOCOLS if (scores := self.scores(experiment, protocol, model))}

    def scores_of(
        self, runs: Sequence[Run], model: str = "network", rows: str = TEST, of_subjects: bool = False
    ) -> Scores | None:
        """Return what `scores` does, but for a chosen list of one experiment's runs."""
        return self._scores(tuple(run.name for run in runs), model, rows, of_subjects)

    def _score_runs(self, names: tuple[str, ...], model: str, rows: str, of_subjects: bool) -> Scores | None:
        by_name = {run.name: run for run in self.plan.every_run}
        runs = [by_name[name] for name in names]
        run_predictions = [(run, frame) for run in runs if len(frame := self.predictions(run, model, rows))]
        return scores_from_runs(run_predictions, of_subjects) if run_predictions else None


def scores_from_runs(run_predictions: Sequence[tuple[Run, pd.DataFrame]], of_subjects: bool = False) -> Scores:
    """Return the scores of one experiment from its (run, predictions) pairs, pooling the folds of each repeat."""
    split = run_predictions[0][0].fit.split
    experiment = run_predictions[0][0].experiment
    frames = [frame for _, frame in run_predictions]
    folds = frames if split.method == "window_folds" else []
    if split.folds:
        repeats = sorted({run.repeat for run, _ in run_predictions})
        frames = [pd.concat(frame for run, frame in run_predictions if run.repeat == repeat) for repeat in repeats]
    if of_subjects:
        return Scores(list(map(by_subject, frames)), experiment=experiment)
    unit: Unit = "sample" if split.divides_windows else "subject"
    return Scores(frames, folds=folds, experiment=experiment, unit=unit)
