"""Writes the summary of measured performance that `ecgrepro predict` quotes from the default model's card."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.facts import Facts
from ecgrepro.report.reasons import Reasons


def _score_sentence(kind: str, quoted: Mapping[str, str], measures: Mapping[str, Any]) -> str:
    """Return a sentence with the quoted scores on one kind of recording, and any external test's in brackets."""
    scores = []
    for key, description in quoted.items():
        if "patient" in (measure := measures.get(key, {})):
            external = f" ({measure['recorder'].value:.0f})" if "recorder" in measure else ""
            scores.append(f"{description} {measure['patient'].value:.0f}%{external}")
    has_both = any("recorder" in measure for measure in measures.values())
    return (
        f"On new people's {kind}{' (and on a new recorder)' if has_both else ''}: {', '.join(scores) or 'not scored'}."
    )


def track_record(facts: Facts, paper: Mapping[str, Any]) -> dict[str, Any]:
    """Return the card's entries: a sentence of scores for each kind of recording, a warning and the scores' origin."""
    measures = facts.found.get("in_use", {}).get("measures", {})
    by_kind = {
        kind: [_score_sentence(quoted["called"], quoted["scores"], measures)]
        for kind, quoted in paper["quoted"].items()
    }
    origin = f"Study {facts.study}: {Reasons(facts, paper).stamp()}."
    return {"track_record_by_kind": by_kind, "track_record": [paper["warning"], origin]}
