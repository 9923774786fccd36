"""The one rule, and the fidelity that qualifies it."""

import numpy as np
import pytest
from helpers import paper
from hypothesis import given
from hypothesis import strategies as st
from made_up import facts_of, heart_failure
from scipy.stats import binom

from ecgrepro.analysis.facts import read_facts, write_facts
from ecgrepro.analysis.fidelity import Fidelity
from ecgrepro.analysis.verdicts import Difference, exactly, figure_verdict, gain_verdict
from ecgrepro.evaluation.intervals import Estimate, wilson
from ecgrepro.report.summary import count_outcomes
from ecgrepro.runner.reporting import page_of
from ecgrepro.studies.heart_failure.draws import ten_draw_means

LESS = Difference("less_data", only_in_amount=True)
ALTERED = Difference("method")
FEW = {"draws": 4, "patient_folds": 2, "trainings": 1}


def around(value, margin):
    return Estimate(value, value - margin, value + margin)


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        (around(95, 1), "agrees"),
        (around(93.5, 0.4), "agrees"),  # below it, but by too little to matter
        (around(95, 3), "inconclusive"),  # however well the value matches
        (around(93.5, 1), "lower"),
        (around(90, 4), "lower"),
        (around(90, 6), "inconclusive"),
        (around(98, 1), "higher"),
        (Estimate(50, mostly_one_person="S"), "inconclusive"),
    ],
)
def test_a_figures_outcome(measured, expected):
    assert figure_verdict(exactly(95), measured, []).outcome == expected


def test_59_of_60_is_not_exact():
    assert figure_verdict(wilson(100 * 59 / 60, 60), around(94, 0.5), []).outcome == "inconclusive"


@pytest.mark.parametrize(
    ("published", "measured", "expected"),
    [
        (3, around(3.5, 3), "agrees"),
        (3, around(2, 0.5), "agrees"),
        (3, around(-0.3, 1.6), "lower"),
        (3, around(8, 2), "higher"),
        (3, around(2, 3), "inconclusive"),
        (0.02, around(0, 0.5), "inconclusive"),  # within 2 points, but no gain is shown
        (None, around(9, 1), "agrees"),
        (None, around(-2, 1), "lower"),
    ],
)
def test_a_gains_outcome(published, measured, expected):
    assert gain_verdict(published and exactly(published), measured, []).outcome == expected


@given(st.floats(50, 100), st.floats(0, 10), st.lists(st.sampled_from([LESS, ALTERED])))
def test_fidelity_qualifies_an_outcome_and_never_changes_it(value, margin, differences):
    verdict = figure_verdict(exactly(95), around(value, margin), differences)
    assert verdict.outcome == figure_verdict(exactly(95), around(value, margin), []).outcome != "untested"
    assert verdict.fidelity == ("altered" if ALTERED in differences else "less data" if differences else "same")


def test_a_match_with_another_quantity_is_untested():
    assert figure_verdict(exactly(95), exactly(95), [Difference("stated", comparable=False)]).outcome == "untested"


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({}, []),
        ({"windows": 2000}, ["less_data"]),  # with all the paper's epochs, so it is not counted again as less training
        ({"people": 10}, ["less_data"]),
        ({"epochs": 5}, ["fewer_epochs"]),
        ({"batch_size": 8}, ["method"]),
        ({"svm": {"c": [1]}}, []),  # the paper gives no grid
    ],
    ids=str,
)
def test_each_difference_is_found_and_a_full_run_has_none(tmp_path, changes, kinds):
    fidelity = Fidelity(heart_failure(tmp_path, **FEW, **changes), paper("heart_failure"))
    assert [one.kind for one in fidelity.differences("cnn")] == kinds


@pytest.mark.parametrize(("limit", "kinds"), [(30, []), (12, ["fewer_epochs"])])
def test_the_papers_own_early_stop_is_not_less_training(tmp_path, limit, kinds):
    stated = paper("heart_failure")
    stated["scale"]["stops_early"] = True
    fidelity = Fidelity(heart_failure(tmp_path, epochs=limit, epochs_run=12, **FEW), stated)
    assert [one.kind for one in fidelity.differences("cnn")] == kinds


