"""Botros et al.'s Tables 2 to 5 and Figures 1 to 3, beside ours."""

import re
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgrepro.physionet.headers import Header
from ecgrepro.report import conclusions, data_curve, diagram, figures, paper_tables, sections, steps
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, measured
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.heart_failure import choices
from ecgrepro.studies.heart_failure.plan import DATABASE_OF
from ecgrepro.studies.heart_failure.terms import EQUAL, METRICS, MODELS

UNEVEN = Gap("Our subjects have unequal numbers of windows, where the paper's all have as many", other_contest=True)


def _cohort(results: Results, database: str) -> dict[str, Any]:
    table = results.dataset("windows").table
    ages: dict[str, list[int]] = {"M": [], "F": []}
    records, rates = table.loc[table["database"] == database, "record"].unique(), set()
    for record in records:
        cache, entry = results.downloaded(database, record)
        rates.add(f"{entry['rate']:g}")
        comments = Header.read(cache / f"{entry['stem']}.hea", database, record).comments
        if found := re.search(r"(\d+|\?)\s+(?:Sex:\s*)?([MF])\b", comments):
            ages[found[2]].append(int(found[1].replace("?", "0")))
    spans = {
        sex: f"{len(own)}, aged {min(known)}–{max(known)}" if (known := list(filter(None, own))) else str(len(own))
        for sex, own in ages.items()
    }
    return {"Subjects": len(records), "Men": spans["M"], "Women": spans["F"], "Rate (Hz)": ", ".join(sorted(rates))}


def _windows_a_subject(results: Results) -> pd.Series:
    return results.dataset("windows").table["subject"].value_counts()


def _is_uneven(results: Results) -> bool:
    return _windows_a_subject(results).nunique() > 1


def _draws(page: Page, results: Results, label: str) -> None:
    model, number = MODELS[label]
    published, ours = page.paper[f"table{number}"], sections.both(results, "cnn", model)
    rows = paper_tables.run_by_run("Draw", METRICS, published["folds"], ours.get("paper"))
    means = {(PUBLISHED, name): value for name, value in zip(METRICS, published["mean"], strict=True)}
    for title, table, metrics in (("Overall", number, METRICS), ("Subjects weighted equally", "balanced", EQUAL)):
        rows.append({"Draw": title} | means)
        gaps = [UNEVEN] * (metrics is METRICS and _is_uneven(results))
        for protocol, scores in ours.items():
            for (name, metric), mean, *runs in zip(
                metrics.items(), published["mean"], *published["folds"], strict=True
            ):
                cell = page.claim(table, label, protocol, metric, mean, scores, gaps=gaps, printed_runs=runs)
                rows[-1][measured(protocol), name] = cell
    note = (
        "Percent of windows. Our random draws are not the paper's, whose subjects all have as many windows, so only "
        "the last row compares like with like. The patient protocol has no draws."
    )
    page.table(f"table{number}", f"Table {number}. The {label}, draw by draw", rows, note)


def _by_subject(predictions: pd.DataFrame) -> Figure:
    right = predictions.assign(right=predictions["label"] == predictions["predicted"])
    subjects = right.groupby(["label", "record"])["right"].agg(["mean", "size"]).reset_index()
    figure, axes = figures.grid(1, 1, 3.0)
    colours = dict(zip(DATABASE_OF, figures.PALETTE, strict=False))
    names = [f"{record} ({size})" for record, size in zip(subjects["record"], subjects["size"], strict=True)]
    axes[0, 0].bar(names, 100 * subjects["mean"], color=subjects["label"].map(colours))
    axes[0, 0].set(ylabel="windows called rightly (%)", xlabel="subject (test windows)", xmargin=0.01, ylim=(0, 100))
    axes[0, 0].tick_params(axis="x", rotation=90)
    figure.legend(
        handles=[Patch(color=colour, label=name.replace("_", " ")) for name, colour in colours.items()],
        loc="outside upper right",
        ncols=2,
    )
    return figure


