"""Tables 2, 3 and 5, and the same networks on new patients."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.evidence.reading import PROTOCOLS, TEST
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import Line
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
from ecgrepro.studies.arrhythmia.plan import CLASSES, EVERYONE, OVERLAPPING, clean_twin

AUTHORS = "De Melo Ribeiro et al."
MISPRINTED = ("int8", "F", "sensitivity")  # see paper.yaml


def _always_normal(scores: Scores) -> float:
    return 100 * float((scores.frames[0]["label"] == "N").mean())


def _row(windows: str, test: str, scores: Scores) -> Row:
    row: Row = {"Windows": windows, "Tested on": test, "Plain accuracy": scores.estimate("accuracy")}
    row["Always N"] = _always_normal(scores)
    for of in "SV":
        for title, metric in {"Sen": "sensitivity", "+P": "precision", "F1": "f1"}.items():
            row[f"Class {of}", title] = scores.estimate(metric, of)
    return row


def new_patients(judge: Judge) -> None:
    evidence = judge.evidence
    rows = []
    by_class = {}
    headline = next(iter(placings_of(evidence)))
    on_everyone = evidence.scores(EVERYONE, "patient")
    for placing, name in placings_of(evidence).items():
        scores = evidence.by_protocol(placing)
        tests: dict[str, Scores | None] = {
            "Random windows (paper protocol)": scores["paper"],
            "Folds over all patients (patient protocol)": on_everyone if placing == headline else None,
            "DS2 without 202 (patient protocol)": scores["patient"],
        }
        if record := scores["patient"].record_with_most("S"):
            tests[f"The same without {record}"] = evidence.scores(
                placing, "patient", rows=f"{TEST} and record != {record!r}"
            )
        tests["Standard DS2, with 202"] = evidence.scores(placing, "patient", rows="part in ('test', 'overlap')")
        rows += [_row(name, test, own) for test, own in tests.items() if own]
        if on_everyone and placing == headline:
            scores["patient"] = on_everyone
        by_class[name] = {of: {key: own.estimate("sensitivity", of) for key, own in scores.items()} for of in "NSVF"}
    judge.table("new_patients", rows)
    scores = evidence.by_protocol(headline)
    unseen = on_everyone or scores["patient"]
    judge.found(
        "new_patients",
        sensitivity=by_class,
        accuracy=unseen.estimate("accuracy"),
        always_normal=_always_normal(unseen),
        has_folds=bool(on_everyone),
        most_s=scores["patient"].record_with_most("S"),
        trainings=scores["paper"].trainings,
    )


def by_class(judge: Judge) -> None:
    experiments = placings_of(judge.evidence)
    if judge.evidence.runs(OVERLAPPING, "paper"):
        experiments[OVERLAPPING] = OVERLAPPING
    for experiment, name in experiments.items():
        protocols = [protocol for protocol in PROTOCOLS if judge.evidence.runs(experiment, protocol)]
        halves = []
        for model, precision in PRECISIONS.items():
            scores = {protocol: judge.evidence.scores(experiment, protocol, model) for protocol in protocols}
            lines = []
            for of in CLASSES:
                metrics = {
                    (precision, title): Metric(metric, of, judged=(model, of, metric) != MISPRINTED)
                    for title, metric in BY_CLASS.items()
                }
                lines.append(
                    Line({"Class": of}, f"{name} {precision}", metrics, judge.paper["table3"][model][of], scores)
                )
            halves.append(paper_tables.compared(judge, "3", lines))
        judge.table(f"table3_{experiment}", [exact | int8 for exact, int8 in zip(*halves, strict=True)])


def _our_rows(
    judge: Judge,
    label: str,
    printed: Sequence[float] | None,
    scores: Mapping[Any, Scores | None],
    differences: Sequence[Difference] = (),
) -> list[Row]:
    published = [*printed, None] if printed else None  # it gives no plain accuracy
    line = Line({"Work": label}, label, MEANS, published, scores, differences)
    return [row for row in paper_tables.compared(judge, "5", [line]) if row[SOURCE] != PUBLISHED]


def beside_other_work(judge: Judge) -> None:
    evidence = judge.evidence
    published = judge.paper["table5"]
    settings = settings_of(evidence)
    printed = published["others"] | {AUTHORS: published["proposed"]}
    rows = [paper_tables.quoted({"Work": work}, MEANS, values) for work, values in printed.items()]
    model = "int8" if settings.export else "network"
    differences = [] if settings.export else [Difference("not_int8")]
    for experiment, name in {**placings_of(evidence), OVERLAPPING: OVERLAPPING}.items():
        scores = evidence.by_protocol(experiment, model)
        rows += _our_rows(judge, f"{name} {PRECISIONS[model]}", published["proposed"], scores, differences)
    network = f"{WINDOWS[settings.noise_windows]} float"
    if settings.small_side_grids:
        network += ", trained briefly"
    # Noise is to be read against a clean network that trained as briefly, not against the rows above.
    if clean_twin(settings) not in settings.windows and settings.noise_percents:
        rows += _our_rows(judge, f"No noise, {network}", None, evidence.by_protocol(clean_twin(settings)))
    for percent in sorted({*published["noise"], *settings.noise_percents}):
        if theirs := published["noise"].get(percent):
            rows.append(paper_tables.quoted({"Work": f"{AUTHORS}, {percent}% noise"}, MEANS, theirs))
        noisy = {protocol: evidence.scores(f"noise{percent}", protocol) for protocol in PROTOCOLS}
        rows += _our_rows(judge, f"{percent}% noise, {network}", theirs, noisy)
    judge.table("table5", rows)


def speed(judge: Judge) -> None:
    timings = judge.evidence.timings
    if timings is None:
        return
    columns = ("Device", "Model", "Mean (ms)", "SD (ms)", "Estimated energy (mJ)", "Size (kB)")
    rows = [paper_tables.quoted({}, columns, device) for device in judge.paper["devices"]]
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
