"""Rhythm episodes, and their detection from evidence that arrives one beat or one second at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

VENTRICULAR, ASYSTOLE, ATRIAL_FIBRILLATION, NOISE = "ventricular", "asystole", "atrial_fibrillation", "noise"
PAUSE, BRADYCARDIA, TACHYCARDIA = "pause", "bradycardia", "tachycardia"
# The rhythms in order of priority. Where two episodes overlap, the rhythm that is listed first is kept.
RHYTHMS = (VENTRICULAR, ASYSTOLE, PAUSE, ATRIAL_FIBRILLATION, BRADYCARDIA, TACHYCARDIA, NOISE)
ALARMS = RHYTHMS[:-1]
URGENT = (VENTRICULAR, ASYSTOLE)
RHYTHM_DESCRIPTIONS = {
    VENTRICULAR: "ventricular tachycardia, flutter or fibrillation",
    ASYSTOLE: "asystole, or a lead that is off",
    PAUSE: "pause of 3 s or more",
    ATRIAL_FIBRILLATION: "atrial fibrillation",
    BRADYCARDIA: "bradycardia under 40 a minute",
    TACHYCARDIA: "tachycardia over 150 a minute",
    NOISE: "noise or missing signal",
}
PAUSE_SECONDS = 3
BEAT_MARGIN_SECONDS = 0.01  # the gap between an urgent episode and a beat that is not part of it
MIN_FRAGMENT_SECONDS = 2.5  # the shortest fragment kept when other beats interrupt a ventricular episode

# A function of a start and an end time that returns whether another lead shows ordinary beats between them.
OtherLeadCheck = Callable[[float, float], bool]


def no_other_leads(start: float, end: float) -> bool:
    """Return False, as the `OtherLeadCheck` of a signal that has only one lead."""
    return False


class Episode(NamedTuple):
    """A period of one rhythm, with its start and end in seconds."""

    start: float
    end: float
    rhythm: str


class EpisodeCusum:
    """A detector of one rhythm's episodes, by Page's cumulative sum (CUSUM) of the evidence for that rhythm.

    An episode opens when the sum reaches `threshold`, so strong evidence opens it early, and weak evidence late or
    never. It closes when the sum returns to zero, and `ceiling` caps the sum to limit how long that takes. The episode
    runs from where the sum last left zero to the last positive evidence that left it at half of the threshold or more.
    """

    def __init__(self, rhythm: str, threshold: float, ceiling: float) -> None:
        self.rhythm, self._threshold, self._ceiling = rhythm, threshold, ceiling
        self.total, self.start, self.end, self.is_open = 0.0, 0.0, 0.0, False
        self.opened: list[Episode] = []
        self.closed: list[Episode] = []

    def would_open(self, weight: float) -> bool:
        """Return whether adding `weight` would open an episode."""
        return not self.is_open and self.total + weight >= self._threshold

    def _has_enough(self) -> bool:
        return self.total >= self._threshold

    def open(self) -> None:
        self.is_open = True
        self.opened.append(Episode(self.start, self.end, self.rhythm))

    def add(self, start: float, end: float, weight: float) -> None:
        """Add the evidence from `start` to `end`. Its weight is positive if it supports the rhythm."""
        if not self.total:
            if weight <= 0:
                return
            self.start = start
        self.total = min(self._ceiling, self.total + weight)
        if weight > 0 and (self.total >= self._threshold / 2 or not self.is_open):
            self.end = end
        if self.total <= 0:
            self.close()
        elif not self.is_open and self._has_enough():
            self.open()

    def close(self) -> None:
        """Close any open episode, and reset the sum."""
        if self.is_open:
            self.closed.append(Episode(self.start, self.end, self.rhythm))
        self.total, self.is_open = 0.0, False


def without_overlaps(episodes: Iterable[Episode]) -> list[Episode]:
    """Return the episodes in time order, resolving overlaps by priority and joining neighbours of the same rhythm."""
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


def _split_at_beats(episode: Episode, others: np.ndarray) -> Iterator[Episode]:
    """Split an episode at the beat times `others`, and drop short fragments, but always keep the longest."""
    inside = others[
        slice(*np.searchsorted(others, [episode.start - BEAT_MARGIN_SECONDS, episode.end + BEAT_MARGIN_SECONDS]))
    ]
    starts = np.append(episode.start, inside + BEAT_MARGIN_SECONDS)
    ends = np.append(inside - BEAT_MARGIN_SECONDS, episode.end)
    kept = ends - starts >= min(MIN_FRAGMENT_SECONDS, (ends - starts).max())
    return (Episode(*span, episode.rhythm) for span in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True))


def finalise_episodes(episodes: Iterable[Episode], times: np.ndarray, labels: np.ndarray) -> list[Episode]:
    """Return a whole recording's final episodes, given the times and labels of its beats.

    The episodes do not overlap, and an urgent episode contains no beats other than V and F.
    """
    others = times[(labels != "V") & (labels != "F")]
    fragments = [
        fragment
        for episode in episodes
        for fragment in (_split_at_beats(episode, others) if episode.rhythm in URGENT else [episode])
    ]
    found = []
    for episode in without_overlaps(fragments):
        # Consecutive pauses were joined above, so split them again at the beat between them.
        if episode.rhythm == PAUSE:
            edges = [episode.start, *times[(times > episode.start) & (times < episode.end)].tolist(), episode.end]
            found += [Episode(start, end, PAUSE) for start, end in pairwise(edges) if end - start >= PAUSE_SECONDS]
        elif episode.end - episode.start > 2 * BEAT_MARGIN_SECONDS:
            found.append(episode)
    return found
