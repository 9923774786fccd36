"""Checkpoints, from which an interrupted training run continues exactly as if it had never stopped."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import keras
import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.store import read_arrays, write_arrays


@dataclass
class Checkpoint:
    """The file that holds a training run's state after an epoch, with the learning curve and best weights so far."""

    path: Path
    key: str  # a digest of the data, settings and code; a file with another key is ignored
    history: list[dict[str, float]] = field(default_factory=list)
    best_weights: list[np.ndarray] = field(default_factory=list)

    @staticmethod
    def _variables(model: keras.Model) -> Iterator[tuple[str, Any]]:
        # `variables`, unlike `weights`, includes the dropout layers' random state.
        return (
            (f"state{index}", variable) for index, variable in enumerate(model.variables + model.optimizer.variables)
        )

    def save(self, model: keras.Model) -> None:
        arrays = {name: np.asarray(variable.numpy()) for name, variable in self._variables(model)}
        arrays |= {f"best{index}": weights for index, weights in enumerate(self.best_weights)}
        write_arrays(self.path, "checkpoint", {"key": self.key, "history": self.history}, arrays)

    def restore(self, model: keras.Model) -> None:
        """Load the saved state into `model` and this object, if the file is readable and has the same key."""
        try:
            meta, arrays = read_arrays(self.path, "checkpoint")
        except (FileNotFoundError, UserError):
            return
        if meta["key"] == self.key:
            for name, variable in self._variables(model):
                variable.assign(arrays[name])
            self.history = meta["history"]
            self.best_weights = [array for name, array in arrays.items() if name.startswith("best")]
            print(f"Resuming after epoch {len(self.history)}.", flush=True)
