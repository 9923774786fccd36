"""How far a score would move with other test people or windows, and with another training."""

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
    """What is resampled. Each unit stands for `copies` subjects or samples that fared alike in every frame."""

    counts: np.ndarray  # of one copy: units × frames × truth × prediction
    copies: np.ndarray

    def drawn(self) -> np.ndarray:
        """Confusion matrices: of the test as it was, then of each resample."""
        return np.tensordot(np.vstack([self.copies, weights(self.copies)]), self.counts, axes=1)


def weights(copies: np.ndarray) -> np.ndarray:
    """Rubin's Bayesian bootstrap. No draw leaves a unit out altogether, so none loses a rare class."""
    return np.random.default_rng(0).gamma(copies, size=(RESAMPLES, len(copies)))


def count(frames: Sequence[pd.DataFrame], classes: Sequence[str], subjects: pd.Index) -> np.ndarray:
    """Subjects × frames × truth × prediction. Anyone else in the frames is left out."""
    names = pd.Index(classes)
    counts = np.zeros((len(subjects), len(frames), len(names), len(names)))
    for index, frame in enumerate(frames):
        who = subjects.get_indexer(frame["subject"])
        truth = names.get_indexer(frame["label"])
        called = names.get_indexer(frame["predicted"])
        np.add.at(counts, (who[who >= 0], index, truth[who >= 0], called[who >= 0]), 1)
    return counts


def sample_units(frames: Sequence[pd.DataFrame], classes: Sequence[str]) -> Units:
    """A sample that several frames test is drawn once for all of them."""
    names = pd.Index(classes)
    samples = np.unique(np.concatenate([frame["sample"] for frame in frames]))
    untested = len(names) ** 2
    cells = np.full((len(samples), len(frames)), untested)
    for index, frame in enumerate(frames):
        cell = names.get_indexer(frame["label"]) * len(names) + names.get_indexer(frame["predicted"])
        cells[np.searchsorted(samples, frame["sample"]), index] = cell
    alike = pd.DataFrame(cells).value_counts(sort=False).sort_index()
    patterns = alike.index.to_frame().to_numpy()
    counts = (patterns[..., None] == np.arange(untested)).reshape(*patterns.shape, len(names), len(names))
    return Units(counts.astype(float), alike.to_numpy(float))


def effective_count(sizes: np.ndarray, copies: np.ndarray) -> float:
    """Kish's: where a few units hold most of the samples, they count as few."""
    return float((sizes @ copies) ** 2 / max(sizes**2 @ copies, 1e-300))


class Size(NamedTuple):
    """A test's effective number of units: in all, and behind each of the means that its score averages."""

    in_all: float
    in_a_class: float


@dataclass(frozen=True)
class Variance:
    """Independent variances of a score, each with its degrees of freedom."""

    parts: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, drawn: np.ndarray, by_training: Sequence[np.ndarray], size: Size) -> "Variance":
        """Row 0 of each array is the test as it was. Those of `by_training` have a column a training."""
        each = max(size.in_a_class, 2)
        unbiased = (each + 1) / (each - 1)  # this bootstrap's variance of a mean falls short by that much
        parts = [(unbiased * float(np.nanvar(drawn[1:])), max(1, size.in_all - size.in_all / each))]
        for scores in by_training:
            scores = scores[:, np.isfinite(scores[0])]
            trainings = scores.shape[1]
            if trainings > 1:
                # Trainings also differ by the luck of their test samples, which the first part has counted.
                luck = unbiased * np.var(scores[1:] - scores[0], axis=1, ddof=1).mean()
                parts.append((max(0, float(np.var(scores[0], ddof=1) - luck)) / trainings, trainings - 1))
        return cls(tuple(parts))

    @property
    def margin(self) -> float:
        """Each part's own margin, added in quadrature."""
        return float(np.sqrt(sum(variance * t_95(freedom) ** 2 for variance, freedom in self.parts)))

    def around_share(self, estimate: Estimate, samples: float) -> Estimate:
        """On the logit scale, so that it leans away from 0 and 100. It is at least Wilson's for that many samples."""
        least = wilson(estimate.value, samples)
        share = estimate.value / 100
        if not 0 < share < 1:
            return replace(estimate, low=least.low, high=least.high)
        reach = self.margin / 100 / (share * (1 - share))
        low, high = 100 * special.expit(special.logit(share) + np.array([-reach, reach]))
        return replace(estimate, low=min(float(low), least.low), high=max(float(high), least.high))

    def around(self, estimate: Estimate, least_margin: float = 0) -> Estimate:
        margin = max(self.margin, least_margin)
        return replace(estimate, low=estimate.value - margin, high=estimate.value + margin).within(-100, 100)
