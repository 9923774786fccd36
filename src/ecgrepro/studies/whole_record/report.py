"""Bassiouni et al.'s Tables 1 to 5 and Figures 2 to 4, beside ours."""

from typing import Any

import numpy as np

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import conclusions, data_curve, diagram, figures, paper_tables, sections, steps
from ecgrepro.report.claims import ACCURACY, MEAN_SENSITIVITY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import NOT_RUN, PUBLISHED, SOURCE, SPLITS, measured
from ecgrepro.studies.whole_record import context
from ecgrepro.studies.whole_record.context import HEADS, models

METRICS = {
    "TPR": Metric("sensitivity", "weighted"),
    "FPR": Metric("false_positive_rate", "weighted"),
    "Precision": Metric("precision", "weighted"),
    "Recall": Metric("sensitivity", "weighted", called="recall_weighted"),
    "F": Metric("f1", "weighted"),
    "Accuracy": ACCURACY,
    "MCC": Metric("mcc", "weighted"),
}
AREAS = {"ROC area": "roc", "PRC area": "prc"}
SECONDS_SHOWN = 5


def _claims(page: Page, results: Results) -> None:
    # The paper's classes are equal in size, where accuracy is the mean sensitivity. Ours need not be.
    scores = {model: found for model in ("random_forest", "network") if (found := sections.both(results, "cnn", model))}
    printed = {model: values[5] for model, values in page.paper["table4"].items()}
    for metric in (MEAN_SENSITIVITY, ACCURACY):
        for model, own in scores.items():
            label = f"{HEADS[model]} {metric.title.lower()}"
            page.headline(label, metric, printed[model], own, remark=" (shorter strips on new patients)")
    for model, own in scores.items():
        claim = f"With a {HEADS[model].lower()} head, it is {printed[model]:g}% accurate on four classes of equal size."
        remark = "That is mean sensitivity, which is what accuracy would be if our classes were of equal size."
        remark += context.unseen_rates(page, results)
        conclusions.level(page, claim, MEAN_SENSITIVITY, printed[model], own["paper"], remark=remark)
    sides = {"for the forest": scores.get("random_forest", {}).get("paper"), "for softmax": scores["network"]["paper"]}
    gain = printed["random_forest"] - printed["network"]
    conclusions.contest(page, "The forest beats softmax, by one strip in 60.", MEAN_SENSITIVITY, sides, gains=gain)
    matched, alike = results.audit("by_window"), f"{steps.PAPERS_SPLIT}, strips of one rate and length"
    tests = {
        steps.PAPERS_SPLIT: scores["network"]["paper"],
        alike: None if matched is None else Scores([matched]),
        steps.NEW_PEOPLE: scores["network"]["patient"],
    }
    unpaired = [steps.NEW_PEOPLE if matched is None else alike]
    chain = steps.add(page, "Mean sensitivity of softmax", MEAN_SENSITIVITY, printed["network"], tests, unpaired)
    steps.drop_on_new_people(page, chain)
    context.what_new_people_change(page, results)
    context.classes_on_new_people(page, results)


def _scores(page: Page, results: Results) -> None:
    page.section("Results")
    rows, panels = [], dict[tuple[str, str], Any]()
    for model, name in models(results).items():
        published, scores = page.paper["table4"].get(model), sections.both(results, "cnn", model)
        compared = sections.comparison(page, "4", name, METRICS, published and published[: len(METRICS)], scores)
        areas = [published[len(METRICS) :]] if published else []
        areas += [[own.area(curve) for curve in AREAS.values()] for own in scores.values()]
        rows += [
            {"Head": name, **row, **dict(zip(AREAS, own, strict=True))}
            for row, own in zip(compared, areas, strict=True)
        ]
        panels |= {(protocol, name): own for protocol, own in scores.items()}
    page.table(
        "table4", "Table 4. The heads on the test records", rows, "Percent; means over classes, weighted by their size."
    )
    ordered = {
        f"{name}, {SPLITS[protocol]}": panels[protocol, name]
        for protocol in PROTOCOLS
        for name in models(results).values()
    }
    matrices = figures.confusions(ordered, columns=len(models(results)))
    page.figure("figure4", "Figure 4. Confusion matrices", matrices, "Test strips, summed over all trainings.")
    others = [
        {"Work": work, "Method": method, "Classes": classes, SOURCE: PUBLISHED, "Accuracy": accuracy}
        for work, method, classes, accuracy in page.paper["table5"]
    ]
    found = len(results.dataset("native").classes)
    ours = [
        {
            "Work": "Bassiouni et al. 2022" if row[SOURCE] == PUBLISHED else "This run",
            "Method": f"CNN and {row['Head']}",
            "Classes": 4 if row[SOURCE] == PUBLISHED else found,
            SOURCE: row[SOURCE],
            "Accuracy": row["Accuracy"],
        }
        for row in rows
    ]
    note = "Percent. Other work is as the paper quotes it. Our plain accuracy favours our largest classes."
    page.table("table5", "Table 5. Comparison with other work", others + ours, note)


