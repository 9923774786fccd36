"""Jahmunah et al.'s claims, beside ours."""

import numpy as np
import pandas as pd

from ecgrepro.analysis.data_curve import judge_data_curve
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate, mean_of_runs
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.studies.gabor import infarction, tables
from ecgrepro.studies.gabor.plan import CLASSES
from ecgrepro.studies.gabor.tables import NETWORKS, ONE_AGAINST_REST


def _claims(judge: Judge) -> None:
    scores = {network: judge.evidence.by_protocol(network) for network in NETWORKS}
    printed = {network: rows["macro"] for network, rows in judge.paper["table5b"].items()}
    classes = len(judge.evidence.dataset("windows").classes)
    among = "" if classes == len(CLASSES) else f" ({classes} classes here, {len(CLASSES)} in the paper)"
    for network, metric, published in (
        ("gabor_cnn", MEAN_SENSITIVITY, printed["gabor_cnn"][0]),
        ("cnn", MEAN_SENSITIVITY, printed["cnn"][0]),
        ("cnn", ONE_AGAINST_REST, printed["cnn"][3]),
    ):
        judge.headline(f"{NETWORKS[network]} {metric.title.lower()}{among}", metric, published, scores[network])
        if network != "gabor_cnn":  # which is the headline, and has been judged
            judge.claim_level(f"{network}_{metric.name}", metric, published, scores[network]["paper"])
    gabor = scores["gabor_cnn"]
    change = printed["gabor_cnn"][0] - printed["cnn"][0]
    judge.claim_change("as_accurate", MEAN_SENSITIVITY, gabor["paper"], scores["cnn"]["paper"], change, is_gain=False)
    stages = [Stage("paper", gabor["paper"]), Stage("patient", gabor["patient"])]
    add_chain(judge, "GaborCNN's mean sensitivity", MEAN_SENSITIVITY, printed["gabor_cnn"][0], stages, is_main=True)


def _on_new_people(judge: Judge) -> None:
    evidence = judge.evidence
    gabor = evidence.by_protocol("gabor_cnn")
    new = gabor["patient"]
    rival = evidence.by_protocol("cnn")["patient"]
    changes = {of: Metric("sensitivity", of).difference(new, gabor["paper"]) for of in new.present}
    worst = min(changes, key=lambda of: changes[of].value)
    runs = evidence.runs("gabor_cnn", "patient")
    parts = (evidence.samples(run, "train") for run in runs)
    people = np.mean([part.loc[part["label"] == worst, "subject"].nunique() for part in parts])
    judge.found("worst_class", label=worst, change=changes[worst], folds=runs[0].fit.split.folds, people=people)
    judge.found(
        "twins",
        gabor=MEAN_SENSITIVITY.estimate(new),
        cnn=MEAN_SENSITIVITY.estimate(rival),
        change=MEAN_SENSITIVITY.difference(new, rival),
    )


def _overfitting(judge: Judge) -> None:
    gaps = {}
    for network in NETWORKS:
        last = pd.DataFrame(judge.evidence.history(run).iloc[-1] for run in judge.evidence.runs(network, "paper"))
        gaps[network] = 100 * (last["accuracy"] - last["validation_accuracy"]).to_numpy()
    less = mean_of_runs(gaps["cnn"] - gaps["gabor_cnn"])
    judge.claim_gain(
        "overfits_less", less, [gaps["gabor_cnn"].mean(), gaps["cnn"].mean()], judge.differences_of(*NETWORKS)
    )


def _training_time(judge: Judge) -> None:
    evidence = judge.evidence
    runs = {network: [run for run in evidence.plan.runs if run.experiment == network] for network in NETWORKS}
    # A fold's fastest epoch is the one least disturbed by other jobs, and by the first epoch's tracing.
    seconds = {
        network: np.array([evidence.history(run)["seconds"].min() for run in own]) for network, own in runs.items()
    }
    machines = {network: [evidence.notes(run)["origin"]["hardware"] for run in own] for network, own in runs.items()}
    is_paired = np.array(machines["cnn"]) == np.array(machines["gabor_cnn"])
    # Time does not hang on the amount of data, but it does on the code and the machine, and the paper's are not ours.
    differences = [Difference("no_published_times")]
    if is_paired.sum() < 2:
        differences.append(Difference("unlike_machines", comparable=False))
        is_paired[:] = True
    seconds = {network: own[is_paired] for network, own in seconds.items()}
    saved = mean_of_runs(np.log(seconds["cnn"] / seconds["gabor_cnn"]))
    judge.claim_gain("trains_faster", saved, [], differences)
    ratio = Estimate(np.exp(-saved.value), low=np.exp(-saved.high), high=np.exp(-saved.low))
    judge.found("training_time", ratio=ratio, machines=evidence.machines())
    rows = [
        {
            "Network": name,
            "Parameters": sum(layer["parameters"] for layer in evidence.training(runs[network][0])["layers"]),
            "Seconds an epoch": seconds[network].mean(),
            "SD": seconds[network].std(ddof=1),
            "Folds": len(seconds[network]),
        }
        for network, name in NETWORKS.items()
    ]
    judge.table("training_time", rows)


def _cohort(judge: Judge) -> None:
    table = judge.evidence.trained_on[0].table
    published = sum(wanted["subjects"] for wanted in judge.paper["scale"]["data"].values())
    judge.found("cohort", people=table.groupby("label")["subject"].nunique().to_dict(), published=published)


def judge_study(judge: Judge) -> None:
    _cohort(judge)
    _claims(judge)
    _on_new_people(judge)
    _overfitting(judge)
    tables.by_class(judge)
    tables.beside_other_work(judge)
    infarction.on_a_new_recorder(judge)
    _training_time(judge)
    tables.cohort(judge)
    tables.layers(judge)
    judge_data_curve(judge, MEAN_SENSITIVITY, judge.paper["table5b"]["gabor_cnn"]["macro"][0])
