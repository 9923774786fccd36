"""The front page and the tables that span studies."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ecgrepro.files import PathLike, write_bytes, write_text
from ecgrepro.report import claims, figures
from ecgrepro.report.html import Picture, render
from ecgrepro.report.results import PROTOCOLS
from ecgrepro.report.summary import TESTS, estimates, headline_rows
from ecgrepro.report.tables import Table, measured
from ecgrepro.spreadsheet import to_csv
from ecgrepro.store import read_json

VERDICTS = ("agrees", "inconclusive", "lower", "higher")
WORDING = {
    "agrees": "within a point of the paper",
    "inconclusive": "too uncertain to judge",
    "lower": "clearly lower",
    "higher": "clearly higher",
}


def _tally(summary: Mapping[str, Any]) -> dict[Any, Any]:
    # Papers print some figures twice. A false-positive rate is left out, since for it higher is worse.
    distinct = {
        (claim["protocol"], claim["verdict"], claim["published"], round(claim["measured"], 6))
        for claim in summary["claims"]
        if claim["table"][0].isdigit() and not claim["metric"].startswith("false_positive_rate")
    }
    counts = Counter(figure[:2] for figure in distinct)
    judged = any(verdict for _, verdict in counts)
    return {"Study": summary["study"]} | {
        (measured(protocol), verdict.title()): counts[protocol, verdict] if judged else None
        for protocol in PROTOCOLS
        for verdict in VERDICTS
    }


def _metrics(all_claims: Sequence[Mapping[str, Any]], simulated: bool) -> dict[str, Any]:
    """Plain accuracy of every model, for `dvc metrics`."""
    tree: dict[str, Any] = {"simulated": simulated}
    for claim in all_claims:
        if (claim["table"], claim["metric"]) == ("all", "accuracy"):
            tree.setdefault(claim["study"], {}).setdefault(claim["protocol"], {})[claim["model"]] = round(
                claim["measured"], 2
            )
    return tree


def _overview(summaries: Sequence[Mapping[str, Any]]) -> Figure:
    """Each study's first headline, and those that could be put to a new recorder."""
    rows = []
    for summary in summaries:
        name = ", ".join([summary["study"], *(text for text in summary["caveats"] if text.startswith("no class"))])
        for index, headline in enumerate(summary["headlines"]):
            if not index or headline["recorder"]:
                found = {TESTS[test].lower(): estimate for test, estimate in estimates(headline).items()}
                rows.append((f"{name}\n{headline['label']}", headline["published"], found))
    return figures.dots(rows, "percent, with 95% intervals over subjects")


def lead(papers: Sequence[Mapping[str, Any]]) -> list[str]:
    """The papers' fate in a few sentences."""
    firsts = [summary["headlines"][0] for summary in papers if summary["headlines"]]
    judged = [headline for headline in firsts if headline["paper_verdict"]]
    sentences = []
    for test, where in (("paper", "By their own protocols"), ("patient", "On new patients")):
        if counts := Counter(headline[f"{test}_verdict"] for headline in judged):
            tally = ", ".join(f"{counts[verdict]} {WORDING[verdict]}" for verdict in VERDICTS if counts[verdict])
            values = [headline[test][0] for headline in judged]
            sentences.append(
                f"{where}, the headline figures come to between {min(values):.0f} and {max(values):.0f}%: {tally}."
            )
    if sentences and len(judged) < len(firsts):
        sentences.append(
            f"That leaves out {len(firsts) - len(judged)} of the {len(firsts)} papers, for want of a class or of "
            "real data."
        )
    alarms = [
        f"{summary['study']} {100 - row['recorder'][0]:.0f}%"
        for summary in papers
        for row in summary["headlines"]
        if row["recorder"]
    ]
    if alarms:
        sentences.append(f"Share of healthy people's windows called abnormal on a new recorder: {', '.join(alarms)}.")
    return sentences


def overall_stamp(summaries: Sequence[Mapping[str, Any]]) -> str:
    stamps, simulated = {summary["stamp"] for summary in summaries}, any(summary["simulated"] for summary in summaries)
    data = "SIMULATED DATA, not a finding" if simulated else "Real data"
    if not simulated and any(
        row["matches_official"] in ("no", "unknown", "absent") for one in summaries for row in one["coverage"]
    ):
        data += ", some from a partial or unconfirmed copy of PhysioNet"
    return stamps.pop() if len(stamps) == 1 else f"{data}, preset {json.loads(summaries[0]['request'])['preset']}"


def write_front_page(summary_paths: Sequence[PathLike], outputs: Mapping[str, PathLike]) -> None:
    summaries = sorted((read_json(path, "summary") for path in summary_paths), key=lambda summary: summary["own"])
    papers = [summary for summary in summaries if not summary["own"]]
    simulated, stamp = any(summary["simulated"] for summary in summaries), overall_stamp(summaries)
    png = figures.to_png(_overview(papers or summaries), stamp, simulated)
    all_claims = [claim for summary in summaries for claim in summary["claims"]]
    coverage = [row for summary in summaries for row in summary["coverage"]]
    write_bytes(Path(outputs["page"]).with_name("overview.png"), png)
    write_text(outputs["claims"], to_csv(claims.COLUMNS, (list(claim.values()) for claim in all_claims)))
    write_text(outputs["coverage"], to_csv(list(coverage[0]), (list(row.values()) for row in coverage)))
    write_text(outputs["metrics"], json.dumps(_metrics(all_claims, simulated), indent=1) + "\n")
    html = render(
        "front.html",
        title="Do published ECG classifiers hold up?",
        simulated=simulated,
        stamp=stamp,
        lead=lead(papers),
        overview=Picture("", "Published against measured", png),
        studies=[(summary, Table("", "", headline_rows(summary["headlines"]))) for summary in summaries],
        tally=Table("", "Published figures by verdict", [_tally(summary) for summary in papers], claims.RULE),
    )
    write_text(outputs["page"], html)
