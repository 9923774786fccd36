"""`ecgrepro.load`, which gives a finished study's windows, splits and predictions as arrays and data frames."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.layout import DATASET_FOLDERS
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import EXTERNAL
from ecgrepro.specs import Run


def comparison_runs(evidence: Evidence) -> list[Run]:
    """Return one run for each split on which other models can be compared with the study's own.

    If the plan names no `contested` experiment, the splits of every experiment are returned.
    """
    plan = evidence.plan
    runs = (run for run in plan.runs if run.is_tested and not run.repeat)
    return [run for run in runs if run.experiment in plan.contested or not plan.contested]


def external_test_rows(evidence: Evidence, run: Run) -> pd.DataFrame | None:
    """Return the table rows of this split's external test, or None if it has none.

    Subjects who are in the split's training or validation set are left out.
    """
    plan = evidence.plan
    if not plan.outside_windows or run not in plan.audited(plan.audits["outside"]):
        return None
    table = evidence.dataset(plan.outside_windows).table
    seen_subjects = pd.concat([evidence.samples(run, "train"), evidence.samples(run, "validation")])["subject"]
    unseen = table[~table["subject"].isin(seen_subjects)]
    return unseen if len(unseen) else None


@dataclass(frozen=True, eq=False)
class Split:
    """One division of a study's windows into training, validation and test sets.

    Splits come from `Study.splits`. `train`, `validation` and `test` hold row numbers, which index `windows`, `labels`
    and `table` alike.

    Examples:
        Train a classifier on one split, and record its predictions for the test set:

        >>> import ecgrepro
        >>> from sklearn.linear_model import RidgeClassifier
        >>> split = ecgrepro.load("heart_failure").splits[0]
        >>> model = RidgeClassifier().fit(split.windows[split.train], split.labels[split.train])
        >>> rows = split.answers(model.predict(split.windows[split.test]))
        >>> list(rows.columns)
        ['split', 'part', 'sample', 'predicted']
    """

    name: str
    """The name that identifies this split in `Study.predictions` and in files given to `ecgrepro score`."""
    protocol: str
    """`"paper"` for the paper's own way of splitting, or `"patient"` for a patient-wise split."""
    classes: list[str]
    """The class names, in the order of their class numbers."""
    table: pd.DataFrame = field(repr=False)
    """One row per window, with its `database`, `subject`, `record`, `lead`, `offset_s`, `rate` and `label`."""
    train: np.ndarray = field(repr=False)
    """The row numbers of the training windows. Each appears once, even if the study oversamples it."""
    validation: np.ndarray = field(repr=False)
    """The row numbers of the validation windows. It is empty if the paper used no validation set."""
    test: np.ndarray = field(repr=False)
    """The row numbers of the test windows."""
    _windows: Callable[[], np.ndarray] = field(repr=False)
    _outside: Callable[[], np.ndarray] = field(repr=False)
    _outside_rows: np.ndarray | None = field(repr=False)

    @property
    def windows(self) -> np.ndarray:
        """The signals, as a float32 array of windows × samples, preprocessed as for the paper's network.

        The array is read from disk on first use. Splits share it, so it is read-only.

        Raises:
            UserError: If the run holds no windows, as the published run does not, or if the stored windows no longer
                match its splits.
        """
        return self._windows()

    @cached_property
    def labels(self) -> np.ndarray:
        """The class number of each window, which is an index into `classes`."""
        return pd.Index(self.classes).get_indexer(self.table["label"])

    @property
    def outside(self) -> np.ndarray | None:
        """The windows of the external test, or `None` if this split has no external test.

        They come from external databases, and have the same form as `windows`. Subjects in the split's training or
        validation set are left out.

        Raises:
            UserError: If the run holds no windows, or if the stored windows no longer match its splits.
        """
        return None if self._outside_rows is None else self._outside()[self._outside_rows]

    def _prediction_rows(self, part: str, rows: np.ndarray, given: ArrayLike) -> pd.DataFrame:
        """Check the predictions for one part of the split, and return them as rows with class names."""
        answers = np.asarray(given)
        if answers.shape not in ((len(rows),), (len(rows), len(self.classes))):
            raise UserError(
                f"{self.name} has {len(rows):,} {part} windows of {len(self.classes)} classes, but the answers have "
                f"shape {answers.shape}. Give a class, or a score for each class, for each window in order."
            )
        if answers.ndim == 2:
            if np.isnan(answers).any():
                raise UserError(f"The scores for {self.name} hold NaN. Did the training diverge?")
            answers = answers.argmax(axis=1)
        if answers.dtype.kind in "biuf":
            if not np.isin(answers, range(len(self.classes))).all():
                raise UserError(f"The answers for {self.name} are not all class numbers below {len(self.classes)}.")
            answers = np.array(self.classes)[answers.astype(int)]
        return pd.DataFrame({"split": self.name, "part": part, "sample": rows, "predicted": answers})

    def answers(self, test: ArrayLike, outside: ArrayLike | None = None) -> pd.DataFrame:
        """Convert a model's predictions on this split into the rows that `ecgrepro score` reads.

        Concatenate the rows of all the splits, and save them as one CSV file.

        Args:
            test: One prediction for each test window, in the order of `Split.test`. Give class names, class numbers,
                or an array of windows × classes, in which the highest score in a row is the predicted class.
            outside: Predictions for the windows of `Split.outside`, in any of the same forms. They are ignored if the
                split has no external test.

        Returns:
            One row per window, with the columns `split`, `part`, `sample` (the row number) and `predicted`.

        Raises:
            UserError: If the predictions have the wrong shape, a score is NaN, or a class number is out of range.
        """
        frames = [self._prediction_rows("test", self.test, test)]
        if outside is not None and self._outside_rows is not None:
            frames.append(self._prediction_rows(EXTERNAL, self._outside_rows, outside))
        return pd.concat(frames, ignore_index=True)


