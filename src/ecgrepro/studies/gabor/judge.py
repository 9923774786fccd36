"""Judges Jahmunah et al.'s claims against our results."""

import numpy as np
import pandas as pd

from ecgrepro.analysis.data_curve import judge_data_curve
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate, mean_of_runs
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.studies.gabor import infarction, tables
from ecgrepro.studies.gabor.plan import CLASSES
from ecgrepro.studies.gabor.tables import NETWORKS, ONE_AGAINST_REST


def _judge_claims(judge: Judge) -> None:
    """Record both networks' main scores, and judge the claims about the CNN and about their equal accuracy."""
    scores = {network: judge.evidence.by_protocol(network) for network in NETWORKS}
    printed = {network: rows["macro"] for network, rows in judge.paper["table5b"].items()}
    classes = len(judge.evidence.dataset("windows").classes)
    class_note = "" if classes == len(CLASSES) else f" ({classes} classes here, {len(CLASSES)} in the paper)"
    for network, metric, published in (
        ("gabor_cnn", MEAN_SENSITIVITY, printed["gabor_cnn"][0]),
        ("cnn", MEAN_SENSITIVITY, printed["cnn"][0]),
        ("cnn", ONE_AGAINST_REST, printed["cnn"][3]),
    ):
        judge.headline(f"{NETWORKS[network]} {metric.title.lower()}{class_note}", metric, published, scores[network])
        if network != "gabor_cnn":  # GaborCNN's claim is the headline result, which `judge_headline` has judged
            judge.claim_level(f"{network}_{metric.name}", metric, published, scores[network]["paper"])
    gabor = scores["gabor_cnn"]
    change = printed["gabor_cnn"][0] - printed["cnn"][0]
    judge.claim_change("as_accurate", MEAN_SENSITIVITY, gabor["paper"], scores["cnn"]["paper"], change, is_gain=False)
    stages = [StepScores("paper", gabor["paper"]), StepScores("patient", gabor["patient"])]
    add_chain(judge, "GaborCNN's mean sensitivity", MEAN_SENSITIVITY, printed["gabor_cnn"][0], stages, is_main=True)


def _judge_unseen_patients(judge: Judge) -> None:
    """Record the class that loses most sensitivity on unseen patients, and compare the two networks on them."""
    evidence = judge.evidence
    gabor = evidence.by_protocol("gabor_cnn")
    gabor_unseen = gabor["patient"]
    cnn_unseen = evidence.by_protocol("cnn")["patient"]
    changes = {
        label: Metric("sensitivity", label).difference(gabor_unseen, gabor["paper"]) for label in gabor_unseen.present
    }
    worst = min(changes, key=lambda label: changes[label].value)
    runs = evidence.runs("gabor_cnn", "patient")
    parts = (evidence.samples(run, "train") for run in runs)
    training_subjects = np.mean([part.loc[part["label"] == worst, "subject"].nunique() for part in parts])
    judge.found(
        "worst_class", label=worst, change=changes[worst], folds=runs[0].fit.split.folds, people=training_subjects
    )
    judge.found(
        "twins",
        gabor=MEAN_SENSITIVITY.estimate(gabor_unseen),
        cnn=MEAN_SENSITIVITY.estimate(cnn_unseen),
        change=MEAN_SENSITIVITY.difference(gabor_unseen, cnn_unseen),
    )


def _judge_overfitting(judge: Judge) -> None:
    """Judge the claim that GaborCNN overfits less, by the last epoch's gap between training and validation accuracy."""
    gaps = {}
    for network in NETWORKS:
        last_epochs = pd.DataFrame(
            judge.evidence.history(run).iloc[-1] for run in judge.evidence.runs(network, "paper")
        )
        gaps[network] = 100 * (last_epochs["accuracy"] - last_epochs["validation_accuracy"]).to_numpy()
    reduction = mean_of_runs(gaps["cnn"] - gaps["gabor_cnn"])
    judge.claim_gain(
        "overfits_less", reduction, [gaps["gabor_cnn"].mean(), gaps["cnn"].mean()], judge.differences_of(*NETWORKS)
    )


def _judge_training_time(judge: Judge) -> None:
    """Judge the claim that GaborCNN trains faster, from the folds in which both networks ran on the same hardware."""
    evidence = judge.evidence
    runs = {network: [run for run in evidence.plan.runs if run.experiment == network] for network in NETWORKS}
    # A fold's fastest epoch is the one least disturbed by other jobs, and by TensorFlow's tracing in the first epoch.
    seconds = {
        network: np.array([evidence.history(run)["seconds"].min() for run in own]) for network, own in runs.items()
    }
    machines = {network: [evidence.notes(run)["origin"]["hardware"] for run in own] for network, own in runs.items()}
    is_paired = np.array(machines["cnn"]) == np.array(machines["gabor_cnn"])
    # The comparison does not depend on the amount of data. It does depend on the code and the machine, and ours differ
    # from the paper's.
    differences = [Difference("no_published_times")]
    if is_paired.sum() < 2:
        differences.append(Difference("unlike_machines", comparable=False))
        is_paired[:] = True
    seconds = {network: own[is_paired] for network, own in seconds.items()}
    log_speedup = mean_of_runs(np.log(seconds["cnn"] / seconds["gabor_cnn"]))
    judge.claim_gain("trains_faster", log_speedup, [], differences)
    ratio = Estimate(np.exp(-log_speedup.value), low=np.exp(-log_speedup.high), high=np.exp(-log_speedup.low))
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


def _record_cohort_size(judge: Judge) -> None:
    """Record the number of subjects in each of our classes, and the paper's total."""
    table = judge.evidence.trained_on[0].table
    published = sum(wanted["subjects"] for wanted in judge.paper["scale"]["data"].values())
    judge.found("cohort", people=table.groupby("label")["subject"].nunique().to_dict(), published=published)


def judge_study(judge: Judge) -> None:
    """Record the study's claims, tables and findings."""
    _record_cohort_size(judge)
    _judge_claims(judge)
    _judge_unseen_patients(judge)
    _judge_overfitting(judge)
    tables.tabulate_class_scores(judge)
    tables.tabulate_other_work(judge)
    infarction.judge_external_test(judge)
    _judge_training_time(judge)
    tables.tabulate_cohort(judge)
    tables.tabulate_layers(judge)
    judge_data_curve(judge, MEAN_SENSITIVITY, judge.paper["table5b"]["gabor_cnn"]["macro"][0])
