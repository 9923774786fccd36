"""The ECG trace that is embedded in a recording's HTML page.

The trace is stored in 10 s blocks. A long recording keeps only its most informative blocks.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
from scipy import signal

from ecgrepro.inference.findings import Findings
from ecgrepro.inference.rhythm.episodes import ALARMS, URGENT

BLOCK_SECONDS, MOST_BLOCKS = 10, 400
# The trace's sampling rate is capped, in Hz. A page with few blocks has the higher cap.
MAX_RATE, MAX_RATE_IF_SHORT, MAX_BLOCKS_IF_SHORT = 200, 500, 60
MARGIN_SECONDS = 3
SECONDS_BEFORE, SECONDS_AFTER = 3, 7  # the time shown around an event
STRIP_MM, GAINS_MM_PER_MV, STEPS_PER_MM = 30, (20, 10, 5, 2.5, 1), 10
MAX_HEIGHT_MM = 200
OVERVIEW_BLOCKS = 60  # the approximate number of blocks that are sampled evenly from a long recording
MISSING = 0  # the code for a missing sample; any other code is a difference from the previous sample


def _spread_out(values: np.ndarray) -> np.ndarray:
    """Reorder the values by the golden ratio, so that every prefix of the result is spread evenly over the input."""
    return values[np.argsort(np.arange(len(values)) * 0.6180339887 % 1)]


def _times_by_priority(findings: Findings, moments: Iterable[float]) -> Iterator[float]:
    """Yield the times worth showing, the most important first.

    The order is `moments`, urgent episodes, evenly spaced beats, each kind of episode and abnormal beat in turn, and
    finally every tenth beat.
    """

    def longest_first(rhythm: str) -> list[float]:
        return [one.start for one in findings.longest_first(rhythm)]

    times, labels = findings.beats
    yield from moments
    for rhythm in URGENT:
        yield from longest_first(rhythm)[: MOST_BLOCKS // 8]
    yield from times[np.linspace(0, len(times) - 1, min(OVERVIEW_BLOCKS // 2, len(times))).astype(int)]
    kinds = [*map(longest_first, ALARMS), *(_spread_out(times[labels == label]).tolist() for label in "VSFQ")]
    yield from (time for time in chain.from_iterable(zip_longest(*kinds)) if time is not None)
    yield from _spread_out(times[::10])


def choose_blocks(findings: Findings, moments: Iterable[float]) -> list[int]:
    """Return the numbers of the blocks to embed: all of them if they fit, or else the most important ones."""
    block = BLOCK_SECONDS * findings.recording.rate
    recorded = [range(int(start // block), int(np.ceil(end / block))) for start, end in findings.recording.stretches]
    if sum(map(len, recorded)) <= MOST_BLOCKS:
        return sorted(set(chain.from_iterable(recorded)))
    chosen: set[int] = set()
    for time in islice(_times_by_priority(findings, moments), 50 * MOST_BLOCKS):
        block_numbers = (
            np.clip(time - findings.start + np.array([-SECONDS_BEFORE, SECONDS_AFTER]), 0, findings.seconds - 1e-3)
            // BLOCK_SECONDS
        )
        chosen.update(block_numbers.astype(int).tolist())
        if len(chosen) >= MOST_BLOCKS:
            break
    return sorted(chosen) or [0]


def _filtered_block(findings: Findings, number: int, rate: int) -> np.ndarray:
    """Return one block at `rate`, with baseline wander removed as on an ECG machine, and NaN for missing samples."""
    recording, start = findings.recording, number * BLOCK_SECONDS
    first = max(0, round((start - MARGIN_SECONDS) * recording.rate))
    samples = recording.between(first, round((start + BLOCK_SECONDS + MARGIN_SECONDS) * recording.rate))
    known = np.isfinite(samples)
    times = start + np.arange(BLOCK_SECONDS * rate) / rate
    positions = times[times < findings.seconds] * recording.rate - first
    if known.sum() < 2:
        return np.full(len(positions), np.nan)
    filled = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known] - np.median(samples[known]))
    wander = signal.butter(1, 0.3, fs=recording.rate, output="sos")
    filled -= signal.sosfiltfilt(wander, filled, padtype="even", padlen=min(len(filled) - 1, int(3 * recording.rate)))
    ratio = Fraction(rate / recording.rate).limit_denominator(200)
    resampled = signal.resample_poly(filled, ratio.numerator, ratio.denominator, padtype="line")
    shown = np.interp(positions * float(ratio), np.arange(len(resampled)), resampled)
    return np.where(known[np.minimum(positions.round().astype(int), len(known) - 1)], shown, np.nan)


def _display_gain(findings: Findings, traces: Iterable[np.ndarray]) -> float:
    """Return the millimetres per signal unit: the standard 10 mm/mV, unless the trace is too tall or very small.

    A trace with unknown units is scaled to fit the strip.
    """
    heights = [np.ptp(known) for trace in traces if len(known := trace[np.isfinite(trace)])]
    height = float(np.median(heights)) if heights else 0
    if not findings.recording.millivolts_per_unit:
        return 0.6 * STRIP_MM / (height or 1)
    gains = GAINS_MM_PER_MV if 0.1 < height < 0.5 else GAINS_MM_PER_MV[1:]
    return next((gain for gain in gains if gain * height <= STRIP_MM), gains[-1])


def _encode_trace(millimetres: np.ndarray) -> str:
    """Encode a trace as text, in the manner of the encoded polylines that maps use.

    Each difference between samples is written five bits to a character, lowest bits first, and most need only one
    character. zlib is not used because a browser can unpack it only after the page has loaded, and the page may have
    been printed by then.
    """
    known = np.isfinite(millimetres)
    steps = np.diff(
        np.round(STEPS_PER_MM * millimetres[known].clip(-MAX_HEIGHT_MM, MAX_HEIGHT_MM)).astype(int), prepend=0
    )
    codes = np.full(len(millimetres), MISSING)
    codes[known] = 1 + np.where(steps < 0, -2 * steps - 1, 2 * steps)
    parts = codes[:, None] >> np.array([0, 5, 10])
    letters = 63 + (parts & 31) + 32 * (parts > 31)
    return letters[(parts > 0) | (np.arange(3) == 0)].astype(np.uint8).tobytes().decode()


def page_trace(findings: Findings, blocks: list[int]) -> dict[str, Any]:
    """Return the encoded blocks, their scale and their beats, in the form that the page's script reads."""
    rate = min(round(findings.recording.rate), MAX_RATE_IF_SHORT if len(blocks) <= MAX_BLOCKS_IF_SHORT else MAX_RATE)
    traces = {number: _filtered_block(findings, number, rate) for number in blocks}
    gain = _display_gain(findings, traces.values())
    times, labels = findings.beats
    is_shown = np.isin((times - findings.start) // BLOCK_SECONDS, blocks)
    return {
        "rate": rate,
        "gain": gain if findings.recording.millivolts_per_unit else None,
        "blockSeconds": BLOCK_SECONDS,
        "stepsAMm": STEPS_PER_MM,
        "blocks": {number: _encode_trace(gain * trace) for number, trace in traces.items()},
        "beatTimes": np.round(times[is_shown], 2).tolist(),
        "beatLabels": "".join(label[0] for label in labels[is_shown]),
    }
