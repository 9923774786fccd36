"""The state of the last ten seconds, in words. One beat says little: in bigeminy every other one is normal."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ecgrepro.inference.rhythm.episodes import ALARMS, IN_WORDS, URGENT
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Prediction

SECONDS = 10
LATEST_ANSWER = 5  # seconds behind
BEAT_NAMES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unknown"}
SLOW, FAST = 45, 120  # beats a minute, beyond which even normal beats are not shown as all being well


class State(NamedTuple):
    words: str
    level: Literal["normal", "abnormal", "alarm", "unknown"]
    detail: str = ""


def _recent(rows: Sequence[Prediction], now: float) -> list[Prediction]:
    """The last ten seconds that have been answered."""
    answered = max(rows[-1].end if rows else 0, now - LATEST_ANSWER)
    return [row for row in rows if row.end > answered - SECONDS]


def heart_rate(rows: Sequence[Prediction], now: float) -> int | None:
    recent = _recent(rows, now)
    intervals = [then.start - one.start for one, then in pairwise(recent) if UNREADABLE not in (one.label, then.label)]
    current = len(intervals) > 1 and recent[-1].label != UNREADABLE and now - recent[-1].start < LATEST_ANSWER + 3
    return round(60 * len(intervals) / sum(intervals)) if current else None


def state_of(
    rows: Sequence[Prediction], under_way: Sequence[str], abnormal: Sequence[str], by_beat: bool, now: float
) -> State:
    if alarm := next((rhythm for rhythm in ALARMS if rhythm in under_way), None):
        return State(IN_WORDS[alarm].capitalize(), "alarm" if alarm in URGENT else "abnormal", "under way now")
    recent = _recent(rows, now)
    counts = Counter(row.label for row in recent)
    lost, names = counts.pop(UNREADABLE, 0), {label: BEAT_NAMES.get(label, label.replace("_", " ")) for label in counts}
    told = [f"{count} {names[label]}" for label, count in counts.most_common()] + [f"{lost} s unreadable"] * bool(lost)
    detail, beats = f"Last {SECONDS} s: {', '.join(told)}" * bool(told), " beats" * by_beat
    if found := [label for label, _ in counts.most_common() if label in abnormal]:
        labels = [row.label for row in recent]
        if by_beat and found[0] in "SV" and f"N{found[0]}" * 3 in "".join(label[0] for label in labels):
            return State(f"{names[found[0]].capitalize()} bigeminy", "abnormal", detail)
        return State(" and ".join(names[label] for label in found).capitalize() + beats, "abnormal", detail)
    if lost >= SECONDS / 2 or (recent and recent[-1].label == UNREADABLE):
        return State("Unreadable", "unknown", detail)
    if not counts or now - recent[-1].end > LATEST_ANSWER + 3:
        return State("Listening" if now < SECONDS else "No beat found", "unknown")
    rate = heart_rate(rows, now) if by_beat else None
    if rate and not SLOW <= rate <= FAST:
        return State("Fast rhythm" if rate > FAST else "Slow rhythm", "abnormal", detail)
    return State(names[counts.most_common(1)[0][0]].capitalize() + beats, "normal", detail)
