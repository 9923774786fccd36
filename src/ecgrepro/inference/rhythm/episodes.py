"""Episodes of a rhythm, from evidence that arrives a beat or a second at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

VENTRICULAR, ASYSTOLE, ATRIAL_FIBRILLATION, NOISE = "ventricular", "asystole", "atrial_fibrillation", "noise"
PAUSE, BRADYCARDIA, TACHYCARDIA = "pause", "bradycardia", "tachycardia"
# Where two overlap, the earlier one here stands.
RHYTHMS = (VENTRICULAR, ASYSTOLE, PAUSE, ATRIAL_FIBRILLATION, BRADYCARDIA, TACHYCARDIA, NOISE)
ALARMS = RHYTHMS[:-1]
URGENT = (VENTRICULAR, ASYSTOLE)
IN_WORDS = {
    VENTRICULAR: "ventricular tachycardia, flutter or fibrillation",
    ASYSTOLE: "asystole, or a lead that is off",
    PAUSE: "pause of 3 s or more",
    ATRIAL_FIBRILLATION: "atrial fibrillation",
    BRADYCARDIA: "bradycardia under 40 a minute",
    TACHYCARDIA: "tachycardia over 150 a minute",
    NOISE: "noise or missing signal",
}
PAUSE_SECONDS = 3
BESIDE_A_BEAT = 0.01  # an urgent episode keeps so far from one that is not its own
SHORTEST_PIECE = 2.5  # of a ventricular episode that other beats interrupt

# Given a start and an end: whether another lead shows ordinary beats there.
Witness = Callable[[float, float], bool]


def no_witness(start: float, end: float) -> bool:
    return False


class Episode(NamedTuple):
    start: float
    end: float
    rhythm: str


class Evidence:
    """Page's cumulative sum. Strong evidence opens an episode soon, and weak evidence late or never.

    The episode runs from where the sum last left zero to where it was last at its height.
    """

    def __init__(self, rhythm: str, to_open: float, most: float) -> None:
        self.rhythm, self._to_open, self._most = rhythm, to_open, most
        self.total, self.start, self.end, self.is_open = 0.0, 0.0, 0.0, False
        self.opened: list[Episode] = []
        self.closed: list[Episode] = []

    def would_open(self, weight: float) -> bool:
        return not self.is_open and self.total + weight >= self._to_open

    def _has_enough(self) -> bool:
        return self.total >= self._to_open

    def open(self) -> None:
        self.is_open = True
        self.opened.append(Episode(self.start, self.end, self.rhythm))

    def add(self, start: float, end: float, weight: float) -> None:
        if not self.total:
            if weight <= 0:
                return
            self.start = start
        self.total = min(self._most, self.total + weight)
        if weight > 0 and (self.total >= self._to_open / 2 or not self.is_open):
            self.end = end
        if self.total <= 0:
            self.close()
        elif not self.is_open and self._has_enough():
            self.open()

    def close(self) -> None:
        if self.is_open:
            self.closed.append(Episode(self.start, self.end, self.rhythm))
        self.total, self.is_open = 0.0, False


def without_overlaps(episodes: Iterable[Episode]) -> list[Episode]:
    """In order of time. Neighbours of one rhythm are joined."""
    episodes = [episode for episode in episodes if episode.end > episode.start]
    edges = np.unique([time for episode in episodes for time in episode[:2]])
    ranks = np.full(max(0, len(edges) - 1), len(RHYTHMS))
    for start, end, rhythm in episodes:
        covered = ranks[slice(*np.searchsorted(edges, [start, end]))]
        np.minimum(covered, RHYTHMS.index(rhythm), out=covered)
    changes = np.flatnonzero(np.diff(ranks, prepend=-1, append=-1))
    return [
        Episode(float(edges[first]), float(edges[end]), RHYTHMS[ranks[first]])
        for first, end in pairwise(changes)
        if ranks[first] < len(RHYTHMS)
    ]


def _between_other_beats(episode: Episode, others: np.ndarray) -> Iterator[Episode]:
    inside = others[slice(*np.searchsorted(others, [episode.start - BESIDE_A_BEAT, episode.end + BESIDE_A_BEAT]))]
    starts = np.append(episode.start, inside + BESIDE_A_BEAT)
    ends = np.append(inside - BESIDE_A_BEAT, episode.end)
    kept = ends - starts >= min(SHORTEST_PIECE, (ends - starts).max())
    return (Episode(*span, episode.rhythm) for span in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True))


def final(episodes: Iterable[Episode], times: np.ndarray, labels: np.ndarray) -> list[Episode]:
    """A whole recording's, given its beats: without overlaps, and with no ordinary beat inside an urgent one."""
    others = times[(labels != "V") & (labels != "F")]
    pieces = [
        piece
        for episode in episodes
        for piece in (_between_other_beats(episode, others) if episode.rhythm in URGENT else [episode])
    ]
    found = []
    for episode in without_overlaps(pieces):
        if episode.rhythm == PAUSE:  # two in a row are two
            edges = [episode.start, *times[(times > episode.start) & (times < episode.end)].tolist(), episode.end]
            found += [Episode(start, end, PAUSE) for start, end in pairwise(edges) if end - start >= PAUSE_SECONDS]
        elif episode.end - episode.start > 2 * BESIDE_A_BEAT:
            found.append(episode)
    return found
