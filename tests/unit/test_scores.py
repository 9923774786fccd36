from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from helpers import paper
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from ecgrepro.evaluation.ranking import weighted_area
from ecgrepro.evaluation.scores import Scores, by_subject
from ecgrepro.evaluation.significance import wilcoxon
from ecgrepro.studies.arrhythmia.noise import snr_at_score
from ecgrepro.studies.heart_failure.choices import without_worst_draw


def frame(labels, predicted, subjects=None, classes="abc"):
    subjects = range(len(labels)) if subjects is None else subjects
    columns = {"subject": list(map(str, subjects)), "label": list(labels), "predicted": list(predicted)}
    return pd.DataFrame(columns | {f"p_{name}": 0.0 for name in classes})


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("abc")), max_size=40))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_metrics_match_scikit_learn(pairs):
    truth, called = map(np.array, zip(*pairs, ("a", "b"), ("b", "b"), ("c", "a"), strict=True))
    scores = Scores([frame(truth, called)])
    assert scores.estimate("accuracy").value == pytest.approx(100 * metrics.accuracy_score(truth, called))
    for average in ("macro", "weighted"):
        expected = metrics.precision_recall_fscore_support(truth, called, average=average, zero_division=0)[:3]
        ours = [scores.estimate(name, average).value / 100 for name in ("precision", "sensitivity", "f1")]
        assert ours == pytest.approx(expected)
    rest = {
        "specificity": metrics.recall_score(truth != "b", called != "b"),
        "false_positive_rate": 1 - metrics.recall_score(truth != "b", called != "b"),
        "one_vs_rest_accuracy": metrics.accuracy_score(truth == "b", called == "b"),
        "mcc": metrics.matthews_corrcoef(truth == "b", called == "b"),
    }
    assert {name: scores.estimate(name, "b").value / 100 for name in rest} == pytest.approx(rest)


def test_weighted_means_give_whole_records_table_4():
    # 96.7% of 60 balanced records is two errors; these two give the whole printed row.
    scores = Scores(
        [frame("a" * 15 + "b" * 15 + "c" * 15 + "d" * 15, "a" * 13 + "b" * 17 + "c" * 15 + "d" * 15, classes="abcd")]
    )
    names = ("sensitivity", "false_positive_rate", "precision", "sensitivity", "f1", "accuracy", "mcc")
    ours = [scores.estimate(name, "weighted").value for name in names]
    assert ours == pytest.approx(paper("whole_record")["table4"]["network"][:7], abs=0.06)


def test_areas_match_scikit_learn():
    rng = np.random.default_rng(0)
    truth, probabilities = rng.choice(list("abc"), 90, p=[0.6, 0.3, 0.1]), rng.dirichlet([1, 1, 1], 90)
    scores = Scores([frame(truth, truth).assign(**dict(zip(("p_a", "p_b", "p_c"), probabilities.T, strict=True)))])
    assert weighted_area(scores.frames, "roc") / 100 == pytest.approx(
        metrics.roc_auc_score(truth, probabilities, multi_class="ovr", average="weighted")
    )
    assert weighted_area(scores.frames, "prc") / 100 == pytest.approx(
        metrics.average_precision_score(truth, probabilities, average="weighted")
    )


def test_intervals_resample_subjects_not_windows():
    called = "a" * 40 + "b" * 10
    few, many = (Scores([frame("a" * 50 * n, called * n, list(range(50)) * n)]).estimate("accuracy") for n in (2, 30))
    assert astuple(few) == pytest.approx(astuple(many), abs=0.01)
    assert [few.low, few.high] == pytest.approx(100 * np.array(stats.binomtest(40, 50).proportion_ci()), abs=2.1)


def test_one_sample_a_subject_gets_nearly_the_exact_binomial_interval():
    ours = Scores([frame("a" * 31, "a" * 28 + "bbb")]).estimate("accuracy")
    expected = stats.binomtest(28, 31).proportion_ci()
    assert [ours.low, ours.high] == pytest.approx(100 * np.array(expected), abs=2.5)


@pytest.mark.parametrize("errors", [0, 1, 5])
def test_of_two_classes_ones_specificity_is_the_others_sensitivity(errors):
    scores = Scores([frame("a" * 10 + "b" * 30, "b" * errors + "a" * (10 - errors) + "b" * 30, classes="ab")])
    assert astuple(scores.estimate("specificity", "b")) == pytest.approx(astuple(scores.estimate("sensitivity", "a")))


def test_a_mean_over_small_classes_covers_the_truth():
    rng, labels, chances = np.random.default_rng(0), np.repeat(list("abc"), [15, 5, 2]), np.array([0.9, 0.9, 0.4])
    called = np.where(rng.random((60, 22)) < np.repeat(chances, [15, 5, 2]), labels, "d")
    estimates = [Scores([frame(labels, one, classes="abcd")]).estimate("sensitivity") for one in called]
    assert np.mean([one.low <= 100 * chances.mean() <= one.high for one in estimates]) > 0.9
    assert np.mean([one.high - one.low for one in estimates]) < 60


def test_equal_weights_match_scikit_learns_sample_weights():
    rng = np.random.default_rng(0)
    rows = frame(*rng.choice(list("abc"), (2, 300), p=[0.8, 0.15, 0.05]), rng.geometric(0.2, 300))
    arguments = {"y_true": rows["label"], "y_pred": rows["predicted"]}
    arguments["sample_weight"] = 1 / rows.groupby("subject")["subject"].transform("size")
    scores = Scores([rows], "subjects")
    assert [scores.estimate(name).value / 100 for name in ("accuracy", "f1")] == pytest.approx(
        [metrics.accuracy_score(**arguments), metrics.f1_score(**arguments, average="macro")]
    )


def test_repeats_are_averaged_not_pooled():
    assert Scores([frame("aaaa", "aaaa"), frame("ab", "aa")]).estimate("accuracy").value == 75


def test_a_tied_vote_is_a_miss():
    assert by_subject(frame("aaaaa", "abaab", "11222"))["predicted"].tolist() == ["b", "a"]


@pytest.mark.parametrize("rival", ["alexnet", "squeezenet"])
def test_the_printed_accuracies_give_the_printed_wilcoxon_results(rival):
    published = paper("scalogram")
    test = wilcoxon(*([cell[network] for cell in published["grid"].values()] for network in (rival, "cnn")))
    assert {"z": round(test.z, 3), "p": round(test.p, 3)} == published["wilcoxon"][rival]


@pytest.mark.parametrize(
    ("study", "table", "rows"),
    [("heart_failure", table, "folds") for table in ("table3", "table4")]
    + [("scalogram", f"table{n}", "repeats") for n in (6, 7, 9, 10)],
)
def test_copied_rows_average_to_the_copied_means(study, table, rows):
    published = paper(study)[table]
    np.testing.assert_allclose(np.mean(published[rows], axis=0), published["mean"], atol=0.011)


def test_heart_failures_printed_draws_give_its_printed_spread():
    published = paper("heart_failure")
    draws = without_worst_draw(
        {"CNN": np.array(published["table3"]["folds"]), "CNN-SVM": np.array(published["table4"]["folds"])}
    )
    for name, own in draws.items():
        assert own.std(axis=0, ddof=1) == pytest.approx(published["nine_draws_sd"][name], abs=0.011)


def test_the_sweep_finds_where_a_figure_falls_and_does_not_extrapolate():
    assert [snr_at_score([6, -6, -18], [90, 80, 60], target) for target in (85, 65, 50, 95)] == [0, -15, None, None]
