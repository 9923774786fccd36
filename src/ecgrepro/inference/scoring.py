"""A model's beats and episodes against an annotator's, as ANSI/AAMI EC57 compares them.

`ecgrepro evaluate` and the default model's own study both score with this.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgrepro.inference import reference
from ecgrepro.inference.reference import ALARM_FOR, Rhythms, rhythm_at
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.episodes import Episode, no_witness
from ecgrepro.inference.rhythm.rates import Rates
from ecgrepro.signals.aami import NO_BEAT, match

Beats = tuple[np.ndarray, np.ndarray]  # times and classes
Span = tuple[float, float]
# A beat of one of these classes that is called S, or V, counts neither for nor against.
NEITHER = {"S": ("Q",), "V": ("F", "Q")}
SHORTEST_VENTRICULAR = 4  # seconds; a shorter run is scored by its beats


class MatchCounts(NamedTuple):
    """In beats, episodes or seconds."""

    there: float
    found: float
    called: float
    right: float


def pair_beats(found: Beats, true: Beats, rhythms: Rhythms) -> pd.DataFrame:
    """A missed beat is predicted, and a false one labelled, as no beat. None is scored in flutter or fibrillation."""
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


def beat_tallies(pairs: pd.DataFrame) -> dict[str, MatchCounts]:
    true, called = pairs["label"], pairs["predicted"]
    both = ((true != NO_BEAT) & (called != NO_BEAT)).sum()
    tallies = {"beats": MatchCounts((true != NO_BEAT).sum(), both, (called != NO_BEAT).sum(), both)}
    for name, neither in NEITHER.items():
        both = ((true == name) & (called == name)).sum()
        tallies[f"{name} beats"] = MatchCounts(
            (true == name).sum(), both, ((called == name) & ~true.isin(neither)).sum(), both
        )
    return tallies


def _stretches(rhythms: Rhythms, seconds: float) -> Iterator[tuple[float, float, str]]:
    return zip(rhythms[0].tolist(), [*rhythms[0][1:].tolist(), seconds], rhythms[1].tolist(), strict=True)


def true_episodes(beats: np.ndarray, rhythms: Rhythms, seconds: float) -> list[Episode]:
    """Those that were marked; and pauses and extreme rates, by our own definitions, from the marked beats."""
    marked = [
        Episode(start, end, ALARM_FOR[name]) for start, end, name in _stretches(rhythms, seconds) if name in ALARM_FOR
    ]
    rates = Rates(no_witness)
    begins = np.searchsorted(rhythms[0], beats, "right")
    blind = np.cumsum(np.append(0, np.isin(rhythms[1], (reference.UNSURE, reference.FIBRILLATION))))
    for at, time in enumerate(beats.tolist()):
        if at and blind[begins[at]] > blind[begins[at - 1] - 1]:
            rates.unreadable(int(time))
        rates.beat(time, is_ventricular=False, ends_asystole=False)
    for evidence in rates.evidence:
        evidence.close()
    timed = [one for evidence in rates.evidence for one in evidence.closed if one.rhythm != episodes.NOISE]
    pauses = [one for one in timed if one.rhythm == episodes.PAUSE]  # apart, since two in a row would be joined
    return sorted(
        [*pauses, *(one for one in episodes.without_overlaps(marked + timed) if one.rhythm != episodes.PAUSE)]
    )


def _overlaps(spans: Sequence[Span], others: Sequence[Span]) -> np.ndarray:
    """The seconds of each span that lie in any of the others, which do not overlap each other."""
    edges = np.ravel(sorted(others)) if others else np.zeros(2)
    covered = np.repeat(np.append(0, np.cumsum(edges[1::2] - edges[::2])), 2)[1:-1]
    return np.diff(np.interp(np.reshape(spans, (-1, 2)), edges, covered))[:, 0]


def _lengths(spans: Sequence[Span]) -> np.ndarray:
    return np.diff(np.reshape(spans, (-1, 2)))[:, 0]


def episode_tallies(
    found: Sequence[Episode], true: Sequence[Episode], rhythms: Rhythms, seconds: float, wanted: Sequence[str]
) -> dict[str, MatchCounts]:
    """An episode counts if any of it overlaps one of the other side's. Asystole counts as a pause, which it is."""

    def spans(of: Sequence[Episode], rhythm: str) -> list[Span]:
        names = (rhythm, episodes.ASYSTOLE) if rhythm == episodes.PAUSE else (rhythm,)
        return [(one.start, one.end) for one in of if one.rhythm in names]

    tallies = {}
    for rhythm in wanted:
        own, theirs = spans(found, rhythm), spans(true, rhythm)
        excusing = (
            (reference.UNSURE, reference.FLUTTER) if rhythm == episodes.ATRIAL_FIBRILLATION else (reference.UNSURE,)
        )
        excused = _overlaps(
            own, [(start, end) for start, end, name in _stretches(rhythms, seconds) if name in excusing]
        )
        right = _overlaps(own, theirs)
        if rhythm == episodes.VENTRICULAR:
            theirs = [span for span in theirs if span[1] - span[0] >= SHORTEST_VENTRICULAR]
        hits = _overlaps(theirs, own)
        counted = (right > 0) | (excused == 0)
        name = rhythm.replace("_", " ")
        tallies[f"{name} episodes"] = MatchCounts(len(theirs), (hits > 0).sum(), counted.sum(), (right > 0).sum())
        called = np.maximum(_lengths(own) - excused, right).sum()
        tallies[f"{name} seconds"] = MatchCounts(_lengths(theirs).sum(), hits.sum(), called, right.sum())
    return tallies
