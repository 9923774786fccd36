"""A beat described beside its neighbours: the 34 before it, and up to five within the next 2.7 s. No labels are used.

An interval that is not known, as at either end of a strip or across a gap, is marked so and is never guessed. Every
feature is blind to gain and polarity, and scaled to about ±4, because an int8 input has one scale for all.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrepro.signals.beat_features import P_WAVE, QRS, SHAPE_SECONDS, T_WAVE, WHOLE

AHEAD_SECONDS = 2.7
BEFORE, AFTER, LONG_BEFORE = 34, 5, 200
NEAR = slice(BEFORE - 7, None)
LONGEST_INTERVAL = 3.0
LIMIT = 4.0
LENGTH = 113
# A row of what is known of each beat: its shape, then these.
SAMPLES = len(SHAPE_SECONDS)
SHARPNESS, SPIKE, CUT_BEFORE, CUT_AFTER, INTERVAL, RESTING, RUN, COLUMNS = range(SAMPLES, SAMPLES + 8)
TINY = np.float32(1e-20)


def _quantiles(rows: np.ndarray, *shares: float) -> np.ndarray:
    """Of each row, skipping NaN; far quicker than `np.nanquantile`."""
    known = np.isfinite(rows) @ np.ones(rows.shape[1], np.float32)  # quicker than a sum along so short an axis
    places = np.multiply.outer(shares, np.maximum(known - 1, 0))
    ordered, starts = np.sort(rows, axis=1).ravel(), np.arange(len(rows)) * rows.shape[1]
    return (ordered[starts + places.astype(int)] + ordered[starts + np.ceil(places).astype(int)]) / 2


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def _norm(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(_dot(rows, rows) + TINY)


def _centred(rows: np.ndarray, part: slice) -> np.ndarray:
    return rows[:, part] - rows[:, part].mean(axis=1, keepdims=True)


def _level(rows: np.ndarray, part: slice) -> np.ndarray:
    """Without its slope too, which in the P wave's place is mostly the last T wave's tail."""
    rows = _centred(rows, part)
    ramp = np.linspace(-1, 1, rows.shape[1], dtype=np.float32)
    return rows - ((rows * ramp).sum(axis=1) / (ramp @ ramp))[:, None] * ramp


def _waves(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _level(shapes, P_WAVE), _centred(shapes, QRS), _centred(shapes, T_WAVE)


def _stretched(correlation: np.ndarray) -> np.ndarray:
    """The differences that matter lie near 1."""
    return np.arctanh(0.998 * correlation.clip(-1, 1))


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _stretched(_dot(first, second) / (_norm(first) * _norm(second)))


def _width(qrs: np.ndarray) -> np.ndarray:
    return np.log(_norm(qrs) / _norm(np.diff(qrs)))


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return _dot(np.where(known, values, 0), weights) / ((weights * known).sum(axis=1) + TINY)


class _Neighbours:
    """Rows × neighbours. Values have BEFORE rows ahead of the first that is described, and AFTER beyond the last."""

    def __init__(self, present: np.ndarray) -> None:
        self.present, self.others = present, present & (np.arange(BEFORE + 1 + AFTER) != BEFORE)

    @staticmethod
    def view(values: np.ndarray) -> np.ndarray:
        return sliding_window_view(values, BEFORE + 1 + AFTER, axis=0)

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.present, self.view(values), np.float32(np.nan))

    def blend(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (self.view(values) @ (weights / weights.sum(axis=1, keepdims=True))[:, :, None])[:, :, 0]

    def compare(self, values: np.ndarray, with_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each neighbour's distance from a row, and its correlation with it."""
        products, theirs = (with_rows[:, None] @ self.view(values))[:, 0], self.of(_dot(values, values))
        own = _dot(with_rows, with_rows)[:, None]
        return np.sqrt(np.maximum(theirs + own - 2 * products, 0)), products / (np.sqrt(theirs) * np.sqrt(own) + TINY)


def _steps(logs: np.ndarray) -> np.ndarray:
    return _quantiles(np.abs(np.diff(logs)), 0.2, 0.5, 0.8)


