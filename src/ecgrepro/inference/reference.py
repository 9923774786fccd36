"""What WFDB annotations say of a recording's rhythm."""

from typing import TYPE_CHECKING

import numpy as np

from ecgrepro.inference.rhythm import episodes

if TYPE_CHECKING:
    import wfdb

# What a stretch is. PLAIN is any rhythm without a name here, and UNSURE is not scored or learned.
PLAIN, UNSURE, ASYSTOLE = "plain", "unsure", "asystole"
ATRIAL, FLUTTER = "atrial fibrillation", "atrial flutter"
TACHYCARDIA, FIBRILLATION = "ventricular tachycardia", "ventricular flutter or fibrillation"
NOTES = {"(AFIB": ATRIAL, "(AF": ATRIAL, "(AFL": FLUTTER, "(VT": TACHYCARDIA, "(ASYS": ASYSTOLE, "(NOISE": UNSURE}
NOTES |= dict.fromkeys(("(VF", "(VFIB", "(VFL"), FIBRILLATION)
ALARM_FOR = {
    TACHYCARDIA: episodes.VENTRICULAR,
    FIBRILLATION: episodes.VENTRICULAR,
    ASYSTOLE: episodes.ASYSTOLE,
    ATRIAL: episodes.ATRIAL_FIBRILLATION,
}
UNREADABLE_MARK = -1  # the subtype of a `~`
# What we write. The model does not tell ventricular tachycardia from fibrillation.
ORDINARY = "(N"
NOTE_OF = {
    episodes.VENTRICULAR: "(VT",
    episodes.ASYSTOLE: "(ASYS",
    episodes.PAUSE: "(PAUSE",
    episodes.ATRIAL_FIBRILLATION: "(AFIB",
    episodes.BRADYCARDIA: "(BRADY",
    episodes.TACHYCARDIA: "(TACHY",
}
Rhythms = tuple[np.ndarray, np.ndarray]  # the times at which each begins, from 0, and their names


def rhythms_of(marks: "wfdb.Annotation", rate: float) -> Rhythms:
    times, names, rhythm, unreadable = [0.0], [PLAIN], PLAIN, False
    for sample, symbol, subtype, note in zip(marks.sample, marks.symbol, marks.subtype, marks.aux_note, strict=True):
        if symbol == "+":
            rhythm = NOTES.get(note.strip("\0 "), PLAIN)
        elif symbol in ("[", "]"):
            rhythm = FIBRILLATION if symbol == "[" else PLAIN if rhythm == FIBRILLATION else rhythm
        elif symbol == "~":
            unreadable = subtype == UNREADABLE_MARK
        if (name := UNSURE if unreadable and rhythm != FIBRILLATION else rhythm) != names[-1]:
            times.append(sample / rate)
            names.append(name)
    return np.array(times), np.array(names)


def rhythm_at(rhythms: Rhythms, times: np.ndarray) -> np.ndarray:
    return rhythms[1][np.maximum(np.searchsorted(rhythms[0], times, "right") - 1, 0)]