def _training(page: Page, results: Results) -> None:
    page.section("Training")
    rows: dict[tuple[str, int], dict[Any, Any]] = {
        (optimiser, batch): {"Optimiser": optimiser, "Batch": batch, (PUBLISHED, "Accuracy"): accuracy}
        for optimiser, by_batch in page.paper["table2"].items()
        for batch, accuracy in by_batch.items()
    }
    for protocol in PROTOCOLS:
        folds = [results.training(run) for run in results.runs("cnn", protocol)]
        for index, candidate in enumerate(folds[0]["candidates"]):
            key = candidate["training"]["optimiser"], candidate["training"]["batch_size"]
            accuracies = [fold["candidates"][index]["validation_accuracy"] for fold in folds]
            row = rows.setdefault(key, {"Optimiser": key[0], "Batch": key[1]})
            row[measured(protocol), "Accuracy"] = 100 * float(np.mean(accuracies))
            row[measured(protocol), "Times chosen"] = sum(fold["chosen"] == index for fold in folds)
        for row in rows.values():
            row.setdefault((measured(protocol), "Accuracy"), NOT_RUN)
    note = "Validation accuracy in percent, averaged over folds and trainings. Only the chosen network is ever tested."
    page.table("table2", "Table 2. Choosing the optimiser and batch size", list(rows.values()), note)
    note = "Validation here uses running batch statistics, which lag. Table 2 and the tests use settled ones."
    sections.learning_curves(page, "figure3", "Figure 3. Learning curves of the chosen networks", {"cnn": "CNN"}, note)
    heads = [
        {
            "Head": HEADS[model],
            (PUBLISHED, "Settings"): settings,
            ("This run", "Settings"): "the same" if model in models(results) else NOT_RUN,
        }
        for model, settings in page.paper["table3"].items()
    ]
    page.table("table3", "Table 3. The heads", heads)


def _network(page: Page, results: Results) -> None:
    page.section("Network and strips")
    diagram.networks(page, "Figure 2. The network and its heads", {"CNN": results.runs("cnn", "paper")[0]})
    layers = results.training(results.runs("cnn", "paper")[0])["layers"]
    built = [layer for layer in layers if layer["kind"] not in ("InputLayer", "Normalization")]
    rows = [
        paper_tables.layer_row(name, {"Output": printed, "Settings": settings or None}, layer)
        for (name, printed, settings), layer in zip(page.paper["table1"], built, strict=True)
    ]
    page.table(
        "table1",
        "Table 1. The network",
        rows,
        "The printed outputs cannot follow from the printed settings. We follow the settings.",
    )
    dataset, strips = results.dataset("native"), {}
    for name, row in results.examples("native").items():
        title, (raw, rate) = results.raw_strip("native", row, SECONDS_SHOWN)
        strips[f"{name}, raw: {title}"] = raw, rate
        strips[f"{name}, filtered"] = dataset.x[row, : len(raw)], rate
    page.figure(
        "filtering",
        "The start of a strip of each class, before and after the filter chain",
        figures.traces(strips, "mV", columns=2),
    )


def write(page: Page, results: Results) -> None:
    parts = (_claims, context.the_papers_test_set, context.fit_to_training, _scores, context.within_one_database)
    for part in (*parts, _training, _network):
        part(page, results)
    data_curve.section(page, results, MEAN_SENSITIVITY, None)
