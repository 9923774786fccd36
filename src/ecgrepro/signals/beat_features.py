"""Features that compare a beat with the same patient's recent beats.

They use no labels, and nothing later than the next beat. Every feature is independent of gain and polarity. Each is
scaled to about ±4, because an int8 input has one scale for all features.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RATE = 200
SHAPE_SECONDS = np.arange(-30, 42) / 100
P_WAVE, QRS, T_WAVE, WHOLE = slice(4, 22), slice(22, 42), slice(42, 72), slice(16, 66)
LONGEST_WAIT_SECONDS = 1.8  # the longest wait for the next beat; a longer pause counts as this long
RHYTHM_BEATS = 256
TEMPLATE_BEATS = 64
TEMPLATE_EVERY = 8
LIMIT = 4.0
LENGTH = 35  # features for each beat


def centre(signal: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Return the offset, in fractional samples, from each mark in `near` to the centre of its QRS's slope energy.

    This aligns beats, wherever on the QRS complex they were marked.
    """
    offsets = np.arange(-round(0.1 * RATE), round(0.1 * RATE) + 1)
    shift = np.zeros(len(near))
    for _ in range(2):
        whole = np.round(shift).astype(int)
        index = np.clip((near + whole)[:, None] + offsets, 1, len(signal) - 2)
        energy = (signal[index + 1] - signal[index - 1]) ** 2 + 1e-30
        shift = whole + (energy * offsets).sum(axis=1) / energy.sum(axis=1)
    return shift