def _log_of_step(step: np.ndarray) -> np.ndarray:
    return np.log(step / 0.04 + 0.06)


def _irregularity(logs: np.ndarray) -> list[np.ndarray]:
    """Steps of two and three beats stay small in bigeminy and trigeminy, and not in fibrillation."""
    steps = [*_steps(logs)]
    steps += [_quantiles(np.abs(logs[:, lag:] - logs[:, :-lag]), 0.4)[0] for lag in (2, 3)]
    low, lower, upper, high = _quantiles(logs, 0.1, 0.35, 0.65, 0.9)
    return [_log_of_step(step) for step in (*steps, upper - lower, (high - low) / 3)]


def _rhythm(logs: np.ndarray, long_logs: np.ndarray, usual: np.ndarray) -> list[np.ndarray]:
    """Of the logarithms of intervals. `usual` marks the neighbours that have the usual shape."""
    local, (middle, slow) = _quantiles(logs[:, NEAR], 0.5)[0], _quantiles(logs, 0.5, 0.85)
    fastest, overall, slowest = _quantiles(long_logs, 0.1, 0.5, 0.9)
    last, pre, post, following = logs[:, BEFORE - 1 : BEFORE + 3].T
    jitter = _quantiles(np.abs(np.diff(logs)), 0.4)[0] + 0.01
    between_usual = np.where(usual & np.roll(usual, 1, axis=1), logs, np.float32(np.nan))
    ratios = [*(logs[:, BEFORE - 4 : BEFORE + 4].T - local), pre - last, post - pre, following - post]
    ratios += [np.logaddexp(pre, post) - np.float32(np.log(2)) - local, pre - middle, pre - slow, post - slow]
    ratios += [pre - overall, post - overall, pre - slowest, local - overall, local - slowest, overall - fastest]
    ratios += [pre - _quantiles(logs[:, BEFORE - 5 : BEFORE], 0.5)[0], pre - _quantiles(between_usual, 0.5)[0]]
    return [
        *(1.2 * np.arcsinh(12 * ratio) for ratio in ratios),
        *(np.arcsinh(step / jitter) for step in (pre - local, pre - last, post - pre)),
        *(3 * (interval + 0.25) for interval in (pre, post, local)),
        *(2.0 * np.isnan(interval) for interval in (last, pre, post, following)),
        np.log(np.isfinite(logs).sum(axis=1) + 1) - 2.5,
        *_irregularity(logs),
        *_irregularity(logs[:, NEAR]),
        *_log_of_step(_steps(between_usual)),
    ]


