"""The three lines that `predict` quotes from the default model's card."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.facts import Facts
from ecgrepro.report.reasons import Reasons


def _line(kind: str, quoted: Mapping[str, str], measures: Mapping[str, Any]) -> str:
    scores = []
    for key, words in quoted.items():
        if "patient" in (own := measures.get(key, {})):
            new = f" ({own['recorder'].value:.0f})" if "recorder" in own else ""
            scores.append(f"{words} {own['patient'].value:.0f}%{new}")
    has_both = any("recorder" in own for own in measures.values())
    return (
        f"On new people's {kind}{' (and on a new recorder)' if has_both else ''}: {', '.join(scores) or 'not scored'}."
    )


def track_record(facts: Facts, paper: Mapping[str, Any]) -> dict[str, Any]:
    measures = facts.found.get("in_use", {}).get("measures", {})
    by_kind = {kind: [_line(own["called"], own["scores"], measures)] for kind, own in paper["quoted"].items()}
    origin = f"Study {facts.study}: {Reasons(facts, paper).stamp()}."
    return {"track_record_by_kind": by_kind, "track_record": [paper["warning"], origin]}
