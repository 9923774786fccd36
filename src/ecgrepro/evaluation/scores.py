"""Scores of an experiment's predictions, in percent, with 95% intervals over subjects and trainings."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ecgrepro.evaluation import metrics
from ecgrepro.evaluation.intervals import Estimate, margin_of_mean, with_unseen_subjects
from ecgrepro.evaluation.predictions import classes_of

Equal = Literal["subjects", "classes"]


def by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """One row a subject, predicted by the majority of their windows. A tie that includes a wrong class is a miss."""
    rows = []
    for (subject, label), windows in predictions.groupby(["subject", "label"]):
        votes = windows["predicted"].value_counts()
        winners = sorted(votes.index[votes == votes.max()], key=lambda name: (name == label, name))
        rows.append({"subject": subject, "label": label, "predicted": winners[0]})
    return pd.DataFrame(rows).assign(**{f"p_{name}": np.nan for name in classes_of(predictions)})


class Scores:
    """Each frame is scored on its own and the scores averaged. To pool folds, pass them as one frame.

    `equal` weighs the samples so that every subject, or every class, counts the same, as in a balanced test set.
    `replicates` are the tests whose spread shows what another training would change: the frames, unless given.
    """

    def __init__(
        self,
        frames: Sequence[pd.DataFrame],
        equal: Equal | None = None,
        replicates: Sequence[pd.DataFrame] | None = None,
        experiment: str | None = None,
    ) -> None:
        self.frames, self.classes, self.equal = frames, classes_of(frames[0]), equal
        self.replicates, self.experiment = replicates or frames, experiment
        self.subjects = pd.Index(sorted({name for frame in frames for name in frame["subject"].unique()}))
        self.counts = self._count(frames)
        self._estimates: dict[tuple[str, str], Estimate] = {}
        self._weighings: dict[Equal, Scores] = {}

    def _count(self, frames: Sequence[pd.DataFrame]) -> np.ndarray:
        """Subjects × frames × truth × prediction."""
        classes = pd.Index(self.classes)
        counts = np.zeros((len(self.subjects), len(frames), len(classes), len(classes)))
        for index, frame in enumerate(frames):
            truth, called = classes.get_indexer(frame["label"]), classes.get_indexer(frame["predicted"])
            np.add.at(counts, (self.subjects.get_indexer(frame["subject"]), index, truth, called), 1)
        return counts

    @property
    def trainings(self) -> int:
        return len(self.replicates)

    @property
    def confusion(self) -> np.ndarray:
        return self.counts.sum(axis=(0, 1)).astype(int)

    @property
    def present(self) -> list[str]:
        return [name for name, count in zip(self.classes, self.confusion.sum(axis=1), strict=True) if count]

    def _weigh(self, counts: np.ndarray) -> np.ndarray:
        return counts / np.maximum(counts.sum(axis=(2, 3), keepdims=True), 1) if self.equal == "subjects" else counts

    @cached_property
    def _replicate_counts(self) -> np.ndarray:
        return self._weigh(self.counts if self.replicates is self.frames else self._count(self.replicates))

    @cached_property
    def _bounding(self) -> tuple[np.ndarray, np.ndarray]:
        return with_unseen_subjects(self._weigh(self.counts))

    def _by_frame(self, confusion: np.ndarray, metric: str, of: str) -> np.ndarray:
        if self.equal == "classes":
            confusion = confusion / np.maximum(confusion.sum(-1, keepdims=True), 1e-300)
        if metric == "accuracy":
            return 100 * metrics.accuracy(confusion)
        if of in self.classes:
            return 100 * metrics.by_class(metric, confusion)[..., self.classes.index(of)]
        if of in ("macro", "weighted"):
            sizes = confusion.sum(-1) if of == "weighted" else 1.0
            return 100 * metrics.mean_of_known(metrics.by_class(metric, confusion), sizes)
        return np.full(confusion.shape[:-2], np.nan)  # a class that this cohort lacks

    def _score(self, confusion: np.ndarray, metric: str, of: str) -> np.ndarray:
        return metrics.mean_of_known(self._by_frame(confusion, metric, of))

    def only(self, rows: str) -> "Scores":
        """Of the samples that a pandas query picks."""
        frames, replicates = ([frame.query(rows) for frame in own] for own in (self.frames, self.replicates))
        return Scores(frames, self.equal, replicates, self.experiment)

    def weighing(self, equal: Equal | None) -> "Scores":
        if equal is not None and equal not in self._weighings:
            self._weighings[equal] = Scores(self.frames, equal, self.replicates, self.experiment)
        return self if equal is None else self._weighings[equal]

    def subjects_behind(self, metric: str, of: str) -> pd.Index:
        samples = self.counts.sum(axis=(1, 3))
        if of in self.classes and metric in ("sensitivity", "specificity", "false_positive_rate"):
            # Only the class's own people bear on its sensitivity, and only the others on its false alarms.
            samples = samples[:, (np.array(self.classes) == of) == (metric == "sensitivity")]
        return self.subjects[samples.any(axis=1)]

    def sizes(self, subjects: pd.Index) -> np.ndarray:
        return self._weigh(self.counts)[self.subjects.get_indexer(subjects)].sum(axis=(1, 2, 3))

    def reweighted(self, metric: str, of: str, subjects: pd.Index, weights: np.ndarray) -> np.ndarray:
        """The score of these subjects alone, for each row of weights for them."""
        counts = self._weigh(self.counts)[self.subjects.get_indexer(subjects)]
        return self._score(np.tensordot(weights, counts, axes=1), metric, of)

    def by_training(self, metric: str, of: str = "macro", subjects: pd.Index | None = None) -> np.ndarray:
        rows = slice(None) if subjects is None else self.subjects.get_indexer(subjects)
        return self._by_frame(self._replicate_counts[rows].sum(axis=0), metric, of)

    def estimate(self, metric: str, of: str = "macro") -> Estimate:
        """`of` is a class, or "macro" or "weighted" for a mean over classes. Plain accuracy ignores it."""
        if (metric, of) not in self._estimates:
            self._estimates[metric, of] = self._estimate(metric, of)
        return self._estimates[metric, of]

    def _estimate(self, metric: str, of: str) -> Estimate:
        value = float(self._score(self._weigh(self.counts).sum(axis=0), metric, of))
        subjects = len(self.subjects_behind(metric, of))
        # One subject gives no idea of the spread between people.
        if subjects < 2 or np.isnan(value):
            return Estimate(value, np.nan, np.nan, subjects)
        # Either set can give either end, since some metrics are better when lower.
        ends = [
            value,
            *np.percentile([self._score(drawn, metric, of) for drawn in self._bounding], [2.5, 97.5], 1).flat,
        ]
        trainings = margin_of_mean(self.by_training(metric, of))
        estimate = Estimate(value, min(ends), max(ends), subjects).widened(trainings, trainings)
        return estimate.within(-100 if metric == "mcc" else 0, 100)

    def area(self, curve: str) -> float:
        """Area under each class's "roc" or "prc" curve, weighted by class size, over all frames together."""
        from sklearn.metrics import average_precision_score, roc_auc_score  # slow to import, and seldom wanted

        score, frame = {"roc": roc_auc_score, "prc": average_precision_score}[curve], pd.concat(self.frames)
        sizes = frame["label"].value_counts()
        areas = [score(frame["label"] == name, frame[f"p_{name}"]) for name in sizes.index]
        return 100 * float(np.average(areas, weights=sizes))
