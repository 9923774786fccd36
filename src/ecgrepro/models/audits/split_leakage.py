"""What a 1-nearest-neighbour baseline scores on any split, with and without each patient's own windows."""

from collections.abc import Iterator

import numpy as np
from sklearn.metrics import pairwise_distances_chunked

from ecgrepro.data.split_table import PartPair
from ecgrepro.models.nearest_neighbour import NearestNeighbour, quantiles

# The search compares every pair, so a large split is sampled.
MOST_SCORED = 2_000
MOST_KNOWN_VALUES = 20_000_000


def _sample(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def _scores(truth: np.ndarray, predicted: np.ndarray) -> tuple[float, float]:
    """Return accuracy and mean sensitivity, in percent."""
    is_right = truth == predicted
    return 100 * is_right.mean(), 100 * float(np.mean([is_right[truth == name].mean() for name in np.unique(truth)]))


def neighbour_scores(
    windows: np.ndarray, subjects: np.ndarray, labels: np.ndarray | None, pair: PartPair
) -> Iterator[dict[str, object]]:
    """Yield a row of `SplitCheck.neighbours` for the 45 summary features, and one for the samples themselves."""
    scored = _sample(pair.scored, MOST_SCORED)
    known = _sample(pair.known, max(MOST_SCORED, MOST_KNOWN_VALUES // windows[0].size))
    scored_windows, known_windows = (
        windows[rows].reshape(len(rows), -1).astype(np.float32) for rows in (scored, known)
    )

    def nearest_rows(distances: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        nearest = known[distances.argmin(axis=1)]
        distances[subjects[scored[start : start + len(distances)], None] == subjects[known]] = np.inf
        return nearest, np.where(np.isfinite(distances.min(axis=1)), known[distances.argmin(axis=1)], -1)

    for name, describe in {"quantiles": quantiles, "samples": None}.items():
        model = NearestNeighbour(describe).fit(known_windows, known)
        features = model.features.transform(scored_windows)
        chunks = pairwise_distances_chunked(features, model.known, reduce_func=nearest_rows, working_memory=64)
        nearest, of_others = (np.concatenate(side) for side in zip(*chunks, strict=True))
        row: dict[str, object] = {"parts": pair.name, "features": name, "scored": len(scored), "known": len(known)}
        row["same_patient"] = 100 * np.mean(subjects[nearest] == subjects[scored])
        if labels is not None:
            row["accuracy"], row["sensitivity"] = _scores(labels[scored], labels[nearest])
            if (of_others >= 0).all():
                row["accuracy_of_others"], row["sensitivity_of_others"] = _scores(labels[scored], labels[of_others])
        yield row
