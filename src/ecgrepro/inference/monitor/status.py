"""The monitor's summary of the last ten seconds.

The latest beat alone would mislead: in bigeminy, for example, every other beat is normal.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ecgrepro.inference.rhythm.episodes import ALARMS, RHYTHM_DESCRIPTIONS, URGENT
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Prediction

STATUS_SECONDS = 10
MAX_DELAY_SECONDS = 5  # the longest that a prediction lags behind the signal
BEAT_NAMES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unknown"}
SLOW_BPM, FAST_BPM = 45, 120  # outside this range, the state is abnormal even if every beat is normal


class State(NamedTuple):
    """The headline that the page shows, its severity, and a line of detail."""

    words: str
    level: Literal["normal", "abnormal", "alarm", "unknown"]
    detail: str = ""


def _recent(rows: Sequence[Prediction], now: float) -> list[Prediction]:
    """Return the predictions from the last ten seconds that have been classified."""
    predicted_until = max(rows[-1].end if rows else 0, now - MAX_DELAY_SECONDS)
    return [row for row in rows if row.end > predicted_until - STATUS_SECONDS]


def heart_rate(rows: Sequence[Prediction], now: float) -> int | None:
    """Return the mean heart rate of the last ten seconds in bpm, or None if there are too few recent beats."""
    recent = _recent(rows, now)
    intervals = [
        following.start - one.start
        for one, following in pairwise(recent)
        if UNREADABLE not in (one.label, following.label)
    ]
    current = len(intervals) > 1 and recent[-1].label != UNREADABLE and now - recent[-1].start < MAX_DELAY_SECONDS + 3
    return round(60 * len(intervals) / sum(intervals)) if current else None


def state_of(
    rows: Sequence[Prediction], under_way: Sequence[str], abnormal: Sequence[str], by_beat: bool, now: float
) -> State:
    """Describe the current state, from the most serious open episode or else from the recent predictions."""
    if alarm := next((rhythm for rhythm in ALARMS if rhythm in under_way), None):
        return State(
            RHYTHM_DESCRIPTIONS[alarm].capitalize(), "alarm" if alarm in URGENT else "abnormal", "under way now"
        )
    recent = _recent(rows, now)
    counts = Counter(row.label for row in recent)
    unreadable, names = (
        counts.pop(UNREADABLE, 0),
        {label: BEAT_NAMES.get(label, label.replace("_", " ")) for label in counts},
    )
    phrases = [f"{count} {names[label]}" for label, count in counts.most_common()] + [
        f"{unreadable} s unreadable"
    ] * bool(unreadable)
    detail, beats = f"Last {STATUS_SECONDS} s: {', '.join(phrases)}" * bool(phrases), " beats" * by_beat
    if found := [label for label, _ in counts.most_common() if label in abnormal]:
        labels = [row.label for row in recent]
        if by_beat and found[0] in "SV" and f"N{found[0]}" * 3 in "".join(label[0] for label in labels):
            return State(f"{names[found[0]].capitalize()} bigeminy", "abnormal", detail)
        return State(" and ".join(names[label] for label in found).capitalize() + beats, "abnormal", detail)
    if unreadable >= STATUS_SECONDS / 2 or (recent and recent[-1].label == UNREADABLE):
        return State("Unreadable", "unknown", detail)
    if not counts or now - recent[-1].end > MAX_DELAY_SECONDS + 3:
        return State("Listening" if now < STATUS_SECONDS else "No beat found", "unknown")
    rate = heart_rate(rows, now) if by_beat else None
    if rate and not SLOW_BPM <= rate <= FAST_BPM:
        return State("Fast rhythm" if rate > FAST_BPM else "Slow rhythm", "abnormal", detail)
    return State(names[counts.most_common(1)[0][0]].capitalize() + beats, "normal", detail)
