"""Tables 3 and 5, and the same networks on new patients."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures, paper_tables, sections
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import Line
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, SPLITS
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.arrhythmia.plan import CLASSES, clean_twin
from ecgrepro.studies.arrhythmia.terms import BALANCED, BY_CLASS, MEANS, PRECISIONS, WINDOWS, placings_of

NOT_INT8 = Gap("Our network is not quantized, as the paper's is", "the setting export: true")


def _people_who_fare_worse(known: Scores | None, unseen: Scores | None) -> str:
    if not (known and unseen):
        return ""
    before, after = (
        (frame["label"] == frame["predicted"]).groupby(frame["subject"]).mean()
        for frame in (pd.concat(scores.frames, ignore_index=True) for scores in (known, unseen))
    )
    changes = (after - before).dropna()
    return (
        f" Accuracy is lower than on the paper's split for {(changes < 0).sum()} of the {len(changes)} people in both."
    )


def new_patients(page: Page, results: Results) -> None:
    rows, plotted = [], []
    for placing, name in placings_of(results).items():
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
                f"{page.paper['classes'][of]}, {name}",
                page.paper["table3"]["network"][of][1],
                {SPLITS[key]: own.estimate("sensitivity", of) for key, own in scored.items()},
            )
            for of in "NSVF"
        ]
    known, unseen = rows[:2]
    page.findings.append(
        f"With {known['Windows']} windows, F1 goes from {known['Class S', 'F1'].value:.0f}% on the paper's split to "
        f"{unseen['Class S', 'F1'].value:.0f}% on new patients for supraventricular beats, and from "
        f"{known['Class V', 'F1'].value:.0f}% to {unseen['Class V', 'F1'].value:.0f}% for ventricular ones. Plain "
        f"accuracy on new patients is {unseen['Plain accuracy'].value:.1f}%, where always answering normal scores "
        f"{unseen['Always N']:.1f}%."
        + _people_who_fare_worse(*(results.scores(next(iter(placings_of(results))), one) for one in PROTOCOLS))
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


def by_class(page: Page, results: Results) -> None:
    page.section("Before and after quantization")
    note = "Percent. Acc is one class against the rest. Only Sen is free of the class shares, which the paper omits."
    for placing, name in placings_of(results).items():
        halves = []
        for model, precision in PRECISIONS.items():
            scores = {protocol: results.scores(placing, protocol, model) for protocol in PROTOCOLS}
            lines = [
                Line(
                    {"Class": of},
                    f"{name} {precision}",
                    {
                        (precision, title): Metric(metric, of, judged=title == "Sen")
                        for title, metric in BY_CLASS.items()
                    },
                    page.paper["table3"][model][of],
                    scores,
                )
                for of in CLASSES
            ]
            halves.append(paper_tables.compared(page, "3", lines))
        rows = [exact | int8 for exact, int8 in zip(*halves, strict=True)]
        page.table(f"table3_{placing}", f"Table 3. Scores by class, {name} windows", rows, note)


def _our_rows(
    page: Page,
    label: str,
    printed: Sequence[float] | None,
    scores: Mapping[Any, Scores | None],
    gaps: Sequence[Gap] = (),
) -> paper_tables.Rows:
    lines = [
        Line(
            {"Work": label, "Class shares": shares},
            label,
            metrics,
            printed and [*printed, None][: len(metrics)],
            scores,
            gaps,
        )
        for shares, metrics in (("as recorded", MEANS), ("equal", BALANCED))
    ]
    return [row for row in paper_tables.compared(page, "5", lines) if row[SOURCE] != PUBLISHED]


def beside_other_work(page: Page, results: Results) -> None:
    published, settings, authors = page.paper["table5"], results.settings, "De Melo Ribeiro et al."
    printed = published["others"] | {authors: published["proposed"]}
    rows = [paper_tables.quoted({"Work": work}, MEANS, values) for work, values in printed.items()]
    model = "int8" if settings.export else "network"
    for placing, name in placings_of(results).items():
        scores = sections.both(results, placing, model)
        rows += _our_rows(
            page, f"{name} {PRECISIONS[model]}", published["proposed"], scores, [NOT_INT8] * (not settings.export)
        )
    # Noise is to be read against a clean network that trained as briefly, not against the rows above.
    side = f"{WINDOWS[settings.noise_windows]} float" + ", trained briefly" * settings.small_side_grids
    if settings.small_side_grids and settings.noise_percents:
        rows += _our_rows(page, f"No noise, {side}", None, sections.both(results, clean_twin(settings)))
    for percent in sorted({*published["noise"], *settings.noise_percents}):
        if theirs := published["noise"].get(percent):
            rows.append(paper_tables.quoted({"Work": f"{authors}, {percent}% noise"}, MEANS, theirs))
        noisy = {protocol: results.scores(f"noise{percent}", protocol) for protocol in PROTOCOLS}
        rows += _our_rows(page, f"{percent}% noise, {side}", theirs, noisy)
    page.section("Beside other work")
    note = (
        "Percent; means over the five classes, except plain accuracy. The paper's test set looks balanced, so compare "
        "it with equal class shares. On new patients, class Q is a handful of beats but a fifth of each mean. Other "
        "work is as the paper quotes it, and its accuracy may be the plain one."
    )
    ordered = [{"Work": None, SOURCE: None, "Class shares": None} | row for row in rows]
    page.table("table5", "Table 5. Comparison with other work, and results with noise", ordered, note)
