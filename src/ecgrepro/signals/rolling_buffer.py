"""A buffer for streamed values, from which old values can be discarded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


class RollingBuffer:
    """A growing series whose indices stay the same when its start is discarded. `origin` is the first index kept."""

    def __init__(self, dtype: type = np.float32, row: tuple[int, ...] = (), origin: int = 0) -> None:
        self.values: np.ndarray = np.zeros((0, *row), dtype)
        self.origin = origin

    @property
    def end(self) -> int:
        return self.origin + len(self.values)

    def append(self, values: np.ndarray) -> None:
        self.values = np.concatenate([self.values, values], dtype=self.values.dtype, casting="unsafe")

    def forget_before(self, index: int) -> None:
        spare = min(len(self.values), max(0, index - self.origin))
        self.values, self.origin = self.values[spare:], self.origin + spare

    def between(self, start: int, end: int, outside: float = 0) -> np.ndarray:
        """Return the values from `start` to `end`, with `outside` for any index that the buffer does not hold."""
        if start >= self.origin and end <= self.end:
            return self.values[start - self.origin : end - self.origin]
        values = np.full((end - start, *self.values.shape[1:]), outside, self.values.dtype)
        first, last = max(start, self.origin), min(end, self.end)
        if first < last:
            values[first - start : last - start] = self.values[first - self.origin : last - self.origin]
        return values

    def windows(self, starts: np.ndarray, length: int, outside: float = 0) -> np.ndarray:
        """Return one window of `length` values for each start, padded with `outside` where necessary."""
        if not len(starts):
            return np.zeros((0, length), self.values.dtype)
        return sliding_window_view(self.between(starts.min(), starts.max() + length, outside), length)[
            starts - starts.min()
        ]