class Study:
    """The data, splits and predictions of a finished study, as returned by `load`.

    `windows`, `labels`, `table` and `classes` are those of the first split. In most studies all splits share them. In
    `whole_record` they differ between splits, so take them from each `Split`.

    Examples:
        >>> import ecgrepro
        >>> study = ecgrepro.load("heart_failure")
        >>> study.name
        'heart_failure'
        >>> len(study.windows) == len(study.labels) == len(study.table)
        True
        >>> patient_wise = [split for split in study.splits if split.protocol == "patient"]
        >>> windows_per_model = study.predictions.groupby(["protocol", "model"]).size()
    """

    def __init__(self, evidence: Evidence, run: str) -> None:
        self.name = evidence.study
        """The study's name, such as `"heart_failure"`."""
        self.run = run
        """The name or folder of the run that the study was loaded from."""
        self.simulated: bool = evidence.is_simulated
        """Whether the run used simulated data instead of real recordings."""
        self._evidence = evidence
        self._windows = cache(self._read_windows)
        self.splits = [self._split(one) for one in comparison_runs(evidence)]
        """The splits on which models are compared, under both the paper's protocol and the patient-wise one."""
        self.classes = self.splits[0].classes
        """The class names, in the order of their class numbers."""
        self.table = self.splits[0].table
        """One row per window, with the columns of `Split.table`."""
        self.labels = self.splits[0].labels
        """The class number of each window, which is an index into `classes`."""

    def _read_windows(self, name: str) -> np.ndarray:
        """Read a dataset's windows as a read-only array, after checking that they match the stored splits."""
        evidence = self._evidence
        path = evidence.folder.parent / DATASET_FOLDERS[type(evidence.plan.datasets[name]).__name__] / f"{name}.npz"
        remedy = f"Make them with `ecgrepro run reports/{self.name}`, and load that run."
        if not path.is_file():
            raise UserError(
                f"The run {self.run} keeps the splits and predictions of {self.name}, but no windows. {remedy}"
            )
        dataset = Dataset.open(path)
        if not evidence.dataset(name).has_same_rows_as(dataset.table):
            raise UserError(f"{path} is from a later run that did not finish, and no longer fits its splits. {remedy}")
        dataset.x.flags.writeable = False
        return dataset.x

    def _split(self, run: Run) -> Split:
        evidence = self._evidence
        name = evidence.plan.windows_behind(run.fit.dataset)
        external_rows = external_test_rows(evidence, run)
        train, validation, test = (
            evidence.samples(run, part).index.to_numpy() for part in ("train", "validation", "test")
        )
        return Split(
            name=run.name,
            protocol=run.fit.protocol,
            classes=evidence.dataset(name).classes,
            table=evidence.dataset(name).table,
            train=train,
            validation=validation,
            test=test,
            _windows=lambda: self._windows(name),
            _outside=lambda: self._windows(str(evidence.plan.outside_windows)),
            _outside_rows=None if external_rows is None else external_rows.index.to_numpy(),
        )

    @property
    def windows(self) -> np.ndarray:
        """The signals, as a read-only float32 array of windows × samples. See `Split.windows`."""
        return self.splits[0].windows

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The predictions of every model on the test set of every split, with one row per model and window.

        The first columns are `split`, `protocol`, `training` (the number of the training run, from 1) and `model`. The
        others describe the window, and include its true `label` and the `predicted` class.
        """
        frames = []
        for run in self._evidence.plan.every_run:
            base_run = run.model_copy(update={"repeat": 0, "experiment": run.rival.of if run.rival else run.experiment})
            for model in run.models:
                identifiers = {"split": base_run.name, "protocol": run.fit.protocol, "training": run.repeat + 1}
                identifiers["model"] = run.rival.name if run.rival else model
                frame = self._evidence.predictions(run, model).drop(columns="part")
                frames.append(frame.assign(**identifiers)[[*identifiers, *frame]])
        return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")

    def __repr__(self) -> str:
        data = "SIMULATED windows" if self.simulated else "windows"
        return f"<{self.name} of the run {self.run}: {len(self.table):,} {data}, {len(self.splits)} splits>"


def load(study: str, run: PathLike | None = None) -> Study:
    """Load a finished study, to train your own model on its splits or to analyse its predictions.

    Nothing is downloaded or trained. Run the study first, for example with `ecgrepro run reports/heart_failure`.

    Args:
        study: The study's name, such as `"heart_failure"`.
        run: A run's name, its folder, or `"published"` for the run that comes with the package. The published run has
            splits and predictions, but no windows. The default is the run named by `config.yaml` in the current folder.

    Returns:
        The study's windows, splits and predictions.

    Raises:
        UserError: If the run does not exist, does not include the study, or has not finished it.

    Examples:
        >>> import ecgrepro
        >>> study = ecgrepro.load("heart_failure")
        >>> split = study.splits[0]
        >>> x_train, y_train = split.windows[split.train], split.labels[split.train]
        >>> x_test, y_test = split.windows[split.test], split.labels[split.test]
    """
    found = StoredRun.find(run)
    return Study(found.open(study), found.name)
