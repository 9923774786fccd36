"""Rebuilds De Melo Ribeiro et al.'s Tables 2, 3 and 5, and tabulates the scores on unseen patients."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.evidence.reading import PROTOCOLS, TEST
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import PaperRow
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.arrhythmia.measures import (
    BY_CLASS,
    MEANS,
    PRECISIONS,
    WINDOWS,
    placings_of,
    settings_of,
)
from ecgrepro.studies.arrhythmia.plan import ALL_PATIENTS, CLASSES, OVERLAPPING, noise_free_experiment

AUTHORS = "De Melo Ribeiro et al."
MISPRINTED = ("int8", "F", "sensitivity")  # the cell of Table 3 that gets no verdict; see paper.yaml


def _always_normal_accuracy(scores: Scores) -> float:
    """Return the accuracy of a classifier that always predicts N."""
    return 100 * float((scores.frames[0]["label"] == "N").mean())


def _row(windows: str, test: str, scores: Scores) -> Row:
    """Return a table row with the accuracy, and the scores for classes S and V, on one test set."""
    row: Row = {"Windows": windows, "Tested on": test, "Plain accuracy": scores.estimate("accuracy")}
    row["Always N"] = _always_normal_accuracy(scores)
    for label in "SV":
        for title, metric in {"Sen": "sensitivity", "+P": "precision", "F1": "f1"}.items():
            row[f"Class {label}", title] = scores.estimate(metric, label)
    return row


def tabulate_unseen_patients(judge: Judge) -> None:
    """Tabulate the float network's scores on the paper's split and on each test with unseen patients."""
    evidence = judge.evidence
    rows = []
    sensitivities = {}
    headline = next(iter(placings_of(evidence)))
    all_patient_scores = evidence.scores(ALL_PATIENTS, "patient")
    for placing, name in placings_of(evidence).items():
        scores = evidence.by_protocol(placing)
        tests: dict[str, Scores | None] = {
            "Random windows (paper protocol)": scores["paper"],
            "Folds over all patients (patient protocol)": all_patient_scores if placing == headline else None,
            "DS2 without 202 (patient protocol)": scores["patient"],
        }
        if record := scores["patient"].record_with_most("S"):
            tests[f"The same without {record}"] = evidence.scores(
                placing, "patient", rows=f"{TEST} and record != {record!r}"
            )
        tests["Standard DS2, with 202"] = evidence.scores(placing, "patient", rows="part in ('test', 'overlap')")
        rows += [_row(name, test, test_scores) for test, test_scores in tests.items() if test_scores]
        if all_patient_scores and placing == headline:
            scores["patient"] = all_patient_scores
        sensitivities[name] = {
            label: {key: test_scores.estimate("sensitivity", label) for key, test_scores in scores.items()}
            for label in "NSVF"
        }
    judge.table("new_patients", rows)
    scores = evidence.by_protocol(headline)
    unseen = all_patient_scores or scores["patient"]
    judge.found(
        "new_patients",
        sensitivity=sensitivities,
        accuracy=unseen.estimate("accuracy"),
        always_normal=_always_normal_accuracy(unseen),
        has_folds=bool(all_patient_scores),
        most_s=scores["patient"].record_with_most("S"),
        trainings=scores["paper"].trainings,
    )


def tabulate_class_scores(judge: Judge) -> None:
    """Rebuild Table 3 for each experiment, with the float and int8 scores of each class side by side."""
    experiments = placings_of(judge.evidence)
    if judge.evidence.runs(OVERLAPPING, "paper"):
        experiments[OVERLAPPING] = OVERLAPPING
    for experiment, name in experiments.items():
        protocols = [protocol for protocol in PROTOCOLS if judge.evidence.runs(experiment, protocol)]
        halves = []
        for model, precision in PRECISIONS.items():
            scores = {protocol: judge.evidence.scores(experiment, protocol, model) for protocol in protocols}
            lines = []
            for label in CLASSES:
                metrics = {
                    (precision, title): Metric(metric, label, judged=(model, label, metric) != MISPRINTED)
                    for title, metric in BY_CLASS.items()
                }
                lines.append(
                    PaperRow(
                        {"Class": label}, f"{name} {precision}", metrics, judge.paper["table3"][model][label], scores
                    )
                )
            halves.append(paper_tables.comparison_rows(judge, "3", lines))
        judge.table(f"table3_{experiment}", [float_row | int8_row for float_row, int8_row in zip(*halves, strict=True)])


def _our_rows(
    judge: Judge,
    label: str,
    printed: Sequence[float] | None,
    scores: Mapping[Any, Scores | None],
    differences: Sequence[Difference] = (),
) -> list[Row]:
    """Score one model for Table 5, and return its measured rows without the published one."""
    published = [*printed, None] if printed else None  # the paper gives no plain accuracy
    line = PaperRow({"Work": label}, label, MEANS, published, scores, differences)
    return [row for row in paper_tables.comparison_rows(judge, "5", [line]) if row[SOURCE] != PUBLISHED]


def tabulate_other_work(judge: Judge) -> None:
    """Rebuild Table 5, which compares the network, with and without noise, with other published work."""
    evidence = judge.evidence
    published = judge.paper["table5"]
    settings = settings_of(evidence)
    printed = published["others"] | {AUTHORS: published["proposed"]}
    rows = [paper_tables.published_row({"Work": work}, MEANS, values) for work, values in printed.items()]
    model = "int8" if settings.export else "network"
    differences = [] if settings.export else [Difference("not_int8")]
    for experiment, name in {**placings_of(evidence), OVERLAPPING: OVERLAPPING}.items():
        scores = evidence.by_protocol(experiment, model)
        rows += _our_rows(judge, f"{name} {PRECISIONS[model]}", published["proposed"], scores, differences)
    network = f"{WINDOWS[settings.noise_windows]} float"
    if settings.small_side_grids:
        network += ", trained briefly"
    # The noisy rows should be compared with a clean network that trained as briefly, and not with the rows above.
    if noise_free_experiment(settings) not in settings.windows and settings.noise_percents:
        rows += _our_rows(judge, f"No noise, {network}", None, evidence.by_protocol(noise_free_experiment(settings)))
    for percent in sorted({*published["noise"], *settings.noise_percents}):
        if published_scores := published["noise"].get(percent):
            rows.append(paper_tables.published_row({"Work": f"{AUTHORS}, {percent}% noise"}, MEANS, published_scores))
        noisy = {protocol: evidence.scores(f"noise{percent}", protocol) for protocol in PROTOCOLS}
        rows += _our_rows(judge, f"{percent}% noise, {network}", published_scores, noisy)
    judge.table("table5", rows)


def tabulate_speed(judge: Judge) -> None:
    """Rebuild Table 2, which gives inference time, energy and model size, if the export was benchmarked."""
    timings = judge.evidence.timings
    if timings is None:
        return
    columns = ("Device", "Model", "Mean (ms)", "SD (ms)", "Estimated energy (mJ)", "Size (kB)")
    rows = [paper_tables.published_row({}, columns, device) for device in judge.paper["devices"]]
    for timing in timings["runtimes"]:
        values = (
            timings["hardware"],
            timing["runtime"],
            f"{timing['mean_ms']:.3f}",
            f"{timing['sd_ms']:.3f}",
            timing["estimated_energy_mj"],
            timing["bytes"] / 1000,
        )
        rows.append({SOURCE: "Measured", **dict(zip(columns, values, strict=True))})
    judge.table("table2", rows)
