"""The heart-failure network on new patients, on each recorder's healthy people, and on databases left out whole."""

from typing import Any

from ecgrepro.evaluation.scores import Scores, by_subject
from ecgrepro.report import figures, recorders, sections
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import spell

SPECIFICITY = Metric("sensitivity", "healthy", called="specificity")
SENSITIVITY = Metric("sensitivity", "heart_failure", called="sensitivity")
HAND_HELD = "challenge-2017"
LEFT_OUT = "Windows, database left out"


def _by_database(page: Page, results: Results) -> list[dict[Any, Any]]:
    tested, audit = results.scores("sturdy", "patient"), results.audit("by_database_sturdy")
    assert tested
    rows = []
    for (label, database), _ in tested.frames[0].groupby(["label", "database"]):
        own, metric = tested.only(f"database == '{database}'"), SPECIFICITY if label == "healthy" else SENSITIVITY
        tests = {"Windows": own, "People": Scores([by_subject(frame) for frame in own.frames])}
        if audit is not None and len(
            left_out := audit.query(f"case == 'healthy/{database}' and database == '{database}'")
        ):
            tests[LEFT_OUT] = Scores([left_out])
        cells = {
            name: page.claim("by database", f"{database}, {name.lower()}", "patient", metric, None, scores)
            for name, scores in tests.items()
        }
        rows.append({"Class": label, "Database": database, "Subjects": len(own.subjects), **cells})
    note = (
        "Percent given their right class, float network. A person is judged by most of their windows. For the last "
        "column, the first fold is trained again without that database."
    )
    page.table("by_database", "Each database's new people", rows, note)
    return rows


def _aim(page: Page, found: Scores, strips: Scores) -> None:
    aims, right, sensitivity = page.paper["aims"], SPECIFICITY.estimate(strips), SENSITIVITY.estimate(found)
    met = 100 - right.value <= aims["false_alarms"] and sensitivity.value >= aims["sensitivity"]
    page.findings.append(
        f"We aimed to call at most {aims['false_alarms']}% of normal hand-held strips heart failure, while finding "
        f"{aims['sensitivity']}% of patients' windows. It calls {100 - right.value:.1f}% of {right.subjects:,} strips "
        f"so, and finds {spell(sensitivity)}" + ("." if page.simulated else f": {'met' if met else 'missed'}.")
    )


def _worst_left_out(page: Page, rows: list[dict[Any, Any]]) -> None:
    if tried := [row for row in rows if LEFT_OUT in row]:
        worst = min(tried, key=lambda row: row[LEFT_OUT].value)
        page.findings.append(
            f"With a healthy database left out of training, as few as {spell(worst[LEFT_OUT])} of its windows are "
            f"called healthy ({worst['Database']}). Expect that of a new recorder."
        )


def write(page: Page, results: Results) -> None:
    page.section("Results")
    rows, tested = (
        _by_database(page, results),
        results.scores("sturdy", "patient"),
    )
    assert tested
    page.headline("Heart-failure windows found", SENSITIVITY, None, {"patient": tested})
    page.headline("Healthy windows called healthy", SPECIFICITY, None, {"patient": tested})
    if HAND_HELD in set(tested.frames[0]["database"]):
        strips = Scores([by_subject(frame) for frame in tested.only(f"database == '{HAND_HELD}'").frames])
        page.headline("Normal hand-held strips called healthy", SPECIFICITY, None, {"patient": strips})
        _aim(page, tested, strips)
    series = {"in training": "Windows", "left out": LEFT_OUT}
    plotted = [
        (row["Database"], None, {name: row.get(key) for name, key in series.items()})
        for row in rows
        if row["Class"] == "healthy"
    ]
    page.figure(
        "left_out",
        "New healthy people, with their database in training and without",
        figures.dots(plotted, "healthy windows called healthy (%)"),
    )
    outside = recorders.outside_table(page, results)
    if outside is not None:
        page.findings.append(
            "Its patients all come from one database. The nearest check elsewhere is PTB's "
            f"{outside['subject'].nunique()} cardiomyopathy patients: it calls "
            f"{100 * (outside['predicted'] == 'heart_failure').mean():.0f}% of their windows heart failure."
        )
    _worst_left_out(page, rows)
    sections.learning_curves(page, "curves", "Learning curves", {"sturdy": "The network"})
