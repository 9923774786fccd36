"""The heart-failure network with and without disguises, on new patients and on healthy databases left out whole."""

from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures, recorders, sections
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results

NETWORKS = {"plain": "Without disguises", "sturdy": "With disguises"}
METRICS = {
    "Specificity": Metric("sensitivity", "healthy", called="specificity"),
    "Sensitivity": Metric("sensitivity", "heart_failure", called="sensitivity"),
}


def _left_out(results: Results, experiment: str) -> dict[str, pd.DataFrame]:
    """By database: its own windows under every fold's network, and each fold's unseen patients."""
    audit = results.audit(f"by_database_{experiment}")
    cases = {} if audit is None else {str(case).split("/")[1]: frame for case, frame in audit.groupby("case")}
    return {name: frame[(frame["database"] == name) | (frame["label"] != "healthy")] for name, frame in cases.items()}


def write(page: Page, results: Results) -> None:
    left_out = {experiment: _left_out(results, experiment) for experiment in NETWORKS}
    rows: dict[str, dict[Any, Any]] = {}
    for experiment, title in NETWORKS.items():
        tests = {"none": results.scores(experiment, "patient")} | {
            name: Scores([frame]) for name, frame in left_out[experiment].items()
        }
        for name, scores in tests.items():
            cells = {
                (title, key): page.claim(
                    "left out", f"{experiment}, database left out: {name}", "patient", metric, None, scores
                )
                for key, metric in METRICS.items()
            }
            rows.setdefault(name, {"Healthy database left out": name}).update(cells)
    page.section("Results")
    note = (
        "Percent of windows, float network. Specificity is on the database left out, and sensitivity on unseen "
        "patients."
    )
    page.table("left_out", "Healthy people from a recorder never seen", list(rows.values()), note)
    known, new = results.scores("sturdy", "patient"), left_out["sturdy"]
    page.headline("Accuracy", ACCURACY, None, {"patient": known})
    outside, label = recorders.outside_table(page, results), "Healthy windows called healthy"
    page.headline(label, METRICS["Specificity"], None, {"patient": known})
    for name, frame in new.items():
        # The same people with their database in training are the familiar figure.
        familiar = results.scores("sturdy", "patient", rows=f"part == 'test' and database == '{name}'")
        pair = {"patient": familiar, "recorder": recorders.by_network(frame)}
        page.headline(
            f"{label}; trained again without {recorders.short_name(name)}", METRICS["Specificity"], None, pair
        )
    if outside is not None and len(healthy := outside[outside["label"] == "healthy"]):
        pair = {"patient": known, "recorder": recorders.by_network(healthy)}
        page.headline(f"{label}; new recorder PTB-XL", METRICS["Specificity"], None, pair)
    page.headline("Heart-failure windows found", METRICS["Sensitivity"], None, {"patient": known})
    if new:
        plotted = [
            (f"{name} left out", None, {title.lower(): rows[name][title, "Specificity"] for title in NETWORKS.values()})
            for name in new
        ]
        page.figure(
            "left_out",
            "Specificity on each database left out",
            figures.dots(plotted, "healthy windows called healthy (%)"),
        )
        outcomes = []
        for name in new:
            specificity, sensitivity = (rows[name][NETWORKS["sturdy"], key].value for key in METRICS)
            met = specificity >= page.paper["aims"]["specificity"] and sensitivity >= page.paper["aims"]["sensitivity"]
            outcomes.append(
                f"{name} {specificity:.1f}% at {sensitivity:.1f}%"
                + ("" if page.simulated else f" ({'met' if met else 'missed'})")
            )
        aims = page.paper["aims"]
        page.findings.append(
            f"We aimed at {aims['specificity']}% specificity on a database left out, at {aims['sensitivity']}% "
            f"sensitivity: {', '.join(outcomes)}."
        )
        plain, disguised = (
            np.mean([rows[name][title, "Specificity"].value for name in new]) for title in NETWORKS.values()
        )
        page.findings.append(
            f"Averaged over those, specificity is {disguised:.1f}% with disguises and {plain:.1f}% without."
        )
    if outside is not None and len(ill := outside[outside["label"] == "cardiomyopathy"]):
        page.findings.append(
            "Its patients all come from one database. The nearest check elsewhere is PTB's "
            f"{ill['subject'].nunique()} cardiomyopathy patients: it calls "
            f"{100 * (ill['predicted'] == 'heart_failure').mean():.0f}% of their windows heart failure."
        )
    sections.learning_curves(page, "curves", "Learning curves", NETWORKS)