def _usual_weights(near: _Neighbours, qrs: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The patient's own beats come on time, are narrow, and resemble each other, even where half are ectopic."""
    early = np.nan_to_num(_quantiles(logs, 0.7)[0][:, None] - logs, nan=0.15).clip(0, 0.6)
    first = np.nan_to_num(np.exp(-5 * near.of(_width(qrs).clip(0, 2))) / (1 + (early / 0.18) ** 4))
    first[:, BEFORE] *= 1e-3  # a beat must not vouch for itself
    weights = first
    for _ in range(2):
        template = near.blend(qrs, weights)
        distance = np.nan_to_num(near.compare(qrs, template)[0] / _norm(template)[:, None]).clip(0, 100)
        spread = _mean(distance, weights)[:, None] + 0.03
        weights = first / (1 + (distance / spread) ** 2) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


def describe(known: np.ndarray, present: np.ndarray, long_intervals: np.ndarray, long_shapes: np.ndarray) -> np.ndarray:
    """`known` is rows of COLUMNS, padded as `_Neighbours` says; `present` says which neighbours each beat may use."""
    near, shapes = _Neighbours(present), np.ascontiguousarray(known[:, :SAMPLES])
    rows = slice(BEFORE, len(known) - AFTER)
    logs, waves = near.of(np.log(known[:, INTERVAL])), _waves(shapes)
    qrs = waves[1]
    heights = _norm(qrs)
    weights = _usual_weights(near, qrs, logs)
    beat, template = shapes[rows], near.blend(shapes, weights)
    usual_waves = _waves(template)
    own_qrs, usual_qrs = qrs[rows], usual_waves[1]
    own_width, usual_width = _width(own_qrs), _width(usual_qrs)
    size = _norm(usual_qrs)[:, None]
    from_usual, like_usual = near.compare(qrs, usual_qrs)
    from_own, like_own = near.compare(qrs, own_qrs)
    usual = like_usual > 0.8
    measures = _rhythm(logs, np.log(long_intervals), usual)
    # Its kin are the beats that look like it. Noise has none; ectopic beats' kin come early too.
    kin = np.nan_to_num(np.exp(-((from_own / _norm(own_qrs)[:, None] / 0.35) ** 2))) * near.others
    early = logs - _quantiles(logs, 0.5)[0][:, None]
    measures += [
        np.log(kin.sum(axis=1) / (near.others.sum(axis=1) + 0.1) + 0.01) + 2,
        _stretched(np.where(near.others, like_own, -1).max(axis=1)),
        *(8 * _mean(values, kin + 1e-4 * near.others) for values in (early, np.roll(early, -1, axis=1))),
        3 * usual.sum(axis=1) / present.sum(axis=1),
        *(_stretched(like_usual[:, BEFORE + step]) for step in (-2, -1, 0, 1, 2)),
        *(_stretched(like_own[:, BEFORE + step]) for step in (-2, -1, 1, 2)),
        *(2 * np.log(near.of(heights)[:, BEFORE - 1 : BEFORE + 2] / size).T),
        2 * np.log(_norm(np.diff(own_qrs)) / _norm(np.diff(usual_qrs))),
        4 * (own_width - 0.6),
        4 * (usual_width - 0.6),
        6 * (own_width - usual_width),
        _likeness(_centred(beat, WHOLE), _centred(template, WHOLE)),
    ]
    for wave, usual_wave in zip(waves, usual_waves, strict=True):
        distances, alike = (from_usual, like_usual) if wave is qrs else near.compare(wave, usual_wave)
        distance, spread = distances[:, BEFORE] / size[:, 0] + 0.01, _quantiles(distances, 0.4)[0] / size[:, 0] + 0.01
        measures += [np.log(distance / 0.2), np.log(spread / 0.1), 1.5 * np.log(distance / spread)]
        if wave is not qrs:
            measures += [np.log(_norm(one) / size[:, 0] + 0.005) + 1.5 for one in (wave[rows], usual_wave)]
            measures += [*_stretched(alike[:, BEFORE - 1 : BEFORE + 2].T), *_stretched(_quantiles(alike, 0.25, 0.6))]
            measures += [_stretched(_quantiles(alike[:, NEAR], 0.4)[0])]
    # In a long run of S beats, those that end a pause still show the patient's own P wave.
    late = weights * np.exp(8 * np.nan_to_num(early).clip(-1, 1))
    measures.append(_likeness(waves[0][rows], near.blend(waves[0], late)))
    for column in (SHARPNESS, SPIKE):
        values = np.log(known[:, column] / heights + 0.003) + 3
        measures += [values[rows], _mean(near.view(values), kin + 1e-3 * present)]
    measures += [3 * known[rows, CUT_BEFORE], 3 * known[rows, CUT_AFTER]]
    # A long run becomes the neighbours' own rhythm and shape, so these look further back.
    resting = np.log(known[rows, RESTING])
    measures += [1.2 * np.arcsinh(12 * (logs[:, BEFORE + step] - resting)) for step in (0, 1)]
    long_p, long_qrs, long_t = _waves(long_shapes)
    measures += [np.log1p(known[rows, RUN]), 6 * (own_width - _width(long_qrs))]
    measures += [_likeness(own_qrs, long_qrs), _likeness(waves[2][rows], long_t)]
    measures += [_likeness(one, long_p) for one in (waves[0][rows], usual_waves[0])]
    return np.clip(np.nan_to_num(np.array(measures, np.float32), copy=False), -LIMIT, LIMIT).T
