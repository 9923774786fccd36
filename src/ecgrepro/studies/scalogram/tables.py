"""Tables 6 to 13 and 15, and Figures 8 and 9: the splits, the STFT and the hybrids."""

import numpy as np

from ecgrepro.report import paper_tables, sections
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import Line
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED, SOURCE
from ecgrepro.studies.scalogram.plan import BEST, STFT
from ecgrepro.studies.scalogram.terms import BY_IMAGE, BY_SUBJECT, MODELS, both, metrics_of, side_experiment

MEANS = "Percent; means over classes."
KINDS = {"CWT": (BEST, 6), "STFT": (STFT, 9)}  # the image set, and the first of its three tables


def _repeats(page: Page, results: Results, number: int, kind: str, scheme: str) -> None:
    images, published, metrics = KINDS[kind][0], page.paper[f"table{number}"], metrics_of()
    headline = (images, scheme) == (BEST, "80_20")
    scores = results.scores(BY_IMAGE if headline else side_experiment(results, images, scheme), "paper")
    means = [
        page.claim(str(number), f"CNN {images} {scheme}", "paper", metric, float(mean), scores, printed_runs=runs)
        for metric, mean, *runs in zip(metrics.values(), published["mean"], *published["repeats"], strict=True)
    ]
    ours = paper_tables.by_run(metrics, scores)
    spread = np.std(ours, axis=0, ddof=1).tolist() if len(ours) > 1 else [None] * len(metrics)
    rows = [
        *paper_tables.run_by_run("Repeat", metrics, published["repeats"], scores),
        {"Repeat": "Mean"} | paper_tables.side_by_side(metrics, published["mean"], means),
        {"Repeat": "SD"} | paper_tables.side_by_side(metrics, published["sd"], spread),
    ]
    title = f"Table {number}. The CNN on {kind} images, split {scheme.replace('_', ':')}"
    page.table(f"table{number}", title, rows, f"{MEANS} Our random splits are not the paper's.")


def _folds(page: Page, results: Results, number: int, kind: str) -> None:
    images, published = KINDS[kind][0], page.paper[f"table{number}"]
    lines = [
        Line(
            {"Folds": folds},
            f"CNN {images} {folds}-fold",
            metrics_of(),
            published.get(folds),
            {"paper": results.scores(side_experiment(results, images, f"{folds}fold"), "paper")},
        )
        for folds in sorted({*published, *getattr(results.settings, f"{kind.lower()}_folds")})
    ]
    title = f"Table {number}. The CNN on {kind} images, cross-validated"
    page.table(f"table{number}", title, paper_tables.compared(page, str(number), lines), MEANS)


def splits(page: Page, results: Results) -> None:
    page.section("Splits, and CWT against STFT")
    for kind, (_, first) in KINDS.items():
        _repeats(page, results, first, kind, "80_20")
        _repeats(page, results, first + 1, kind, "70_30")
        _folds(page, results, first + 2, kind)
    title = "Figure 8. Training the CNN on amor images of 500 samples"
    sections.learning_curves(page, "figure8", title, {BY_IMAGE: "CNN", BY_SUBJECT: "CNN"})


def hybrids(page: Page, results: Results) -> None:
    page.section("The CNN-SVM")
    rows = {}
    for model, name in MODELS.items():
        repeats = page.paper["table6"]["repeats"] if model == "network" else ()
        line = Line({"Model": name}, name, metrics_of(), page.paper["models"][model], both(results, model), (), repeats)
        rows[model] = paper_tables.compared(page, "12" if model in ("svm_pool7", "svm_fc8") else "13", [line])
    page.table("table12", "Table 12. The CNN-SVM on two layers", rows["svm_pool7"] + rows["svm_fc8"], MEANS)
    title = "Figure 9. Confusion matrices of the CNN-SVM on max-pool 7"
    sections.confusions(page, "figure9", title, both(results, "svm_pool7"))
    page.table(
        "table13", "Table 13. CNN, SVM and both", rows["network"] + rows["svm_pixels"] + rows["svm_pool7"], MEANS
    )
    others = [
        paper_tables.quoted({"Study": study, "Preprocessing": method, "Model": model}, ["Accuracy"], [accuracy])
        for study, method, model, accuracy in page.paper["table15"]
    ]
    ours = [
        {"Study": "Ozaltin and Yeniay 2023" if row[SOURCE] == PUBLISHED else "This run", "Preprocessing": "CWT"}
        | {key: row[key] for key in ("Model", SOURCE, "Accuracy")}
        for row in rows["network"] + rows["svm_pool7"]
    ]
    note = "Percent. Other work is as the paper quotes it."
    page.table("table15", "Table 15. Comparison with other work", others + ours, note)