@pytest.mark.parametrize(
    ("accuracy", "windows", "outcome", "fidelity", "is_said"),
    [
        (0.993, 8000, "agrees", "same", False),
        (0.9, 8000, "lower", "same", True),
        (0.9, 2000, "lower", "less data", False),
    ],
)
def test_only_at_same_does_a_page_say_that_a_figure_did_not_reproduce(
    tmp_path, accuracy, windows, outcome, fidelity, is_said
):
    evidence = heart_failure(tmp_path, accuracy, windows, **FEW)
    page = page_of(facts_of(evidence), evidence)
    claim = page.conclusions[0]
    assert (claim["outcome"], claim["fidelity"], "did not reproduce" in claim["evidence"]) == (
        outcome,
        fidelity,
        is_said,
    )
    assert bool(claim["causes"]) == (fidelity != "same")


@pytest.mark.parametrize(("windows", "counted"), [(8000, True), (2000, False)])
def test_a_claim_that_was_tested_on_less_data_keeps_its_verdict_and_leaves_the_count(tmp_path, windows, counted):
    evidence = heart_failure(tmp_path, 0.9, windows, **FEW)
    conclusions = page_of(facts_of(evidence), evidence).conclusions
    assert conclusions[0]["outcome"] == "lower"
    assert ("lower" in count_outcomes([{"conclusions": conclusions}])) == counted


def test_means_of_ten_draws_follow_the_binomial_law_where_a_draw_is_either_good_or_bad():
    means = ten_draw_means(np.array([100.0] * 48 + [80.0] * 12))
    for bad in range(4):
        assert np.mean(np.isclose(means, 100 - 2 * bad)) == pytest.approx(binom.pmf(bad, 10, 0.2), abs=0.005)


@pytest.mark.slow
def test_draws_that_test_everyone_give_one_estimate_and_the_spread_of_ten(tmp_path):
    evidence = heart_failure(tmp_path, 0.99, **FEW | {"draws": 30, "heads": []})
    facts = facts_of(evidence)
    assert facts.answer.scores["patient"] == facts.answer.scores["paper"] == facts.claims["network"].measured
    assert facts.found["ten_draws"]["mean"] == pytest.approx(facts.answer.scores["paper"].value)
    assert sum(facts.found["ten_draws"]["percents"]) == pytest.approx(100)
    page = page_of(facts, evidence)
    assert "ten_draws" in [getattr(block, "name", "") for block in page.blocks]


def test_a_paper_is_judged_on_its_own_split_alone_and_what_was_not_run_is_untested(tmp_path):
    facts = facts_of(heart_failure(tmp_path, heads=[], **FEW))
    assert {row.protocol for row in facts.measurements if row.verdict} == {"paper"}
    untested = {key for key, claim in facts.claims.items() if claim.verdict.outcome == "untested"}
    assert untested == {"svm", "svm_helps", "svm_varies_less"}


def test_facts_read_back_typed_and_do_not_depend_on_any_words(tmp_path):
    evidence = heart_failure(tmp_path / "evidence", windows=2000, **FEW)
    facts = facts_of(evidence)
    write_facts(tmp_path / "facts.json", facts)
    again = read_facts(tmp_path / "facts.json")
    assert again.claims == facts.claims
    np.testing.assert_equal(again.tables["table3"], facts.tables["table3"])
    reworded = {"title": "x", "method": "x", "departures": [], "classes": {}, "reasons": {}, "protocols": {}}
    write_facts(tmp_path / "reworded.json", facts_of(evidence, **reworded))
    assert (tmp_path / "reworded.json").read_bytes() == (tmp_path / "facts.json").read_bytes()


def test_the_papers_own_doubt_about_a_gain_counts():
    measured = Estimate(5.5, 4.9, 6.1)
    assert gain_verdict(exactly(7.08), measured, []).outcome == "lower"
    assert gain_verdict(Estimate(7.08, 4.9, 9.3), measured, []).outcome == "agrees"
