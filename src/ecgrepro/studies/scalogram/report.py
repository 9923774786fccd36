"""Ozaltin and Yeniay's Tables 2 to 13 and 15, and Figures 1, 3 and 6 to 9, beside ours."""

from itertools import zip_longest
from typing import Any

import numpy as np

from ecgrepro.evaluation.scores import Estimate, Scores
from ecgrepro.evaluation.significance import wilcoxon
from ecgrepro.report import figures, sections
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import NOT_RUN, PUBLISHED, SOURCE, measured
from ecgrepro.studies.scalogram import pictures
from ecgrepro.studies.scalogram.plan import BEST, LENGTHS, STFT, WAVELETS

NETWORKS = {"cnn": "CNN", "alexnet": "AlexNet", "squeezenet": "SqueezeNet"}
MODELS = {
    "network": "CNN",
    "svm_pixels": "SVM on pixels",
    "svm_pool7": "CNN-SVM on max-pool 7",
    "svm_fc8": "CNN-SVM on FC-8",
}
NEW_IMAGES = "part == 'test' and not seen_by_network"
BY_IMAGE, BY_SUBJECT = f"{BEST}_cnn_80_20", f"{BEST}_cnn_subjects"


def _metrics(of: str = "macro") -> dict[str, Metric]:
    names = {"Sensitivity": "sensitivity", "Specificity": "specificity", "Precision": "precision", "F1": "f1"}
    return {title: Metric(name, of) for title, name in names.items()} | {"Accuracy": ACCURACY}


def _both(results: Results, model: str) -> dict[str, Scores | None]:
    return {"paper": results.scores(BY_IMAGE, "paper", model), "patient": results.scores(BY_SUBJECT, "patient", model)}


def _first_repeat(results: Results, images_and_network: str) -> Scores | None:
    runs = results.runs(f"{images_and_network}_80_20", "paper")
    return Scores([results.predictions(runs[0])]) if runs else None


def _scratch(results: Results, network: str) -> str:
    return (
        ""
        if network == "cnn" or getattr(results.settings, f"{network}_weights")
        else "trained from scratch, not pretrained"
    )


def _unlike_the_paper(results: Results, rival: str) -> str:
    if not _scratch(results, rival):
        return ""
    settings = results.settings
    return (
        f" {NETWORKS[rival]} was {_scratch(results, rival)}, at width {settings.baseline_width:g} for "
        f"{settings.baseline_epochs} epochs (the CNN: {settings.width:g}, {settings.epochs}), so this is not the "
        "paper's contest."
    )


def _cnn_on_the_svms_new_images(results: Results) -> Scores | None:
    frames = []
    for run in results.runs(BY_IMAGE, "paper"):
        new, own = results.predictions(run, "svm_pool7", NEW_IMAGES), results.predictions(run)
        frames += [own[own["sample"].isin(new["sample"])]] if len(new) else []
    return Scores(frames) if frames else None


