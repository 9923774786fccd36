"""Leakage checks for a split made by any tool: shared subjects, duplicate windows and nearest neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import pairwise_distances_chunked

from ecgrepro.evaluation.duplicates import find_duplicates
from ecgrepro.models.nearest_neighbour import NearestNeighbour


@dataclass(frozen=True)
class PartPair:
    """Two sides of a split: the rows that are scored, and the `known` rows that a model may have learned from."""

    scored_part: str
    known_part: str
    scored: np.ndarray
    known: np.ndarray


@dataclass(frozen=True)
class Neighbours:
    """The nearest known row to each scored row, as row numbers."""

    nearest: np.ndarray
    # This is the nearest row that belongs to a different subject, or -1 if there is none.
    nearest_of_other_subject: np.ndarray


def part_pairs(parts: pd.Series) -> Iterator[PartPair]:
    """Yield each pair of parts between which data could leak.

    Every part is paired with "train", and "test" is also paired with "validation". If no part is called "train", the
    parts are treated as folds, and each is paired with the rest.
    """
    names = sorted(parts.unique())
    pairs = [(name, "train") for name in names if name != "train"] if "train" in names else []
    if pairs and {"test", "validation"} <= set(names):
        pairs.append(("test", "validation"))
    for scored, known in pairs:
        yield PartPair(scored, known, np.flatnonzero(parts == scored), np.flatnonzero(parts == known))
    for name in [] if pairs else names:
        yield PartPair(name, "the rest", np.flatnonzero(parts == name), np.flatnonzero(parts != name))


def duplicate_rows(windows: np.ndarray, border: PartPair) -> dict[int, int]:
    """Map each scored row that has a duplicate among the known rows to the row of that duplicate."""
    copies = find_duplicates(windows[border.known], windows[border.scored])
    return dict(zip(border.scored[copies >= 0].tolist(), border.known[copies[copies >= 0]].tolist(), strict=True))


def neighbours(model: NearestNeighbour, windows: np.ndarray, subjects: pd.Series, border: PartPair) -> Neighbours:
    """Fit `model` on the known rows, and find each scored row's nearest neighbours among them."""
    ids = pd.factorize(subjects)[0]
    model.fit(windows[border.known], border.known)

    def nearest_rows(distances: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        nearest = border.known[distances.argmin(axis=1)]
        distances[ids[border.scored[start : start + len(distances)], None] == ids[border.known]] = np.inf
        return nearest, np.where(np.isfinite(distances.min(axis=1)), border.known[distances.argmin(axis=1)], -1)

    features = model.features.transform(windows[border.scored])
    chunks = list(pairwise_distances_chunked(features, model.known, reduce_func=nearest_rows, working_memory=256))
    return Neighbours(*(np.concatenate(side) for side in zip(*chunks, strict=True)))
