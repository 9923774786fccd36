"""Heart rate variability over normal beats, as defined by the Task Force of 1996 (Circulation 93(5):1043–1065)."""

from typing import NamedTuple

import numpy as np

from ecgrepro.inference.findings import Findings
from ecgrepro.inference.rhythm.beat_tracker import qrs_centres
from ecgrepro.inference.rhythm.conditioning import Conditioner
from ecgrepro.inference.rhythm.episodes import BRADYCARDIA, TACHYCARDIA

MIN_INTERVAL_PAIRS = 5
CHUNK_SECONDS, MARGIN_SECONDS = 1200, 3


class Variability(NamedTuple):
    """SDNN and RMSSD, and the number of normal-to-normal intervals that they were computed from."""

    sdnn: float  # in ms
    rmssd: float  # in ms
    intervals: int


def _refine_beat_times(findings: Findings) -> np.ndarray:
    """Return the beat times refined to the centre of each QRS complex.

    The detector locates a beat to about 10 ms, which is as large as the variability of some hearts.
    """
    recording = findings.recording
    times = findings.beats.times - findings.start
    refined = times.copy()
    chunks = times // CHUNK_SECONDS
    for chunk in np.unique(chunks):
        chunk_times = times[chunks == chunk]
        first = max(0, round((chunk_times[0] - MARGIN_SECONDS) * recording.rate))
        lead = Conditioner(recording.rate)
        lead.push(recording.between(first, round((chunk_times[-1] + MARGIN_SECONDS) * recording.rate)), last=True)
        origin = first / recording.rate
        refined[chunks == chunk] = origin + qrs_centres(lead, np.round((chunk_times - origin) * lead.rate)) / lead.rate
    return refined


def variability(findings: Findings) -> Variability | None:
    """Return the variability of normal-to-normal intervals, or None if there are too few.

    Intervals in any episode other than bradycardia or tachycardia, such as fibrillation, a pause or noise, are left
    out.
    """
    times, labels = findings.beats
    spans = np.array([one[:2] for one in findings.episodes if one.rhythm not in (BRADYCARDIA, TACHYCARDIA)]).reshape(
        -1, 2
    )
    is_clear = np.searchsorted(spans[:, 0], times[1:]) == np.searchsorted(spans[:, 1], times[:-1], "right")
    is_normal = (labels[1:] == "N") & (labels[:-1] == "N") & is_clear
    if (is_normal[1:] & is_normal[:-1]).sum() < MIN_INTERVAL_PAIRS:
        return None
    intervals = np.where(is_normal, 1000 * np.diff(_refine_beat_times(findings)), np.nan)
    rmssd = np.sqrt(np.nanmean(np.diff(intervals) ** 2))
    return Variability(float(np.nanstd(intervals, ddof=1)), float(rmssd), int(is_normal.sum()))
