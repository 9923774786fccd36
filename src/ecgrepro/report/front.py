"""The front page and the tables that span studies."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgrepro.files import PathLike, write_bytes, write_text
from ecgrepro.report import claims, figures
from ecgrepro.report.html import Picture, render
from ecgrepro.report.results import PROTOCOLS
from ecgrepro.report.summary import estimates, headline_rows
from ecgrepro.report.tables import Table, measured
from ecgrepro.spreadsheet import to_csv
from ecgrepro.store import read_json

VERDICTS = ("agrees", "inconclusive", "lower", "higher")
SERIES = {"paper": "measured, the paper's protocol", "patient": "measured, new patients"}


def _tally(summary: Mapping[str, Any]) -> dict[Any, Any]:
    counts = Counter((claim["protocol"], claim["verdict"]) for claim in summary["claims"])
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


def write_front_page(summary_paths: Sequence[PathLike], outputs: Mapping[str, PathLike]) -> None:
    summaries = [read_json(path, "summary") for path in summary_paths]
    simulated, preset = (
        any(summary["simulated"] for summary in summaries),
        json.loads(summaries[0]["request"])["preset"],
    )
    partial = any(row["matches_official"] != "yes" for summary in summaries for row in summary["coverage"])
    real = "Real data, some from a partial or unconfirmed copy of PhysioNet" if partial else "Real PhysioNet data"
    stamp = f"{'SIMULATED DATA, not a finding' if simulated else real}, preset {preset}"
    rows = [
        (
            "\n".join(
                [
                    ", ".join(
                        [summary["study"], *(text for text in summary["caveats"] if text.startswith("no class"))]
                    ),
                    headline["label"],
                ]
            ),
            headline["published"],
            {SERIES[protocol]: estimate for protocol, estimate in estimates(headline).items()},
        )
        for summary in summaries
        for headline in summary["headlines"]
    ]
    png = figures.to_png(figures.dots(rows, "percent, with 95% intervals over subjects"), stamp, simulated)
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
        overview=Picture("", "Published against measured", png),
        studies=[(summary, Table("", "", headline_rows(summary["headlines"]))) for summary in summaries],
        tally=Table("", "Published figures by verdict", [_tally(summary) for summary in summaries], claims.RULE),
    )
    write_text(outputs["page"], html)
