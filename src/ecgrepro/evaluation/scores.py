"""Scores of an experiment's predictions, in percent, with 95% intervals that resample subjects."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ecgrepro.evaluation import metrics
from ecgrepro.evaluation.predictions import classes_of

RESAMPLES = 2000
Z_95 = 1.96
Equal = Literal["subjects", "classes"]


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    subjects: int


def by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """One row a subject, predicted by the majority of their windows. A tie that includes a wrong class is a miss."""
    rows = []
    for (subject, label), windows in predictions.groupby(["subject", "label"]):
        votes = windows["predicted"].value_counts()
        winners = sorted(votes.index[votes == votes.max()], key=lambda name: (name == label, name))
        rows.append({"subject": subject, "label": label, "predicted": winners[0]})
    return pd.DataFrame(rows).assign(**{f"p_{name}": np.nan for name in classes_of(predictions)})


def _wilson(share: float, count: int) -> tuple[float, float]:
    centre, doubt = share + Z_95**2 / (2 * count), Z_95 * np.sqrt(share * (1 - share) / count + (Z_95 / count / 2) ** 2)
    low, high = np.clip(np.array([centre - doubt, centre + doubt]) / (1 + Z_95**2 / count), 0, 1).round(12)
    return 100 * low, 100 * high


class Scores:
    """Each frame is scored on its own and the scores averaged. To pool folds, pass them as one frame.

    `equal` weighs the samples so that every subject, or every class, counts the same, as in a balanced test set.
    """

    def __init__(self, frames: Sequence[pd.DataFrame], equal: Equal | None = None) -> None:
        self.frames, self.classes, self.equal = frames, classes_of(frames[0]), equal
        subjects, classes = (
            pd.Index(sorted({name for frame in frames for name in frame["subject"].unique()})),
            pd.Index(self.classes),
        )
        self.counts = np.zeros((len(subjects), len(frames), len(classes), len(classes)))
        for index, frame in enumerate(frames):
            truth, called = classes.get_indexer(frame["label"]), classes.get_indexer(frame["predicted"])
            np.add.at(self.counts, (subjects.get_indexer(frame["subject"]), index, truth, called), 1)

    @property
    def confusion(self) -> np.ndarray:
        return self.counts.sum(axis=(0, 1)).astype(int)

    @property
    def present(self) -> list[str]:
        return [name for name, count in zip(self.classes, self.confusion.sum(axis=1), strict=True) if count]

    @cached_property
    def _resampled(self) -> np.ndarray:
        """Confusion matrices of cohorts drawn with replacement. Not within classes: tiny ones would seem certain."""
        subjects = len(self.counts)
        times_drawn = np.random.default_rng(0).multinomial(subjects, np.full(subjects, 1 / subjects), RESAMPLES)
        return np.tensordot(times_drawn, self._weighted, axes=1)

    @cached_property
    def _weighted(self) -> np.ndarray:
        if self.equal == "subjects":
            return self.counts / np.maximum(self.counts.sum(axis=(2, 3), keepdims=True), 1)
        return self.counts

    def _score(self, confusion: np.ndarray, metric: str, of: str) -> np.ndarray:
        # A draw that lacks a rare, hard class would raise a mean over classes, and the interval with it.
        complete = ((confusion.sum(-1) > 0) == (self.counts.sum(axis=(0, 3)) > 0)).all(axis=-1)
        if self.equal == "classes":
            confusion = confusion / np.maximum(confusion.sum(-1, keepdims=True), 1)
        if metric == "accuracy":
            by_frame = metrics.accuracy(confusion)
        elif of in self.classes:
            by_frame = metrics.by_class(metric, confusion)[..., self.classes.index(of)]
        elif of in ("macro", "weighted"):
            by_frame = metrics.mean_of_known(
                metrics.by_class(metric, confusion), confusion.sum(-1) if of == "weighted" else 1.0
            )
        else:
            return np.full(confusion.shape[:-3], np.nan)  # a class that this cohort lacks
        if self.equal == "classes" or (of == "macro" and metric != "accuracy"):
            by_frame = np.where(complete, by_frame, np.nan)
        return 100 * metrics.mean_of_known(by_frame)

    def _mean_of_wilson(self) -> tuple[float, float]:
        """For the mean sensitivity: each class's distances to its own bounds, added in quadrature (Zou's MOVER)."""
        classes = [self.estimate("sensitivity", name) for name in self.present]
        values = np.array([one.value for one in classes])
        bounds = np.array([_wilson(one.value / 100, one.subjects) for one in classes])
        below, above = np.linalg.norm(bounds - values[:, None], axis=0) / len(values)
        return values.mean() - below, values.mean() + above

    def weighing(self, equal: Equal | None) -> "Scores":
        return self if equal is None else Scores(self.frames, equal)

    def estimate(self, metric: str, of: str = "macro") -> Estimate:
        """`of` is a class, or "macro" or "weighted" for a mean over classes. Plain accuracy ignores it."""
        value = float(self._score(self._weighted.sum(axis=0), metric, of))
        drawn, samples = self._score(self._resampled, metric, of), self.counts.sum(axis=(1, 3))
        is_share = metric == "accuracy" or (metric == "sensitivity" and of == "weighted")
        if of in self.classes and metric in ("sensitivity", "specificity", "false_positive_rate"):
            # Only the class's own people bear on its sensitivity, and only the others on its false alarms.
            samples, is_share = samples[:, (np.array(self.classes) == of) == (metric == "sensitivity")], True
        drawn, subjects = drawn[np.isfinite(drawn)], int(samples.any(axis=1).sum())
        # One subject gives no idea of the spread between people.
        low, high = np.percentile(drawn, [2.5, 97.5]) if len(drawn) and subjects > 1 else (np.nan, np.nan)
        # With about one sample a subject, the draws would reach 100 too easily, and take 2 right of 2 as certain.
        sparse = len(self.frames) == 1 and 1 < subjects <= samples.sum() < 1.25 * subjects
        if sparse and ((metric, of) == ("sensitivity", "macro") or (metric, self.equal) == ("accuracy", "classes")):
            low, high = self._mean_of_wilson()
        elif (low == high and value in (0, 100)) or (sparse and is_share):
            low, high = _wilson(value / 100, subjects)
        return Estimate(value, float(low), float(high), subjects)

    def area(self, curve: str) -> float:
        """Area under each class's "roc" or "prc" curve, weighted by class size, over all frames together."""
        from sklearn.metrics import average_precision_score, roc_auc_score  # slow to import, and seldom wanted

        score, frame = {"roc": roc_auc_score, "prc": average_precision_score}[curve], pd.concat(self.frames)
        sizes = frame["label"].value_counts()
        areas = [score(frame["label"] == name, frame[f"p_{name}"]) for name in sizes.index]
        return 100 * float(np.average(areas, weights=sizes))
