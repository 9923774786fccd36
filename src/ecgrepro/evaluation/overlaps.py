"""Finding windows that share a stretch of one recording, at any shift, gain and polarity.

Each smoothed window is reduced to a few short patches, centred on its sharpest points. Those points are the same in
every copy of a stretch, wherever the window begins. A k-d tree pairs each patch with its nearest on the other side of
the split, which gives a shift. The two windows are copies if their slopes then agree over the whole overlap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft, ndimage
from scipy.spatial import KDTree

from ecgrepro.signals.quality import is_square_wave

TAPS = 16  # in a patch. They are one step apart, and `step_of` gives the step
EDGE_STEPS = 22
DIMENSIONS = 10  # the lowest cosine coefficients of a patch, which are all that the tree sees
PATCH_DISTANCE = 0.08  # between patches of unit length, beyond which no pair is examined
TREE_SLACK = 2  # the tree may return a patch this much farther than the nearest; a true copy is far nearer than that
CANDIDATES = 2  # for each patch
TRIES = 3  # for each window
COLUMNS = ["row", "other_row", "shift"]
# The largest difference between the slopes of two copies, as a share of their size. A short overlap can agree by
# chance, so it has to agree better.
MAX_DIFFERENCE = 0.09
# Calibration pulses look alike in everyone, so they count only as an exact copy, within this share of the difference.
EXACT = 0.02
LONG_OVERLAP_STEPS = 100
# A window whose slope is near zero almost everywhere is a flat line, a spike or a step, which many recordings share.
LEAST_ACTIVE_SHARE = 0.1
VALUES_PER_BATCH = 1_000_000
LARGE_POOL = 2_000_000
Progress = Callable[[int], object]  # called with each number of windows that is done


def step_of(length: int) -> int:
    """Return the scale of smoothing in samples. The sampling rate is unknown, so it follows the window's length."""
    return int(np.clip(length // 120, 1, 8))


def _smoothed(signals: np.ndarray) -> np.ndarray:
    """Return standardised signals without their highest frequencies, which noise, rounding and resampling change."""
    centred = signals - signals.mean(axis=1, keepdims=True, dtype=np.float64).astype(np.result_type(signals, "f4"))
    scaled = (centred / np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-30)).astype(np.float32)
    width = 2 * (3 * step_of(signals.shape[1]) // 4) + 1
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(scaled, width, mode="nearest"), width, mode="nearest")


def _at(signals: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return each of these rows at fractional `places`, by linear interpolation."""
    below = np.clip(places.astype(np.int32), 0, signals.shape[1] - 2)
    index = below + (rows * signals.shape[1])[:, None]
    left, right = signals.ravel()[index], signals.ravel()[index + 1]
    return left + (places - below).astype(np.float32) * (right - left)


def _sharpest_points(smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the fractional position of each local maximum of curvature that has room for a patch."""
    step = step_of(smooth.shape[1])
    reach = TAPS * step // 2
    lag = 2 * step
    if smooth.shape[1] <= 2 * (reach + lag):
        return np.zeros(0, int), np.zeros(0)
    curvature = np.abs(smooth[:, : -2 * lag] - 2 * smooth[:, lag:-lag] + smooth[:, 2 * lag :])
    highest = ndimage.maximum_filter1d(curvature, 2 * reach + 1, mode="nearest")
    # A short overlap lies at a window's edge, so lesser peaks count there too.
    for edge in (slice(None, EDGE_STEPS * step), slice(-EDGE_STEPS * step, None)):
        highest[:, edge] = ndimage.maximum_filter1d(curvature[:, edge], 2 * lag + 1, mode="nearest")
    is_peak = (curvature == highest) & (curvature > 1e-3)
    is_peak[:, 1:] &= curvature[:, 1:] > curvature[:, :-1]
    is_peak[:, : reach - lag] = is_peak[:, lag - reach :] = False
    rows, places = np.nonzero(is_peak)
    # A parabola through three points keeps the position steady when noise moves the highest sample by one.
    before, peak, after = (curvature[rows, places + offset] for offset in (-1, 0, 1))
    offsets = 0.5 * (before - after) / np.minimum(before - 2 * peak + after, -1e-12)
    return rows, places + lag + offsets.clip(-0.5, 0.5)


def _descriptors(patches: np.ndarray) -> np.ndarray:
    """Return a short vector for each patch that does not depend on its offset, gain or polarity."""
    vectors = fft.dct(patches, norm="ortho")[:, 1 : DIMENSIONS + 1]
    polarity = np.where(2 * patches[:, TAPS // 2] >= patches[:, TAPS // 2 - 2] + patches[:, TAPS // 2 + 2], 1, -1)
    return (vectors * (polarity / np.maximum(np.linalg.norm(vectors, axis=1), 1e-20))[:, None]).astype(np.float16)


def _is_active(slopes: np.ndarray, count: np.ndarray | int) -> np.ndarray:
    size = np.abs(slopes)
    return (size > np.maximum(0.01 * size.max(axis=1, keepdims=True), 1e-5)).sum(axis=1) > LEAST_ACTIVE_SHARE * count


@dataclass(frozen=True)
class Patches:
    """The patches of an array of windows × leads × samples."""

    windows: np.ndarray
    signals: np.ndarray  # for each patch, the window's row times the number of leads, plus the lead
    places: np.ndarray
    descriptors: np.ndarray

    @classmethod
    def of(cls, windows: np.ndarray, progress: Progress) -> "Patches":
        count, leads, length = windows.shape
        step = step_of(length)
        parts = []
        batch = max(1, VALUES_PER_BATCH // (leads * length))
        for start in range(0, count, batch):
            smooth = _smoothed(windows[start : start + batch].reshape(-1, length))
            is_active = _is_active(smooth[:, step:] - smooth[:, :-step], length)
            rows, places = _sharpest_points(smooth)
            patches = _at(smooth, rows, places[:, None] + step * (np.arange(TAPS) - TAPS // 2))
            # One more patch spans the whole window, for a copy with no shift whose sharp points are all at its edges.
            edges = np.linspace(0, length, TAPS + 1).astype(int)
            whole = np.add.reduceat(smooth, edges[:-1], axis=1) / np.maximum(np.diff(edges), 1).astype(np.float32)
            rows = np.concatenate([rows, np.arange(len(smooth))])
            places = np.concatenate([places, np.zeros(len(smooth))]).astype(np.float32)
            descriptors = _descriptors(np.concatenate([patches, whole]))
            kept = is_active[rows]
            parts.append(((start * leads + rows[kept]).astype(np.int32), places[kept], descriptors[kept]))
            progress(len(smooth) // leads)
        return cls(windows, *map(np.concatenate, zip(*parts, strict=True)))

    def within(self, rows: np.ndarray) -> np.ndarray:
        """Return the numbers of the patches that come from these windows."""
        is_chosen = np.zeros(len(self.windows), bool)
        is_chosen[rows] = True
        return np.flatnonzero(is_chosen[self.signals // self.windows.shape[1]]).astype(np.int32)

    def signal(self, patches: np.ndarray) -> np.ndarray:
        """Return the whole lead from which each of these patches comes."""
        return self.windows[np.divmod(self.signals[patches], self.windows.shape[1])]


def slope_difference(first: np.ndarray, second: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Return how much each pair's slopes differ, as a share of what is allowed for the length of their overlap.

    Sample i of `first` is compared with sample i + shift of `second`, at the gain and polarity that fit best.
    """
    length = first.shape[1]
    step = step_of(length)
    places = np.arange(0, length, max(1, step // 2))
    lag = step // max(1, step // 2)
    moved = places + shifts[:, None]
    edge = 2 * step if length > 8 * TAPS else 0  # where smoothing and resampling lack the neighbouring samples
    is_shared = (np.minimum(places, moved) >= edge) & (np.maximum(places, moved) <= length - 1 - edge)
    is_shared = is_shared[:, lag:] & is_shared[:, :-lag]
    values = _smoothed(first)[:, places], _at(_smoothed(second), np.arange(len(second)), moved)
    one, other = ((side[:, lag:] - side[:, :-lag]) * is_shared for side in values)
    dot = lambda a, b: np.einsum("ij,ij->i", a, b, dtype=np.float64)  # noqa: E731
    difference = np.sqrt(np.maximum(0, 1 - dot(one, other) ** 2 / np.maximum(dot(one, one) * dot(other, other), 1e-30)))
    count = is_shared.sum(axis=1)
    share_of_long = np.minimum(1, count / min(is_shared.shape[1], lag * LONG_OVERLAP_STEPS))
    allowed = MAX_DIFFERENCE * share_of_long**1.5
    return np.where(_is_active(one, count) & (count > 0), difference / np.maximum(allowed, 1e-9), np.inf)


def _batches(patches: Patches, numbers: np.ndarray) -> Iterator[np.ndarray]:
    """Yield these patches in batches, each with all the patches of its windows."""
    rows = patches.signals[numbers] // patches.windows.shape[1]
    numbers = numbers[np.argsort(rows, kind="stable")]
    starts = np.unique(np.sort(rows), return_index=True)[1]
    yield from np.split(numbers, starts[:: max(1, VALUES_PER_BATCH // patches.windows[0].size)][1:])


def _candidates(patches: Patches, ours: np.ndarray, tree: KDTree, pool: np.ndarray) -> pd.DataFrame:
    """Return the pairs of windows, and their shifts, that similar patches suggest. The most similar come first."""
    distances, nearest = tree.query(
        patches.descriptors[ours], CANDIDATES, TREE_SLACK, distance_upper_bound=PATCH_DISTANCE, workers=-1
    )
    is_near = np.isfinite(distances)
    order = np.argsort(distances[is_near], kind="stable")
    ours, theirs = ours[np.nonzero(is_near)[0]][order], pool[nearest[is_near]][order]
    leads = patches.windows.shape[1]
    shifts = patches.places[theirs] - patches.places[ours]
    rows = {"row": patches.signals[ours] // leads, "other_row": patches.signals[theirs] // leads}
    pairs = pd.DataFrame(
        {**rows, "shift": shifts.round().astype(int), "exact_shift": shifts, "ours": ours, "theirs": theirs}
    )
    return pairs.drop_duplicates(COLUMNS)


def _are_copies(patches: Patches, pairs: pd.DataFrame) -> np.ndarray:
    first, second = (patches.signal(pairs[side].to_numpy()).astype(float) for side in ("ours", "theirs"))
    difference = slope_difference(first, second, pairs["exact_shift"].to_numpy())
    is_near = (difference > EXACT) & (difference <= 1)
    is_near[is_near] = ~is_square_wave(first[is_near] / np.ptp(first[is_near], axis=1, keepdims=True))
    return is_near | (difference <= EXACT)


def _search(patches: Patches, ours: np.ndarray, pool: np.ndarray) -> Iterator[tuple[pd.DataFrame, int]]:
    """Yield the copies that each batch of our patches has in the pool, and the batch's number of windows."""
    tree = KDTree(patches.descriptors[pool], leafsize=64, balanced_tree=False, compact_nodes=False)
    for batch in _batches(patches, ours):
        waiting = _candidates(patches, batch, tree, pool)
        found = waiting[:0]
        # A few tries are enough, since a true copy's patches are nearer than those of similar beats.
        for _ in range(TRIES):
            if len(best := waiting.drop_duplicates("row")):
                found = pd.concat([found, best[_are_copies(patches, best)]])
                waiting = waiting.drop(best.index)
                waiting = waiting[~waiting["row"].isin(found["row"])]
        yield found[COLUMNS], len(np.unique(patches.signals[batch] // patches.windows.shape[1]))


def find_overlaps(patches: Patches, scored: np.ndarray, known: np.ndarray, progress: Progress) -> pd.DataFrame:
    """Return each `scored` window that shares a stretch with a `known` one, as `row`, `other_row` and `shift`.

    The window `row` begins `shift` samples after the window `other_row`.
    """
    ours, pool = patches.within(scored), patches.within(known)
    # The tree takes most of the memory, so a large pool is searched one half at a time.
    pools = np.array_split(pool, 2 if len(pool) > LARGE_POOL else 1) if len(pool) else []
    found = [pd.DataFrame(np.zeros((0, len(COLUMNS)), int), columns=COLUMNS)]
    for part in pools:
        for copies, count in _search(patches, ours, part):
            found.append(copies)
            progress(count // len(pools))
    return pd.concat(found).drop_duplicates("row").sort_values("row", ignore_index=True)
