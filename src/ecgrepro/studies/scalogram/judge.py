"""Judges Ozaltin and Yeniay's claims against our results."""

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.gap import luck_of_one_split
from ecgrepro.analysis.judge import Judge, published_mean_with_interval
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.evaluation.intervals import Estimate, wilson
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.scalogram import calibration, grid, leakage, tables
from ecgrepro.studies.scalogram.measures import (
    BY_IMAGE,
    UNSEEN_IMAGES,
    differences_from_paper,
    grid_experiment,
    headline_scores,
)
from ecgrepro.studies.scalogram.plan import BEST, STFT


def _judge_headlines(judge: Judge) -> None:
    """Record the accuracies of the CNN and the CNN-SVM, and judge the claims about the CNN and the SVM's gain."""
    evidence = judge.evidence
    printed = {model: values[-1] for model, values in judge.paper["models"].items()}
    runs = [row[-1] for row in judge.paper["table6"]["repeats"]]
    hybrid = headline_scores(evidence, "svm_pool7")
    cnn = headline_scores(evidence, "network")
    judge.headline("CNN-SVM accuracy", ACCURACY, printed["svm_pool7"], hybrid, table="12")
    judge.headline("CNN accuracy", ACCURACY, printed["network"], cnn, runs)
    if hybrid["paper"] and hybrid["paper"].trainings > 1:
        judge.gap_cause("one_split", luck_of_one_split(hybrid["paper"].by_training("accuracy")))
    judge.claim_level("cnn", ACCURACY, printed["network"], cnn["paper"], runs)
    image_table = evidence.dataset(BEST).table
    judge.found(
        "drawn",
        recordings=image_table["record"].nunique(),
        signals=len(image_table.drop_duplicates(["record", "lead"])),
        people=image_table["subject"].nunique(),
    )
    stages = [StepScores("paper", cnn["paper"]), StepScores("patient", cnn["patient"])]
    add_chain(judge, "The CNN's accuracy", ACCURACY, printed["network"], stages, is_main=True)

    # The claim is judged on the paper's own test. The gain that remains without the leak is reported beside it.
    gain = printed["svm_pool7"] - printed["network"]
    judge.claim_change("svm_helps", ACCURACY, hybrid["paper"], cnn["paper"], gain, is_gain=True)
    on_new_images = evidence.scores(BY_IMAGE, "paper", "svm_pool7", UNSEEN_IMAGES)
    cnn_alone = leakage.cnn_scores_on_unseen_svm_images(evidence)
    if on_new_images and cnn_alone:
        judge.found("svm_without_leak", change=ACCURACY.difference(on_new_images, cnn_alone))


def _printed_accuracy(judge: Judge, table: str) -> Estimate:
    """Return a table's published mean accuracy, with an interval from the spread of its published repeats."""
    printed = judge.paper[table]
    return published_mean_with_interval(printed["mean"][-1], [row[-1] for row in printed["repeats"]])


def _on_the_same_splits(evidence: Evidence, ours: str, other: str) -> tuple[Scores | None, Scores | None]:
    """Return the scores of two experiments under the paper's protocol, on only the splits that `other` was run on."""
    others = evidence.first_trainings(other, "paper")
    return evidence.scores_of(evidence.first_trainings(ours, "paper")[: len(others)]), evidence.scores_of(others)


def _judge_cwt_against_stft(judge: Judge) -> None:
    """Judge the claim that scalograms (CWT) beat spectrograms (STFT), and record the gain on the other splits."""
    evidence = judge.evidence
    gain = _printed_accuracy(judge, "table6").minus(_printed_accuracy(judge, "table9"))
    cwt, stft = _on_the_same_splits(evidence, BY_IMAGE, f"{STFT}_cnn_80_20")
    judge.claim_change("cwt_beats_stft", ACCURACY, cwt, stft, gain, is_gain=True)
    schemes = {"70_30": "70:30"} | {f"{folds}fold": f"{folds} folds" for folds in evidence.settings["stft_folds"]}
    changes = {}
    for scheme, name in schemes.items():
        wavelet = evidence.scores(grid_experiment(evidence, BEST, scheme), "paper")
        fourier = evidence.scores(grid_experiment(evidence, STFT, scheme), "paper")
        if wavelet and fourier:
            changes[name] = ACCURACY.difference(wavelet, fourier)
    judge.found("other_splits", changes=changes)


def _judge_cnn_against_other_networks(judge: Judge) -> None:
    """Judge the claims that the paper's CNN beats AlexNet and SqueezeNet."""
    evidence = judge.evidence
    test_size = judge.paper["scale"]["test_samples"]["usual"]
    printed = {network: wilson(accuracy, test_size) for network, accuracy in judge.paper["grid"][BEST].items()}
    for other_network in grid.COMPARISON_TABLES:
        experiments = BY_IMAGE, f"{BEST}_{other_network}_80_20"
        if not evidence.runs(experiments[1], "paper"):
            experiments = (
                grid_experiment(evidence, BEST, "80_20"),
                grid_experiment(evidence, BEST, "80_20", other_network),
            )
        judge.claim_change(
            f"cnn_beats_{other_network}",
            ACCURACY,
            *_on_the_same_splits(evidence, *experiments),
            printed["cnn"].minus(printed[other_network]),
            is_gain=True,
            differences=differences_from_paper(
                evidence, next(iter(evidence.runs(experiments[1], "paper")), None), other_network
            ),
        )


def judge_study(judge: Judge) -> None:
    """Record the study's claims, tables and findings."""
    _judge_headlines(judge)
    _judge_cwt_against_stft(judge)
    _judge_cnn_against_other_networks(judge)
    calibration.judge_calibration_pulses(judge)
    leakage.judge_leaks(judge)
    leakage.judge_spread_windows(judge)
    tables.tabulate_layers(judge)
    grid.judge_grid(judge)
    tables.tabulate_splits(judge)
    tables.tabulate_hybrids(judge)
    tables.tabulate_other_sets(judge)
