"""Jahmunah et al.'s claims, Tables 2 and 5b, and Figures 5 to 8, beside ours."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecgrepro.evaluation import paired
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import conclusions, data_curve, paper_tables, sections, steps, verdicts
from ecgrepro.report.claims import MEAN_SENSITIVITY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import Line
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.summary import change_in_words
from ecgrepro.report.tables import SOURCE, measured
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.gabor import infarction, layers
from ecgrepro.studies.gabor.layers import NETWORKS
from ecgrepro.studies.gabor.plan import CLASSES

METRICS = {
    "Sensitivity": "sensitivity",
    "Specificity": "specificity",
    "Precision": "precision",
    "One-against-rest accuracy": "one_vs_rest_accuracy",
}
MISPRINTED = ("MI", "CAD")  # their rows seem to be swapped; see paper.yaml
ONE_AGAINST_REST = Metric("one_vs_rest_accuracy")


def _among(results: Results) -> str:
    count = len(results.dataset("windows").classes)
    return "" if count == len(CLASSES) else f" ({count} classes here, {len(CLASSES)} in the paper)"


def _claims(page: Page, results: Results) -> None:
    gabor, cnn = (sections.both(results, network) for network in ("gabor_cnn", "cnn"))
    printed = {network: rows["macro"] for network, rows in page.paper["table5b"].items()}
    for name, metric, published, scores in (
        ("GaborCNN", MEAN_SENSITIVITY, printed["gabor_cnn"][0], gabor),
        ("CNN", MEAN_SENSITIVITY, printed["cnn"][0], cnn),
        ("CNN", ONE_AGAINST_REST, printed["cnn"][3], cnn),
    ):
        page.headline(f"{name} {metric.title.lower()}{_among(results)}", metric, published, scores)
        claim = f"The {name} has a {metric.title.lower()} of {published:g}% over four classes."
        conclusions.level(page, claim, metric, published, scores["paper"])
    sides = {"for GaborCNN": gabor["paper"], "for the CNN": cnn["paper"]}
    remark = (
        "The paper has the CNN slightly ahead, and prefers GaborCNN for its 64 fewer weights. The margin of one "
        "point is ours."
    )
    conclusions.contest(page, "GaborCNN is about as accurate as the CNN.", MEAN_SENSITIVITY, sides, remark=remark)
    tests = {steps.PAPERS_SPLIT: gabor["paper"], steps.NEW_PEOPLE: gabor["patient"]}
    chain = steps.add(page, "GaborCNN's mean sensitivity", MEAN_SENSITIVITY, printed["gabor_cnn"][0], tests)
    steps.drop_on_new_people(page, chain)


def _on_new_people(page: Page, results: Results) -> None:
    gabor, cnn = (sections.both(results, network) for network in ("gabor_cnn", "cnn"))
    known, new, rival = gabor["paper"], gabor["patient"], cnn["patient"]
    if not (known and new and rival):
        return
    changes = {of: Metric("sensitivity", of).difference(new, known) for of in new.present}
    worst, runs = min(changes, key=lambda of: changes[of].value), results.runs("gabor_cnn", "patient")
    parts = (results.samples(run, "train") for run in runs)
    people = np.mean([part.loc[part["label"] == worst, "subject"].nunique() for part in parts])
    page.findings += [
        f"The class that fares worst is {page.paper['classes'][worst]}, with {change_in_words(changes[worst])}. That "
        "interval does not allow for picking the worst. "
        f"In each of {runs[0].fit.split.folds} folds, a network learned it from about {people:.0f} people. The paper's "
        f"cohort has {page.paper['scale']['data'][worst]['subjects']}, so its own loss could differ.",
        f"On new people, mean sensitivity is {MEAN_SENSITIVITY.estimate(new).value:.1f}% for GaborCNN and "
        f"{MEAN_SENSITIVITY.estimate(rival).value:.1f}% for the CNN: "
        f"{change_in_words(MEAN_SENSITIVITY.difference(new, rival))}, paired.",
    ]


def _overfitting(page: Page, results: Results) -> None:
    gaps = {}
    for network in NETWORKS:
        last = pd.DataFrame(results.history(run).iloc[-1] for run in results.runs(network, "paper"))
        gaps[network] = 100 * (last["accuracy"] - last["validation_accuracy"]).to_numpy()
    less = paired.mean_over_runs(gaps["cnn"] - gaps["gabor_cnn"])
    evidence = (
        f"Training accuracy ends {gaps['cnn'].mean():.1f} points above validation accuracy for the CNN, and "
        f"{gaps['gabor_cnn'].mean():.1f} for GaborCNN: a difference of {less.value:.1f} ({less.low:.1f} to "
        f"{less.high:.1f}), paired by fold."
    )
    scores = [sections.both(results, network)["paper"] for network in NETWORKS]
    conclusions.conclude(
        page, "GaborCNN overfits less.", evidence, conclusions.judge_change(page, less, (0, 0), scores)
    )


def _training_time(page: Page, results: Results) -> None:
    # A fold's fastest epoch is the one least disturbed by other jobs, and by the first epoch's tracing.
    runs = {network: [run for protocol in PROTOCOLS for run in results.runs(network, protocol)] for network in NETWORKS}
    seconds = {
        network: np.array([results.history(run)["seconds"].min() for run in own]) for network, own in runs.items()
    }
    saved = paired.mean_over_runs(np.log(seconds["cnn"] / seconds["gabor_cnn"]))
    ratio, high, low = np.exp(-np.array(saved[:3]))
    evidence = (
        f"An epoch takes {ratio:.2f} times as long as the CNN's ({low:.2f} to {high:.2f}), paired by fold. Both do the "
        "same convolution, but our Gabor layer adds no bias."
    )
    # Time does not hang on the amount of data, but it does on the code and the machine, and the paper's are not ours.
    gaps = [Gap("The paper gives no times, and its code and hardware are not ours", "the authors' code")]
    machines = results.machines()
    if len(machines) > 1:
        gaps.append(Gap("Our networks were timed on unlike machines", "one kind of machine", other_contest=True))
    judgement = verdicts.of_comparison(saved, 0, 0, len(seconds["cnn"]), gaps)
    conclusions.conclude(page, "GaborCNN trains faster.", evidence, page.standing.with_cost(judgement, "cnn"))
    rows = [
        {
            "Network": name,
            "Parameters": sum(layer["parameters"] for layer in results.training(runs[network][0])["layers"]),
            "Seconds an epoch": float(seconds[network].mean()),
            "SD": float(seconds[network].std(ddof=1)),
            "Folds": len(seconds[network]),
        }
        for network, name in NETWORKS.items()
    ]
    hardware = "; ".join(machines)
    page.section("Training time")
    note = f"Each fold's fastest epoch, under both protocols, in wall time on {hardware}, while other jobs ran."
    page.table("training_time", "Measured training time", rows, note)


def _subjects_right(votes: Scores | None, of: str) -> str | None:
    if votes is None or of not in votes.present:
        return None
    index = votes.classes.index(of)
    return f"{votes.confusion[index, index]} of {votes.confusion[index].sum()}"


def _by_class(page: Page, results: Results) -> None:
    page.section("Results")
    note = (
        f"Percent{_among(results)}. A subject is right if each fold's first network gets most of their windows right. "
        "The printed MI and CAD rows seem to be swapped, so they stay untested. Plain accuracy is in the table of "
        "every model."
    )
    for network, name in NETWORKS.items():
        rows, scores = [], sections.both(results, network)
        first = {key: [run for run in results.runs(network, key) if not run.repeat] for key in PROTOCOLS}
        votes = {measured(key): results.scores_of(runs, of_subjects=True) for key, runs in first.items()}
        for of, theirs in page.paper["table5b"][network].items():
            metrics = {title: Metric(metric, of, judged=of not in MISPRINTED) for title, metric in METRICS.items()}
            line = Line({"Class": "Mean" if of == "macro" else of}, name, metrics, theirs, scores)
            for row in paper_tables.compared(page, "5b", [line]):
                rows.append(row | {"Subjects right": _subjects_right(votes.get(row[SOURCE]), of)})
        page.table(f"table5b_{network}", f"Table 5b. The {name}, by class", rows, note)
    for number, (network, name) in enumerate(NETWORKS.items(), 5):
        title = f"Figure {number}. Confusion matrices of the {name}"
        sections.confusions(page, f"figure{number}", title, sections.both(results, network))
    for number, (network, name) in enumerate(NETWORKS.items(), 7):
        title = f"Figure {number}. Learning curves of the {name}"
        sections.learning_curves(page, f"figure{number}", title, {network: name})


def _beside_other_work(page: Page, results: Results) -> None:
    printed, lines = page.paper["table2"], []
    means = {title: Metric(METRICS[title]) for title in ("Sensitivity", "Specificity", "Precision")}
    for network, name in NETWORKS.items():
        # What the paper calls accuracy is another measure for each network.
        called = ONE_AGAINST_REST if network == "cnn" else replace(MEAN_SENSITIVITY, called="success_rate")
        lines.append(
            Line({"Work": name}, name, {"Accuracy": called} | means, printed[network], sections.both(results, network))
        )
    rows = [paper_tables.quoted({"Work": work}, lines[0].metrics, values) for work, values in printed["others"].items()]
    note = (
        f"Percent; means over classes{_among(results)}. As in the paper, accuracy is the mean one-against-rest "
        "accuracy for the CNN, and the mean sensitivity for GaborCNN. Other work is as the paper quotes it."
    )
    page.table("table2", "Table 2. Comparison with other work", rows + paper_tables.compared(page, "2", lines), note)


def write(page: Page, results: Results) -> None:
    parts = (_claims, _on_new_people, _overfitting, _by_class, _beside_other_work, infarction.section)
    for part in (*parts, _training_time, layers.cohort, layers.filters):
        part(page, results)
    data_curve.section(page, results, MEAN_SENSITIVITY, page.paper["table5b"]["gabor_cnn"]["macro"][0])
