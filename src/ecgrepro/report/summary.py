"""The headline table and sentences, which a study's page and the front page share."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.evaluation.scores import Estimate
from ecgrepro.report.results import PROTOCOLS
from ecgrepro.report.tables import NOT_RUN, PUBLISHED, measured


def estimates(headline: Mapping[str, Any]) -> dict[str, Estimate | None]:
    return {protocol: Estimate(*headline[protocol]) if headline[protocol] else None for protocol in PROTOCOLS}


def headline_rows(headlines: Sequence[Mapping[str, Any]]) -> list[dict[Any, Any]]:
    rows = []
    for headline in headlines:
        published = headline["published"]
        row: dict[Any, Any] = {
            "Result": headline["label"],
            (PUBLISHED, "%"): None if published is None else float(published),
        }
        for protocol, estimate in estimates(headline).items():
            row[measured(protocol), "%"] = estimate or NOT_RUN
            row[measured(protocol), "Verdict"] = headline[f"{protocol}_verdict"] or None
        rows.append(row)
    return rows


def sentence(headline: Mapping[str, Any]) -> str:
    def spell(estimate: Estimate) -> str:
        return f"{estimate.value:.1f}% ({estimate.low:.1f} to {estimate.high:.1f})".replace(" (nan to nan)", "")

    where = {"paper": "by the paper's protocol", "patient": "with every test subject new to the model"}
    ours = " and ".join(f"{spell(found)} {where[protocol]}" for protocol, found in estimates(headline).items() if found)
    claim = f"the paper reports {headline['published']:g}%; " if headline["published"] is not None else ""
    return f"{headline['label']}: {claim}we measure {ours}."
