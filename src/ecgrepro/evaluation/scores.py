"""Scores of an experiment's predictions, in percent, with 95% intervals."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ecgrepro.evaluation import bootstrap, confusion_metrics
from ecgrepro.evaluation.bootstrap import EffectiveSize, Units, Variance
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.predictions import classes_of

Equal = Literal["subjects"]
Unit = Literal["subject", "sample"]


def by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each subject and true label, predicted by a majority vote of the subject's windows.

    A tie that includes a wrong class counts as an error.
    """
    votes = predictions.groupby(["subject", "label", "predicted"]).size().rename("votes").reset_index()
    votes["is_right"] = votes["label"] == votes["predicted"]
    ranked = votes.sort_values(["subject", "label", "votes", "is_right"], ascending=[True, True, False, True])
    winners = ranked.drop_duplicates(["subject", "label"])[["subject", "label", "predicted"]]
    return winners.reset_index(drop=True).assign(**{f"p_{name}": np.nan for name in classes_of(predictions)})


@dataclass(frozen=True, eq=False)
class Scores:
    """An experiment's test predictions, from which any metric can be computed with a 95% confidence interval.

    A study usually gets its `Scores` from `Evidence.scores`. Each frame of predictions is scored separately, and the
    scores are averaged. To pool folds, pass them as one frame.

    The intervals come from a Bayesian bootstrap over the test subjects or samples. If there are several training runs,
    the intervals also include the variation between them.

    Examples:
        >>> import pandas as pd
        >>> from ecgrepro.evaluation.scores import Scores
        >>> predictions = pd.DataFrame(
        ...     {
        ...         "subject": ["a", "b", "c", "d", "e", "f"],
        ...         "label": ["N", "N", "N", "AF", "AF", "AF"],
        ...         "predicted": ["N", "N", "AF", "AF", "AF", "AF"],
        ...         "p_N": [0.9, 0.8, 0.4, 0.3, 0.2, 0.1],
        ...         "p_AF": [0.1, 0.2, 0.6, 0.7, 0.8, 0.9],
        ...     }
        ... )
        >>> scores = Scores([predictions])
        >>> round(scores.estimate("accuracy").value, 1)
        83.3
        >>> scores.classes
        ['N', 'AF']
        >>> scores.confusion.tolist()
        [[2, 1], [0, 3]]
    """

    frames: Sequence[pd.DataFrame]
    """The tables of predictions, with one row per sample.

    Each needs the columns `subject`, `label`, `predicted`, and `p_<class>` for every class. Resampling by sample also
    needs `sample`, which identifies a sample across frames.
    """
    equal: Equal | None = None
    """`"subjects"` weights the samples so that every subject counts the same. `None` weights every sample equally."""
    folds: Sequence[pd.DataFrame] = ()
    """The separate folds that were pooled into `frames`, if the folds divide windows and not subjects.

    Such a fold tests windows from all the subjects, so each fold counts as one training run.
    """
    experiment: str | None = None
    """The name of the experiment that made the predictions."""
    unit: Unit = "subject"
    """What the split divided, and therefore what the bootstrap resamples: `"subject"` or `"sample"`."""
    _weighted_copies: dict[Equal, "Scores"] = field(default_factory=dict, init=False, repr=False)
    _estimates: dict[tuple[str, str], Estimate] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def classes(self) -> list[str]:
        """Return the class names, in the order of the `p_<class>` columns."""
        return classes_of(self.frames[0])

    @cached_property
    def subjects(self) -> pd.Index:
        """Return the tested subjects, sorted by name."""
        return pd.Index(sorted({name for frame in self.frames for name in frame["subject"].unique()}))

    @cached_property
    def counts(self) -> np.ndarray:
        """Return the numbers of samples as subjects × frames × true class × predicted class."""
        return bootstrap.confusion_counts(self.frames, self.classes, self.subjects)

    @property
    def trainings(self) -> int:
        """Return the number of training runs: one per fold if there are `folds`, and otherwise one per frame."""
        return len(self.folds or self.frames)

    @property
    def confusion(self) -> np.ndarray:
        """Return the confusion matrix, summed over all subjects and frames.

        The counts are never weighted, and a sample counts once for each frame that tests it.

        Returns:
            An integer array with a row for each true class and a column for each predicted class, both in the
            order of `classes`.

        Examples:
            >>> def judge_study(judge):
            ...     confusion = judge.evidence.scores("cnn", "patient").confusion
            ...     judge.found("errors", windows=int(confusion.sum() - confusion.trace()))
        """
        return self.counts.sum(axis=(0, 1)).astype(int)

    @property
    def present(self) -> list[str]:
        """Return the classes that have at least one test sample."""
        return [name for name, count in zip(self.classes, self.confusion.sum(axis=1), strict=True) if count]

    @property
    def resamples_samples(self) -> bool:
        """Return whether the bootstrap resamples single samples, as opposed to whole subjects."""
        return self.unit == "sample" and self.equal != "subjects"

    def only(self, rows: str) -> "Scores":
        """Select the samples that match a query.

        Args:
            rows: An expression for `pandas.DataFrame.query`, on columns such as `label`, `subject` or `database`.

        Returns:
            New `Scores` of the matching samples in every frame and fold.

        Examples:
            >>> def judge_study(judge):
            ...     healthy = judge.evidence.scores("cnn", "patient").only("label == 'healthy'")
            ...     judge.found("healthy", accuracy=healthy.estimate("accuracy"))
        """
        frames = [frame.query(rows) for frame in self.frames]
        return replace(self, frames=frames, folds=[fold.query(rows) for fold in self.folds])

    def record_with_most(self, label: str) -> str | None:
        """Return the record that holds more than half of a class's samples in the first frame, or `None`."""
        frame = self.frames[0]
        shares = frame.loc[frame["label"] == label, "record"].value_counts(normalize=True)
        return shares.idxmax() if shares.max() > 0.5 else None

    def weighing(self, equal: Equal | None) -> "Scores":
        """Choose how the samples are weighted.

        Args:
            equal: `"subjects"` to make every subject count the same, or `None` to keep the current weighting.

        Returns:
            `Scores` of the same predictions with that weighting.
        """
        return self if equal is None else self._weighted_copies.setdefault(equal, replace(self, equal=equal))

    @cached_property
    def _counts_with_folds(self) -> np.ndarray:
        if not self.folds:
            return self.counts
        return bootstrap.confusion_counts([*self.frames, *self.folds], self.classes, self.subjects)

    def subject_units(self, subjects: pd.Index) -> Units:
        """Return these subjects as units for the bootstrap, with counts for the frames and then for the folds."""
        counts = self._counts_with_folds[self.subjects.get_indexer(subjects)]
        if self.equal == "subjects":
            counts /= np.maximum(counts.sum(axis=(2, 3), keepdims=True), 1)
        return Units(counts, np.ones(len(subjects)))

    @cached_property
    def _units(self) -> Units:
        if self.resamples_samples:
            return bootstrap.sample_units([*self.frames, *self.folds], self.classes)
        return self.subject_units(self.subjects)

    @cached_property
    def _resampled_confusions(self) -> np.ndarray:
        return self._units.resampled_confusions()

    def _by_frame(self, confusion: np.ndarray, metric: str, of: str) -> np.ndarray:
        """Return a metric in percent for each confusion matrix."""
        if metric == "accuracy":
            return 100 * confusion_metrics.accuracy(confusion)
        if of in self.classes:
            return 100 * confusion_metrics.by_class(metric, confusion)[..., self.classes.index(of)]
        if of in ("macro", "weighted"):
            sizes = confusion.sum(-1) if of == "weighted" else 1.0
            return 100 * confusion_metrics.mean_of_known(confusion_metrics.by_class(metric, confusion), sizes)
        # This cohort lacks the class.
        return np.full(confusion.shape[:-2], np.nan)

    def score(self, confusions: np.ndarray, metric: str, of: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the score of each bootstrap draw, and the scores as draws × training runs.

        `confusions` holds each draw's confusion matrices, for the frames and then for the folds.
        """
        # Rounding keeps a processor's order of summation from changing a printed digit.
        by_frame = self._by_frame(confusions, metric, of).round(9)
        return confusion_metrics.mean_of_known(by_frame[:, : len(self.frames)]), by_frame[:, -self.trainings :]

    def by_training(self, metric: str, of: str = "macro") -> np.ndarray:
        """Compute a metric separately for each training run.

        Args:
            metric: The metric's name, as for `estimate`.
            of: A class, `"macro"` or `"weighted"`, as for `estimate`.

        Returns:
            An array of scores in percent: one per fold if there are `folds`, and otherwise one per frame.

        Examples:
            >>> def judge_study(judge):
            ...     accuracies = judge.evidence.scores("cnn", "paper").by_training("accuracy")
            ...     judge.found("range", worst=float(accuracies.min()), best=float(accuracies.max()))
        """
        return self.score(self._resampled_confusions[:1], metric, of)[1][0]

    def relevant_samples(self, counts: np.ndarray, metric: str, of: str) -> np.ndarray:
        """Return how many of each unit's samples affect a score, as units × groups that the score weights equally.

        A macro average has one group per class. Any other score has a single group.
        """
        samples = counts.sum(axis=(1, 3))
        is_class = np.array(self.classes) == of
        if metric != "accuracy" and of in self.classes:
            # Only a class's own samples affect its sensitivity, and only the others affect its false positive rate.
            uses_own_class = metric not in confusion_metrics.OF_THE_OTHER_CLASSES
            return samples[:, is_class == uses_own_class].sum(axis=1, keepdims=True)
        if metric != "accuracy" and of == "macro":
            return samples
        return samples.sum(axis=1, keepdims=True)

    def subjects_behind(self, metric: str, of: str) -> pd.Index:
        """Return the subjects whose samples affect a score."""
        if metric in confusion_metrics.OF_ONE_SIDE:
            return self.subjects[self.relevant_samples(self.counts, metric, of).any(axis=1)]
        return self.subjects

    def effective_units(self, units: Units, metric: str, of: str) -> EffectiveSize:
        """Return the effective number of units that a score rests on, in total and per class."""
        samples = self.relevant_samples(units.counts, metric, of)
        shares = samples / np.maximum(units.copies @ samples, 1e-300)
        by_class = [bootstrap.effective_count(column, units.copies) for column in shares.T if column.any()]
        return EffectiveSize(
            bootstrap.effective_count(shares.sum(axis=1), units.copies), statistics.harmonic_mean(by_class or [0])
        )

    def class_dominated_by_one_subject(self, units: Units, metric: str, of: str) -> str:
        """Return a class that affects a score and in which one subject holds most of the samples, or `""`.

        The result is `"all"` if the score pools its samples and one subject holds most of them.
        """
        samples = self.relevant_samples(units.counts, metric, of)
        is_dominated = samples.max(axis=0) > 0.5 * samples.sum(axis=0) * (1 + 1e-9)
        if not is_dominated.any():
            return ""
        if len(is_dominated) > 1:
            return self.classes[is_dominated.argmax()]
        is_own = of in self.classes and metric not in ("accuracy", *confusion_metrics.OF_THE_OTHER_CLASSES)
        return of if is_own else "all"

    def estimate(self, metric: str, of: str = "macro") -> Estimate:
        """Compute a metric with its 95% confidence interval.

        Each result is cached, so it is computed once however many tables show it.

        Args:
            metric: One of the names that `Metric.name` lists.
            of: The class to score against the rest, `"macro"` for the plain mean over classes, or `"weighted"`
                for the mean weighted by class size. Accuracy ignores it.

        Returns:
            The score in percent, or NaN for a class that has no test samples. If subjects are resampled and one of
            them holds most of the relevant samples, there is no interval, and `mostly_one_person` names the class.

        Raises:
            ValueError: If `metric` is not a known metric.

        Examples:
            >>> def judge_study(judge):
            ...     scores = judge.evidence.scores("cnn", "patient")
            ...     judge.found("detection", sensitivity=scores.estimate("sensitivity", "heart_failure"))
        """
        if (metric, of) not in self._estimates:
            self._estimates[metric, of] = self._compute_estimate(metric, of)
        return self._estimates[metric, of]

    def _compute_estimate(self, metric: str, of: str) -> Estimate:
        resampled, by_training = self.score(self._resampled_confusions, metric, of)
        estimate = Estimate(float(resampled[0]), subjects=len(self.subjects_behind(metric, of)))
        if np.isnan(estimate.value):
            return estimate
        if not self.resamples_samples and (name := self.class_dominated_by_one_subject(self._units, metric, of)):
            return replace(estimate, mostly_one_person=name)
        variance = Variance.of(resampled, [by_training], self.effective_units(self._units, metric, of))
        if metric == "mcc":
            return variance.symmetric_interval(estimate)
        samples = self.distinct_samples(metric, of)
        if metric == "precision" and of in self.classes:
            # It rests on the predictions of the class, which may be far fewer than the class's samples.
            samples = min(samples, self.confusion[:, self.classes.index(of)].sum() / len(self.frames) or samples)
        if estimate.value in (0, 100) and not self.resamples_samples:
            # The bootstrap sees no variation in such a score, yet the next subject could be all wrong, or all right.
            samples = min(samples, estimate.subjects)
        return variance.logit_interval(estimate, samples)

    def distinct_samples(self, metric: str, of: str) -> float:
        """Return a lower bound on the number of distinct samples that a score rests on.

        A sample that several training runs test is counted once.
        """
        if self.resamples_samples:
            samples = self.relevant_samples(self._units.counts, metric, of)
            sizes = self._units.copies @ (samples > 0)
        else:
            by_frame = [self.relevant_samples(self.counts[:, [at]], metric, of) for at in range(len(self.frames))]
            sizes = np.max(by_frame, axis=0).sum(axis=0)
        sizes = sizes[sizes > 0]
        # The precision of a mean over classes is limited by its smallest classes.
        return float(len(sizes) * statistics.harmonic_mean(sizes)) if len(sizes) else 0.0
