import numpy as np
import pandas as pd
import pytest
from helpers import cohort, plan_of
from hypothesis import given
from hypothesis import strategies as st

from ecgrepro.core.errors import UserError
from ecgrepro.data.splits import make_split
from ecgrepro.specs import Split
from ecgrepro.studies.arrhythmia.plan import BEATS, TRAINING_FILE

cohorts = st.dictionaries(st.sampled_from("abcd"), st.integers(4, 12), min_size=2).map(cohort)
seeds = st.integers(0, 1000)


def people(table, rows):
    return set(table["subject"].iloc[rows])


@given(cohorts, st.integers(2, 8), seeds)
def test_subject_folds_test_everyone_once_and_keep_people_apart(table, folds, seed):
    tested = []
    for index in range(folds):
        split = Split(method="subject_folds", folds=folds, index=index, validation=0.25, seed=seed)
        parts = make_split(table, split, "paper")  # so that the run-time check cannot do this test's work
        groups = [people(table, parts[name]) for name in ("train", "validation", "test")]
        assert sum(map(len, groups)) == len(set.union(*groups)) == table["subject"].nunique()
        assert set(table["label"].iloc[parts["train"]]) == set(table["label"])
        tested += parts["test"].tolist()
    assert sorted(tested) == list(range(len(table)))


@given(cohorts, st.integers(2, 10), seeds)
def test_window_folds_partition_the_windows(table, folds, seed):
    splits = [
        Split(method="window_folds", folds=folds, index=index, validation=0.2, seed=seed) for index in range(folds)
    ]
    parts = [make_split(table, split, "paper") for split in splits]
    assert sorted(np.concatenate([part["test"] for part in parts])) == list(range(len(table)))
    assert all(sorted(np.concatenate(list(part.values()))) == list(range(len(table))) for part in parts)


@given(cohorts, seeds, st.sampled_from(["before_validation", "training_only"]))
def test_oversampling_balances_and_never_copies_a_test_window(table, seed, when):
    parts = make_split(table, Split(method="random_windows", validation=0.25, oversample=when, seed=seed), "paper")
    counts = table["label"].iloc[parts["train"]].value_counts()
    assert counts.max() - counts.min() <= 1
    assert not set(parts["test"]) & {*parts["train"], *parts["validation"]}
    assert len(set(parts["test"])) == len(parts["test"])


def test_heart_failure_draws_are_9_3_3_and_differ():
    table, tests = cohort({"healthy": 15, "heart_failure": 15}), set()
    for run in plan_of("heart_failure").runs[:10]:
        parts = make_split(table, run.fit.split, "patient")
        sizes = [
            table.iloc[parts[name]].groupby("label")["subject"].nunique().tolist()
            for name in ("train", "validation", "test")
        ]
        assert sizes == [[9, 9], [3, 3], [3, 3]]
        tests.add(frozenset(parts["test"]))
    assert len(tests) == 10


def test_a_fold_of_whole_records_294_has_the_papers_shares():
    table = cohort({"N": 72, "SV": 74, "ST": 74, "MI": 74}, windows=1)
    parts = make_split(table, plan_of("whole_record").runs[0].fit.split, "paper")
    assert [len(parts[name]) for name in ("train", "validation", "test")] == pytest.approx([177, 57, 60], abs=1)


def test_a_test_record_of_a_training_subject_is_set_aside():
    table = cohort({"a": 3, "b": 3})
    table.loc[table["record"] == "a2", "subject"] = "db/a0"
    split = Split(method="fixed_records", train_records=("a0", "b0"), test_records=("a1", "a2", "b1"), seed=0)
    parts = make_split(table, split, "patient")
    assert set(table["record"].iloc[parts["test"]]) == {"a1", "b1"}
    assert set(table["record"].iloc[parts["overlap"]]) == {"a2"}


def test_patient_protocol_refuses_a_split_by_window():
    with pytest.raises(UserError, match=r"refuses this split: db/\w+ .* both the train and the test"):
        make_split(cohort({"a": 5, "b": 5}), Split(method="random_windows", seed=0), "patient")


def test_too_few_subjects_stops_with_their_counts():
    with pytest.raises(UserError, match=r"Too few subjects \(2 a, 9 b\)"):
        make_split(cohort({"a": 2, "b": 9}), Split(method="subject_folds", folds=2, validation=0.25, seed=0), "patient")


def test_arrhythmias_arms_share_the_authors_test_set_and_only_one_trains_on_it():
    table = pd.concat([cohort({label: 1}, count) for label, count in BEATS.items()], ignore_index=True)
    plan = plan_of("arrhythmia")
    held_out, overlapping = (
        make_split(table, plan.runs_of(arm, "paper")[0].fit.split, "paper") for arm in ("beat", "overlapping")
    )
    assert table["label"][held_out["test"]].value_counts().to_dict() == {
        "N": 800,
        "S": 800,
        "V": 800,
        "Q": 800,
        "F": 300,
    }
    np.testing.assert_array_equal(held_out["test"], overlapping["test"])
    assert not set(held_out["test"]) & {*held_out["train"], *held_out["validation"]}
    learned = np.union1d(overlapping["train"], overlapping["validation"])
    assert table["label"][learned].value_counts().to_dict() == TRAINING_FILE
