"""`ecgrepro.load`: a study's windows, splits and predictions, for any framework."""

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
from ecgrepro.evaluation.predictions import OUTSIDE
from ecgrepro.specs import Run


def open_to_rivals(evidence: Evidence) -> list[Run]:
    """One run for each split. A study that contests nothing offers them all."""
    plan = evidence.plan
    runs = (run for run in plan.runs if run.is_tested and not run.repeat)
    return [run for run in runs if run.experiment in plan.contested or not plan.contested]


def outside_rows(evidence: Evidence, run: Run) -> pd.DataFrame | None:
    """The windows from new recorders on which a model of this split is tested, if any."""
    plan = evidence.plan
    if not plan.outside_windows or run not in plan.audited(plan.audits["outside"]):
        return None
    table = evidence.dataset(plan.outside_windows).table
    met = pd.concat([evidence.samples(run, "train"), evidence.samples(run, "validation")])["subject"]
    strangers = table[~table["subject"].isin(met)]
    return strangers if len(strangers) else None


@dataclass(frozen=True, eq=False)
class Split:
    """One of a study's splits. `train`, `validation` and `test` are row numbers of `windows`, `labels` and `table`."""

    name: str
    protocol: str
    """`paper`, or `patient` for one that keeps people apart."""
    classes: list[str]
    table: pd.DataFrame = field(repr=False)
    """Each window's database, subject, record, lead, offset_s, rate and label."""
    train: np.ndarray = field(repr=False)
    validation: np.ndarray = field(repr=False)
    test: np.ndarray = field(repr=False)
    _windows: Callable[[], np.ndarray] = field(repr=False)
    _outside: Callable[[], np.ndarray] = field(repr=False)
    _outside_rows: np.ndarray | None = field(repr=False)

    @property
    def windows(self) -> np.ndarray:
        """Windows × samples, in float32, prepared as the paper's network gets them. Splits share it, read-only."""
        return self._windows()

    @cached_property
    def labels(self) -> np.ndarray:
        """Each window's place in `classes`."""
        return pd.Index(self.classes).get_indexer(self.table["label"])

    @property
    def outside(self) -> np.ndarray | None:
        """Windows from new recorders, for the splits that are put to them."""
        return None if self._outside_rows is None else self._outside()[self._outside_rows]

    def _answers(self, part: str, rows: np.ndarray, given: ArrayLike) -> pd.DataFrame:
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
        """Rows for `ecgrepro score`, from each window's class, class number or scores."""
        frames = [self._answers("test", self.test, test)]
        if outside is not None and self._outside_rows is not None:
            frames.append(self._answers(OUTSIDE, self._outside_rows, outside))
        return pd.concat(frames, ignore_index=True)


class Study:
    """`windows`, `labels`, `table` and `classes` are the first split's. Most studies' splits all have the same."""

    def __init__(self, evidence: Evidence, run: str) -> None:
        self.name = evidence.study
        self.run = run
        self.simulated: bool = evidence.is_simulated
        self._evidence = evidence
        self._windows = cache(self._read_windows)
        self.splits = [self._split(one) for one in open_to_rivals(evidence)]
        self.classes = self.splits[0].classes
        self.table = self.splits[0].table
        self.labels = self.splits[0].labels

    def _read_windows(self, name: str) -> np.ndarray:
        evidence = self._evidence
        path = evidence.folder.parent / DATASET_FOLDERS[type(evidence.plan.datasets[name]).__name__] / f"{name}.npz"
        remedy = f"Make them with `ecgrepro run reports/{self.name}`, and load that run."
        if not path.is_file():
            raise UserError(
                f"The run {self.run} keeps the splits and predictions of {self.name}, but no windows. {remedy}"
            )
        dataset = Dataset.open(path)
        if not evidence.dataset(name).is_of(dataset.table):
            raise UserError(f"{path} is from a later run that did not finish, and no longer fits its splits. {remedy}")
        dataset.x.flags.writeable = False
        return dataset.x

    def _split(self, run: Run) -> Split:
        evidence = self._evidence
        name = evidence.plan.windows_behind(run.fit.dataset)
        strangers = outside_rows(evidence, run)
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
            _outside_rows=None if strangers is None else strangers.index.to_numpy(),
        )

    @property
    def windows(self) -> np.ndarray:
        return self.splits[0].windows

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Of every model on the test part of every split: `split`, `model`, `training`, and then a row a window."""
        frames = []
        for run in self._evidence.plan.every_run:
            own = run.model_copy(update={"repeat": 0, "experiment": run.rival.of if run.rival else run.experiment})
            for model in run.models:
                about = {"split": own.name, "protocol": run.fit.protocol, "training": run.repeat + 1}
                about["model"] = run.rival.name if run.rival else model
                frame = self._evidence.predictions(run, model).drop(columns="part")
                frames.append(frame.assign(**about)[[*about, *frame]])
        return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")

    def __repr__(self) -> str:
        data = "SIMULATED windows" if self.simulated else "windows"
        return f"<{self.name} of the run {self.run}: {len(self.table):,} {data}, {len(self.splits)} splits>"


def load(study: str, run: PathLike | None = None) -> Study:
    """A finished study. `run` is a run's name, its folder, or "published"; by default, the one in config.yaml."""
    found = StoredRun.find(run)
    return Study(found.open(study), found.name)
