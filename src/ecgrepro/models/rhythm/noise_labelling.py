"""Rule-based labels that say which seconds before a bedside alarm hold an ordinary ECG, and which hold noise.

The database's experts judged only the alarm. The rule labels a second as ECG if its beats resemble each other. It
labels a second as noise if they do not and the alarm was false.
"""

from dataclasses import replace

import numpy as np

from ecgrepro.inference import reference
from ecgrepro.inference.rhythm.conditioning import Conditioner
from ecgrepro.models.rhythm import annotated as truth
from ecgrepro.models.rhythm import bedside_labels
from ecgrepro.models.rhythm.annotated import AnnotatedLead
from ecgrepro.signals.beats import beat_times

HIGH_CORRELATION, LOW_CORRELATION = 0.85, 0.6  # thresholds on the correlation with the record's median beat
NORMAL_HEIGHT, LARGE_HEIGHT = 1.4, 1.8  # thresholds on amplitude, as multiples of a typical second's
BEFORE, LENGTH = 20, 60  # a beat's window in samples: those before the beat, and the total


def _beat_correlations(conditioned: Conditioner, times: np.ndarray) -> np.ndarray:
    """Return each beat's correlation with the median beat, at the shift that aligns them best."""
    starts = np.round(times * conditioned.rate).astype(int) - BEFORE
    shifted = np.stack([conditioned.band.windows(starts + shift, LENGTH) for shift in range(-8, 9)])
    shifted = shifted - shifted.mean(axis=2, keepdims=True)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-12
    median_beat = np.median(shifted[8], axis=0)
    return (shifted @ median_beat).max(axis=0) / (np.linalg.norm(median_beat) + 1e-12)


def with_rule_labels(lead: AnnotatedLead) -> AnnotatedLead:
    """Return the lead with each second labelled as ordinary ECG, noise or unsure.

    A lead with a true ventricular alarm, or with fewer than ten beats, is returned unchanged.
    """
    times = beat_times(lead.signal, lead.rate)
    if lead.label in (bedside_labels.TRUE_FIBRILLATION, bedside_labels.TRUE_TACHYCARDIA) or len(times) < 10:
        return lead
    conditioned = Conditioner(lead.rate)
    conditioned.push(lead.signal, last=True)
    correlations = _beat_correlations(conditioned, times)
    seconds = np.arange(int(lead.seconds))
    heights = np.ptp(conditioned.band.windows(2 * conditioned.starts(seconds), round(conditioned.rate)), axis=1)
    heights /= np.quantile(np.maximum(heights[1:], heights[:-1]), 0.3) + 1e-9
    names = np.full(len(seconds), reference.UNSURE, "U8")
    for second in seconds:
        near = correlations[np.abs(times - second - 0.5) < 1.5]
        correlation = np.median(near) if len(near) else 0
        if correlation > HIGH_CORRELATION and heights[second] < NORMAL_HEIGHT:
            names[second] = reference.PLAIN
        elif lead.label == bedside_labels.FALSE_ALARM and correlation < (
            HIGH_CORRELATION if heights[second] > LARGE_HEIGHT else LOW_CORRELATION
        ):
            names[second] = truth.NOISE if heights[second] > 0.5 else reference.UNSURE
    if lead.label == bedside_labels.TRUE_ASYSTOLE:
        names[-truth.EVENT_SECONDS :] = reference.UNSURE
    return replace(lead, rhythms=(seconds.astype(float), names))
