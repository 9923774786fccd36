"""The tables and the HTML page of `ecgrepro score`. They need neither Matplotlib nor a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgrepro.analysis.facts import Row
from ecgrepro.evaluation.scorecard import ALL_CLASSES, CLASS_METRICS, Scorecard
from ecgrepro.evaluation.scored_models import BASELINE, Estimates, ScoredModels
from ecgrepro.report.html import render
from ecgrepro.report.tables import Table

METHOD = "Scores are in percent, with 95% confidence intervals from a bootstrap over patients"
LEVEL_TITLES = {"row": "", "recording": " by recording", "patient": " by patient"}
POOLED_NOTE = "Each gets the majority vote of its predictions. The mean probability breaks a tie, or else it is a miss."
ROC_NOTE = "The sensitivity is read from the test set's ROC curve, so a threshold fixed in advance may give less."
TITLES = {"sensitivity": "Sensitivity", "specificity": "Specificity", "ppv": "PPV", "f1": "F1", "auroc": "AUROC"}
TITLES |= {"calibration_error": "Calibration error", "brier_score": "Brier score"}
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
CURVE_POINTS = 200


def _overall(estimates: Estimates) -> Row:
    row = {"Accuracy": estimates["accuracy", ALL_CLASSES]}
    return row | {f"Mean {name}": estimates[name.lower(), ALL_CLASSES] for name in ("sensitivity", "PPV", "F1")}


def _by_class(scored: ScoredModels, estimates: Estimates, metrics: Sequence[str]) -> dict[str, Row]:
    """Return these metrics for each class, or for the positive class alone if one was chosen."""
    titles = TITLES | {"sensitivity_at_specificity": f"Sensitivity at {scored.specificity:g}% specificity"}
    rows: dict[str, Row] = {}
    for (metric, of), estimate in estimates.items():
        if metric in metrics and of != ALL_CLASSES and scored.positive in (None, of):
            rows.setdefault(of, {})[titles[metric]] = estimate
    return rows


def _tables_of_level(scored: ScoredModels, level: str, sample: str) -> list[Table]:
    cards = {model: card for (model, own, site), card in scored.cards.items() if own == level and not site}
    models = {model: card for model, card in cards.items() if not model.startswith(BASELINE)}
    by = LEVEL_TITLES[level]
    overall = [
        {"Model": model, "Patients": card.patient_count}
        | ({} if level == "patient" else {f"{level.replace('row', sample).title()}s": len(card.predictions.rows)})
        | _overall(card.estimates)
        for model, card in cards.items()
    ]
    baseline_note = "The majority-class baseline always answers the commonest class. Means are over classes."
    tables = [Table(f"overall-{level}", f"Overall scores{by}", overall, POOLED_NOTE if by else baseline_note)]
    for name, title, metrics in (
        ("classes", "Each class against the rest", tuple(CLASS_METRICS)),
        ("probabilities", "Ranking and calibration", ("auroc", "sensitivity_at_specificity", *list(TITLES)[-2:])),
    ):
        rows = [
            ({"Model": model} if len(models) > 1 else {})
            | {"Class": of, "Patients": next(iter(cells.values())).subjects}
            | cells
            for model, card in models.items()
            for of, cells in _by_class(scored, card.estimates, metrics).items()
        ]
        note = ROC_NOTE if name == "probabilities" else ""
        tables.append(Table(f"{name}-{level}", f"{title}{by and ','}{by}", rows, note))
    differences = []
    for (first, second, own), estimates in scored.differences.items():
        if own == level:
            areas = {f"AUROC of {of}": row["AUROC"] for of, row in _by_class(scored, estimates, ["auroc"]).items()}
            differences.append({"Model": first, "Minus": second} | _overall(estimates) | areas)
    note = "Differences are in percentage points, and both models are resampled on the same patients."
    return [*tables, Table(f"differences-{level}", f"Paired differences{by}", differences, note)]


def _site_table(scored: ScoredModels) -> Table:
    rows = []
    for (model, _, site), card in scored.cards.items():
        if site:
            row: Row = {"Model": model, "Site": site, "Patients": card.patient_count}
            row["Accuracy"] = card.estimates["accuracy", ALL_CLASSES]
            rows.append(row | {f"Sensitivity for {of}": card.estimates["sensitivity", of] for of in card.present})
    return Table("sites", "Scores by site", rows)


def _confusion_table(number: int, model: str, card: Scorecard) -> Table:
    classes = card.predictions.classes
    rows: list[Row] = [
        {"True class": of} | {f"Predicted {name}": int(count) for name, count in zip(classes, counts, strict=True)}
        for of, counts in zip(classes, card.scores.confusion, strict=True)
        if counts.any()
    ]
    return Table(f"confusion-{number}", f"Confusion matrix of {model}", rows)


def models_of(scored: ScoredModels) -> dict[str, Scorecard]:
    """Return the scorecard of all rows for each of the user's models."""
    cards = {model: card for (model, level, site), card in scored.cards.items() if level == "row" and not site}
    return {model: card for model, card in cards.items() if not model.startswith(BASELINE)}


def score_tables(scored: ScoredModels, sample: str = "row") -> list[Table]:
    """Return every table that has a row, in the order in which a reader wants them. `sample` names what is scored."""
    tables = _tables_of_level(scored, "row", sample)
    tables += [_confusion_table(number, *item) for number, item in enumerate(models_of(scored).items(), 1)]
    tables += [
        *_tables_of_level(scored, "recording", sample),
        *_tables_of_level(scored, "patient", sample),
        _site_table(scored),
    ]
    return [table for table in tables if table.rows]


def _svg_points(x: np.ndarray, y: np.ndarray) -> list[tuple[float, float]]:
    """Return at most `CURVE_POINTS` points, evenly spread along a curve, in a square whose side is 100."""
    length = np.append(0, np.cumsum(np.abs(np.diff(x)) + np.abs(np.diff(y))))
    kept = np.unique(np.searchsorted(length, np.linspace(0, length[-1], CURVE_POINTS)).clip(max=len(x) - 1))
    kept = np.arange(len(x)) if len(x) <= CURVE_POINTS else kept
    return list(zip((100 * x[kept]).round(2).tolist(), (100 - 100 * y[kept]).round(2).tolist(), strict=True))


def _charts(scored: ScoredModels) -> list[dict[str, Any]]:
    """Return an ROC curve and a reliability diagram for each class, each with a line for every model."""
    charts: dict[tuple[str, str], dict[str, Any]] = {}
    axes = {
        "ROC curve": ("1 − specificity", "Sensitivity"),
        "Calibration": ("Predicted probability", "Observed frequency"),
    }
    for number, (model, card) in enumerate(models_of(scored).items()):
        for of, own in card.probabilities.items():
            curves = {"ROC curve": own.roc}
            if card.predictions.has_probabilities:
                curves["Calibration"] = (own.reliability()[:, 0], own.reliability()[:, 1])
            for kind, curve in curves.items() if scored.positive in (None, of) else ():
                chart = {"title": f"{kind} of {of}", "axes": axes[kind], "dots": kind == "Calibration", "lines": []}
                line = {"model": model, "colour": COLOURS[number % len(COLOURS)], "points": _svg_points(*curve)}
                charts.setdefault((of, kind), chart)["lines"].append(line)
    return list(charts.values())


def score_page(scored: ScoredModels, title: str) -> str:
    """Return one self-contained HTML page with every table and chart."""
    values = {"tables": score_tables(scored), "charts": _charts(scored), "notes": scored.notes, "method": METHOD}
    return render("scores.html", title=title, simulated=False, **values)
