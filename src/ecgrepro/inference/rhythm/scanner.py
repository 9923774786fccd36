"""Streaming beat detection and per-second signal classification, by the two networks that read the waveform."""

from typing import NamedTuple, Protocol

import numpy as np

from ecgrepro.inference.rhythm.beat_context import AHEAD_SECONDS
from ecgrepro.inference.rhythm.beat_tracker import BeatTracker
from ecgrepro.inference.rhythm.conditioning import AROUND_SECOND, RATE, Conditioner, SignalStats

DETECTIONS = ("none", "beat")
STATES = ("ecg", "noise", "ventricular")
BEAT_THRESHOLD, NOISE_THRESHOLD = 0.5, 0.38
# A candidate with a low probability still counts as a beat if no likelier one lies within this many samples of the
# levelled lead. Broad, slow beats need this rule.
ISOLATED_BEAT_THRESHOLD, ISOLATION_SAMPLES = 0.15, 45
# An unusual ECG can look like noise, but noise does not repeat. Below this noise probability, a second is readable if
# each of its beats correlates this well with the previous beat.
CERTAIN_NOISE_THRESHOLD, MIN_REPEAT_CORRELATION = 0.85, 0.95
SHAPE_BEFORE, SHAPE_LENGTH, MAX_REPEAT_DISTANCE = 25, 65, 300
MAX_MISSING_FRACTION = 0.02  # the most that may be missing from a readable second
REFRACTORY = 20  # samples of the levelled lead
LOOKAHEAD_SAMPLES = 26  # how far the search for candidates runs ahead of the classified seconds
# A beat is incomplete if a gap lies within this many samples of the filtered lead after or before it.
GAP_MARGIN = (8, 12)
MIN_BREAK_SAMPLES = 8  # a shorter gap cannot hide a beat


class BatchPredictor(Protocol):
    """Any network that returns class probabilities for a batch of inputs, such as a `LiteModel`."""

    def predict_many(self, windows: np.ndarray) -> np.ndarray: ...


class Scan(NamedTuple):
    """The seconds that one push classified, and the beats that it made final."""

    first_second: int
    # These fields have one value per second, from `first_second` on.
    missing: np.ndarray  # the fraction of the second that is missing
    noisy: np.ndarray
    probabilities: np.ndarray  # one column for each of STATES
    stats: SignalStats
    first_beat: np.ndarray  # the time of the second's first beat, or NaN
    last_beat: np.ndarray
    # These fields describe the newly final beats. Every beat before `settled_to` is now final.
    settled_to: float
    times: np.ndarray
    features: np.ndarray

    @property
    def incomplete(self) -> np.ndarray:
        """Whether each second has too many missing samples to be readable."""
        return self.missing > MAX_MISSING_FRACTION


