"""Paired comparisons between two tests of the same subjects or samples."""

from dataclasses import dataclass, replace

import numpy as np

from ecgrepro.evaluation import bootstrap
from ecgrepro.evaluation.bootstrap import Units, Variance
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scores import Scores


@dataclass(frozen=True)
class PeopleCount:
    """The numbers of subjects who scored worse and better in one test than in another, out of `of` in both tests."""

    worse: int
    better: int
    of: int


def difference(first: Scores, second: Scores, metric: str, of: str = "macro") -> Estimate:
    """Return `first` minus `second` in percentage points, with a paired 95% interval.

    Two splits by window are paired by window. Any other two tests are paired by subject.
    """
    shared = first.subjects_behind(metric, of).intersection(second.subjects_behind(metric, of))
    if not len(shared):
        return Estimate(np.nan)
    by_sample = first.resamples_samples and second.resamples_samples
    if by_sample:
        units = bootstrap.sample_units([*first.frames, *first.folds, *second.frames, *second.folds], first.classes)
    else:
        both = [scores.subject_units(shared).counts for scores in (first, second)]
        units = Units(np.concatenate(both, axis=1), np.ones(len(shared)))
    confusions = units.resampled_confusions()
    first_frame_count = len(first.frames) + len(first.folds)
    first_scores, first_by_training = first.score(confusions[:, :first_frame_count], metric, of)
    second_scores, second_by_training = second.score(confusions[:, first_frame_count:], metric, of)
    estimate = Estimate(float(first_scores[0] - second_scores[0]), subjects=len(shared))
    sides = {
        first: Units(units.counts[:, :first_frame_count], units.copies),
        second: Units(units.counts[:, first_frame_count:], units.copies),
    }
    dominated = [
        scores.class_dominated_by_one_subject(side_units, metric, of)
        for scores, side_units in sides.items()
        if not by_sample
    ]
    if np.isnan(estimate.value) or any(dominated):
        return replace(estimate, mostly_one_person=max(dominated, default=""))
    trainings = [first_by_training, second_by_training]
    if first.trainings == second.trainings:
        trainings = [first_by_training - second_by_training]
    size = min(scores.effective_units(side_units, metric, of) for scores, side_units in sides.items())
    # By the rule of three, seeing no difference in n samples still allows a true difference of 3 in n.
    samples = min(scores.distinct_samples(metric, of) for scores in sides)
    return Variance.of(first_scores - second_scores, trainings, size).symmetric_interval(
        estimate, min_margin=300 / samples
    )


def count_subject_changes(first: Scores, second: Scores) -> PeopleCount:
    """Count the subjects in both tests whose accuracy is lower, and higher, in `first` than in `second`."""
    shared = first.subjects.intersection(second.subjects)
    accuracies = []
    for scores in (first, second):
        confusions = scores.counts[scores.subjects.get_indexer(shared)].sum(axis=1)
        accuracies.append(np.trace(confusions, axis1=1, axis2=2) / confusions.sum(axis=(1, 2)))
    return PeopleCount(
        int((accuracies[0] < accuracies[1]).sum()), int((accuracies[0] > accuracies[1]).sum()), len(shared)
    )
