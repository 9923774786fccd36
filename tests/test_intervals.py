"""Coverage by simulation: cohorts of few people with unequal numbers of windows, drawn from a known population."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics

from ecgrepro.evaluation.intervals import wilson
from ecgrepro.evaluation.paired import difference
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores

COHORTS = 150
# Each subject's chance of a right answer, in logits.
PEOPLE = {
    "alike": lambda rng, count: rng.normal(1.5, 0.3, count),
    "spread": lambda rng, count: rng.normal(2, 2, count),
    "a few fail": lambda rng, count: np.where(rng.random(count) < 0.1, -2, 5.0),
}


def frames(rng, logits, sizes, luck):
    """Two classes. `luck` is each training's own shift."""
    subject = np.repeat(np.arange(len(sizes)), sizes)
    label, other = np.array(["a", "b"])[[subject % 2, 1 - subject % 2]]
    return [
        pd.DataFrame({"subject": subject, "label": label, "predicted": np.where(right, label, other)}).assign(
            p_a=0, p_b=0
        )
        for right in (rng.random(len(subject)) < special.expit(logits[subject] + shift) for shift in luck)
    ]


def truth(people, luck, shift=0):
    rng = np.random.default_rng(1)
    return 100 * special.expit(PEOPLE[people](rng, 400_000) + rng.normal(shift, luck, 400_000)).mean()


def cohorts(people, subjects):
    rng = np.random.default_rng(0)
    for _ in range(COHORTS):
        yield rng, PEOPLE[people](rng, subjects), np.ceil(rng.lognormal(3, 1.2, subjects)).astype(int)


def coverage(estimates, value):
    return np.mean([one.low <= value <= one.high for one in estimates])


def width(estimates):
    return np.mean([one.high - one.low for one in estimates])


@pytest.mark.parametrize(
    ("people", "subjects", "trainings", "luck", "widest"),
    [
        ("spread", 6, 1, 0, 80),
        ("a few fail", 6, 1, 0, 80),
        ("a few fail", 30, 1, 0, 45),
        ("spread", 30, 3, 0.5, 55),
        ("alike", 100, 3, 1, 60),
    ],
)
def test_a_scores_interval_covers_the_truth(people, subjects, trainings, luck, widest):
    tests = [Scores(frames(*cohort, cohort[0].normal(0, luck, trainings))) for cohort in cohorts(people, subjects)]
    for metric, of in (("accuracy", "macro"), ("sensitivity", "macro"), ("sensitivity", "a")):
        estimates = [scores.estimate(metric, of) for scores in tests]
        print(f"{metric} {of}: covers {coverage(estimates, truth(people, luck)):.2f}, width {width(estimates):.0f}")
        assert coverage(estimates, truth(people, luck)) >= 0.92
        assert width(estimates) < widest


@pytest.mark.parametrize(
    ("people", "subjects", "trainings", "luck", "shift"),
    [("spread", 8, 1, 0, 0), ("spread", 8, 1, 0, 1), ("a few fail", 20, 3, 0.3, 1), ("alike", 40, 3, 0.5, 0.5)],
)
def test_a_paired_interval_covers_the_truth(people, subjects, trainings, luck, shift):
    estimates = [
        difference(*(Scores(frames(*one, one[0].normal(by, luck, trainings))) for by in (shift, 0)), "accuracy")
        for one in cohorts(people, subjects)
    ]
    covered = coverage(estimates, truth(people, luck, shift) - truth(people, luck))
    print(f"paired: covers {covered:.2f}, width {width(estimates):.0f}")
    assert covered >= 0.9


def test_pairing_finds_a_gain_that_the_spread_between_people_hides():
    rng = np.random.default_rng(0)
    logits, sizes = rng.normal(0, 2, 20), np.full(20, 400)
    better, worse = (Scores(frames(rng, logits, sizes, [shift])) for shift in (0.4, 0))
    assert (
        better.estimate("accuracy").minus(worse.estimate("accuracy")).low
        < 0
        < difference(better, worse, "accuracy").low
    )


def test_only_people_in_both_tests_are_paired():
    rng = np.random.default_rng(0)
    (everyone,) = frames(rng, np.repeat([9, -9], 6), np.full(12, 10), [0])
    found = difference(Scores([everyone]), Scores([everyone[everyone["subject"] < 6]]), "accuracy")
    assert (found.value, found.subjects) == (0, 6)


def test_wilsons_interval_matches_scipy():
    expected = 100 * np.array(stats.binomtest(59, 60).proportion_ci(method="wilson"))
    assert wilson(100 * 59 / 60, 60)[1:3] == pytest.approx(expected, abs=0.01)


def test_the_area_matches_scikit_learn_with_subjects_weighted_equally():
    rng = np.random.default_rng(0)
    (rows,) = frames(rng, np.zeros(30), rng.integers(1, 20, 30), [0])
    rows["p_a"] = (rng.normal(size=len(rows)) + (rows["label"] == "a")).round(1)
    weights = 1 / rows.groupby("subject")["label"].transform("size")
    area = area_under_curve([rows], "a")
    assert area.value == pytest.approx(
        100 * metrics.roc_auc_score(rows["label"] == "a", rows["p_a"], sample_weight=weights)
    )
    assert 50 < area.low < area.value < area.high < 100