def _what_remains(page: Page, results: Results) -> None:
    published = page.paper["models"]
    page.headline("CNN-SVM accuracy", ACCURACY, published["svm_pool7"][-1], _both(results, "svm_pool7"))
    page.headline("CNN accuracy", ACCURACY, published["network"][-1], _both(results, "network"))
    rows, plotted = [], []
    for model in ("svm_pool7", "svm_fc8"):
        tests = {
            "the paper's split": ("paper", results.scores(BY_IMAGE, "paper", model)),
            "images new to the CNN": (
                "paper",
                results.scores(BY_IMAGE, "paper", model, NEW_IMAGES),
            ),
            "people new to the CNN": ("patient", results.scores(BY_SUBJECT, "patient", model)),
        }
        estimates: dict[str, Estimate | None] = {}
        for test, (protocol, scores) in tests.items():
            if scores:
                estimates[test] = scores.estimate("accuracy")
                seen = 100 * float(np.mean([frame["seen_by_network"].mean() for frame in scores.frames]))
                cell = page.claim(
                    "leakage",
                    f"{MODELS[model]}, tested on {test}",
                    protocol,
                    ACCURACY,
                    published[model][-1],
                    scores,
                )
                rows.append(
                    {
                        "Model": MODELS[model],
                        "Tested on": test,
                        (PUBLISHED, "Accuracy"): published[model][-1],
                        ("Measured", "Accuracy"): cell,
                        ("Measured", "Test images that trained the CNN (%)"): seen,
                    }
                )
        plotted.append((MODELS[model], published[model][-1], estimates))
    if rows:
        leaky, unseen, people = (row["Measured", "Accuracy"].value for row in rows[:3])
        page.findings.append(
            f"Tested as published, {rows[0]['Measured', 'Test images that trained the CNN (%)']:.0f}% of the "
            "SVM's test images "
            f"had trained the CNN, and it scores {leaky:.1f}%. On the other images it scores {unseen:.1f}%, and "
            f"on new people {people:.1f}%."
        )
        if alone := _cnn_on_the_svms_new_images(results):
            cell = page.claim("leakage", "CNN, tested on the SVM's new images", "paper", ACCURACY, None, alone)
            rows.append(
                {"Model": "CNN alone", "Tested on": "the same images new to the CNN", ("Measured", "Accuracy"): cell}
            )
            page.findings.append(
                f"On those other images the CNN alone scores {alone.estimate('accuracy').value:.1f}%, so that is the "
                "figure for the SVM to beat."
            )
        page.findings.append(
            "Each class is one database. ARR means any window of a mitdb record, even one that holds only normal beats."
        )
        page.section(f"What remains of {published['svm_pool7'][-1]}%")
        page.figure(
            "leakage", "The CNN-SVM as each leak is closed", figures.dots(plotted, "accuracy (%)"), "Chance is 33%."
        )
        page.table("leakage", "The same, as a table", rows, "Percent.")


def _images(page: Page, results: Results) -> None:
    page.section("Images and network")
    panels = {
        f"{wavelet}, {length} samples": results.dataset(f"{wavelet}{length}").x[0].copy()
        for wavelet in WAVELETS
        for length in LENGTHS
    }
    first = results.dataset(BEST).table.iloc[0]
    note = (
        f"The start of {first['database']} record {first['record']}, as the networks see it. Time runs to the "
        "right; high frequencies are on top."
    )
    page.figure("figure1", "Figure 1. Scalograms", pictures.images(panels, len(LENGTHS)), note)
    panels = {name: results.dataset(STFT).x[row] for name, row in results.examples(STFT).items()}
    page.figure(
        "figure3",
        "Figure 3. STFT images",
        pictures.images(panels, len(panels)),
        "Time runs to the right, and frequency up from 0 to 64 Hz. A level line near the top is mains hum.",
    )
    built = {layer["name"]: layer for layer in results.training(results.runs(BY_IMAGE, "paper")[0])["layers"]}
    rows = [
        {
            "Layer": name,
            (PUBLISHED, "Output"): " × ".join(map(str, shape)),
            ("This run", "Output"): " × ".join(map(str, built[name]["shape"])),
            ("This run", "Parameters"): built[name]["parameters"],
        }
        for name, shape in page.paper["table2"].items()
    ]
    page.table(
        "table2", "Table 2. The CNN's layers", rows, "Each convolution is followed by batch normalisation and a ReLU."
    )


