"""De Melo Ribeiro et al.'s claims and headlines."""

from typing import Any

import numpy as np

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.external_tests import by_network, on_new_recorder
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.arrhythmia import cohort, noise, overlap, tables, validation
from ecgrepro.studies.arrhythmia.measures import PRECISIONS, placings_of
from ecgrepro.studies.arrhythmia.plan import EVERYONE, OVERLAPPING, RELEASED, briefly_trained

# DS1 and DS2 hold only a handful of Q beats, which must not decide a fifth of a mean.
WITHOUT_Q = "part == 'test' and label != 'Q'"
OTHER_ARMS = {OVERLAPPING: "test set overlapping", RELEASED: "your copy of the authors' files"}


def _four_classes(evidence: Evidence, placing: str) -> dict[Any, Scores | None]:
    return {protocol: evidence.scores(placing, protocol, rows=WITHOUT_Q) for protocol in PROTOCOLS}


def _published_in_float(judge: Judge) -> float:
    return round(float(np.mean([row[1] for row in judge.paper["table3"]["network"].values()])), 2)


def _headlines(judge: Judge) -> None:
    evidence = judge.evidence
    placings = placings_of(evidence)
    headline = next(iter(placings))
    published = {"int8": judge.paper["table5"]["proposed"][1], "network": _published_in_float(judge)}
    for experiment, name in {headline: "test set held out", **OTHER_ARMS}.items():
        for model, figure in published.items():
            scores = {"paper": evidence.scores(experiment, "paper", model)}
            judge.headline(
                f"Mean sensitivity of five classes, {PRECISIONS[model]}, {name}", MEAN_SENSITIVITY, figure, scores
            )
    label = "Mean sensitivity of five classes, float, folds over all patients"
    judge.headline(label, MEAN_SENSITIVITY, None, {"patient": evidence.scores(EVERYONE, "patient")})
    for placing, name in placings.items():
        four = _four_classes(evidence, placing)
        judge.headline(f"Mean sensitivity of N, S, V and F, {name} float", MEAN_SENSITIVITY, None, four)


def _consecutive_on_new_recorders(judge: Judge) -> None:
    """The shipped model reads consecutive windows, and its card quotes these rows."""
    evidence = judge.evidence
    outside = evidence.audit("outside_consecutive")
    if outside is None:
        return
    familiar = evidence.scores_of(evidence.first_trainings("consecutive", "patient"))
    is_repeated = any(run.repeat for run in evidence.runs("consecutive", "patient"))
    for database, frame in outside.groupby("database"):
        scores = {"patient": familiar, "recorder": by_network(frame.assign(label="N"))}
        label = on_new_recorder(
            "Normal windows called normal (consecutive, float)", short_name(str(database)), is_repeated
        )
        judge.headline(label, Metric("sensitivity", "N"), None, scores)


def _claims(judge: Judge) -> None:
    evidence = judge.evidence
    placing, name = next(iter(placings_of(evidence).items()))
    exact = evidence.by_protocol(placing)["paper"]
    int8 = evidence.scores(placing, "paper", "int8")
    judge.found("windows", headline=name, every=placings_of(evidence))
    judge.claim_level("in_float", MEAN_SENSITIVITY, _published_in_float(judge), exact)
    judge.claim_change("quantizing", MEAN_SENSITIVITY, int8, exact, 0, is_gain=False)
    if int8:
        if overlapping := evidence.scores(OVERLAPPING, "paper", "int8"):
            judge.gap_cause("overlap", MEAN_SENSITIVITY.difference(overlapping, int8))
        judge.found(
            "int8",
            classes={of: int8.estimate("sensitivity", of) for of in int8.present},
            overlapping=overlapping and MEAN_SENSITIVITY.estimate(overlapping),
        )
    if brief := evidence.scores(briefly_trained(placing), "paper"):
        judge.found("brief", estimate=MEAN_SENSITIVITY.estimate(brief))
    stages = [Stage("paper", evidence.scores(OVERLAPPING, "paper"), "overlapping"), Stage("paper", exact, "held out")]
    if on_everyone := evidence.scores(EVERYONE, "patient"):
        stages.append(Stage("patient", on_everyone, "folds over all patients"))
    else:
        four = _four_classes(evidence, placing)
        stages.append(Stage("paper", four["paper"], "held out, without Q", paired=False))
        stages.append(Stage("patient", four["patient"], "without Q"))
    label = f"Mean sensitivity of the float network on {name} windows"
    add_chain(judge, label, MEAN_SENSITIVITY, _published_in_float(judge), stages, is_main=True)


def _kept_epochs(judge: Judge) -> None:
    evidence = judge.evidence
    kept: dict[str, dict[str, list[int]]] = {placing: {} for placing in placings_of(evidence)}
    for run in evidence.plan.runs:
        if run.experiment in kept:
            epoch = evidence.training(run)["candidates"][0]["kept_epoch"]
            kept[run.experiment].setdefault(run.fit.protocol, []).append(epoch)
    judge.found("kept_epochs", **kept)


def judge_study(judge: Judge) -> None:
    _claims(judge)
    noise.claim(judge)
    _headlines(judge)
    _consecutive_on_new_recorders(judge)
    overlap.judge_overlap(judge)
    validation.judge_validation_order(judge)
    tables.new_patients(judge)
    cohort.class_counts(judge)
    tables.by_class(judge)
    noise.sweep(judge)
    tables.beside_other_work(judge)
    tables.speed(judge)
    _kept_epochs(judge)
