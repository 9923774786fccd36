"""The HTML report of one recording for a clinician: heart rate, ectopic burden, episodes, and strips on ECG paper."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.core.destinations import write_destination
from ecgrepro.core.pages import templates
from ecgrepro.inference.findings import Findings, clock, duration
from ecgrepro.inference.page_trace import BLOCK_SECONDS, choose_blocks, page_trace
from ecgrepro.inference.rhythm.episodes import ALARMS, ASYSTOLE, NOISE, PAUSE, RHYTHM_DESCRIPTIONS, RHYTHMS
from ecgrepro.inference.variability import variability

BEAT_DESCRIPTIONS = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unknown",
}
STRIP_SECONDS, WHOLE_UP_TO_SECONDS = 10, 125
EPISODES_SHOWN, EPISODES_LISTED = 2, 200  # for each rhythm: shown as strips, and listed in the table
# The most points in the heart rate trend, and the number of beats in the rolling heart rate.
TREND_BINS, RATE_BEATS = 288, 8
LONG_PAUSE_SECONDS = 2


def _find_runs(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start index and the length of each run of true values."""
    edges = np.diff(marked.astype(int), prepend=0, append=0)
    return np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) - np.flatnonzero(edges == 1)


def _rolling_heart_rate(findings: Findings) -> np.ndarray:
    """Return the heart rate at each beat, averaged over the last few intervals, or NaN if any of them is unknown."""
    beats = min(RATE_BEATS, max(1, len(findings.intervals) // 4))
    padded = np.append(np.full(beats, np.nan), findings.intervals)
    return 60 / np.lib.stride_tricks.sliding_window_view(padded, beats)[1:].mean(axis=1)


def _beat_class_rows(findings: Findings) -> Iterator[dict[str, Any]]:
    """Yield a table row for each beat class, with its count, burden, couplets and runs."""
    labels = findings.beats.labels
    for label in dict.fromkeys([*"NSV", *sorted(set(labels))]):
        lengths = _find_runs((labels == label) & (label != "N"))[1]
        yield {
            "label": label,
            "name": BEAT_DESCRIPTIONS.get(label, label),
            "count": int((labels == label).sum()),
            "share": 100 * float((labels == label).mean()) if len(labels) else 0,
            "ectopic": label in "SV",
            "pairs": int((lengths == 2).sum()),
            "runs": int((lengths > 2).sum()),
            "longest": int(lengths.max(initial=0)),
        }


def _notable_moments(findings: Findings) -> Iterator[tuple[str, float]]:
    """Yield the title and time of each moment that deserves a strip, the most serious first."""
    (times, labels), rates = findings.beats, _rolling_heart_rate(findings)
    for rhythm in ALARMS:
        for one in findings.longest_first(rhythm)[:EPISODES_SHOWN]:
            yield (
                f"{RHYTHM_DESCRIPTIONS[rhythm].capitalize()}, lasting {_length_text(one.rhythm, one.end - one.start)}",
                one.start,
            )
    for label in "VSFQ":
        firsts, lengths = _find_runs(labels == label)
        if len(firsts):
            longest, name = np.flatnonzero(lengths == lengths.max()), BEAT_DESCRIPTIONS[label].lower()
            title = f"Longest run of {name} beats: {lengths.max():,}" if lengths.max() > 1 else f"A {name} beat"
            yield title, times[firsts[longest[len(longest) // 2]]]
    pause = findings.longest_pause
    if pause and pause not in findings.episodes and pause.end - pause.start >= LONG_PAUSE_SECONDS:
        yield f"Longest pause: {pause.end - pause.start:.1f} s", pause.start
    if np.isfinite(rates).any():
        picks = {"Fastest": np.nanargmax(rates), "Slowest": np.nanargmin(rates)}
        picks["Usual"] = np.nanargmin(np.abs(rates - np.nanmedian(rates)) + 5 * (labels != "N"))
        for name, at in picks.items():
            yield f"{name} rate: {rates[at]:.0f} a minute", times[max(0, int(at) - RATE_BEATS + 1)]
    if noise := findings.of(NOISE):
        worst = max(noise, key=lambda one: one.end - one.start)
        yield f"Longest unreadable stretch: {duration(worst.end - worst.start)}", worst.start


def _length_text(rhythm: str, seconds: float) -> str:
    """Format an episode's duration, to a tenth of a second for a pause or asystole under two minutes."""
    return f"{seconds:.1f} s" if rhythm in (PAUSE, ASYSTOLE) and seconds < 120 else duration(seconds)


def _rhythm_rows(findings: Findings) -> Iterator[dict[str, Any]]:
    """Yield a table row with the episodes and total time of each rhythm found, and one for the remaining time."""
    rest = findings.seconds
    for rhythm in RHYTHMS:
        if found := findings.of(rhythm):
            rest -= findings.seconds_in(rhythm)
            longest = max(found, key=lambda one: one.end - one.start)
            row = {"name": RHYTHM_DESCRIPTIONS[rhythm].capitalize(), "count": len(found), "longest": longest}
            yield row | {"seconds": findings.seconds_in(rhythm)}
    yield {"name": "None of these", "count": None, "longest": None, "seconds": max(0, rest)}


def _heart_rate_trend(findings: Findings) -> list[list[float]]:
    """Return the time and the mean, minimum and maximum heart rate per bin, or per beat in a short recording."""
    times, intervals, seconds = findings.beats.times, findings.intervals, findings.seconds
    if seconds <= WHOLE_UP_TO_SECONDS:
        points = [(time, 60 / one, 60 / one, 60 / one) for time, one in zip(times, intervals, strict=True) if one > 0]
    else:
        edges = findings.start + np.linspace(0, seconds, min(TREND_BINS, int(seconds / 10)) + 1)
        points, rates = [], _rolling_heart_rate(findings)
        for at, (first, end) in enumerate(pairwise(np.searchsorted(times, edges))):
            if np.isfinite(bin_rates := rates[first:end]).any():
                mean = 60 / np.nanmean(intervals[first:end])
                points.append((edges[at : at + 2].mean(), mean, np.nanmin(bin_rates), np.nanmax(bin_rates)))
    return np.round(points, 1).tolist()


def _timeline(findings: Findings) -> Iterator[tuple[str, str, list[tuple[float, float]]]]:
    """Yield a title, a key and spans for each rhythm or ectopic beat class that occurs.

    A span is a start and a length, both as fractions of the recording. Spans that touch are joined.
    """
    times, labels = findings.beats
    spans = {
        (RHYTHM_DESCRIPTIONS[rhythm].capitalize(), rhythm): [one[:2] for one in findings.of(rhythm)]
        for rhythm in RHYTHMS
    }
    spans |= {
        (f"{BEAT_DESCRIPTIONS[label]} beats", label): [(at, at) for at in times[labels == label]] for label in "VS"
    }
    for (name, kind), row_spans in spans.items():
        covered = np.zeros(2 * TREND_BINS, bool)
        shares = (np.array(row_spans).reshape(-1, 2) - findings.start) / findings.seconds
        for first, last in (shares * len(covered)).astype(int).clip(0, len(covered) - 1).tolist():
            covered[first : last + 1] = True
        if row_spans:
            yield name, kind, (np.column_stack(_find_runs(covered)) / len(covered)).round(4).tolist()


def write_page(path: Path, name: str, findings: Findings) -> None:
    """Write the findings as a self-contained HTML page with the title `name`."""
    rates = _rolling_heart_rate(findings)
    whole = findings.seconds <= WHOLE_UP_TO_SECONDS
    moments = [] if whole else [(title, float(time)) for title, time in _notable_moments(findings)]
    blocks = choose_blocks(findings, [time for _, time in moments])
    trace = page_trace(findings, blocks)
    longest = {rhythm: findings.longest_first(rhythm) for rhythm in ALARMS}
    listed = sorted(one for of_rhythm in longest.values() for one in of_rhythm[:EPISODES_LISTED])
    shown = findings.start + BLOCK_SECONDS * np.array([*blocks, np.inf])
    drawn = [
        one
        for one in findings.episodes
        if shown[np.searchsorted(shown, one.start - BLOCK_SECONDS, "right")] < one.end or one in listed
    ]
    data = trace | {
        "name": name,
        "start": findings.start,
        "end": findings.start + findings.seconds,
        "whole": whole,
        "moments": moments,
        "episodes": [(round(one.start, 2), round(one.end, 2), one.rhythm) for one in drawn],
        "gaps": (findings.start + np.reshape(findings.recording.long_gaps, (-1, 2)) / findings.recording.rate).tolist(),
        "trend": _heart_rate_trend(findings),
        "timeline": list(_timeline(findings)),
        "words": RHYTHM_DESCRIPTIONS | BEAT_DESCRIPTIONS,
    }
    page = templates(Path(__file__).parent, autoescape=True).get_template("recording.html")
    html = page.render(
        title=name,
        title_for_css="".join(f"\\{ord(letter):06x}" for letter in name),
        simulated=findings.model.card["simulated"],
        findings=findings,
        clock=clock,
        duration=duration,
        length=_length_text,
        words=RHYTHM_DESCRIPTIONS,
        beat_words=BEAT_DESCRIPTIONS,
        rate_range=(np.nanmin(rates), np.nanmax(rates)) if np.isfinite(rates).any() else None,
        variability=variability(findings),
        classes=list(_beat_class_rows(findings)),
        rhythms=list(_rhythm_rows(findings)),
        episodes=listed,
        unlisted=sum(len(of_rhythm[EPISODES_LISTED:]) for of_rhythm in longest.values()),
        held=BLOCK_SECONDS * len(blocks) if BLOCK_SECONDS * len(blocks) < findings.recorded_seconds - 1e-3 else None,
        abnormal_held=sum(label != "N" for label in trace["beatLabels"]),
        data=data,
    )
    write_destination(path, html.encode())