def _grid(page: Page, results: Results) -> None:
    page.section("Wavelets, lengths and networks")
    grid = page.paper["grid"]
    ours = {
        network: [
            page.claim(
                "4" if network == "squeezenet" else "3",
                f"{name} {cell}",
                "paper",
                ACCURACY,
                float(grid[cell][network]),
                _first_repeat(results, f"{cell}_{network}"),
                _scratch(results, network),
            )
            for cell in grid
        ]
        for network, name in NETWORKS.items()
    }
    values = {
        network: [cell.value if isinstance(cell, Estimate) else None for cell in cells]
        for network, cells in ours.items()
    }
    for number, rival in ((3, "alexnet"), (4, "squeezenet")):
        rows: list[dict[Any, Any]] = [
            {"Images": cell}
            | {(PUBLISHED, NETWORKS[network]): float(grid[cell][network]) for network in (rival, "cnn")}
            | {(measured("paper"), NETWORKS[network]): ours[network][index] for network in (rival, "cnn")}
            for index, cell in enumerate(grid)
        ]
        pairs = [
            (one, other)
            for one, other in zip(values[rival], values["cnn"], strict=True)
            if one is not None and other is not None
        ]
        test = wilcoxon([one for one, _ in pairs], [other for _, other in pairs])
        for name in ("z", "p"):
            theirs, own = page.paper["wilcoxon"][rival][name], f"{getattr(test, name):.3f}" if test.pairs else None
            rows.append(
                {"Images": f"Wilcoxon {name}", (PUBLISHED, "CNN"): f"{theirs:.3f}", (measured("paper"), "CNN"): own}
            )
        note = (
            f"Accuracy in percent on one 80:20 split. Our test has {test.pairs} unequal pairs; fewer than six "
            "cannot show a difference."
        )
        note += _unlike_the_paper(results, rival)
        page.table(f"table{number}", f"Table {number}. The CNN against {NETWORKS[rival]}", rows, note)
    theirs = {NETWORKS[network]: [grid[cell][network] for cell in grid] for network in NETWORKS}
    panels = {PUBLISHED: theirs, measured("paper"): {NETWORKS[network]: own for network, own in values.items()}}
    note = "One 80:20 split each; Tables 3 and 4 have the intervals." + "".join(
        _unlike_the_paper(results, rival) for rival in ("alexnet", "squeezenet")
    )
    page.figure(
        "figure6", "Figure 6. The three networks on each image set", pictures.grid_bars(list(grid), panels), note
    )
    page.figure(
        "figure7",
        "Figure 7. The CNN on each image set",
        pictures.grid_bars(
            list(grid), {"CNN": {"published": theirs["CNN"], "measured, paper protocol": values["cnn"]}}
        ),
    )
    rows = []
    for case, by_class in page.paper["table5"].items():
        cell, network = case.split("_")
        scores, name = {"paper": _first_repeat(results, case)}, f"{NETWORKS[network]} {cell}"
        for of, published in by_class.items():
            metrics = {title: metric for title, metric in _metrics(of).items() if metric != ACCURACY}
            metrics["Specificity"] = Metric("specificity", of, judged=False)  # printed: the negative predictive value
            precision, specificity, sensitivity, f1, _ = published  # as printed, two columns are swapped
            compared = sections.comparison(
                page, "5", name, metrics, [sensitivity, specificity, precision, f1], scores, _scratch(results, network)
            )
            rows += [{"Model": name, "Class": of, **row} for row in compared]
    page.table(
        "table5",
        "Table 5. Scores by class",
        rows,
        "Percent, on one 80:20 split. Published sensitivity and precision are swapped back, and the published "
        "specificity is really a negative predictive value; see Departures.",
    )


def _repeats(page: Page, results: Results, number: int, images: str, scheme: str) -> None:
    published, metrics = page.paper[f"table{number}"], _metrics()
    scores = results.scores(f"{images}_cnn_{scheme}", "paper")
    ours = [
        [Scores([frame]).estimate(metric.name).value for metric in metrics.values()]
        for frame in (scores.frames if scores else [])
    ]
    means = [
        page.claim(str(number), f"CNN {images} {scheme}", "paper", metric, float(theirs), scores)
        for metric, theirs in zip(metrics.values(), published["mean"], strict=True)
    ]
    lines = [(str(repeat), *pair) for repeat, pair in enumerate(zip_longest(published["repeats"], ours), 1)]
    lines += [
        ("Mean", published["mean"], means),
        ("SD", published["sd"], np.std(ours, axis=0, ddof=1).tolist() if len(ours) > 1 else [None] * len(metrics)),
    ]
    rows = [
        {"Repeat": name}
        | {(PUBLISHED, title): float(value) for title, value in zip(metrics, theirs or (), strict=False)}
        | {
            (measured("paper"), title): value
            for title, value in zip(metrics, own or [NOT_RUN] * len(metrics), strict=True)
        }
        for name, theirs, own in lines
    ]
    title = f"Table {number}. The CNN on {'CWT' if images == BEST else 'STFT'} images, split {scheme.replace('_', ':')}"
    page.table(f"table{number}", title, rows, "Percent; means over classes. Our random splits are not the paper's.")


