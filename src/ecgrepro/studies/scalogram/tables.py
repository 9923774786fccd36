"""Rebuilds Ozaltin and Yeniay's Tables 2 and 6 to 15, on the layers, splits, STFT, CNN-SVMs and other datasets."""

import numpy as np

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.facts import NOT_RUN, PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import PaperRow
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.studies.scalogram.measures import BY_IMAGE, MODELS, grid_experiment, headline_scores, metrics_of
from ecgrepro.studies.scalogram.plan import BEST, STFT

SETS = {"cifar_10": "CIFAR-10", "brain_ct": "Brain CT", "ptb": "PTB", "ecg": "The three ECG classes"}
PUBLISHED_FOLDERS = ("cifar_10", "brain_ct")


def tabulate_layers(judge: Judge) -> None:
    """Rebuild Table 2, which lists the CNN's layers."""
    training = judge.evidence.training(judge.evidence.runs(BY_IMAGE, "paper")[0])
    built = {layer["name"]: layer for layer in training["layers"]}
    rows = [
        paper_tables.layer_row(name, {"Output": paper_tables.format_shape(shape)}, built[name])
        for name, shape in judge.paper["table2"].items()
    ]
    judge.table("table2", rows)


def _tabulate_repeats(judge: Judge, number: int, images: str, scheme: str) -> None:
    """Rebuild a table of the CNN's scores on repeated random splits, with their mean and standard deviation."""
    published = judge.paper[f"table{number}"]
    metrics = metrics_of()
    experiment = f"{images}_cnn_80_20" if scheme == "80_20" else grid_experiment(judge.evidence, images, scheme)
    scores = judge.evidence.scores(experiment, "paper")
    means = [
        judge.score(str(number), f"CNN {images} {scheme}", "paper", metric, float(mean), scores, printed_runs=runs)
        for metric, mean, *runs in zip(metrics.values(), published["mean"], *published["repeats"], strict=True)
    ]
    ours = paper_tables.by_run(metrics, scores)
    spread = np.std(ours, axis=0, ddof=1).tolist() if len(ours) > 1 else [None] * len(metrics)
    rows = [
        *paper_tables.run_by_run("Repeat", metrics, published["repeats"], scores),
        {"Repeat": "Mean"} | paper_tables.side_by_side(metrics, published["mean"], means),
        {"Repeat": "SD"} | paper_tables.side_by_side(metrics, published["sd"], spread),
    ]
    judge.table(f"table{number}", rows)


def _tabulate_folds(judge: Judge, number: int, images: str, fold_counts: list[int]) -> None:
    """Rebuild a table of the CNN's cross-validation scores, with rows for each number of folds."""
    published = judge.paper[f"table{number}"]
    lines = []
    for folds in sorted({*published, *fold_counts}):
        scores = judge.evidence.scores(grid_experiment(judge.evidence, images, f"{folds}fold"), "paper")
        model = f"CNN {images} {folds}-fold"
        lines.append(PaperRow({"Folds": folds}, model, metrics_of(), published.get(folds), {"paper": scores}))
    judge.table(f"table{number}", paper_tables.comparison_rows(judge, str(number), lines))


def tabulate_splits(judge: Judge) -> None:
    """Rebuild Tables 6 to 11: the 80:20 splits, 70:30 splits and cross-validations, for CWT and for STFT images."""
    for images, first_table, setting in ((BEST, 6, "cwt_folds"), (STFT, 9, "stft_folds")):
        _tabulate_repeats(judge, first_table, images, "80_20")
        _tabulate_repeats(judge, first_table + 1, images, "70_30")
        _tabulate_folds(judge, first_table + 2, images, judge.evidence.settings[setting])


def tabulate_hybrids(judge: Judge) -> None:
    """Rebuild Tables 12, 13 and 15, which compare the CNN-SVMs with each other, their parts and other work."""
    rows = {}
    for model, name in MODELS.items():
        repeats = judge.paper["table6"]["repeats"] if model == "network" else ()
        scores = headline_scores(judge.evidence, model)
        shown = "SVM alone" if model == "svm_pixels" else name  # we only guess that the paper's SVM reads pixels
        line = PaperRow({"Model": shown}, name, metrics_of(), judge.paper["models"][model], scores, repeats=repeats)
        rows[model] = paper_tables.comparison_rows(judge, "12" if model in ("svm_pool7", "svm_fc8") else "13", [line])
    judge.table("table12", rows["svm_pool7"] + rows["svm_fc8"])
    judge.table("table13", rows["network"] + rows["svm_pixels"] + rows["svm_pool7"])
    others = [
        paper_tables.published_row({"Study": study, "Preprocessing": method, "Model": model}, ["Accuracy"], [accuracy])
        for study, method, model, accuracy in judge.paper["table15"]
    ]
    ours = [
        {"Study": "Ozaltin and Yeniay 2023" if row[SOURCE] == PUBLISHED else "This run", "Preprocessing": "CWT"}
        | {key: row[key] for key in ("Model", SOURCE, "Accuracy")}
        for row in rows["network"] + rows["svm_pool7"]
    ]
    judge.table("table15", others + ours)


def _image_folder_rows(judge: Judge, name: str) -> list[Row]:
    """Record the results on one image folder, and return its rows of Table 14."""
    title = SETS[name] if name in PUBLISHED_FOLDERS else name
    printed = judge.paper["table14"][name] if name in PUBLISHED_FOLDERS else []
    if name not in judge.evidence.settings["image_folders"]:
        ours = {"Set": title, SOURCE: measured("paper"), **dict.fromkeys(metrics_of(), NOT_RUN)}
        return [paper_tables.published_row({"Set": title}, metrics_of(), printed), ours]
    dataset = judge.evidence.dataset(f"folder_{name}")
    scores = judge.evidence.scores(f"folder_{name}_cnn_80_20", "paper")
    is_lossy = name == "cifar_10" and "JPEG" in dataset.meta["formats"]
    differences = [Difference("through_jpeg")] if is_lossy else []
    judge.facts.found["folders"][name] = {
        "title": title,
        "classes": len(dataset.classes),
        "pictures": dataset.table["record"].value_counts().to_dict(),
        "differences": differences,
    }
    if name == "cifar_10":
        judge.claim_level(name, ACCURACY, printed[-1], scores, table="14", differences=differences)
    line = PaperRow({"Set": title}, title, metrics_of(), printed, {"paper": scores}, differences)
    return paper_tables.comparison_rows(judge, "14", [line])


def tabulate_other_sets(judge: Judge) -> None:
    """Rebuild Table 14, which scores the CNN on other datasets, and judge the claims about PTB and CIFAR-10."""
    evidence = judge.evidence
    printed = judge.paper["table14"]
    ptb = {
        "paper": evidence.scores("ptb_cnn_80_20", "paper"),
        "patient": evidence.scores("ptb_cnn_subjects", "patient"),
    }
    lines = [
        PaperRow({"Set": SETS[name]}, f"CNN on {SETS[name]}", metrics_of(), printed[name], scores)
        for name, scores in {"ecg": headline_scores(evidence, "network"), "ptb": ptb}.items()
    ]
    rows = paper_tables.comparison_rows(judge, "14", lines)
    judge.claim_level("ptb", ACCURACY, printed["ptb"][-1], ptb["paper"], table="14")
    judge.found("folders")
    for name in dict.fromkeys([*PUBLISHED_FOLDERS, *evidence.settings["image_folders"]]):
        rows += _image_folder_rows(judge, name)
    judge.table("table14", rows)
