"""Scores of an experiment's predictions, in percent, with 95% intervals."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ecgrepro.evaluation import bootstrap, confusion_metrics
from ecgrepro.evaluation.bootstrap import Size, Units, Variance
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.predictions import classes_of

Equal = Literal["subjects"]
Unit = Literal["subject", "sample"]


def by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """One row a subject, predicted by the majority of their windows. A tie that includes a wrong class is a miss."""
    votes = predictions.groupby(["subject", "label", "predicted"]).size().rename("votes").reset_index()
    votes["is_right"] = votes["label"] == votes["predicted"]
    ranked = votes.sort_values(["subject", "label", "votes", "is_right"], ascending=[True, True, False, True])
    winners = ranked.drop_duplicates(["subject", "label"])[["subject", "label", "predicted"]]
    return winners.reset_index(drop=True).assign(**{f"p_{name}": np.nan for name in classes_of(predictions)})


@dataclass(frozen=True, eq=False)
class Scores:
    """Each frame is scored on its own and the scores averaged. To pool folds, pass them as one frame."""

    frames: Sequence[pd.DataFrame]
    equal: Equal | None = None  # weigh the samples so that every subject counts the same
    folds: Sequence[pd.DataFrame] = ()  # of windows, behind the frames: each tests everyone, so each is a training
    experiment: str | None = None
    unit: Unit = "subject"  # what the split divided, and so what is resampled
    _weighings: dict[Equal, "Scores"] = field(default_factory=dict, init=False, repr=False)
    _estimates: dict[tuple[str, str], Estimate] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def classes(self) -> list[str]:
        return classes_of(self.frames[0])

    @cached_property
    def subjects(self) -> pd.Index:
        return pd.Index(sorted({name for frame in self.frames for name in frame["subject"].unique()}))

    @cached_property
    def counts(self) -> np.ndarray:
        """Subjects × frames × truth × prediction."""
        return bootstrap.count(self.frames, self.classes, self.subjects)

    @property
    def trainings(self) -> int:
        return len(self.folds or self.frames)

    @property
    def confusion(self) -> np.ndarray:
        return self.counts.sum(axis=(0, 1)).astype(int)

    @property
    def present(self) -> list[str]:
        return [name for name, count in zip(self.classes, self.confusion.sum(axis=1), strict=True) if count]

    @property
    def resamples_samples(self) -> bool:
        return self.unit == "sample" and self.equal != "subjects"

    def only(self, rows: str) -> "Scores":
        """Of the samples that a pandas query picks."""
        frames = [frame.query(rows) for frame in self.frames]
        return replace(self, frames=frames, folds=[fold.query(rows) for fold in self.folds])

    def record_with_most(self, label: str) -> str | None:
        """The one record, if any, that holds most of a class's samples."""
        frame = self.frames[0]
        shares = frame.loc[frame["label"] == label, "record"].value_counts(normalize=True)
        return shares.idxmax() if shares.max() > 0.5 else None

    def weighing(self, equal: Equal | None) -> "Scores":
        return self if equal is None else self._weighings.setdefault(equal, replace(self, equal=equal))

    def subject_units(self, subjects: pd.Index) -> Units:
        """Of the frames, then the folds."""
        counts = bootstrap.count([*self.frames, *self.folds], self.classes, subjects)
        if self.equal == "subjects":
            counts /= np.maximum(counts.sum(axis=(2, 3), keepdims=True), 1)
        return Units(counts, np.ones(len(subjects)))

    @cached_property
    def _units(self) -> Units:
        if self.resamples_samples:
            return bootstrap.sample_units([*self.frames, *self.folds], self.classes)
        return self.subject_units(self.subjects)

    @cached_property
    def _drawn(self) -> np.ndarray:
        return self._units.drawn()

    def _by_frame(self, confusion: np.ndarray, metric: str, of: str) -> np.ndarray:
        if metric == "accuracy":
            return 100 * confusion_metrics.accuracy(confusion)
        if of in self.classes:
            return 100 * confusion_metrics.by_class(metric, confusion)[..., self.classes.index(of)]
        if of in ("macro", "weighted"):
            sizes = confusion.sum(-1) if of == "weighted" else 1.0
            return 100 * confusion_metrics.mean_of_known(confusion_metrics.by_class(metric, confusion), sizes)
        return np.full(confusion.shape[:-2], np.nan)  # a class that this cohort lacks

    def score(self, drawn: np.ndarray, metric: str, of: str) -> tuple[np.ndarray, np.ndarray]:
        """For each draw of the frames and folds: the score, and each training's own."""
        # Rounded, so that no processor's order of adding can tip a printed digit.
        by_frame = self._by_frame(drawn, metric, of).round(9)
        return confusion_metrics.mean_of_known(by_frame[:, : len(self.frames)]), by_frame[:, -self.trainings :]

    def by_training(self, metric: str, of: str = "macro") -> np.ndarray:
        return self.score(self._drawn[:1], metric, of)[1][0]

    def bearing(self, counts: np.ndarray, metric: str, of: str) -> np.ndarray:
        """Units × classes: the samples that bear on a score, in columns that count the same."""
        samples = counts.sum(axis=(1, 3))
        is_class = np.array(self.classes) == of
        if metric != "accuracy" and of in self.classes:
            # Only the class's own people bear on its sensitivity, and only the others on its false alarms.
            own = metric not in ("specificity", "false_positive_rate")
            return samples[:, is_class == own].sum(axis=1, keepdims=True)
        if metric != "accuracy" and of == "macro":
            return samples
        return samples.sum(axis=1, keepdims=True)

    def subjects_behind(self, metric: str, of: str) -> pd.Index:
        if metric in ("sensitivity", "specificity", "false_positive_rate"):
            return self.subjects[self.bearing(self.counts, metric, of).any(axis=1)]
        return self.subjects

    def effective_units(self, units: Units, metric: str, of: str) -> Size:
        samples = self.bearing(units.counts, metric, of)
        shares = samples / np.maximum(units.copies @ samples, 1e-300)
        by_class = [bootstrap.effective_count(column, units.copies) for column in shares.T if column.any()]
        return Size(
            bootstrap.effective_count(shares.sum(axis=1), units.copies), statistics.harmonic_mean(by_class or [0])
        )

    def held_by_one(self, units: Units, metric: str, of: str) -> str:
        """A class that bears on the score, and of which one subject holds most. `all` if they hold most of all."""
        samples = self.bearing(units.counts, metric, of)
        is_held = samples.max(axis=0) > 0.5 * samples.sum(axis=0) * (1 + 1e-9)
        if not is_held.any():
            return ""
        if len(is_held) > 1:
            return self.classes[is_held.argmax()]
        is_own = of in self.classes and metric not in ("accuracy", "specificity", "false_positive_rate")
        return of if is_own else "all"

    def estimate(self, metric: str, of: str = "macro") -> Estimate:
        """Return a score with its 95% interval. Each is computed once, however many tables show it.

        `of` is a class, or "macro" or "weighted" for a mean over classes. Plain accuracy ignores it.
        """
        if (metric, of) not in self._estimates:
            self._estimates[metric, of] = self._compute_estimate(metric, of)
        return self._estimates[metric, of]

    def _compute_estimate(self, metric: str, of: str) -> Estimate:
        drawn, by_training = self.score(self._drawn, metric, of)
        estimate = Estimate(float(drawn[0]), subjects=len(self.subjects_behind(metric, of)))
        if np.isnan(estimate.value):
            return estimate
        if not self.resamples_samples and (name := self.held_by_one(self._units, metric, of)):
            return replace(estimate, mostly_one_person=name)
        doubt = Variance.of(drawn, [by_training], self.effective_units(self._units, metric, of))
        if metric == "mcc":
            return doubt.around(estimate)
        return doubt.around_share(estimate, self.distinct_samples(metric, of))

    def distinct_samples(self, metric: str, of: str) -> float:
        """At least. A sample that several trainings test is not counted again."""
        if self.resamples_samples:
            samples = self.bearing(self._units.counts, metric, of)
            sizes = self._units.copies @ (samples > 0)
        else:
            by_frame = [self.bearing(self.counts[:, [at]], metric, of) for at in range(len(self.frames))]
            sizes = np.max(by_frame, axis=0).sum(axis=0)
        sizes = sizes[sizes > 0]
        # A mean over classes is only as sure as its smallest classes allow.
        return float(len(sizes) * statistics.harmonic_mean(sizes)) if len(sizes) else 0.0

    def area(self, curve: str) -> float:
        """Area under each class's "roc" or "prc" curve, weighted by class size, over all frames together."""
        from sklearn.metrics import average_precision_score, roc_auc_score  # slow to import, and seldom wanted

        score = {"roc": roc_auc_score, "prc": average_precision_score}[curve]
        frame = pd.concat(self.frames)
        sizes = frame["label"].value_counts()
        areas = [score(frame["label"] == name, frame[f"p_{name}"]) for name in sizes.index]
        return 100 * float(np.average(areas, weights=sizes))