def _claims(page: Page, results: Results) -> None:
    accuracy, scores = EQUAL["Accuracy"], {label: sections.both(results, "cnn", MODELS[label][0]) for label in MODELS}
    for label, (_, number) in MODELS.items():
        printed = page.paper[f"table{number}"]
        mean, runs = printed["mean"][0], [fold[0] for fold in printed["folds"]]
        page.headline(f"{label} accuracy, subjects weighted equally", accuracy, mean, scores[label], runs)
        claim = f"The {label} is {mean:g}% accurate on people whom it never met."
        conclusions.level(page, claim, accuracy, mean, scores[label].get("paper"), runs)
    sides = {"with it": scores["CNN-SVM"].get("paper"), "without": scores["CNN"]["paper"]}
    gain = page.paper["svm_gain"]
    remark = f"The paper's gain is {gain:g} points, and only without its worst draw. We count every draw."
    conclusions.contest(page, "The SVM head helps.", accuracy, sides, gains=gain, remark=remark)
    tests = {
        steps.PAPERS_SPLIT: scores["CNN"]["paper"],
        f"{steps.NEW_PEOPLE}, each tested once": scores["CNN"]["patient"],
    }
    published = page.paper["table3"]["mean"][0]
    steps.drop_on_new_people(page, steps.add(page, "The CNN's accuracy", accuracy, published, tests))
    if _is_uneven(results):
        counts, plain = _windows_a_subject(results), scores["CNN"]["patient"].estimate("accuracy").value
        page.findings.append(
            f"Subjects have from {counts.min():,} to {counts.max():,} windows here, where the paper's all have as "
            f"many. Counting every window alike, accuracy on new patients is {plain:.1f}%."
        )


def _the_papers_tables(page: Page, results: Results) -> None:
    page.section("The paper's tables and figures")
    strips = {
        f"{name.replace('_', ' ').capitalize()}: {title}": strip
        for name, row in results.examples("windows").items()
        for title, strip in [results.raw_strip("windows", row, seconds=8)]
    }
    page.figure(
        "figure1", "Figure 1. Raw ECG of a healthy subject and of a patient", figures.traces(strips, "mV (nominal)")
    )
    diagram.networks(page, "Figures 2 and 3. The CNN and its hybrid", {"CNN": results.runs("cnn", "paper")[0]})
    rows = []
    for database, published in page.paper["table2"].items():
        rows.append({"Database": database, SOURCE: PUBLISHED, **published})
        rows.append({"Database": database, SOURCE: "Used in this run", **_cohort(results, database)})
    page.table(
        "table2",
        "Table 2. The databases",
        rows,
        "The paper uses 15 of the 18 healthy subjects. Ages and sexes are from the headers.",
    )
    rows = [paper_tables.quoted({"Method": method}, METRICS, values) for method, values in page.paper["table5"].items()]
    for label, (model, number) in MODELS.items():
        _draws(page, results, label)
        rows.append(paper_tables.quoted({"Method": label}, METRICS, page.paper[f"table{number}"]["mean"]))
        for protocol, own in sections.both(results, "cnn", model).items():
            cells = {name: metric.estimate(own) for name, metric in EQUAL.items()}
            rows.append({"Method": label, SOURCE: measured(protocol), **cells})
    note = "Percent; ours weighs subjects equally. Other work is as the paper quotes it."
    page.table("table5", "Table 5. Comparison with other work", rows, note)


def write(page: Page, results: Results) -> None:
    _claims(page, results)
    _the_papers_tables(page, results)
    choices.spread(page, results)
    choices.search(page, results)
    page.section("A closer look")
    scores = sections.both(results, "cnn")
    page.figure("subjects", "The CNN on each new subject", _by_subject(scores["patient"].frames[0]))
    sections.confusions(page, "confusion", "Confusion matrices of the CNN", scores)
    sections.learning_curves(page, "curves", "Learning curves", {"cnn": "CNN"})
    data_curve.section(page, results, EQUAL["Accuracy"], page.paper["table3"]["mean"][0])
