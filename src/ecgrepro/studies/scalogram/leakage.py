"""What remains of the CNN-SVM's score as each leak is closed, and when windows come from all over a record."""

import numpy as np

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import paper_tables
from ecgrepro.report.claims import ACCURACY
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.summary import change_in_words
from ecgrepro.report.tables import PUBLISHED, SPLITS
from ecgrepro.studies.scalogram.plan import BEST, SPREAD
from ecgrepro.studies.scalogram.terms import BY_IMAGE, BY_SUBJECT, MODELS, NEW_IMAGES, side_experiment

SEEN = "Test images that trained the CNN (%)"
EARLY_SECONDS = 300


def cnn_on_the_svms_new_images(results: Results) -> Scores | None:
    frames = []
    for run in results.runs(BY_IMAGE, "paper"):
        if "svm_pool7" in run.heads:
            new, own = results.predictions(run, "svm_pool7", NEW_IMAGES), results.predictions(run)
            frames += [own[own["sample"].isin(new["sample"])]] if len(new) else []
    return Scores(frames, experiment=BY_IMAGE) if frames else None


def _tests(results: Results, model: str) -> dict[str, tuple[str, Scores]]:
    tests = {
        "the paper's split": ("paper", results.scores(BY_IMAGE, "paper", model)),
        "images new to the CNN": ("paper", results.scores(BY_IMAGE, "paper", model, NEW_IMAGES)),
        "people new to the CNN": ("patient", results.scores(BY_SUBJECT, "patient", model)),
    }
    return {test: (protocol, scores) for test, (protocol, scores) in tests.items() if scores}


def closing_each_leak(page: Page, results: Results) -> None:
    rows: paper_tables.Rows = []
    for model in ("svm_pool7", "svm_fc8"):
        published = page.paper["models"][model][-1]
        for test, (protocol, scores) in _tests(results, model).items():
            # Only the paper's own split is what it claims.
            theirs = published if test == "the paper's split" else None
            cell = page.claim("leakage", f"{MODELS[model]}, tested on {test}", protocol, ACCURACY, theirs, scores)
            seen = 100 * float(np.mean([frame["seen_by_network"].mean() for frame in scores.frames]))
            rows.append(
                {"Model": MODELS[model], "Tested on": test, (PUBLISHED, "Accuracy"): theirs}
                | {("Measured", "Accuracy"): cell, ("Measured", SEEN): seen}
            )
    if not rows:
        return
    leaky, unseen, people = (row["Measured", "Accuracy"].value for row in rows[:3])
    page.findings.append(
        f"On the paper's split, {rows[0]['Measured', SEEN]:.0f}% of the SVM's test images had trained the CNN, and it "
        f"scores {leaky:.1f}%. On the other images it scores {unseen:.1f}%, and on new people {people:.1f}%."
    )
    if alone := cnn_on_the_svms_new_images(results):
        cell = page.claim("leakage", "CNN, tested on the SVM's new images", "paper", ACCURACY, None, alone)
        rows.append(
            {"Model": "CNN alone", "Tested on": "the same images new to the CNN", ("Measured", "Accuracy"): cell}
        )
    page.section(f"What remains of {page.paper['models']['svm_pool7'][-1]}%")
    page.table("leakage", "The CNN-SVM as each leak is closed", rows, "Percent. Chance is 33.")


def _cramped(results: Results) -> str:
    """A record that was cut short leaves its windows little room to spread."""
    latest = results.dataset(SPREAD).table.groupby("subject")["offset_s"].max()
    count = int((latest < EARLY_SECONDS).sum())
    told = f" But {count} of the {len(latest)} people have no window after {EARLY_SECONDS // 60} minutes."
    return told * bool(count)


def spread_windows(page: Page, results: Results) -> None:
    if not results.settings.spread:
        return
    rows: paper_tables.Rows = []
    for protocol, scheme in zip(PROTOCOLS, ("80_20", "subjects"), strict=True):
        spread = results.scores(f"{SPREAD}_cnn_{scheme}", protocol)
        runs = results.runs(side_experiment(results, BEST, scheme), protocol)
        runs = runs[: len(results.runs(f"{SPREAD}_cnn_{scheme}", protocol))]
        first = results.scores_of(runs)
        assert spread and first
        cell = page.claim("spread", "CNN, windows spread over each record", protocol, ACCURACY, None, spread)
        rows.append(
            {"Tested on": SPLITS[protocol], "From the start": ACCURACY.estimate(first), "Spread": cell}
            | {"Paired change": ACCURACY.difference(spread, first)}
        )
    smaller = page.if_smaller(f"{SPREAD}_cnn_80_20")
    note = "The CNN's accuracy in percent, with windows from the start of each lead, or from up to 30 minutes of it."
    note += " Both columns come from the same size of network." * bool(smaller)
    page.table("spread", "Windows from all over each record", rows, note)
    known, new = rows
    page.findings.append(
        f"With windows spread over each record, the CNN scores {known['Spread'].value:.1f}% on the paper's split, "
        f"which is {change_in_words(known['Paired change'])}, and {new['Spread'].value:.1f}% on new people, which is "
        f"{change_in_words(new['Paired change'])}.{_cramped(results)}{smaller}"
    )
