"""The split of a gap into measured causes and an unexplained rest."""

import numpy as np
import pytest

from ecgrepro.analysis.gap import luck_of_one_split, unexplained_points
from ecgrepro.evaluation.intervals import Estimate


@pytest.mark.parametrize(
    ("gap", "effects", "left"),
    [
        (5, [Estimate(2, 1, 3), Estimate(1)], 2),
        (5, [Estimate(4, -1, 9)], 5),  # not shown to be an effect
        (5, [Estimate(-3, -4, -2), Estimate(-1)], 5),
        (5, [Estimate(6, 5, 7)], 0),
        (-1, [], 0),
    ],
)
def test_only_a_clear_gain_explains_part_of_a_gap(gap, effects, left):
    assert unexplained_points(gap, effects) == left


def test_one_more_split_is_luckier_than_the_stated_limit_once_in_forty():
    scores = np.random.default_rng(0).normal(80, 2, (4000, 6))
    is_beyond = [row[5] - row[:5].mean() > luck_of_one_split(row[:5]).value for row in scores]
    assert np.mean(is_beyond) == pytest.approx(0.025, abs=0.006)
    assert luck_of_one_split(np.array([98.0, 100.0])).value == 1
