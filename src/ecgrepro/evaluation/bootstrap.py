"""Bootstrap estimates of how much a score would vary with other test subjects or windows, or another training run.

A frame is one table of test predictions. A unit is whatever is resampled: a subject or a sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ecgrepro.evaluation.intervals import Estimate, t_95, wilson

RESAMPLES = 1000


@dataclass(frozen=True)
class Units:
    """The units that the bootstrap resamples.

    Each row stands for `copies` subjects or samples that have the same labels and predictions in every frame.
    """

    counts: np.ndarray  # confusion counts of one copy: units × frames × true class × predicted class
    copies: np.ndarray

    def resampled_confusions(self) -> np.ndarray:
        """Return confusion matrices as draws × frames × true class × predicted class.

        Draw 0 is the observed test set, and the others are bootstrap resamples.
        """
        return np.tensordot(np.vstack([self.copies, weights(self.copies)]), self.counts, axes=1)


def weights(copies: np.ndarray) -> np.ndarray:
    """Return resamples × units weights for Rubin's Bayesian bootstrap.

    No resample leaves a unit out altogether, so none loses a rare class.
    """
    return np.random.default_rng(0).gamma(copies, size=(RESAMPLES, len(copies)))


def confusion_counts(frames: Sequence[pd.DataFrame], classes: Sequence[str], subjects: pd.Index) -> np.ndarray:
    """Return counts as subjects × frames × true class × predicted class, ignoring anyone not in `subjects`."""
    names = pd.Index(classes)
    counts = np.zeros((len(subjects), len(frames), len(names), len(names)))
    for index, frame in enumerate(frames):
        subject = subjects.get_indexer(frame["subject"])
        truth = names.get_indexer(frame["label"])
        predicted = names.get_indexer(frame["predicted"])
        np.add.at(counts, (subject[subject >= 0], index, truth[subject >= 0], predicted[subject >= 0]), 1)
    return counts


def sample_units(frames: Sequence[pd.DataFrame], classes: Sequence[str]) -> Units:
    """Return the units for resampling by sample, merging samples that have the same outcome in every frame.

    A sample that is tested in several frames is drawn once for all of them.
    """
    names = pd.Index(classes)
    samples = np.unique(np.concatenate([frame["sample"] for frame in frames]))
    untested = len(names) ** 2
    cells = np.full((len(samples), len(frames)), untested)
    for index, frame in enumerate(frames):
        cell = names.get_indexer(frame["label"]) * len(names) + names.get_indexer(frame["predicted"])
        cells[np.searchsorted(samples, frame["sample"]), index] = cell
    pattern_counts = pd.DataFrame(cells).value_counts(sort=False).sort_index()
    patterns = pattern_counts.index.to_frame().to_numpy()
    counts = (patterns[..., None] == np.arange(untested)).reshape(*patterns.shape, len(names), len(names))
    return Units(counts.astype(float), pattern_counts.to_numpy(float))


def effective_count(sizes: np.ndarray, copies: np.ndarray) -> float:
    """Return Kish's effective number of units, which is small when a few units hold most of the samples."""
    return float((sizes @ copies) ** 2 / max(sizes**2 @ copies, 1e-300))


class EffectiveSize(NamedTuple):
    """The effective number of units in a test: in total, and for each of the class means that a score averages."""

    total: float
    per_class: float


@dataclass(frozen=True)
class Variance:
    """The independent components of a score's variance, as pairs of a variance and its degrees of freedom."""

    components: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, resampled: np.ndarray, by_training: Sequence[np.ndarray], size: EffectiveSize) -> "Variance":
        """Estimate the variance that comes from the choice of test units, and that from the training runs.

        `resampled` holds the score of each bootstrap draw. Each array in `by_training` is draws × training runs. Row 0
        of every array is the observed test set.
        """
        per_class = max(size.per_class, 2)
        # The Bayesian bootstrap underestimates the variance of a mean by this factor.
        bias_correction = (per_class + 1) / (per_class - 1)
        components = [(bias_correction * float(np.nanvar(resampled[1:])), max(1, size.total - size.total / per_class))]
        for scores in by_training:
            scores = scores[:, np.isfinite(scores[0])]
            trainings = scores.shape[1]
            if trainings > 1:
                # Training runs also differ through the sampling noise of their test sets. The first component already
                # counts that noise, so it is subtracted here.
                sampling_noise = bias_correction * np.var(scores[1:] - scores[0], axis=1, ddof=1).mean()
                components.append(
                    (max(0, float(np.var(scores[0], ddof=1) - sampling_noise)) / trainings, trainings - 1)
                )
        return cls(tuple(components))

    @property
    def margin(self) -> float:
        """Return the 95% margin of error: each component's Student's t margin, added in quadrature."""
        return float(np.sqrt(sum(variance * t_95(dof) ** 2 for variance, dof in self.components)))

    def logit_interval(self, estimate: Estimate, samples: float) -> Estimate:
        """Return `estimate`, a percentage, with a 95% interval computed on the logit scale.

        The logit scale skews the interval away from 0 and 100. The interval is at least as wide as Wilson's for that
        number of `samples`.
        """
        narrowest = wilson(estimate.value, samples)
        share = estimate.value / 100
        if not 0 < share < 1:
            return replace(estimate, low=narrowest.low, high=narrowest.high)
        logit_margin = self.margin / 100 / (share * (1 - share))
        low, high = 100 * special.expit(special.logit(share) + np.array([-logit_margin, logit_margin]))
        return replace(estimate, low=min(float(low), narrowest.low), high=max(float(high), narrowest.high))

    def symmetric_interval(self, estimate: Estimate, min_margin: float = 0) -> Estimate:
        """Return `estimate` with a symmetric 95% interval, clipped to the range -100 to 100."""
        margin = max(self.margin, min_margin)
        return replace(estimate, low=estimate.value - margin, high=estimate.value + margin).within(-100, 100)
