"""The trace that a recording's page carries: all of it, or for a long one the blocks that matter most."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
from scipy import signal

from ecgrepro.inference.findings import Findings
from ecgrepro.inference.rhythm.episodes import ALARMS, URGENT

BLOCK_SECONDS, MOST_BLOCKS = 10, 400
RATE, RATE_IF_SHORT, SHORT_BLOCKS = 200, 500, 60  # at most
MARGIN_SECONDS = 3
BEFORE, AFTER = 3, 7  # seconds shown round an event
STRIP_MM, MM_A_MILLIVOLT, STEPS_A_MM = 30, (20, 10, 5, 2.5, 1), 10
TALLEST_MM = 200
SPREAD = 60  # blocks from all along a long recording
MISSING = 0  # the code of a sample; any other is a step from the last one


def _spread_out(values: np.ndarray) -> np.ndarray:
    """In an order whose every beginning is spread over the whole."""
    return values[np.argsort(np.arange(len(values)) * 0.6180339887 % 1)]


def _wanted_times(findings: Findings, moments: Iterable[float]) -> Iterator[float]:
    def longest_first(rhythm: str) -> list[float]:
        return [one.start for one in findings.longest_first(rhythm)]

    times, labels = findings.beats
    yield from moments
    for rhythm in URGENT:
        yield from longest_first(rhythm)[: MOST_BLOCKS // 8]
    yield from times[np.linspace(0, len(times) - 1, min(SPREAD // 2, len(times))).astype(int)]
    kinds = [*map(longest_first, ALARMS), *(_spread_out(times[labels == label]).tolist() for label in "VSFQ")]
    yield from (time for time in chain.from_iterable(zip_longest(*kinds)) if time is not None)
    yield from _spread_out(times[::10])


def choose_blocks(findings: Findings, moments: Iterable[float]) -> list[int]:
    block = BLOCK_SECONDS * findings.recording.rate
    recorded = [range(int(start // block), int(np.ceil(end / block))) for start, end in findings.recording.stretches]
    if sum(map(len, recorded)) <= MOST_BLOCKS:
        return sorted(set(chain.from_iterable(recorded)))
    chosen: set[int] = set()
    for time in islice(_wanted_times(findings, moments), 50 * MOST_BLOCKS):
        own = np.clip(time - findings.start + np.array([-BEFORE, AFTER]), 0, findings.seconds - 1e-3) // BLOCK_SECONDS
        chosen.update(own.astype(int).tolist())
        if len(chosen) >= MOST_BLOCKS:
            break
    return sorted(chosen) or [0]


def _block(findings: Findings, number: int, rate: int) -> np.ndarray:
    """Without the baseline's slow wander, as an ECG machine draws it."""
    recording, start = findings.recording, number * BLOCK_SECONDS
    first = max(0, round((start - MARGIN_SECONDS) * recording.rate))
    samples = recording.between(first, round((start + BLOCK_SECONDS + MARGIN_SECONDS) * recording.rate))
    known = np.isfinite(samples)
    times = start + np.arange(BLOCK_SECONDS * rate) / rate
    places = times[times < findings.seconds] * recording.rate - first
    if known.sum() < 2:
        return np.full(len(places), np.nan)
    filled = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known] - np.median(samples[known]))
    wander = signal.butter(1, 0.3, fs=recording.rate, output="sos")
    filled -= signal.sosfiltfilt(wander, filled, padtype="even", padlen=min(len(filled) - 1, int(3 * recording.rate)))
    ratio = Fraction(rate / recording.rate).limit_denominator(200)
    resampled = signal.resample_poly(filled, ratio.numerator, ratio.denominator, padtype="line")
    shown = np.interp(places * float(ratio), np.arange(len(resampled)), resampled)
    return np.where(known[np.minimum(places.round().astype(int), len(known) - 1)], shown, np.nan)


def _gain(findings: Findings, traces: Iterable[np.ndarray]) -> float:
    """Millimetres a unit: 10 a millivolt if that fits."""
    heights = [np.ptp(known) for trace in traces if len(known := trace[np.isfinite(trace)])]
    height = float(np.median(heights)) if heights else 0
    if not findings.recording.millivolts_per_unit:
        return 0.6 * STRIP_MM / (height or 1)
    gains = MM_A_MILLIVOLT if 0.1 < height < 0.5 else MM_A_MILLIVOLT[1:]
    return next((gain for gain in gains if gain * height <= STRIP_MM), gains[-1])


def _as_text(millimetres: np.ndarray) -> str:
    """Each step in five bits a character, lowest first, as map polylines have it. Most take one character.

    A browser can unpack zlib only after the page has loaded, by when it may have been printed.
    """
    known = np.isfinite(millimetres)
    steps = np.diff(np.round(STEPS_A_MM * millimetres[known].clip(-TALLEST_MM, TALLEST_MM)).astype(int), prepend=0)
    codes = np.full(len(millimetres), MISSING)
    codes[known] = 1 + np.where(steps < 0, -2 * steps - 1, 2 * steps)
    parts = codes[:, None] >> np.array([0, 5, 10])
    letters = 63 + (parts & 31) + 32 * (parts > 31)
    return letters[(parts > 0) | (np.arange(3) == 0)].astype(np.uint8).tobytes().decode()


def page_trace(findings: Findings, blocks: list[int]) -> dict[str, Any]:
    rate = min(round(findings.recording.rate), RATE_IF_SHORT if len(blocks) <= SHORT_BLOCKS else RATE)
    traces = {number: _block(findings, number, rate) for number in blocks}
    gain = _gain(findings, traces.values())
    times, labels = findings.beats
    is_shown = np.isin((times - findings.start) // BLOCK_SECONDS, blocks)
    return {
        "rate": rate,
        "gain": gain if findings.recording.millivolts_per_unit else None,
        "blockSeconds": BLOCK_SECONDS,
        "stepsAMm": STEPS_A_MM,
        "blocks": {number: _as_text(gain * trace) for number, trace in traces.items()},
        "beatTimes": np.round(times[is_shown], 2).tolist(),
        "beatLabels": "".join(label[0] for label in labels[is_shown]),
    }
