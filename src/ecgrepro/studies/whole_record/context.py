"""What a reader needs beside the scores: how small the tests are, and what else than disease marks the classes."""

from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.audits.cases import by_window
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.splits import make_split
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import spell

HEADS = {"network": "Softmax", "random_forest": "Random forest", "xgboost": "XGBoost", "svm": "SVM"}
WITHIN_PTB = {
    "Sensitivity": Metric("sensitivity", "MI", called="sensitivity", equal="subjects"),
    "Specificity": Metric("sensitivity", "N", called="specificity", equal="subjects"),
}
AREA, BY_STRIP = "Area under the curve", "Sensitivity by strip"


def models(results: Results) -> dict[str, str]:
    return {model: name for model, name in HEADS.items() if model == "network" or model in results.settings.heads}


def _best_published(results: Results) -> str:
    return "random_forest" if "random_forest" in results.settings.heads else "network"


def _known(train: pd.DataFrame, test: pd.DataFrame) -> int:
    return int(test["subject"].isin(train["subject"]).sum())


def _by_class(page: Page, some: pd.DataFrame, test: pd.DataFrame) -> str:
    sizes, names = test["label"].value_counts(), page.paper["classes"]
    return ", ".join(f"{count} of {sizes[code]} {names[code]}" for code, count in some["label"].value_counts().items())


def the_papers_test_set(page: Page, results: Results) -> None:
    runs, model = results.runs("cnn", "paper"), _best_published(results)
    train, test = (results.samples(runs[0], part) for part in ("train", "test"))
    sizes, names = test["label"].value_counts(), page.paper["classes"]
    right = [results.predictions(run, model).query("label == predicted")["label"].value_counts() for run in runs]
    counts = "; ".join(
        f"{'/'.join(str(one.get(code, 0)) for one in right)} of {sizes[code]} {name}"
        for code, name in names.items()
        if code in sizes
    )
    each = f", in each of {len(runs)} trainings on the same strips" * (len(runs) > 1)
    page.findings.append(
        f"On the paper's split, the {HEADS[model].lower()} head gets these test strips right{each}: {counts}. "
        f"One {names[sizes.idxmin()]} strip is worth {100 / len(sizes) / sizes.min():.1f} points of mean sensitivity."
    )
    guessed = test["rate"].map(train.groupby("rate")["label"].agg(lambda labels: labels.mode()[0])) == test["label"]
    known = _by_class(page, test[test["subject"].isin(train["subject"])], test)
    page.findings.append(
        f"Of those {len(test)} test strips, {_known(train, test)} come from people who were trained on"
        + f" ({known})" * bool(known)
        + f". The sampling rate alone gives the class of {guessed.sum()}, for a mean sensitivity of "
        f"{100 * guessed.groupby(test['label']).mean().mean():.0f}%. Always naming one class gets up to {sizes.max()}."
    )


def unseen_rates(page: Page, results: Results) -> str:
    """On the paper's split a strip keeps its own rate, so a small cohort can test on one that it never trained on."""
    train, test = (results.samples(results.runs("cnn", "paper")[0], part) for part in ("train", "test"))
    unseen = _by_class(page, test[~test["rate"].isin(train["rate"])], test)
    return f" Our data puts some test strips at a sampling rate that no training strip has: {unseen}." * bool(unseen)


def classes_on_new_people(page: Page, results: Results) -> None:
    scores, runs = results.scores("cnn", "patient"), results.runs("cnn", "patient")
    assert scores
    learned = pd.concat(results.samples(run, "train") for run in runs)["label"].value_counts() / len(runs)
    found = "; ".join(
        f"{name} {scores.estimate('sensitivity', code).value:.0f}%, learned from about {learned[code]:.0f} strips"
        for code, name in page.paper["classes"].items()
        if code in scores.present
    )
    page.findings.append(f"On new people, the sensitivities of softmax are: {found}.")


def fit_to_training(page: Page, results: Results) -> None:
    """Tells a network that was trained too little from one that had too little to learn from."""
    ends = [100 * results.history(run)["accuracy"].iloc[-1] for run in results.runs("cnn", "paper")]
    page.findings.append(
        f"In its last epoch, the network chosen on the paper's split gets {'/'.join(f'{end:.0f}' for end in ends)}% of "
        f"its training strips right. The paper reports {page.paper['training_accuracy']:g}%."
    )


def what_new_people_change(page: Page, results: Results) -> None:
    """A record gives one strip and few people have two, so a split by strip already keeps most people apart."""
    if "by_window" not in results.plan.audits:
        return
    runs = results.runs("cnn", "patient")
    table, fit = results.dataset(runs[0].fit.dataset).table, by_window(runs[0].fit)
    parts = make_split(table, fit.split, fit.protocol)
    train, test = table.iloc[parts["train"]], table.iloc[parts["test"]]
    page.findings.append(
        f"Both tests are mostly of new people: only {_known(train, test)} of the {len(test)} test strips in that "
        f"split by record come from people who were trained on. It is one training on {len(train)} strips, and a "
        "network for new people learned from about "
        f"{np.mean([len(results.samples(run, 'train')) for run in runs]):.0f}."
    )


def within_one_database(page: Page, results: Results) -> None:
    """PTB alone gives two classes, so only there can the recorder not give the answer away."""
    rows: dict[str, dict[str, Any]] = {}
    for model, name in models(results).items():
        scores = results.scores("cnn", "patient", model, rows="part == 'test' and database == 'ptbdb'")
        if not (scores and {"N", "MI"} <= set(scores.present)):
            return
        area = area_under_curve(scores.frames, "MI")
        page.measurement("infarction", name, "patient", "roc_area_MI", area, scores.trainings)
        cells = {
            title: page.claim("infarction", name, "patient", one, None, scores) for title, one in WITHIN_PTB.items()
        }
        by_strip = page.claim("infarction", name, "patient", Metric("sensitivity", "MI"), None, scores)
        rows[model] = {"Head": name, **cells, AREA: area, BY_STRIP: by_strip}
        ill, healthy = (len(scores.subjects_behind("sensitivity", of)) for of in ("MI", "N"))
    note = (
        f"Percent, on {ill} new people with infarction and {healthy} healthy ones, weighted equally except by strip. "
        "Sensitivity is infarction called infarction, and specificity healthy called normal, among all classes. "
        "The area ranks by the probability of infarction, and 50 is chance."
    )
    page.section("Two classes from one database")
    page.table("infarction", "Infarction against healthy, within PTB", list(rows.values()), note)
    row = rows[_best_published(results)]
    page.findings.append(
        f"Only PTB gives two classes, so only there does the database not give the class away. On its new people, the "
        f"{row['Head'].lower()} head finds infarction with a sensitivity of {spell(row['Sensitivity'])}, a specificity "
        f"of {spell(row['Specificity'])} and an area under the curve of {spell(row[AREA])}. That weighs people "
        f"equally, and some have several strips. By strip, sensitivity is {spell(row[BY_STRIP])}."
    )
