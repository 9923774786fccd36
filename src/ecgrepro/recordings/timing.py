"""A sampling rate, and the gaps, from a column of times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import HIGHEST_RATE, LOWEST_RATE

SECONDS_PER = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS_PER |= {"us": 1e-6, "µs": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9}


def time_unit(title: Sequence[str]) -> float | None:
    words = re.findall(r"[^\W_]+", " ".join(title).lower())
    return next((SECONDS_PER[word] for word in words if word in SECONDS_PER), None)


def rate_from_interval(title: Sequence[str]) -> float | None:
    """PhysioNet's `0.0027777 sec`, cut short: a whole rate is taken if the digits allow it."""
    if not (found := re.search(r"(0[.,](\d*[1-9]\d*)) ?sec", " ".join(title))):
        return None
    interval = float(found[1].replace(",", "."))
    whole = round(1 / interval)
    return whole if abs(1 / whole - interval) < 10 ** -len(found[2]) else 1 / interval


@dataclass
class Clock:
    """Fed the whole column in pieces. Times are often rounded, so no single step gives the rate."""

    path: Path
    rows: int = 0
    gaps: list[tuple[int, float]] = field(default_factory=list)  # (the row after the gap, its step)
    _last: float | None = None
    _longest_step: float = 0
    _regular_steps: int = 0
    _regular_time: float = 0

    def push(self, times: np.ndarray) -> None:
        steps = np.diff(times, prepend=times[0] if self._last is None else self._last)
        if (wrong := np.flatnonzero(~(steps >= 0))).size or not (self._longest_step or steps.any()):
            row = self.rows + (wrong[0] if wrong.size else 0) + 1
            raise UserError(
                f"{self.path}: the time in data row {row} is missing or does not advance. Mend it, or remove the "
                "column and give --fs."
            )
        self._longest_step = self._longest_step or 1.6 * float(np.quantile(steps[steps > 0], 0.9))
        is_gap = steps > self._longest_step
        self.gaps += [(self.rows + int(row), float(steps[row])) for row in np.flatnonzero(is_gap)]
        self._regular_steps += int((~is_gap).sum()) - (self._last is None)
        self._regular_time += float(steps[~is_gap].sum())
        self.rows, self._last = self.rows + len(times), times[-1]

    @property
    def step(self) -> float:
        return self._regular_time / self._regular_steps

    @property
    def resolution(self) -> float:
        """The longest step that is no gap, as a share of all the time covered."""
        return self._longest_step / self._regular_time

    def missing_before(self) -> dict[int, int]:
        return {row: round(step / self.step) - 1 for row, step in self.gaps}

    def rate(self, unit: float | None) -> tuple[float, str]:
        """0 if the column may only count samples. Without a unit, at most one gives a rate within the limits."""
        plausible = [
            name
            for name in ("s", "ms", "us", "ns")
            if LOWEST_RATE <= 1 / (self.step * SECONDS_PER[name]) <= HIGHEST_RATE
        ]
        if unit is None and (not plausible or abs(self.step - 1) < 1e-9):
            return 0, ""
        rate = 1 / (self.step * (unit or SECONDS_PER[plausible[0]]))
        # Rounding leaves each unbroken stretch's length unsure by up to one of the column's steps.
        unsure = rate * (len(self.gaps) + 1) * self._longest_step / 1.6 / self._regular_time
        rate = round(rate) if abs(rate - round(rate)) < unsure else rate
        return rate, f"{rate:g} Hz from the time column" + ("" if unit else f", read as {plausible[0]}")
