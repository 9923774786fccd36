"""Heart rate variability over normal beats, as the Task Force of 1996 defines it (Circulation 93(5):1043–1065)."""

from typing import NamedTuple

import numpy as np

from ecgrepro.inference.findings import Findings
from ecgrepro.inference.rhythm.beat_ledger import centres_of
from ecgrepro.inference.rhythm.conditioning import Conditioner
from ecgrepro.inference.rhythm.episodes import BRADYCARDIA, TACHYCARDIA

FEWEST_PAIRS = 5
PIECE_SECONDS, MARGIN_SECONDS = 1200, 3


class Variability(NamedTuple):
    sdnn: float  # in ms
    rmssd: float
    intervals: int


def _exact_times(findings: Findings) -> np.ndarray:
    """A beat is found to within 10 ms or so, which is as much as some hearts vary."""
    recording = findings.recording
    times = findings.beats.times - findings.start
    exact = times.copy()
    pieces = times // PIECE_SECONDS
    for piece in np.unique(pieces):
        own = times[pieces == piece]
        first = max(0, round((own[0] - MARGIN_SECONDS) * recording.rate))
        lead = Conditioner(recording.rate)
        lead.push(recording.between(first, round((own[-1] + MARGIN_SECONDS) * recording.rate)), last=True)
        origin = first / recording.rate
        exact[pieces == piece] = origin + centres_of(lead, np.round((own - origin) * lead.rate)) / lead.rate
    return exact


def variability(findings: Findings) -> Variability | None:
    """Of intervals between two normal beats, outside fibrillation, pauses and noise."""
    times, labels = findings.beats
    spans = np.array([one[:2] for one in findings.episodes if one.rhythm not in (BRADYCARDIA, TACHYCARDIA)]).reshape(
        -1, 2
    )
    is_clear = np.searchsorted(spans[:, 0], times[1:]) == np.searchsorted(spans[:, 1], times[:-1], "right")
    is_normal = (labels[1:] == "N") & (labels[:-1] == "N") & is_clear
    if (is_normal[1:] & is_normal[:-1]).sum() < FEWEST_PAIRS:
        return None
    intervals = np.where(is_normal, 1000 * np.diff(_exact_times(findings)), np.nan)
    rmssd = np.sqrt(np.nanmean(np.diff(intervals) ** 2))
    return Variability(float(np.nanstd(intervals, ddof=1)), float(rmssd), int(is_normal.sum()))
