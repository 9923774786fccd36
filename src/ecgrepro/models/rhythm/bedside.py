"""Which seconds before a bedside alarm hold a plain ECG, and which hold noise.

The experts judged only the alarm. These labels are a rule's: where beats repeat it is an ECG, and where they do not,
before an alarm that was false, it is noise.
"""

from dataclasses import replace

import numpy as np

from ecgrepro.inference import reference
from ecgrepro.inference.rhythm.conditioning import Conditioner
from ecgrepro.models.rhythm import annotated as truth
from ecgrepro.models.rhythm import bedside_labels
from ecgrepro.models.rhythm.annotated import Annotated
from ecgrepro.signals.beats import beat_times

ALIKE, UNLIKE = 0.85, 0.6  # correlation with the record's median beat
CALM, TALL = 1.4, 1.8  # times the usual second's height
BEFORE, LENGTH = 20, 60  # samples of a beat


def _likeness(conditioned: Conditioner, times: np.ndarray) -> np.ndarray:
    """At each beat's best alignment."""
    starts = np.round(times * conditioned.rate).astype(int) - BEFORE
    shifted = np.stack([conditioned.band.windows(starts + shift, LENGTH) for shift in range(-8, 9)])
    shifted = shifted - shifted.mean(axis=2, keepdims=True)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-12
    usual = np.median(shifted[8], axis=0)
    return (shifted @ usual).max(axis=0) / (np.linalg.norm(usual) + 1e-12)


def with_rule_labels(lead: Annotated) -> Annotated:
    times = beat_times(lead.signal, lead.rate)
    if lead.label in (bedside_labels.TRUE_FIBRILLATION, bedside_labels.TRUE_TACHYCARDIA) or len(times) < 10:
        return lead
    conditioned = Conditioner(lead.rate)
    conditioned.push(lead.signal, last=True)
    likeness = _likeness(conditioned, times)
    seconds = np.arange(int(lead.seconds))
    heights = np.ptp(conditioned.band.windows(2 * conditioned.starts(seconds), round(conditioned.rate)), axis=1)
    heights /= np.quantile(np.maximum(heights[1:], heights[:-1]), 0.3) + 1e-9
    names = np.full(len(seconds), reference.UNSURE, "U8")
    for second in seconds:
        near = likeness[np.abs(times - second - 0.5) < 1.5]
        usual = np.median(near) if len(near) else 0
        if usual > ALIKE and heights[second] < CALM:
            names[second] = reference.PLAIN
        elif lead.label == bedside_labels.FALSE_ALARM and usual < (ALIKE if heights[second] > TALL else UNLIKE):
            names[second] = truth.NOISE if heights[second] > 0.5 else reference.UNSURE
    if lead.label == bedside_labels.TRUE_ASYSTOLE:
        names[-truth.EVENT_SECONDS :] = reference.UNSURE
    return replace(lead, rhythms=(seconds.astype(float), names))