def shapes_at(signal: np.ndarray, near: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return each beat's waveform at `SHAPE_SECONDS` around the position `near + shift`, with its median removed."""
    below = np.floor(shift)
    index = np.clip(
        (near + below.astype(int))[:, None] + np.round(SHAPE_SECONDS * RATE).astype(int), 0, len(signal) - 2
    )
    shapes = signal[index] + (shift - below)[:, None] * (signal[index + 1] - signal[index])
    return shapes - np.median(shapes, axis=1, keepdims=True)


def _quantile(rows: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile of each row, ignoring NaN. This is far quicker than `np.nanquantile`."""
    known = np.isfinite(rows).sum(axis=1)
    return np.sort(rows, axis=1)[np.arange(len(rows)), np.round(share * (known - 1)).astype(int)]


def _rr_features(before: np.ndarray, after: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Return the RR-interval features of the beats in `rows`.

    `before` and `after` hold the intervals before and after every known beat, in seconds.
    """
    past = sliding_window_view(np.concatenate([np.full(RHYTHM_BEATS - 1, np.nan), before]), RHYTHM_BEATS)[rows]
    pre, post, previous = before[rows], after[rows], before[np.maximum(rows - 1, 0)]
    local, wide = _quantile(past[:, -9:], 0.5), np.nanmean(past[:, -32:], axis=1)
    overall, slow = np.nanmean(past, axis=1), _quantile(past[:, -64:], 0.8)
    steps = np.abs(np.diff(past[:, -33:], axis=1))
    steps[:, -1] = np.nan_to_num(steps[:, -1])
    jitter = _quantile(steps, 0.4) / wide + 0.01
    ratios = [interval / usual for interval in (pre, post) for usual in (local, overall, slow)]
    ratios += [pre / previous, post / pre, previous / local, local / overall]
    ratios += [pre / wide, post / wide, (pre + post) / (2 * local)]
    return [np.log(jitter / 0.03), np.arcsinh((pre / local - 1) / jitter), *(4 * np.log(ratio) for ratio in ratios)]


def _norm(rows: np.ndarray) -> np.ndarray:
    return np.sqrt((rows**2).sum(axis=-1)) + 1e-30


def _correlation(first: np.ndarray, second: np.ndarray, part: slice) -> np.ndarray:
    """Return the Fisher-transformed correlation of each pair of beats over `part`.

    The transform spreads out the values near 1, where the differences that matter lie.
    """
    one, other = (rows[:, part] - rows[:, part].mean(axis=1, keepdims=True) for rows in (first, second))
    return np.arctanh(0.998 * (one * other).sum(axis=1) / (_norm(one) * _norm(other)))


def _width(shapes: np.ndarray) -> np.ndarray:
    """Return a measure of each beat's QRS width: the log ratio of its amplitude to its slope."""
    return np.log(_norm(shapes[:, QRS]) / _norm(np.diff(shapes[:, QRS])))


def _templates(
    shapes: np.ndarray, before: np.ndarray, rows: np.ndarray, first_number: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the patient's template beat for each row, and the spread around it in the P wave, QRS and T wave."""
    numbers = rows + first_number
    anchors, anchor_of = np.unique(
        rows - np.where(numbers < 2 * TEMPLATE_EVERY, 0, numbers % TEMPLATE_EVERY), return_inverse=True
    )
    templates, spreads = [], []
    for anchor in anchors:
        recent = slice(max(0, anchor + 1 - TEMPLATE_BEATS), anchor + 1)
        # Ectopic beats come early, so the half with the longer preceding intervals is mostly the patient's normal
        # beats, even in bigeminy.
        pool = shapes[recent][before[recent] >= np.sort(before[recent])[(recent.stop - recent.start - 1) // 2]]
        templates.append(np.median(pool, axis=0))
        spreads.append(np.median([_norm((pool - templates[-1])[:, part]) for part in (P_WAVE, QRS, T_WAVE)], axis=1))
    return np.array(templates)[anchor_of], np.array(spreads)[anchor_of]


def describe(
    times: np.ndarray,
    shapes: np.ndarray,
    has_next: np.ndarray,
    rows: np.ndarray,
    first_number: int,
    ended: bool = False,
) -> np.ndarray:
    """Return the features of the beats in `rows`, as beats × `LENGTH`.

    `times`, `shapes` and `has_next` cover all the known beats, and `first_number` is how many earlier beats have been
    discarded. `ended` says that the recording ended during the wait for the beat after the last.
    """
    gaps = np.diff(times)
    after = np.clip(np.where(has_next, np.append(gaps, 0), LONGEST_WAIT_SECONDS), 0.15, LONGEST_WAIT_SECONDS)
    # The last interval is unknown, and must not be taken for a pause.
    if ended and len(gaps):
        after[-1] = np.clip(np.median(gaps[-8:]), 0.15, LONGEST_WAIT_SECONDS)
    before = np.clip(np.concatenate([after[:1], gaps]), 0.15, 3)
    template, spread = _templates(shapes, before, rows, first_number)
    beat, previous, following = shapes[rows], shapes[np.maximum(rows - 1, 0)], shapes[rows + has_next[rows]]
    size = _norm(template[:, QRS])
    measures = _rr_features(before, after, rows)
    for index, part in enumerate((P_WAVE, QRS, T_WAVE)):
        distance, usual = _norm((beat - template)[:, part]) / size + 0.01, spread[:, index] / size + 0.02
        measures += [_correlation(beat, template, part), np.log(distance / 0.2), np.log(distance / usual)]
    for neighbour in (previous, following):
        measures += [_correlation(beat, neighbour, WHOLE), _correlation(neighbour, template, WHOLE)]
    measures += [
        _correlation(beat, template, WHOLE),
        3 * np.log(_norm(beat[:, QRS]) / size),
        2 * np.log(_norm(np.diff(beat[:, QRS])) / _norm(np.diff(template[:, QRS]))),
        4 * (_width(beat) - 0.6),
        6 * (_width(beat) - _width(template)),
        np.log(_norm(beat[:, T_WAVE]) / _norm(beat[:, QRS])),
        np.log(_norm(beat[:, T_WAVE]) / _norm(template[:, T_WAVE])),
    ]
    return np.clip(np.nan_to_num(np.stack(measures, axis=1)), -LIMIT, LIMIT).astype(np.float32)
