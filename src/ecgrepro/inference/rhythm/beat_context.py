"""Features that describe a beat relative to its neighbours: the 34 beats before it, and up to five in the next 2.7 s.

No labels are used. An unknown RR interval, as at either end of a strip or across a gap, is marked as unknown and never
estimated. Every feature is independent of gain and polarity, and is scaled to about ±4, because an int8 input has a
single scale for all features.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrepro.signals.beat_features import P_WAVE, QRS, SHAPE_SECONDS, T_WAVE, WHOLE

AHEAD_SECONDS = 2.7
# The numbers of neighbours before and after a beat, and of earlier beats behind the long-term timing features.
BEFORE, AFTER, LONG_BEFORE = 34, 5, 200
NEAR = slice(BEFORE - 7, None)
LONGEST_INTERVAL = 3.0
FEATURE_LIMIT = 4.0
LENGTH = 113  # the number of features
# Each beat is stored as one row: SAMPLES values of its waveform, and then the columns below. SHARPNESS and SPIKE are
# the largest second differences within and just before the QRS complex. CUT_BEFORE and CUT_AFTER are the fractions of
# the waveform that are missing. INTERVAL is the preceding RR interval, RESTING the resting RR interval, and RUN the
# number of consecutive early beats.
SAMPLES = len(SHAPE_SECONDS)
SHARPNESS, SPIKE, CUT_BEFORE, CUT_AFTER, INTERVAL, RESTING, RUN, COLUMNS = range(SAMPLES, SAMPLES + 8)
EPSILON = np.float32(1e-20)


def _quantiles(rows: np.ndarray, *fractions: float) -> np.ndarray:
    """Return quantiles of each row, ignoring NaN. This is much faster than `np.nanquantile`."""
    known = np.isfinite(rows) @ np.ones(rows.shape[1], np.float32)  # faster than a sum along such a short axis
    positions = np.multiply.outer(fractions, np.maximum(known - 1, 0))
    ordered, starts = np.sort(rows, axis=1).ravel(), np.arange(len(rows)) * rows.shape[1]
    return (ordered[starts + positions.astype(int)] + ordered[starts + np.ceil(positions).astype(int)]) / 2


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def _norm(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(_dot(rows, rows) + EPSILON)


def _centred(rows: np.ndarray, part: slice) -> np.ndarray:
    """Return a part of each row with its mean removed."""
    return rows[:, part] - rows[:, part].mean(axis=1, keepdims=True)


def _detrended(rows: np.ndarray, part: slice) -> np.ndarray:
    """Return a part of each row with its mean and slope removed.

    At the P wave, the slope is mostly the tail of the previous T wave.
    """
    rows = _centred(rows, part)
    ramp = np.linspace(-1, 1, rows.shape[1], dtype=np.float32)
    return rows - ((rows * ramp).sum(axis=1) / (ramp @ ramp))[:, None] * ramp


def _waves(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the P wave, QRS complex and T wave of each beat."""
    return _detrended(shapes, P_WAVE), _centred(shapes, QRS), _centred(shapes, T_WAVE)


def _fisher_z(correlation: np.ndarray) -> np.ndarray:
    """Apply the Fisher transform, which spreads out correlations near 1, where the important differences lie."""
    return np.arctanh(0.998 * correlation.clip(-1, 1))


