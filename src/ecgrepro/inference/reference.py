"""The reference rhythm of a recording, as read from WFDB annotations, and the notes used to write rhythms back."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ecgrepro.inference.rhythm import episodes
from ecgrepro.signals.aami import CLASS_OF, MATCH_SECONDS

if TYPE_CHECKING:
    import wfdb

# The reference rhythms. PLAIN is any rhythm that has no name here. UNSURE is left out of scoring and training.
PLAIN, UNSURE, ASYSTOLE = "plain", "unsure", "asystole"
ATRIAL, FLUTTER = "atrial fibrillation", "atrial flutter"
TACHYCARDIA, FIBRILLATION = "ventricular tachycardia", "ventricular flutter or fibrillation"
NOTES = {"(AFIB": ATRIAL, "(AF": ATRIAL, "(AFL": FLUTTER, "(VT": TACHYCARDIA, "(ASYS": ASYSTOLE, "(NOISE": UNSURE}
NOTES |= dict.fromkeys(("(VF", "(VFIB", "(VFL"), FIBRILLATION)
# The episode that the model should report for each reference rhythm.
ALARM_FOR = {
    TACHYCARDIA: episodes.VENTRICULAR,
    FIBRILLATION: episodes.VENTRICULAR,
    ASYSTOLE: episodes.ASYSTOLE,
    ATRIAL: episodes.ATRIAL_FIBRILLATION,
}
UNREADABLE_SUBTYPE = -1  # the subtype with which a `~` annotation marks every signal as unreadable
UNREADABLE_BITS = 0x30  # as in WFDB's bxb, any subtype with both these bits set does so
# The notes that ecgrepro writes. The model cannot tell ventricular tachycardia from fibrillation, so both are "(VT".
NORMAL_RHYTHM_NOTE = "(N"
AUX_NOTE_OF = {
    episodes.VENTRICULAR: "(VT",
    episodes.ASYSTOLE: "(ASYS",
    episodes.PAUSE: "(PAUSE",
    episodes.ATRIAL_FIBRILLATION: "(AFIB",
    episodes.BRADYCARDIA: "(BRADY",
    episodes.TACHYCARDIA: "(TACHY",
}
Rhythms = tuple[np.ndarray, np.ndarray]  # the start time of each rhythm, beginning with 0, and its name


def _marks(annotations: "wfdb.Annotation", rate: float) -> Iterator[tuple[float, str, bool, str]]:
    """Yield each annotation's time, symbol and note, and whether it starts an unreadable stretch.

    The AHA database marks such a stretch only once, in its middle. As in bxb, it then fills the time between the
    neighbouring beats, less the matching window at each end.
    """
    times, symbols = annotations.sample / rate, annotations.symbol
    last_beat = 0.0
    for at, (time, symbol, subtype) in enumerate(zip(times, symbols, annotations.subtype, strict=True)):
        is_unreadable = symbol == "~" and subtype & UNREADABLE_BITS == UNREADABLE_BITS
        if is_unreadable and at + 1 < len(times) and symbols[at + 1] in CLASS_OF:
            end = times[at + 1] - MATCH_SECONDS
            if last_beat + MATCH_SECONDS < end:
                yield from ((last_beat + MATCH_SECONDS, "~", True, ""), (end, "~", False, ""))
            continue
        last_beat = time if symbol in CLASS_OF or symbol == "]" else last_beat
        yield time, symbol, is_unreadable, annotations.aux_note[at]


def rhythms_of(annotations: "wfdb.Annotation", rate: float) -> Rhythms:
    """Return the time of each change of rhythm in the annotations, and the rhythm that begins there."""
    times, names, rhythm, unreadable = [0.0], [PLAIN], PLAIN, False
    for time, symbol, is_unreadable, note in _marks(annotations, rate):
        if symbol == "+":
            rhythm = NOTES.get(note.strip("\0 "), PLAIN)
        elif symbol in ("[", "]"):
            rhythm = FIBRILLATION if symbol == "[" else PLAIN if rhythm == FIBRILLATION else rhythm
        elif symbol == "~":
            unreadable = is_unreadable
        if (name := UNSURE if unreadable and rhythm != FIBRILLATION else rhythm) != names[-1]:
            times.append(max(time, times[-1]))
            names.append(name)
    return np.array(times), np.array(names)


def rhythm_at(rhythms: Rhythms, times: np.ndarray) -> np.ndarray:
    """Return the name of the reference rhythm at each time."""
    return rhythms[1][np.maximum(np.searchsorted(rhythms[0], times, "right") - 1, 0)]
