"""Finding disease on a new recorder: the networks on PTB-XL, beside PTB, the one familiar source of both classes."""

from typing import Any

import pandas as pd

from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import steps
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.recorders import by_network
from ecgrepro.report.results import Results
from ecgrepro.report.summary import spell
from ecgrepro.specs import HEALTHY
from ecgrepro.studies.gabor.layers import NETWORKS

AUDITS = {"gabor_cnn": "outside", "cnn": "outside_cnn"}
FAMILIAR, NEW = "PTB, new people", "PTB-XL"
METRICS = {
    "Sensitivity": Metric("sensitivity", "MI", called="sensitivity", equal="subjects"),
    "Specificity": Metric("sensitivity", "N", called="specificity", equal="subjects"),
}
AREA = "Area under the curve"


def _tests(results: Results, network: str) -> dict[str, Scores]:
    audit, first = results.audit(AUDITS[network]), [run for run in results.runs(network, "patient") if not run.repeat]
    tests = {FAMILIAR: results.scores_of(first, rows="part == 'test' and database == 'ptbdb'")}
    if audit is not None and len(audit) and "p_MI" in audit and "p_N" in audit:
        tests[NEW] = by_network(audit.assign(label=audit["label"].replace(HEALTHY, "N")))
    return {name: scores for name, scores in tests.items() if scores and {"N", "MI"} <= set(scores.present)}


def _false_infarction(scores: Scores) -> float:
    """Percent of healthy windows, with subjects weighted equally."""
    healthy = pd.concat(scores.frames).query("label == 'N'")
    return float(100 * (healthy["predicted"] == "MI").groupby(healthy["subject"].to_numpy()).mean().mean())


def section(page: Page, results: Results) -> None:
    tests = {network: _tests(results, network) for network in AUDITS}
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for network, own in tests.items():
        for name, scores in own.items():
            label, area = f"{NETWORKS[network]} on {name}", area_under_curve(scores.frames, "MI")
            page.measurement("infarction", label, "patient", "roc_area_MI", area, scores.trainings)
            rows[network, name] = (
                {"Network": NETWORKS[network], "Tested on": name}
                | {
                    title: page.claim("infarction", label, "patient", one, None, scores)
                    for title, one in METRICS.items()
                }
                | {AREA: area}
                | {
                    f"{title} subjects": len(scores.subjects_behind("sensitivity", of))
                    for title, of in (("Ill", "MI"), ("Healthy", "N"))
                }
            )
    if not rows:
        return
    page.section("Infarction on a new recorder")
    note = (
        "Percent of windows, with subjects weighted equally. Sensitivity is infarction called infarction, and "
        "specificity healthy called healthy, among all classes; the area ranks by the probability of infarction, and "
        "50 is chance. PTB-XL's infarctions are mostly old and PTB's mostly recent, so a lower score is not the "
        "recorder's doing alone."
    )
    page.table("infarction", "Infarction against healthy", list(rows.values()), note)
    if {FAMILIAR, NEW} <= set(own := tests["gabor_cnn"]):
        label, metric = "Infarction found by GaborCNN, subjects weighted equally", METRICS["Sensitivity"]
        page.headline(f"{label}; new recorder {NEW}", metric, None, {"patient": own[FAMILIAR], "recorder": own[NEW]})
        chain = {steps.PAPERS_SPLIT: results.scores("gabor_cnn", "paper"), steps.NEW_PEOPLE: own[FAMILIAR]}
        steps.add(page, label, metric, None, chain | {f"{steps.NEW_RECORDER}: {NEW}": own[NEW]})
        familiar, new = (
            f"a sensitivity of {row['Sensitivity'].value:.0f}%, a specificity of {row['Specificity'].value:.0f}% and "
            f"an area under the curve of {spell(row[AREA])}"
            for row in (rows["gabor_cnn", FAMILIAR], rows["gabor_cnn", NEW])
        )
        page.findings.append(
            f"For infarction, GaborCNN has {familiar} on new people from PTB. On PTB-XL it has {new}. It calls "
            f"{_false_infarction(own[FAMILIAR]):.0f}% and {_false_infarction(own[NEW]):.0f}% of their healthy "
            "people's windows infarction."
        )
