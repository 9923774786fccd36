"""Intervals against simulated cohorts whose truth is known. They must cover it about 95 times in 100, not always."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics

from ecgrepro.evaluation.intervals import wilson
from ecgrepro.evaluation.paired import PeopleCount, count_subject_changes, difference
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores

pytestmark = pytest.mark.slow
COHORTS = 200
ABOUT_95 = pytest.approx(0.9475, abs=0.0425)  # some 2.7 standard errors of that many cohorts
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
    known = {"sample": np.arange(len(subject)), "subject": subject, "label": label, "p_a": 0, "p_b": 0}
    return [
        pd.DataFrame(known | {"predicted": np.where(right, label, other)})
        for right in (rng.random(len(subject)) < special.expit(logits[subject] + shift) for shift in luck)
    ]


@cache
def truth(people, luck, shift=0):
    rng = np.random.default_rng(1)
    return 100 * special.expit(PEOPLE[people](rng, 400_000) + rng.normal(shift, luck, 400_000)).mean()


def cohorts(people, subjects, unit="subject"):
    """To resample samples is to take each as drawn on its own."""
    rng = np.random.default_rng(0)
    for _ in range(COHORTS if subjects > 20 else 2 * COHORTS):  # small ones are quick, and come nearest the limit
        sizes = np.ceil(rng.lognormal(3, 0.5, subjects)).astype(int) if unit == "subject" else np.ones(subjects, int)
        yield rng, PEOPLE[people](rng, subjects), sizes


def coverage(estimates, value):
    covered = np.mean([one.low <= value <= one.high for one in estimates if one.has_interval])
    print(f"covers {covered:.3f}")
    return covered


@pytest.mark.parametrize(
    ("people", "unit", "count", "trainings", "luck"),
    [
        ("spread", "subject", 15, 1, 0),
        ("a few fail", "subject", 40, 1, 0),
        ("spread", "subject", 30, 3, 0.3),
        ("alike", "subject", 60, 5, 0.5),
        ("alike", "sample", 180, 1, 0),
        ("spread", "sample", 600, 5, 0.3),
    ],
)
def test_a_scores_interval_covers_the_truth(people, unit, count, trainings, luck):
    tests = [
        Scores(frames(*cohort, cohort[0].normal(0, luck, trainings)), unit=unit)
        for cohort in cohorts(people, count, unit)
    ]
    for metric in ("accuracy", "sensitivity"):
        assert coverage([scores.estimate(metric) for scores in tests], truth(people, luck)) == ABOUT_95


def test_random_draws_of_a_few_subjects_cover_the_truth():
    estimates = []
    for rng, logits, sizes in cohorts("spread", 30):
        trained = frames(rng, logits, sizes, rng.normal(0, 0.3, 10))
        tested = [frame[frame["subject"].isin(rng.permutation(30)[:6])] for frame in trained]
        estimates.append(Scores(tested, "subjects").estimate("accuracy"))
    assert coverage(estimates, truth("spread", 0.3)) == ABOUT_95


@pytest.mark.parametrize(
    ("people", "unit", "count", "trainings", "luck", "shift"),
    [
        ("spread", "subject", 20, 1, 0, 1),
        ("spread", "subject", 20, 3, 0.2, 1),
        ("alike", "subject", 40, 5, 0.5, 0.5),
        ("spread", "sample", 600, 5, 0.2, 0),
    ],
)
def test_a_paired_interval_covers_the_truth(people, unit, count, trainings, luck, shift):
    estimates = []
    for cohort in cohorts(people, count, unit):
        sides = [Scores(frames(*cohort, cohort[0].normal(by, luck, trainings)), unit=unit) for by in (shift, 0)]
        estimates.append(difference(*sides, "accuracy"))
    assert coverage(estimates, truth(people, luck, shift) - truth(people, luck)) == ABOUT_95


def test_a_class_that_is_mostly_one_person_gets_no_interval_over_people():
    rng = np.random.default_rng(0)
    tested = frames(rng, np.ones(10), [200, *[20] * 9], [0])
    by_person = Scores(tested)
    for estimate in (by_person.estimate("sensitivity"), difference(by_person, Scores(tested), "sensitivity", "a")):
        assert (estimate.mostly_one_person, estimate.has_interval) == ("a", False)
    assert by_person.estimate("sensitivity", "b").has_interval
    assert Scores(tested, unit="sample").estimate("sensitivity").has_interval


def test_people_who_fare_worse_are_counted():
    rng = np.random.default_rng(0)
    before = Scores(frames(rng, np.array([20, 20, 20, -20, 20]), [5] * 5, [0]))
    after = Scores(frames(rng, np.array([-20, -20, 20, 20]), [5] * 4, [0]))
    assert count_subject_changes(after, before) == PeopleCount(worse=2, better=1, of=4)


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
    found = wilson(100 * 59 / 60, 60)
    assert [found.low, found.high] == pytest.approx(expected, abs=0.01)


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
