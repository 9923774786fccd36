"""What leaks across a split that was made anywhere: people, copies of windows, and what a neighbour makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import pairwise_distances_chunked

from ecgrepro.evaluation.duplicates import copies_in
from ecgrepro.models.nearest_neighbour import NearestNeighbour


@dataclass(frozen=True)
class Border:
    """Between the rows that are scored and those that a model may have learned from."""

    scored_part: str
    known_part: str
    scored: np.ndarray
    known: np.ndarray


@dataclass(frozen=True)
class Neighbours:
    """Of each scored row, as row numbers. A stranger is the nearest of another subject, or -1."""

    nearest: np.ndarray
    stranger: np.ndarray


def borders(parts: pd.Series) -> Iterator[Border]:
    """Without a part called train, the parts are folds, and each is set against the rest."""
    names = sorted(parts.unique())
    pairs = [(name, "train") for name in names if name != "train"] if "train" in names else []
    if pairs and {"test", "validation"} <= set(names):
        pairs.append(("test", "validation"))
    for scored, known in pairs:
        yield Border(scored, known, np.flatnonzero(parts == scored), np.flatnonzero(parts == known))
    for name in [] if pairs else names:
        yield Border(name, "the rest", np.flatnonzero(parts == name), np.flatnonzero(parts != name))


def copied_rows(windows: np.ndarray, border: Border) -> dict[int, int]:
    """Each scored row that has a copy among the known ones, and that copy's row."""
    copies = copies_in(windows[border.known], windows[border.scored])
    return dict(zip(border.scored[copies >= 0].tolist(), border.known[copies[copies >= 0]].tolist(), strict=True))


def neighbours(model: NearestNeighbour, windows: np.ndarray, subjects: pd.Series, border: Border) -> Neighbours:
    people = pd.factorize(subjects)[0]
    model.fit(windows[border.known], border.known)

    def both(distances: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        nearest = border.known[distances.argmin(axis=1)]
        distances[people[border.scored[start : start + len(distances)], None] == people[border.known]] = np.inf
        return nearest, np.where(np.isfinite(distances.min(axis=1)), border.known[distances.argmin(axis=1)], -1)

    described = model.features.transform(windows[border.scored])
    chunks = list(pairwise_distances_chunked(described, model.known, reduce_func=both, working_memory=256))
    return Neighbours(*(np.concatenate(side) for side in zip(*chunks, strict=True)))
