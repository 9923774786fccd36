"""Scoring of predicted beats and episodes against reference annotations, as ANSI/AAMI EC57 specifies.

Both `ecgrepro evaluate` and the default model's own study use this module.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgrepro.inference import reference
from ecgrepro.inference.reference import ALARM_FOR, Rhythms, rhythm_at
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.episodes import Episode, no_other_leads
from ecgrepro.inference.rhythm.rates import RateDetector
from ecgrepro.signals.aami import NO_BEAT, match

Beats = tuple[np.ndarray, np.ndarray]  # times and classes
Span = tuple[float, float]
# Predicting S or V for a beat of one of these true classes counts as neither correct nor wrong.
IGNORED_TRUE_CLASSES = {"S": ("Q",), "V": ("F", "Q")}
SHORTEST_VENTRICULAR = 4  # seconds; a shorter run is scored only as beats


class MatchCounts(NamedTuple):
    """The counts behind sensitivity and positive predictivity, in beats, episodes or seconds.

    Sensitivity is `found / there`: the annotated events that were detected, out of all annotated events. Positive
    predictivity is `right / called`: the correct predictions, out of all predictions. The field names are also columns
    of the CSV that `ecgrepro evaluate` writes.
    """

    there: float
    found: float
    called: float
    right: float


def pair_beats(found: Beats, true: Beats, rhythms: Rhythms) -> pd.DataFrame:
    """Match detected beats to reference beats, and return a table of their true and predicted classes.

    A missed beat has `NO_BEAT` as its prediction, and a false detection has `NO_BEAT` as its label. Beats in
    ventricular flutter or fibrillation are left out.
    """
    matched = match(found[0], true[0])
    missed = np.setdiff1d(np.arange(len(true[0])), matched)
    times = np.append(found[0], true[0][missed])
    pairs = pd.DataFrame(
        {
            "offset_s": times,
            "label": np.append(np.append(true[1], NO_BEAT)[matched], true[1][missed]),
            "predicted": np.append(found[1], np.full(len(missed), NO_BEAT)),
            "rhythm": rhythm_at(rhythms, times),
        }
    )
    return pairs[pairs["rhythm"] != reference.FIBRILLATION]


def count_beat_matches(pairs: pd.DataFrame) -> dict[str, MatchCounts]:
    """Return the match counts for beat detection, for S beats and for V beats."""
    true, predicted = pairs["label"], pairs["predicted"]
    both = ((true != NO_BEAT) & (predicted != NO_BEAT)).sum()
    counts = {"beats": MatchCounts((true != NO_BEAT).sum(), both, (predicted != NO_BEAT).sum(), both)}
    for name, ignored in IGNORED_TRUE_CLASSES.items():
        both = ((true == name) & (predicted == name)).sum()
        counts[f"{name} beats"] = MatchCounts(
            (true == name).sum(), both, ((predicted == name) & ~true.isin(ignored)).sum(), both
        )
    return counts


def _rhythm_spans(rhythms: Rhythms, seconds: float) -> Iterator[tuple[float, float, str]]:
    """Yield the start, end and name of each reference rhythm in a recording of this length."""
    return zip(rhythms[0].tolist(), [*rhythms[0][1:].tolist(), seconds], rhythms[1].tolist(), strict=True)


def true_episodes(beats: np.ndarray, rhythms: Rhythms, seconds: float) -> list[Episode]:
    """Return the reference episodes.

    These are the annotated episodes, plus the pauses and extreme rates that ecgrepro's own definitions give when
    applied to the annotated beats.
    """
    annotated = [
        Episode(start, end, ALARM_FOR[name])
        for start, end, name in _rhythm_spans(rhythms, seconds)
        if name in ALARM_FOR
    ]
    rates = RateDetector(no_other_leads)
    begins = np.searchsorted(rhythms[0], beats, "right")
    unscored_so_far = np.cumsum(np.append(0, np.isin(rhythms[1], (reference.UNSURE, reference.FIBRILLATION))))
    for at, time in enumerate(beats.tolist()):
        if at and unscored_so_far[begins[at]] > unscored_so_far[begins[at - 1] - 1]:
            rates.unreadable(int(time))
        rates.beat(time, is_ventricular=False, ends_asystole=False)
    for cusum in rates.cusums:
        cusum.close()
    from_beats = [one for cusum in rates.cusums for one in cusum.closed if one.rhythm != episodes.NOISE]
    # Pauses are kept separate, because `without_overlaps` would join two consecutive ones.
    pauses = [one for one in from_beats if one.rhythm == episodes.PAUSE]
    return sorted(
        [*pauses, *(one for one in episodes.without_overlaps(annotated + from_beats) if one.rhythm != episodes.PAUSE)]
    )


def _overlap_seconds(spans: Sequence[Span], others: Sequence[Span]) -> np.ndarray:
    """Return how many seconds of each span lie within `others`, which must not overlap each other."""
    edges = np.ravel(sorted(others)) if others else np.zeros(2)
    covered = np.repeat(np.append(0, np.cumsum(edges[1::2] - edges[::2])), 2)[1:-1]
    return np.diff(np.interp(np.reshape(spans, (-1, 2)), edges, covered))[:, 0]


def _lengths(spans: Sequence[Span]) -> np.ndarray:
    return np.diff(np.reshape(spans, (-1, 2)))[:, 0]


def count_episode_matches(
    found: Sequence[Episode], true: Sequence[Episode], rhythms: Rhythms, seconds: float, wanted: Sequence[str]
) -> dict[str, MatchCounts]:
    """Return the match counts, in episodes and in seconds, for each rhythm in `wanted`.

    An episode is matched if any part of it overlaps an episode on the other side. Asystole also counts as a pause. A
    prediction is not counted as false where the reference is unsure, nor is atrial fibrillation predicted during atrial
    flutter.
    """

    def spans(of: Sequence[Episode], rhythm: str) -> list[Span]:
        names = (rhythm, episodes.ASYSTOLE) if rhythm == episodes.PAUSE else (rhythm,)
        return [(one.start, one.end) for one in of if one.rhythm in names]

    counts = {}
    for rhythm in wanted:
        predicted, annotated = spans(found, rhythm), spans(true, rhythm)
        excusing = (
            (reference.UNSURE, reference.FLUTTER) if rhythm == episodes.ATRIAL_FIBRILLATION else (reference.UNSURE,)
        )
        excused = _overlap_seconds(
            predicted, [(start, end) for start, end, name in _rhythm_spans(rhythms, seconds) if name in excusing]
        )
        correct = _overlap_seconds(predicted, annotated)
        if rhythm == episodes.VENTRICULAR:
            annotated = [span for span in annotated if span[1] - span[0] >= SHORTEST_VENTRICULAR]
        hits = _overlap_seconds(annotated, predicted)
        counted = (correct > 0) | (excused == 0)
        name = rhythm.replace("_", " ")
        counts[f"{name} episodes"] = MatchCounts(len(annotated), (hits > 0).sum(), counted.sum(), (correct > 0).sum())
        predicted_seconds = np.maximum(_lengths(predicted) - excused, correct).sum()
        counts[f"{name} seconds"] = MatchCounts(_lengths(annotated).sum(), hits.sum(), predicted_seconds, correct.sum())
    return counts
