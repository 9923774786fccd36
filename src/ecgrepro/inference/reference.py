"""The reference rhythm of a recording, as read from WFDB annotations, and the notes used to write rhythms back."""

from typing import TYPE_CHECKING

import numpy as np

from ecgrepro.inference.rhythm import episodes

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
UNREADABLE_SUBTYPE = -1  # the subtype of a `~` annotation that marks the signal as unreadable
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


def rhythms_of(annotations: "wfdb.Annotation", rate: float) -> Rhythms:
    """Return the time of each change of rhythm in the annotations, and the rhythm that begins there."""
    times, names, rhythm, unreadable = [0.0], [PLAIN], PLAIN, False
    for sample, symbol, subtype, note in zip(
        annotations.sample, annotations.symbol, annotations.subtype, annotations.aux_note, strict=True
    ):
        if symbol == "+":
            rhythm = NOTES.get(note.strip("\0 "), PLAIN)
        elif symbol in ("[", "]"):
            rhythm = FIBRILLATION if symbol == "[" else PLAIN if rhythm == FIBRILLATION else rhythm
        elif symbol == "~":
            unreadable = subtype == UNREADABLE_SUBTYPE
        if (name := UNSURE if unreadable and rhythm != FIBRILLATION else rhythm) != names[-1]:
            times.append(sample / rate)
            names.append(name)
    return np.array(times), np.array(names)


def rhythm_at(rhythms: Rhythms, times: np.ndarray) -> np.ndarray:
    """Return the name of the reference rhythm at each time."""
    return rhythms[1][np.maximum(np.searchsorted(rhythms[0], times, "right") - 1, 0)]
