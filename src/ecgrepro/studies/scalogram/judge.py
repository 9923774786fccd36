"""Ozaltin and Yeniay's claims."""

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.gap import luck_of_one_split
from ecgrepro.analysis.judge import Judge, with_spread_of
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.evaluation.intervals import Estimate, wilson
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.scalogram import calibration, grid, leakage, tables
from ecgrepro.studies.scalogram.measures import (
    BY_IMAGE,
    NEW_IMAGES,
    grid_experiment,
    headline_scores,
    unlike_the_papers,
)
from ecgrepro.studies.scalogram.plan import BEST, STFT


def _headlines(judge: Judge) -> None:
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
    drawn = evidence.dataset(BEST).table
    judge.found(
        "drawn",
        recordings=drawn["record"].nunique(),
        signals=len(drawn.drop_duplicates(["record", "lead"])),
        people=drawn["subject"].nunique(),
    )
    stages = [Stage("paper", cnn["paper"]), Stage("patient", cnn["patient"])]
    add_chain(judge, "The CNN's accuracy", ACCURACY, printed["network"], stages, is_main=True)

    # The claim is judged on the paper's own test. What is left of it without the leak belongs to the same finding.
    gain = printed["svm_pool7"] - printed["network"]
    judge.claim_change("svm_helps", ACCURACY, hybrid["paper"], cnn["paper"], gain, is_gain=True)
    on_new_images = evidence.scores(BY_IMAGE, "paper", "svm_pool7", NEW_IMAGES)
    alone = leakage.cnn_on_the_svms_new_images(evidence)
    if on_new_images and alone:
        judge.found("svm_without_leak", change=ACCURACY.difference(on_new_images, alone))


def _printed_accuracy(judge: Judge, table: str) -> Estimate:
    printed = judge.paper[table]
    return with_spread_of(printed["mean"][-1], [row[-1] for row in printed["repeats"]])


def _on_the_same_splits(evidence: Evidence, ours: str, other: str) -> tuple[Scores | None, Scores | None]:
    others = evidence.first_trainings(other, "paper")
    return evidence.scores_of(evidence.first_trainings(ours, "paper")[: len(others)]), evidence.scores_of(others)


def _cwt_against_stft(judge: Judge) -> None:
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


def _cnn_against_rivals(judge: Judge) -> None:
    evidence = judge.evidence
    tested = judge.paper["scale"]["test_samples"]["usual"]
    printed = {network: wilson(accuracy, tested) for network, accuracy in judge.paper["grid"][BEST].items()}
    for rival in grid.RIVALS:
        experiments = BY_IMAGE, f"{BEST}_{rival}_80_20"
        if not evidence.runs(experiments[1], "paper"):
            experiments = grid_experiment(evidence, BEST, "80_20"), grid_experiment(evidence, BEST, "80_20", rival)
        judge.claim_change(
            f"cnn_beats_{rival}",
            ACCURACY,
            *_on_the_same_splits(evidence, *experiments),
            printed["cnn"].minus(printed[rival]),
            is_gain=True,
            differences=unlike_the_papers(evidence, next(iter(evidence.runs(experiments[1], "paper")), None), rival),
        )


def judge_study(judge: Judge) -> None:
    _headlines(judge)
    _cwt_against_stft(judge)
    _cnn_against_rivals(judge)
    calibration.judge_calibration_pulses(judge)
    leakage.closing_each_leak(judge)
    leakage.spread_windows(judge)
    tables.layers(judge)
    grid.networks_on_each_set(judge)
    tables.splits(judge)
    tables.hybrids(judge)
    tables.other_sets(judge)
