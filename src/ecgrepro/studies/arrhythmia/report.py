"""De Melo Ribeiro et al.'s Tables 1 to 5, Figures 2 and 5 to 9, and appendix, beside ours."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.report import figures, sections
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, measured
from ecgrepro.signals.aami import SYMBOLS
from ecgrepro.studies.arrhythmia import pictures
from ecgrepro.studies.arrhythmia.plan import CLASSES

WINDOWS = {"beat": "beat-centred", "consecutive": "consecutive"}
BY_CLASS = {"Acc": "one_vs_rest_accuracy", "Sen": "sensitivity", "Spe": "specificity", "F1": "f1"}
# The paper's test set looks balanced and ours is mostly N, where answering N every time would "agree" with it.
MEANS = {
    "One-against-rest accuracy": Metric("one_vs_rest_accuracy", judged=False),
    "Sensitivity": Metric("sensitivity"),
    "Specificity": Metric("specificity", judged=False),
    "Precision": Metric("precision", judged=False),
    "F1": Metric("f1", judged=False),
    "Plain accuracy": ACCURACY,
}
BALANCED = {title: Metric(metric.name, equal="classes") for title, metric in MEANS.items() if metric != ACCURACY}
PRECISIONS = {"network": "float", "int8": "int8"}


def _placings(results: Results) -> dict[str, str]:
    return {placing: name for placing, name in WINDOWS.items() if placing in results.settings.windows}


def _new_patients(page: Page, results: Results) -> None:
    rows, plotted = [], []
    for placing, name in _placings(results).items():
        tests = {
            "Random windows (paper protocol)": results.scores(placing, "paper"),
            "DS2 without 202 (patient protocol)": results.scores(placing, "patient"),
            "The same without 232": results.scores(placing, "patient", rows="part == 'test' and record != '232'"),
            "Standard DS2, with 202": results.scores(placing, "patient", rows="part in ('test', 'overlap')"),
        }
        for test, scores in tests.items():
            if scores:
                row: dict[Any, Any] = {
                    "Windows": name,
                    "Tested on": test,
                    "Plain accuracy": scores.estimate("accuracy"),
                }
                row["Always N"] = 100 * float((scores.frames[0]["label"] == "N").mean())
                for of in "SV":
                    row |= {
                        (f"Class {of}", title): scores.estimate(metric, of)
                        for title, metric in {"Sen": "sensitivity", "+P": "precision", "F1": "f1"}.items()
                    }
                rows.append(row)
        scored = sections.both(results, placing)
        plotted += [
            (
                f"{of}, {name}",
                page.paper["table3"]["network"][of][1],
                {measured(key).lower(): own.estimate("sensitivity", of) for key, own in scored.items()},
            )
            for of in "NSVF"
        ]
    random, unseen = rows[:2]
    page.findings.append(
        f"With {random['Windows']} windows, plain accuracy is {random['Plain accuracy'].value:.1f}% on patients "
        "who were "
        f"trained on and {unseen['Plain accuracy'].value:.1f}% on new ones, where answering N every time scores "
        f"{unseen['Always N']:.1f}%. F1 goes from {random['Class S', 'F1'].value:.0f}% to "
        f"{unseen['Class S', 'F1'].value:.0f}% "
        f"for supraventricular beats, and from {random['Class V', 'F1'].value:.0f}% to "
        f"{unseen['Class V', 'F1'].value:.0f}% "
        "for ventricular ones."
    )
    page.section("On new patients")
    page.figure(
        "new_patients",
        "Sensitivity for each class, on known and on new patients",
        figures.dots(plotted, "sensitivity of the float network (%)"),
    )
    note = (
        "Percent, float network. Record 232 holds most of DS2's S beats, and 213 nearly all its F beats. Standard DS2 "
        "shares one person with DS1; it is here to compare with the literature."
    )
    page.table("new_patients", "Known against new patients", rows, note)


def _data(page: Page, results: Results) -> None:
    placings, appendix = _placings(results), page.paper["appendix"]
    counts = {name: results.dataset(placing).table["label"].value_counts() for placing, name in placings.items()}
    totals = np.sum(list(appendix.values()), axis=0)
    rows = [
        {
            "Class": of,
            "Beats": page.paper["table1"][of],
            "Symbols": " ".join(SYMBOLS[of]),
            (PUBLISHED, "Appendix beats"): int(total),
        }
        | {("Measured windows", name): int(own.get(of, 0)) for name, own in counts.items()}
        for of, total in zip(CLASSES, totals, strict=True)
    ]
    page.section("Classes")
    note = (
        f"The paper's text counts {page.paper['segments']:,} windows. Its appendix has {totals.sum():,} beats, which "
        f"is that and its {totals.sum() - page.paper['segments']:,} test windows: so it seems to take one window "
        "a beat."
    )
    page.table("table1", "Table 1. The AAMI classes", rows, note)
    first = results.dataset(next(iter(placings)))
    examples = {
        f"{of}: record {first.table['record'][row]}": (first.x[row], first.meta["rate"])
        for of, row in results.examples(next(iter(placings))).items()
    }
    page.figure("table1_examples", "Table 1. A window of each class", figures.traces(examples, "mV", columns=5))
    series = {"published (appendix)": list(totals)} | {
        f"measured, {name}": [own.get(of, 0) for of in CLASSES] for name, own in counts.items()
    }
    page.figure("figure2", "Figure 2. Class counts", pictures.class_counts(series))
    if "beat" in placings:
        table = results.dataset("beat").table
        ours = pd.crosstab(table["record"], table["label"]).reindex(columns=CLASSES, fill_value=0)
        records = [
            {"Record": record}
            | {(PUBLISHED, of): count for of, count in zip(CLASSES, appendix.get(record, ()), strict=False)}
            | {("Measured", of): int(count) for of, count in found.items()}
            for record, found in ours.iterrows()
        ]
        note = (
            "The paper counts 107's paced beats as N, and the escape beats of 124, 201, 222 and 223 as S. We leave out "
            "beats whose window meets a faulty second or a record's end."
        )
        page.table("appendix", "Appendix. Beats in each record", records, note, folded=True)


def _by_class(page: Page, results: Results) -> None:
    page.section("Before and after quantization")
    placings = _placings(results)
    for placing, name in placings.items():
        scores = {
            model: {protocol: results.scores(placing, protocol, model) for protocol in PROTOCOLS}
            for model in PRECISIONS
        }
        rows = []
        for of in CLASSES:
            merged: list[dict[Any, Any]] = [{"Class": of} for _ in range(1 + len(PROTOCOLS))]
            for model, precision in PRECISIONS.items():
                metrics = {title: Metric(metric, of, judged=title == "Sen") for title, metric in BY_CLASS.items()}
                compared = sections.comparison(
                    page, "3", f"{name} {precision}", metrics, page.paper["table3"][model][of], scores[model]
                )
                for row, cells in zip(merged, compared, strict=True):
                    row |= {key if key == SOURCE else (precision, key): value for key, value in cells.items()}
            rows += merged
        page.table(
            f"table3_{placing}",
            f"Table 3. Scores by class, {name} windows",
            rows,
            "Percent. Acc is one class against the rest. Only Sen is free of the class shares, so only it gets a "
            "verdict.",
        )
    cases = {
        f"{name}, {protocol} protocol": (placing, protocol)
        for placing, name in placings.items()
        for protocol in PROTOCOLS
    }
    floats = {title: found for title, case in cases.items() if (found := results.scores(*case))}
    page.figure(
        "figure5",
        "Figure 5. Confusion matrices of the float network",
        figures.confusions(floats),
        "Test windows, and their share of each true class.",
    )
    runs = {title: results.runs(*case)[0] for title, case in cases.items()}
    embedded = {title: (results.features(run, "features"), results.predictions(run)) for title, run in runs.items()}
    note = (
        f"Up to {pictures.TSNE_PER_CLASS} test windows a class, coloured by their true class. In DS2, S and F are "
        "mostly one person each, so an island there may be a person, not a class that was learned."
    )
    page.figure("figure6", "Figure 6. t-SNE of the 32-unit layer", pictures.embeddings(embedded), note)
    pairs = {title: (found, floats[title]) for title, case in cases.items() if (found := results.scores(*case, "int8"))}
    if pairs:
        page.figure(
            "figure7",
            "Figure 7. What quantization changes",
            figures.differences(pairs),
            "int8 minus float, in points of each true class, whose windows are counted in brackets.",
        )
    for placing, name in placings.items():
        trainings = {protocol: results.training(results.runs(placing, protocol)[0]) for protocol in PROTOCOLS}
        kept = " and ".join(f"{one['candidates'][0]['kept_epoch']} ({key})" for key, one in trainings.items())
        note = (
            f"The epochs kept were {kept}. Under the paper protocol, most validation windows are copies of "
            "training ones."
        )
        sections.learning_curves(page, f"curves_{placing}", f"Learning curves, {name} windows", {placing: name}, note)


def _noise(page: Page, results: Results) -> None:
    settings = results.settings
    if not settings.noise_percents:
        return
    page.section("With noise")
    noisy = results.dataset(f"noise{max(settings.noise_percents)}")
    origin = "Recorded noise from nstdb, with synthetic mains," if settings.recorded_noise else "Synthetic noise"
    note = f"{origin} at a signal-to-noise ratio of {settings.noise_snr_db:g} dB."
    page.figure(
        "table4",
        "Table 4. The four kinds of noise",
        pictures.noise_examples(results.dataset(settings.noise_windows), noisy),
        note,
    )
    pairs = {
        f"{percent}% noisy, {protocol} protocol": (after, before)
        for protocol in PROTOCOLS
        for percent in settings.noise_percents
        if (after := results.scores(f"noise{percent}", protocol))
        and (before := results.scores(settings.noise_windows, protocol))
    }
    note = (
        "Trained and tested with noise, minus without, in points of each true class. Each is one training run, "
        "so small changes may be chance."
    )
    page.figure("figure8", "Figure 8. What noise changes", figures.differences(pairs, columns=3), note)


def _headlines(page: Page, results: Results) -> None:
    model, means = "int8" if results.settings.export else "network", []
    for placing, name in _placings(results).items():
        label = f"{name} {PRECISIONS[model]}"
        # DS2 has only a handful of Q beats, which must not decide a fifth of the headline.
        without_q = {key: results.scores(placing, key, model, "part == 'test' and label != 'Q'") for key in PROTOCOLS}
        theirs = round(float(np.mean([page.paper["table3"][model][of][1] for of in "NSVF"])), 2)
        page.headline(f"Mean sensitivity of N, S, V and F, {label}", MEANS["Sensitivity"], theirs, without_q)
        means.append(page.headlines[-1]["paper"].value)
        page.headline(
            f"One-against-rest accuracy, classes weighted equally, {label}",
            BALANCED["One-against-rest accuracy"],
            page.paper["table5"]["proposed"][0],
            sections.both(results, placing, model),
        )
    finding = "That published figure is our mean of the paper's Table 3."
    if len(means) > 1:
        finding += (
            " Its counts imply windows centred on annotated beats, but its text describes consecutive ones, which "
            f"give {means[1]:.1f}% by its protocol."
        )
    page.findings.append(finding)


def _table5(page: Page, results: Results) -> None:
    published, settings = page.paper["table5"], results.settings
    rows = [
        {"Work": work, SOURCE: PUBLISHED, **sections.published_cells(dict(zip(MEANS, values, strict=False)))}
        for work, values in published["others"].items()
    ]

    def add(work: str, label: str, printed: Any, scores: Any, caveat: str, judged: bool) -> None:
        for shares, metrics in (("as recorded", MEANS), ("equal", BALANCED)):
            metrics = {title: replace(metric, judged=metric.judged and judged) for title, metric in metrics.items()}
            theirs = printed and [*printed, None][: len(metrics)]
            for row in sections.comparison(page, "5", label, metrics, theirs, scores, caveat):
                if row[SOURCE] != PUBLISHED:
                    rows.append({"Work": label, "Class shares": shares, **row})
                elif not any(earlier["Work"] == work for earlier in rows):
                    rows.append({"Work": work, **row})

    model = "int8" if settings.export else "network"
    for placing, name in _placings(results).items():
        caveat = "" if settings.export else "float against the paper's int8"
        scores = sections.both(results, placing, model)
        add("De Melo Ribeiro et al.", f"{name} {PRECISIONS[model]}", published["proposed"], scores, caveat, True)
    for percent in sorted({*published["noise"], *settings.noise_percents}):
        noisy = {protocol: results.scores(f"noise{percent}", protocol) for protocol in PROTOCOLS}
        label = f"{percent}% noise, {WINDOWS[settings.noise_windows]} float"
        caveat = "our own noises and signal-to-noise ratio"
        add(f"De Melo Ribeiro et al., {percent}% noise", label, published["noise"].get(percent), noisy, caveat, False)
    page.section("Beside other work")
    note = (
        "Percent; means over the five classes, except plain accuracy. The paper's test set looks balanced, so "
        "compare it "
        "with equal class shares. Under the patient protocol, class Q is a handful of beats but a fifth of each "
        "mean. The "
        "noises and their strength are our own, so those rows get no verdict. Other work is as the paper quotes "
        "it, and "
        "its accuracy may be the plain one."
    )
    ordered = [{"Work": None, SOURCE: None, "Class shares": None} | row for row in rows]
    page.table("table5", "Table 5. Comparison with other work, and results with noise", ordered, note)


def _speed(page: Page, results: Results) -> None:
    if not (benchmark := sections.read_benchmark(results)):
        return
    columns = ("Device", "Model", "Mean (ms)", "SD (ms)", "Estimated energy (mJ)", "Size (kB)")
    rows = [
        {SOURCE: PUBLISHED, **sections.published_cells(dict(zip(columns, device, strict=True)))}
        for device in page.paper["devices"]
    ]
    for timing in benchmark["runtimes"]:
        values = (
            benchmark["hardware"],
            timing["runtime"],
            f"{timing['mean_ms']:.3f}",
            f"{timing['sd_ms']:.3f}",
            timing["estimated_energy_mj"],
            timing["bytes"] / 1000,
        )
        rows.append({SOURCE: "Measured", **dict(zip(columns, values, strict=True))})
    page.section("Speed")
    page.table(
        "table2",
        "Table 2. Time for one prediction",
        rows,
        "The devices differ, so the times neither confirm nor refute the paper's. Our files have no tensor names, "
        "which saves several kB.",
    )
    note = f"Measured on {benchmark['hardware']}: quartiles, with whiskers at 1 and 99%. Published: mean and SD."
    page.figure("figure9", "Figure 9. Latency", pictures.latencies(benchmark, page.paper["devices"]), note)


def write(page: Page, results: Results) -> None:
    for part in (_headlines, _new_patients, _data, _by_class, _noise, _table5, _speed):
        part(page, results)
