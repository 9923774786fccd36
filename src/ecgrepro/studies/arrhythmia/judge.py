"""Judges De Melo Ribeiro et al.'s claims, and records the study's main scores."""

from typing import Any

import numpy as np

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.external_tests import external_scores, external_test_label
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.arrhythmia import cohort, noise, overlap, tables, validation
from ecgrepro.studies.arrhythmia.measures import PRECISIONS, placings_of
from ecgrepro.studies.arrhythmia.plan import ALL_PATIENTS, OVERLAPPING, RELEASED, briefly_trained

# DS1 and DS2 hold only a handful of Q beats, which must not decide a fifth of a mean.
WITHOUT_Q = "part == 'test' and label != 'Q'"
OTHER_EXPERIMENTS = {OVERLAPPING: "test set overlapping", RELEASED: "your copy of the authors' files"}


def _scores_without_q(evidence: Evidence, placing: str) -> dict[Any, Scores | None]:
    """Return the scores without class Q, by protocol."""
    return {protocol: evidence.scores(placing, protocol, rows=WITHOUT_Q) for protocol in PROTOCOLS}


def _published_float_sensitivity(judge: Judge) -> float:
    """Return the mean of the float network's five published sensitivities in Table 3."""
    return round(float(np.mean([row[1] for row in judge.paper["table3"]["network"].values()])), 2)


def _judge_headlines(judge: Judge) -> None:
    """Record the mean sensitivities for the study's summary, for each test set and for float and int8 networks."""
    evidence = judge.evidence
    placings = placings_of(evidence)
    headline = next(iter(placings))
    published = {"int8": judge.paper["table5"]["proposed"][1], "network": _published_float_sensitivity(judge)}
    for experiment, name in {headline: "test set held out", **OTHER_EXPERIMENTS}.items():
        for model, published_score in published.items():
            scores = {"paper": evidence.scores(experiment, "paper", model)}
            judge.headline(
                f"Mean sensitivity of five classes, {PRECISIONS[model]}, {name}",
                MEAN_SENSITIVITY,
                published_score,
                scores,
            )
    label = "Mean sensitivity of five classes, float, folds over all patients"
    judge.headline(label, MEAN_SENSITIVITY, None, {"patient": evidence.scores(ALL_PATIENTS, "patient")})
    for placing, name in placings.items():
        without_q = _scores_without_q(evidence, placing)
        judge.headline(f"Mean sensitivity of N, S, V and F, {name} float", MEAN_SENSITIVITY, None, without_q)


def _judge_consecutive_external_test(judge: Judge) -> None:
    """Record the external test of the networks that read consecutive windows.

    The shipped arrhythmia model reads consecutive windows, and its card quotes these results.
    """
    evidence = judge.evidence
    external = evidence.audit("outside_consecutive")
    if external is None:
        return
    internal = evidence.scores_of(evidence.first_trainings("consecutive", "patient"))
    is_repeated = any(run.repeat for run in evidence.runs("consecutive", "patient"))
    for database, frame in external.groupby("database"):
        scores = {"patient": internal, "recorder": external_scores(frame.assign(label="N"))}
        label = external_test_label(
            "Normal windows called normal (consecutive, float)", short_name(str(database)), is_repeated
        )
        judge.headline(label, Metric("sensitivity", "N"), None, scores)


def _judge_claims(judge: Judge) -> None:
    """Judge the claims about the float network and quantization, and record the change on unseen patients."""
    evidence = judge.evidence
    placing, name = next(iter(placings_of(evidence).items()))
    float_scores = evidence.by_protocol(placing)["paper"]
    int8 = evidence.scores(placing, "paper", "int8")
    judge.found("windows", headline=name, every=placings_of(evidence))
    judge.claim_level("in_float", MEAN_SENSITIVITY, _published_float_sensitivity(judge), float_scores)
    judge.claim_change("quantizing", MEAN_SENSITIVITY, int8, float_scores, 0, is_gain=False)
    if int8:
        if overlapping := evidence.scores(OVERLAPPING, "paper", "int8"):
            judge.gap_cause("overlap", MEAN_SENSITIVITY.difference(overlapping, int8))
        judge.found(
            "int8",
            classes={beat_class: int8.estimate("sensitivity", beat_class) for beat_class in int8.present},
            overlapping=overlapping and MEAN_SENSITIVITY.estimate(overlapping),
        )
    if brief := evidence.scores(briefly_trained(placing), "paper"):
        judge.found("brief", estimate=MEAN_SENSITIVITY.estimate(brief))
    stages = [
        StepScores("paper", evidence.scores(OVERLAPPING, "paper"), "overlapping"),
        StepScores("paper", float_scores, "held out"),
    ]
    if all_patient_scores := evidence.scores(ALL_PATIENTS, "patient"):
        stages.append(StepScores("patient", all_patient_scores, "folds over all patients"))
    else:
        without_q = _scores_without_q(evidence, placing)
        stages.append(StepScores("paper", without_q["paper"], "held out, without Q", paired=False))
        stages.append(StepScores("patient", without_q["patient"], "without Q"))
    label = f"Mean sensitivity of the float network on {name} windows"
    add_chain(judge, label, MEAN_SENSITIVITY, _published_float_sensitivity(judge), stages, is_main=True)


def _record_kept_epochs(judge: Judge) -> None:
    """Record the epoch whose weights early stopping kept in each run, by window placement and protocol."""
    evidence = judge.evidence
    kept: dict[str, dict[str, list[int]]] = {placing: {} for placing in placings_of(evidence)}
    for run in evidence.plan.runs:
        if run.experiment in kept:
            epoch = evidence.training(run)["candidates"][0]["kept_epoch"]
            kept[run.experiment].setdefault(run.fit.protocol, []).append(epoch)
    judge.found("kept_epochs", **kept)


def judge_study(judge: Judge) -> None:
    """Record the study's claims, tables and findings."""
    _judge_claims(judge)
    noise.judge_noise_claim(judge)
    _judge_headlines(judge)
    _judge_consecutive_external_test(judge)
    overlap.judge_overlap(judge)
    validation.judge_validation_order(judge)
    tables.tabulate_unseen_patients(judge)
    cohort.tabulate_class_counts(judge)
    tables.tabulate_class_scores(judge)
    noise.judge_noise_sweep(judge)
    tables.tabulate_other_work(judge)
    tables.tabulate_speed(judge)
    _record_kept_epochs(judge)