class Scanner:
    """A streaming stage that detects beats, computes their features, and classifies each second of the lead."""

    def __init__(self, detector: BatchPredictor, state: BatchPredictor, rate: float) -> None:
        self._detector, self._state = detector, state
        self._lead = Conditioner(rate)
        self._tracker = BeatTracker()
        self._classified_seconds = 0
        self._positions, self._probabilities, self._decided_to = np.zeros(0, int), np.zeros(0), 0
        self._previous = -MAX_REPEAT_DISTANCE  # the position of the last beat, readable or not

    def _find_beats(self, end: int) -> np.ndarray:
        """Return the new beats before `end`, as indices in the levelled lead.

        Of two candidates within the refractory period, the one with the higher probability is kept.
        """
        lead, new = self._lead, self._lead.candidates()
        probabilities = self._detector.predict_many(lead.around_candidates(new))[:, DETECTIONS.index("beat")]
        positions = np.concatenate([self._positions, new[probabilities > ISOLATED_BEAT_THRESHOLD]])
        probabilities = np.concatenate([self._probabilities, probabilities[probabilities > ISOLATED_BEAT_THRESHOLD]])
        keep = (positions >= self._decided_to) & (positions < end)
        reach = np.where(probabilities > BEAT_THRESHOLD, REFRACTORY, ISOLATION_SAMPLES)
        for step in (1, 2):
            apart = positions[step:] - positions[:-step]
            keep[step:] &= ~((apart < reach[step:]) & (probabilities[step:] <= probabilities[:-step]))
            keep[:-step] &= ~(
                (apart < np.minimum(reach[:-step], LOOKAHEAD_SAMPLES)) & (probabilities[:-step] < probabilities[step:])
            )
        recent = positions >= end - ISOLATION_SAMPLES
        self._positions, self._probabilities, self._decided_to = positions[recent], probabilities[recent], end
        return positions[keep]

    def _repeats_previous(self, positions: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """Return whether each beat has nearly the same waveform as its counterpart in `earlier`."""

        def shapes(at: np.ndarray) -> np.ndarray:
            heights = np.sinh(self._lead.levelled.windows(at - SHAPE_BEFORE, SHAPE_LENGTH))
            heights = heights - heights.mean(axis=1, keepdims=True)
            return heights / (np.linalg.norm(heights, axis=1, keepdims=True) + 1e-9)

        earlier = np.where(positions - earlier < MAX_REPEAT_DISTANCE, earlier, positions)
        own = shapes(positions)
        correlation = np.max([(own * shapes(earlier + shift)).sum(axis=1) for shift in range(-3, 4)], axis=0)
        return (correlation > MIN_REPEAT_CORRELATION) & (earlier < positions)

    def _are_noisy(self, noise: np.ndarray, positions: np.ndarray, beat_seconds: np.ndarray) -> np.ndarray:
        """Return whether each second is noisy. `beat_seconds` gives each beat's second, as an index into `noise`."""
        noisy = noise > NOISE_THRESHOLD
        earlier = np.append(self._previous, positions)
        self._previous = int(earlier[-1])
        is_borderline = (noisy & (noise < CERTAIN_NOISE_THRESHOLD))[beat_seconds]
        if is_borderline.any():
            noisy[beat_seconds[is_borderline]] = False
            noisy[
                beat_seconds[is_borderline][
                    ~self._repeats_previous(positions[is_borderline], earlier[:-1][is_borderline])
                ]
            ] = True
        return noisy

    def push(self, samples: np.ndarray, last: bool = False) -> Scan:
        """Add samples, and return the newly classified seconds and newly final beats."""
        lead, first = self._lead, self._classified_seconds
        lead.push(samples, last)
        self._classified_seconds = end = max(
            first, lead.seconds - (AROUND_SECOND[1] * 2 // RATE - 1) * (not lead.ended)
        )
        seconds = np.arange(first, end)
        starts = lead.starts(np.arange(first, end + 1))
        probabilities = self._state.predict_many(lead.around_seconds(seconds))
        lost = 2 * starts[0] + np.flatnonzero(lead.missing.between(2 * starts[0], 2 * starts[-1]))
        missing = np.diff(np.searchsorted(lost, 2 * starts)) / RATE
        positions = self._find_beats(int(starts[-1]))
        beat_seconds = np.searchsorted(starts, positions, "right") - 1
        noisy = self._are_noisy(probabilities[:, STATES.index("noise")], positions, beat_seconds) | (missing > 0.9)

        near = 2 * positions
        cut_short = lead.missing.windows(near - GAP_MARGIN[1], sum(GAP_MARGIN)).sum(axis=1) >= MIN_BREAK_SAMPLES // 2
        breaks = lost[lead.missing.windows(lost, MIN_BREAK_SAMPLES).all(axis=1)]
        self._tracker.note_breaks(
            np.concatenate([np.append(breaks, near[cut_short]) / lead.rate, seconds[noisy] + 0.5])
        )
        near = near[~cut_short & ~noisy[beat_seconds]]
        self._tracker.add(lead, near)
        by_second = missing, noisy, probabilities, SignalStats(*lead.stats_by_second.between(first, end).T)
        bounds = np.searchsorted(near, 2 * starts)
        times = np.append(near / self._lead.rate, np.nan)
        edges = (np.where(np.diff(bounds) > 0, times[at], np.nan) for at in (bounds[:-1], bounds[1:] - 1))
        found_to = np.inf if last else end
        return Scan(first, *by_second, *edges, found_to - AHEAD_SECONDS, *self._tracker.settle(found_to))  # type: ignore[call-arg, arg-type]