def _splits(page: Page, results: Results) -> None:
    page.section("Splits, and CWT against STFT")
    cwt, stft = (results.scores(f"{images}_cnn_80_20", "paper") for images in (BEST, STFT))
    if cwt and stft:
        ours = [f"{one.value:.1f}% ({one.low:.1f} to {one.high:.1f})" for one in map(ACCURACY.estimate, (cwt, stft))]
        theirs = [page.paper[table]["mean"][-1] for table in ("table6", "table9")]
        page.text(
            f"Split 80:20, the paper has {theirs[0]:g}% for CWT images and {theirs[1]:g}% for STFT ones. We measure "
            f"{ours[0]} and {ours[1]}. Our STFT is not the paper's, and shows mains hum plainly."
        )
    for first, images, kind in ((6, BEST, "CWT"), (9, STFT, "STFT")):
        _repeats(page, results, first, images, "80_20")
        _repeats(page, results, first + 1, images, "70_30")
        published, rows = page.paper[f"table{first + 2}"], []
        for folds in sorted({*published, *getattr(results.settings, f"{kind.lower()}_folds")}):
            scores = {"paper": results.scores(f"{images}_cnn_{folds}fold", "paper")}
            compared = sections.comparison(
                page, str(first + 2), f"CNN {images} {folds}-fold", _metrics(), published.get(folds), scores
            )
            rows += [{"Folds": folds, **row} for row in compared]
        page.table(
            f"table{first + 2}",
            f"Table {first + 2}. The CNN on {kind} images, cross-validated",
            rows,
            "Percent; means over classes.",
        )
    sections.learning_curves(
        page,
        "figure8",
        "Figure 8. Training the CNN on amor images of 500 samples",
        {BY_IMAGE: "CNN", BY_SUBJECT: "CNN"},
    )


def _hybrids(page: Page, results: Results) -> None:
    page.section("The CNN-SVM")
    rows = {
        model: [
            {"Model": name, **row}
            for row in sections.comparison(
                page,
                "12" if model in ("svm_pool7", "svm_fc8") else "13",
                name,
                _metrics(),
                page.paper["models"][model],
                _both(results, model),
            )
        ]
        for model, name in MODELS.items()
    }
    page.table(
        "table12",
        "Table 12. The CNN-SVM on two layers",
        rows["svm_pool7"] + rows["svm_fc8"],
        "Percent; means over classes.",
    )
    if panels := {f"{protocol} protocol": scores for protocol, scores in _both(results, "svm_pool7").items() if scores}:
        page.figure(
            "figure9",
            "Figure 9. Confusion matrices of the CNN-SVM on max-pool 7",
            figures.confusions(panels),
            "Test images, summed over repeats or folds.",
        )
    page.table(
        "table13",
        "Table 13. CNN, SVM and both",
        rows["network"] + rows["svm_pixels"] + rows["svm_pool7"],
        "Percent; means over classes.",
    )
    compared = [
        {"Study": study, "Preprocessing": steps, "Model": model, SOURCE: PUBLISHED, "Accuracy": float(accuracy)}
        for study, steps, model, accuracy in page.paper["table15"]
    ] + [
        {
            "Study": "Ozaltin and Yeniay 2023" if row[SOURCE] == PUBLISHED else "This run",
            "Preprocessing": "CWT",
            **{key: row[key] for key in ("Model", SOURCE, "Accuracy")},
        }
        for row in rows["network"] + rows["svm_pool7"]
    ]
    page.table(
        "table15", "Table 15. Comparison with other work", compared, "Percent. Other work is as the paper quotes it."
    )


def write(page: Page, results: Results) -> None:
    for part in (_what_remains, _images, _grid, _splits, _hybrids):
        part(page, results)
