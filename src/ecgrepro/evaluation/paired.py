"""The difference between two tests of the same people or samples."""

from dataclasses import dataclass, replace

import numpy as np

from ecgrepro.evaluation import bootstrap
from ecgrepro.evaluation.bootstrap import Units, Variance
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scores import Scores


@dataclass(frozen=True)
class PeopleCount:
    worse: int
    better: int
    of: int


def difference(first: Scores, second: Scores, metric: str, of: str = "macro") -> Estimate:
    """`first` minus `second` in points. Two splits of windows are paired by window, and anything else by person."""
    shared = first.subjects_behind(metric, of).intersection(second.subjects_behind(metric, of))
    if not len(shared):
        return Estimate(np.nan)
    by_sample = first.resamples_samples and second.resamples_samples
    if by_sample:
        units = bootstrap.sample_units([*first.frames, *first.folds, *second.frames, *second.folds], first.classes)
    else:
        both = [scores.subject_units(shared).counts for scores in (first, second)]
        units = Units(np.concatenate(both, axis=1), np.ones(len(shared)))
    drawn = units.drawn()
    border = len(first.frames) + len(first.folds)
    ours, our_trainings = first.score(drawn[:, :border], metric, of)
    theirs, their_trainings = second.score(drawn[:, border:], metric, of)
    estimate = Estimate(float(ours[0] - theirs[0]), subjects=len(shared))
    sides = {
        first: Units(units.counts[:, :border], units.copies),
        second: Units(units.counts[:, border:], units.copies),
    }
    held = [scores.held_by_one(own, metric, of) for scores, own in sides.items() if not by_sample]
    if np.isnan(estimate.value) or any(held):
        return replace(estimate, mostly_one_person=max(held, default=""))
    trainings = [our_trainings, their_trainings]
    if first.trainings == second.trainings:
        trainings = [our_trainings - their_trainings]
    size = min(scores.effective_units(own, metric, of) for scores, own in sides.items())
    # The rule of three: no difference among n samples still allows one of 3 in n.
    samples = min(scores.distinct_samples(metric, of) for scores in sides)
    return Variance.of(ours - theirs, trainings, size).around(estimate, least_margin=300 / samples)


def people_count(first: Scores, second: Scores) -> PeopleCount:
    """Of those whom both tested, how many have a lower or a higher share of right answers in `first`."""
    shared = first.subjects.intersection(second.subjects)
    shares = []
    for scores in (first, second):
        confusions = scores.counts[scores.subjects.get_indexer(shared)].sum(axis=1)
        shares.append(np.trace(confusions, axis1=1, axis2=2) / confusions.sum(axis=(1, 2)))
    return PeopleCount(int((shares[0] < shares[1]).sum()), int((shares[0] > shares[1]).sum()), len(shared))
