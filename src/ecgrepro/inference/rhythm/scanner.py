"""Finding the beats of an arriving lead, and what each second holds, with the two networks that read the signal."""

from typing import NamedTuple, Protocol

import numpy as np

from ecgrepro.inference.rhythm.beat_context import AHEAD_SECONDS
from ecgrepro.inference.rhythm.beat_ledger import BeatLedger
from ecgrepro.inference.rhythm.conditioning import AROUND_SECOND, RATE, Conditioner, Texture

DETECTIONS = ("none", "beat")
STATES = ("ecg", "noise", "ventricular")
LEAST_FOR_A_BEAT, LEAST_FOR_NOISE = 0.5, 0.38
# A doubtful wave is a beat if no likelier one is so near, in samples of the levelled lead. Broad, slow beats need this.
LEAST_FOR_A_LONE_BEAT, ALONE = 0.15, 45
# An odd ECG can look like noise, but noise does not repeat. Short of this chance, beats so alike clear a second.
SURELY_NOISE, ALIKE = 0.85, 0.95
SHAPE_BEFORE, SHAPE_LENGTH, FURTHEST_ALIKE = 25, 65, 300
MOST_MISSING = 0.02  # of a readable second
REFRACTORY = 20  # samples of the levelled lead
SEEN_AHEAD = 26  # by so many, the search for candidates is ahead of the seconds that have been judged
BESIDE_A_GAP = (8, 12)  # samples of the band; a beat with a gap so near is cut short
SHORTEST_BREAK = 8  # a gap of fewer samples hides no beat


class Network(Protocol):
    def predict_many(self, windows: np.ndarray) -> np.ndarray: ...


class Scan(NamedTuple):
    first_second: int
    # By second, from that one:
    missing: np.ndarray  # the share of it
    noisy: np.ndarray
    chances: np.ndarray  # of STATES
    texture: Texture
    first_beat: np.ndarray  # its time, or NaN
    last_beat: np.ndarray
    # The beats that have become final, which are all those before `settled_to`:
    settled_to: float
    times: np.ndarray
    features: np.ndarray

    @property
    def incomplete(self) -> np.ndarray:
        return self.missing > MOST_MISSING


class Scanner:
    def __init__(self, detector: Network, state: Network, rate: float) -> None:
        self._detector, self._state = detector, state
        self._lead = Conditioner(rate)
        self._ledger = BeatLedger()
        self._judged = 0  # seconds
        self._places, self._chances, self._decided_to = np.zeros(0, int), np.zeros(0), 0
        self._previous = -FURTHEST_ALIKE  # the place of the last beat, readable or not

    def _find_beats(self, end: int) -> np.ndarray:
        """Places in the levelled lead, up to `end`. Of two within the refractory period, the likelier one stands."""
        lead, new = self._lead, self._lead.candidates()
        chances = self._detector.predict_many(lead.around_candidates(new))[:, DETECTIONS.index("beat")]
        places = np.concatenate([self._places, new[chances > LEAST_FOR_A_LONE_BEAT]])
        chances = np.concatenate([self._chances, chances[chances > LEAST_FOR_A_LONE_BEAT]])
        wins = (places >= self._decided_to) & (places < end)
        reach = np.where(chances > LEAST_FOR_A_BEAT, REFRACTORY, ALONE)
        for step in (1, 2):
            apart = places[step:] - places[:-step]
            wins[step:] &= ~((apart < reach[step:]) & (chances[step:] <= chances[:-step]))
            wins[:-step] &= ~((apart < np.minimum(reach[:-step], SEEN_AHEAD)) & (chances[:-step] < chances[step:]))
        recent = places >= end - ALONE
        self._places, self._chances, self._decided_to = places[recent], chances[recent], end
        return places[wins]

    def _repeat(self, places: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        def shapes(at: np.ndarray) -> np.ndarray:
            heights = np.sinh(self._lead.levelled.windows(at - SHAPE_BEFORE, SHAPE_LENGTH))
            heights = heights - heights.mean(axis=1, keepdims=True)
            return heights / (np.linalg.norm(heights, axis=1, keepdims=True) + 1e-9)

        earlier = np.where(places - earlier < FURTHEST_ALIKE, earlier, places)
        own = shapes(places)
        likeness = np.max([(own * shapes(earlier + shift)).sum(axis=1) for shift in range(-3, 4)], axis=0)
        return (likeness > ALIKE) & (earlier < places)

    def _are_noisy(self, noise: np.ndarray, places: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """`owners` has each beat's second, as an index of `noise`."""
        noisy = noise > LEAST_FOR_NOISE
        earlier = np.append(self._previous, places)
        self._previous = int(earlier[-1])
        doubtful = (noisy & (noise < SURELY_NOISE))[owners]
        if doubtful.any():
            noisy[owners[doubtful]] = False
            noisy[owners[doubtful][~self._repeat(places[doubtful], earlier[:-1][doubtful])]] = True
        return noisy

    def push(self, samples: np.ndarray, last: bool = False) -> Scan:
        lead, first = self._lead, self._judged
        lead.push(samples, last)
        self._judged = end = max(first, lead.seconds - (AROUND_SECOND[1] * 2 // RATE - 1) * (not lead.ended))
        seconds = np.arange(first, end)
        starts = lead.starts(np.arange(first, end + 1))
        chances = self._state.predict_many(lead.around_seconds(seconds))
        lost = 2 * starts[0] + np.flatnonzero(lead.missing.between(2 * starts[0], 2 * starts[-1]))
        missing = np.diff(np.searchsorted(lost, 2 * starts)) / RATE
        places = self._find_beats(int(starts[-1]))
        owners = np.searchsorted(starts, places, "right") - 1
        noisy = self._are_noisy(chances[:, STATES.index("noise")], places, owners) | (missing > 0.9)

        near = 2 * places
        cut_short = lead.missing.windows(near - BESIDE_A_GAP[1], sum(BESIDE_A_GAP)).sum(axis=1) >= SHORTEST_BREAK // 2
        breaks = lost[lead.missing.windows(lost, SHORTEST_BREAK).all(axis=1)]
        self._ledger.note_breaks(np.concatenate([np.append(breaks, near[cut_short]) / lead.rate, seconds[noisy] + 0.5]))
        near = near[~cut_short & ~noisy[owners]]
        self._ledger.add(lead, near)
        by_second = missing, noisy, chances, Texture(*lead.textures.between(first, end).T)
        bounds = np.searchsorted(near, 2 * starts)
        times = np.append(near / self._lead.rate, np.nan)
        edges = (np.where(np.diff(bounds) > 0, times[at], np.nan) for at in (bounds[:-1], bounds[1:] - 1))
        found_to = np.inf if last else end
        return Scan(first, *by_second, *edges, found_to - AHEAD_SECONDS, *self._ledger.settle(found_to))  # type: ignore[call-arg, arg-type]
