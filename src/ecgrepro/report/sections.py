"""The parts of a page that any study can have, built from its plan alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.catalogue import DATABASES
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import caveats, figures
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, SPLITS, measured
from ecgrepro.report.verdicts import Gap
from ecgrepro.specs import Run
from ecgrepro.store import read_json

SUBJECT_ACCURACY = Metric("accuracy", called="subject_accuracy")


def both(results: Results, experiment: str, model: str = "network") -> dict[str, Scores]:
    """Scores by protocol, for those that were run."""
    return {protocol: scores for protocol in PROTOCOLS if (scores := results.scores(experiment, protocol, model))}


def comparison(
    page: Page,
    table: str,
    model: str,
    metrics: Mapping[str, Metric],
    published: Any,
    scores: Mapping[Any, Scores | None],
    caveat: str = "",
    gaps: Sequence[Gap] = (),
    repeats: Sequence[Sequence[float]] = (),
) -> list[dict[str, Any]]:
    """A published row above a measured row for each protocol. It and its `repeats` follow the order of `metrics`."""
    figures_ = dict(zip(metrics, published or [None] * len(metrics), strict=True))
    rows: list[dict[str, Any]] = [{SOURCE: PUBLISHED, **published_cells(figures_)}] if published else []
    for protocol, own in scores.items():
        cells = {
            name: page.claim(
                table, model, protocol, metric, figures_[name], own, caveat, gaps, [r[at] for r in repeats]
            )
            for at, (name, metric) in enumerate(metrics.items())
        }
        rows.append({SOURCE: measured(protocol), **cells})
    return rows


def published_cells(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """As floats, since YAML reads a score of 100 as a count."""
    return {key: float(value) if isinstance(value, int) else value for key, value in values.items()}


def learning_curves(page: Page, name: str, title: str, experiments: Mapping[str, str], note: str = "") -> None:
    """`experiments` maps an experiment to its name on the page."""
    panels = {
        f"{label}, {SPLITS[protocol]}": [page.results.history(run) for run in runs]
        for experiment, label in experiments.items()
        for protocol in PROTOCOLS
        if (runs := page.results.runs(experiment, protocol))
    }
    page.figure(name, title, figures.curves(panels), f"One line a run. These are not test scores. {note}".strip())


def confusions(page: Page, name: str, title: str, scores: Mapping[Any, Scores | None]) -> None:
    """One panel a protocol."""
    if panels := {SPLITS[protocol].capitalize(): own for protocol, own in scores.items() if own}:
        smaller = page.if_smaller(next(iter(panels.values())).experiment)
        page.figure(name, title, figures.confusions(panels), f"Test samples, summed over all runs.{smaller}")


def default_report(page: Page, results: Results) -> None:
    """For a study without a report of its own."""
    page.section("Results")
    for experiment in dict.fromkeys(run.experiment for run in results.plan.runs):
        scores = both(results, experiment)
        page.headline(f"{experiment}, accuracy", ACCURACY, None, scores)
        confusions(page, f"confusion_{experiment}", f"Confusion matrices of {experiment}", scores)
        learning_curves(page, f"curves_{experiment}", f"Learning curves of {experiment}", {experiment: experiment})


def every_model(page: Page, results: Results) -> None:
    rows, searches = [], []
    for experiment, protocol in results.experiments():
        runs = results.runs(experiment, protocol)
        for model in ("network", *runs[0].heads):
            name, scores = f"{experiment}/{model}", results.scores(experiment, protocol, model)
            row: dict[Any, Any] = {"Model": name, "Protocol": protocol, "Runs": len(runs)}
            for title, metric in {
                "Accuracy": ACCURACY,
                "Mean sensitivity": Metric("sensitivity"),
                "Mean F1": Metric("f1"),
            }.items():
                row["By window", title] = page.claim("all", name, protocol, metric, None, scores)
            if results.dataset(runs[0].fit.dataset).has_subject_labels:
                votes = results.scores(experiment, protocol, model, of_subjects=True)
                row["By subject", "Accuracy"] = page.claim("all", name, protocol, SUBJECT_ACCURACY, None, votes)
            rows.append(row | {"Test subjects": len(scores.counts) if scores else None})
        searches += [row for run in runs for row in _searches(results, run)]
    page.section("Every model")
    note = "Percent."
    if any(("By subject", "Accuracy") in row for row in rows):
        note += " A subject's prediction is the majority of their test windows; a tie counts as a miss."
    page.table("all_models", "Scores of every model", rows, note, folded=len(rows) > 12)
    note = (
        "Chosen on the validation part. Without one, by cross-validation on windows that trained the network, which "
        "is no estimate for new people. A tie goes to the first point. Gamma is in units of 1 / features."
    )
    page.table("head_search", "Grid searches of the heads", searches, note, folded=True)


def _searches(results: Results, run: Run) -> list[dict[str, Any]]:
    found = {head: read_json(results.path(run, results.layout.head["search"], head=head), "head") for head in run.heads}
    return [
        {"Run": run.name, "Head": head, "Points searched": len(notes["search"])}
        | {f"Chosen {name}": f"{value:g}" for name, value in notes["chosen"].items()}
        | {"Validation accuracy": 100 * max(point["validation_accuracy"] for point in notes["search"])}
        for head, notes in found.items()
        if notes["search"]
    ]


def read_benchmark(results: Results) -> dict[str, Any] | None:
    exported = [run for run in results.plan.runs if run.export]
    return read_json(results.path(exported[0], results.layout.benchmark), "benchmark") if exported else None


def _left_out(coverage: Mapping[str, Any]) -> str:
    seconds = {key.removeprefix("seconds_"): count for key, count in coverage.items() if key.startswith("seconds_")}
    return ", ".join(f"{count:,} {reason}" for reason, count in seconds.items() if count) or "none"


def data(page: Page, results: Results) -> None:
    coverage = caveats.coverage(results, with_audits=True)
    several = len({row["dataset"] for row in coverage}) > 1
    rows = [
        {
            **({"Set": row["dataset"]} if several else {}),
            "Database": row["database"],
            "Class": row["class"],
            **{
                (name.title(), end.title()): round(row[f"{name}_{end}"])
                for name in ("subjects", "minutes")
                for end in ("wanted", "found")
            },
            "Official files": row["matches_official"],
            "Windows": row["windows"],
            "Seconds left out": _left_out(row),
        }
        for row in coverage
    ]
    anonymous = [
        name
        for name in dict.fromkeys(row["database"] for row in coverage)
        if name in DATABASES and not DATABASES[name].subjects_known
    ]
    note = "Wanted is what these settings would take from the official release, at its typical record length." * bool(
        results.manifests
    )
    if anonymous:
        note += f" Subjects are not identified in {' or '.join(anonymous)}, so each record counts as one."
    page.section("Data")
    page.table("coverage", "Data wanted and found", rows, note)