def _similarity(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the Fisher-transformed cosine similarity of each pair of rows."""
    return _fisher_z(_dot(first, second) / (_norm(first) * _norm(second)))


def _width(qrs: np.ndarray) -> np.ndarray:
    """Return a logarithmic measure of QRS width: the ratio of the amplitude to the slope."""
    return np.log(_norm(qrs) / _norm(np.diff(qrs)))


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean of each row, ignoring NaN."""
    known = np.isfinite(values)
    return _dot(np.where(known, values, 0), weights) / ((weights * known).sum(axis=1) + EPSILON)


class _Neighbours:
    """Access to the neighbours of each beat, as arrays of beats × neighbours.

    The values given to its methods must have BEFORE extra rows ahead of the first beat described, and AFTER extra rows
    beyond the last. Column BEFORE of a result is the beat itself.
    """

    def __init__(self, present: np.ndarray) -> None:
        self.present, self.others = present, present & (np.arange(BEFORE + 1 + AFTER) != BEFORE)

    @staticmethod
    def view(values: np.ndarray) -> np.ndarray:
        return sliding_window_view(values, BEFORE + 1 + AFTER, axis=0)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the value of each neighbour, or NaN where the neighbour is absent."""
        return np.where(self.present, self.view(values), np.float32(np.nan))

    def weighted_average(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (self.view(values) @ (weights / weights.sum(axis=1, keepdims=True))[:, :, None])[:, :, 0]

    def compare(self, values: np.ndarray, with_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each neighbour's Euclidean distance from the beat's row of `with_rows`, and its correlation."""
        products, theirs = (with_rows[:, None] @ self.view(values))[:, 0], self.of(_dot(values, values))
        own = _dot(with_rows, with_rows)[:, None]
        return np.sqrt(np.maximum(theirs + own - 2 * products, 0)), products / (
            np.sqrt(theirs) * np.sqrt(own) + EPSILON
        )


def _step_quantiles(log_rr: np.ndarray) -> np.ndarray:
    """Return three quantiles of the absolute change between successive log RR intervals."""
    return _quantiles(np.abs(np.diff(log_rr)), 0.2, 0.5, 0.8)


def _log_of_step(step: np.ndarray) -> np.ndarray:
    return np.log(step / 0.04 + 0.06)


def _irregularity(log_rr: np.ndarray) -> list[np.ndarray]:
    """Return features of how irregular the RR intervals are.

    Changes over two or three beats stay small in bigeminy and trigeminy, but not in atrial fibrillation.
    """
    steps = [*_step_quantiles(log_rr)]
    steps += [_quantiles(np.abs(log_rr[:, lag:] - log_rr[:, :-lag]), 0.4)[0] for lag in (2, 3)]
    low, lower, upper, high = _quantiles(log_rr, 0.1, 0.35, 0.65, 0.9)
    return [_log_of_step(step) for step in (*steps, upper - lower, (high - low) / 3)]


def _timing_features(log_rr: np.ndarray, long_log_rr: np.ndarray, usual: np.ndarray) -> list[np.ndarray]:
    """Return the timing features, from log RR intervals. `usual` marks the neighbours that have the dominant shape."""
    local, (middle, slow) = _quantiles(log_rr[:, NEAR], 0.5)[0], _quantiles(log_rr, 0.5, 0.85)
    fastest, overall, slowest = _quantiles(long_log_rr, 0.1, 0.5, 0.9)
    last, pre, post, following = log_rr[:, BEFORE - 1 : BEFORE + 3].T
    jitter = _quantiles(np.abs(np.diff(log_rr)), 0.4)[0] + 0.01
    between_usual = np.where(usual & np.roll(usual, 1, axis=1), log_rr, np.float32(np.nan))
    ratios = [*(log_rr[:, BEFORE - 4 : BEFORE + 4].T - local), pre - last, post - pre, following - post]
    ratios += [np.logaddexp(pre, post) - np.float32(np.log(2)) - local, pre - middle, pre - slow, post - slow]
    ratios += [pre - overall, post - overall, pre - slowest, local - overall, local - slowest, overall - fastest]
    ratios += [pre - _quantiles(log_rr[:, BEFORE - 5 : BEFORE], 0.5)[0], pre - _quantiles(between_usual, 0.5)[0]]
    return [
        *(1.2 * np.arcsinh(12 * ratio) for ratio in ratios),
        *(np.arcsinh(step / jitter) for step in (pre - local, pre - last, post - pre)),
        *(3 * (interval + 0.25) for interval in (pre, post, local)),
        *(2.0 * np.isnan(interval) for interval in (last, pre, post, following)),
        np.log(np.isfinite(log_rr).sum(axis=1) + 1) - 2.5,
        *_irregularity(log_rr),
        *_irregularity(log_rr[:, NEAR]),
        *_log_of_step(_step_quantiles(between_usual)),
    ]


def _template_weights(near: _Neighbours, qrs: np.ndarray, log_rr: np.ndarray) -> np.ndarray:
    """Return the weight of each neighbour in the template of the patient's dominant beat.

    Beats that are on time, narrow and similar to each other weigh most. This finds the normal beats even if half of the
    beats are ectopic.
    """
    early = np.nan_to_num(_quantiles(log_rr, 0.7)[0][:, None] - log_rr, nan=0.15).clip(0, 0.6)
    first = np.nan_to_num(np.exp(-5 * near.of(_width(qrs).clip(0, 2))) / (1 + (early / 0.18) ** 4))
    first[:, BEFORE] *= 1e-3  # a beat must not shape the template that it is compared with
    weights = first
    for _ in range(2):
        template = near.weighted_average(qrs, weights)
        distance = np.nan_to_num(near.compare(qrs, template)[0] / _norm(template)[:, None]).clip(0, 100)
        spread = _weighted_mean(distance, weights)[:, None] + 0.03
        weights = first / (1 + (distance / spread) ** 2) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


def describe(known: np.ndarray, present: np.ndarray, long_intervals: np.ndarray, long_shapes: np.ndarray) -> np.ndarray:
    """Return the features of a batch of beats, as an array of beats × LENGTH.

    `known` has a row of COLUMNS values per beat, padded as `_Neighbours` requires. `present` marks the neighbours that
    each beat may use. `long_intervals` holds a longer history of RR intervals for each beat, and `long_shapes` its
    long-term median waveform.
    """
    near, shapes = _Neighbours(present), np.ascontiguousarray(known[:, :SAMPLES])
    rows = slice(BEFORE, len(known) - AFTER)
    log_rr, waves = near.of(np.log(known[:, INTERVAL])), _waves(shapes)
    qrs = waves[1]
    heights = _norm(qrs)
    weights = _template_weights(near, qrs, log_rr)
    beat, template = shapes[rows], near.weighted_average(shapes, weights)
    usual_waves = _waves(template)
    own_qrs, usual_qrs = qrs[rows], usual_waves[1]
    own_width, usual_width = _width(own_qrs), _width(usual_qrs)
    size = _norm(usual_qrs)[:, None]
    from_usual, like_usual = near.compare(qrs, usual_qrs)
    from_own, like_own = near.compare(qrs, own_qrs)
    usual = like_usual > 0.8
    features = _timing_features(log_rr, np.log(long_intervals), usual)
    # Weight the neighbours by their similarity to this beat. Noise resembles no neighbour, and the beats that resemble
    # an ectopic beat are also early.
    similar = np.nan_to_num(np.exp(-((from_own / _norm(own_qrs)[:, None] / 0.35) ** 2))) * near.others
    early = log_rr - _quantiles(log_rr, 0.5)[0][:, None]
    features += [
        np.log(similar.sum(axis=1) / (near.others.sum(axis=1) + 0.1) + 0.01) + 2,
        _fisher_z(np.where(near.others, like_own, -1).max(axis=1)),
        *(8 * _weighted_mean(values, similar + 1e-4 * near.others) for values in (early, np.roll(early, -1, axis=1))),
        3 * usual.sum(axis=1) / present.sum(axis=1),
        *(_fisher_z(like_usual[:, BEFORE + step]) for step in (-2, -1, 0, 1, 2)),
        *(_fisher_z(like_own[:, BEFORE + step]) for step in (-2, -1, 1, 2)),
        *(2 * np.log(near.of(heights)[:, BEFORE - 1 : BEFORE + 2] / size).T),
        2 * np.log(_norm(np.diff(own_qrs)) / _norm(np.diff(usual_qrs))),
        4 * (own_width - 0.6),
        4 * (usual_width - 0.6),
        6 * (own_width - usual_width),
        _similarity(_centred(beat, WHOLE), _centred(template, WHOLE)),
    ]
    for wave, usual_wave in zip(waves, usual_waves, strict=True):
        distances, alike = (from_usual, like_usual) if wave is qrs else near.compare(wave, usual_wave)
        distance, spread = distances[:, BEFORE] / size[:, 0] + 0.01, _quantiles(distances, 0.4)[0] / size[:, 0] + 0.01
        features += [np.log(distance / 0.2), np.log(spread / 0.1), 1.5 * np.log(distance / spread)]
        if wave is not qrs:
            features += [np.log(_norm(one) / size[:, 0] + 0.005) + 1.5 for one in (wave[rows], usual_wave)]
            features += [*_fisher_z(alike[:, BEFORE - 1 : BEFORE + 2].T), *_fisher_z(_quantiles(alike, 0.25, 0.6))]
            features += [_fisher_z(_quantiles(alike[:, NEAR], 0.4)[0])]
    # In a long run of S beats, the beats that end a pause still show the patient's normal P wave.
    late = weights * np.exp(8 * np.nan_to_num(early).clip(-1, 1))
    features.append(_similarity(waves[0][rows], near.weighted_average(waves[0], late)))
    for column in (SHARPNESS, SPIKE):
        values = np.log(known[:, column] / heights + 0.003) + 3
        features += [values[rows], _weighted_mean(near.view(values), similar + 1e-3 * present)]
    features += [3 * known[rows, CUT_BEFORE], 3 * known[rows, CUT_AFTER]]
    # In a long run the neighbours share the run's timing and shape, so these features look further back.
    resting = np.log(known[rows, RESTING])
    features += [1.2 * np.arcsinh(12 * (log_rr[:, BEFORE + step] - resting)) for step in (0, 1)]
    long_p, long_qrs, long_t = _waves(long_shapes)
    features += [np.log1p(known[rows, RUN]), 6 * (own_width - _width(long_qrs))]
    features += [_similarity(own_qrs, long_qrs), _similarity(waves[2][rows], long_t)]
    features += [_similarity(one, long_p) for one in (waves[0][rows], usual_waves[0])]
    return np.clip(np.nan_to_num(np.array(features, np.float32), copy=False), -FEATURE_LIMIT, FEATURE_LIMIT).T
