"""Working out a recording's sampling rate and gaps from its time column or its preamble."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import HIGHEST_RATE, LOWEST_RATE, Hints

SECONDS_PER = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS_PER |= {"us": 1e-6, "µs": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9}
SECONDS_PER |= {"millis": 1e-3, "millisec": 1e-3, "micros": 1e-6, "microsec": 1e-6, "min": 60, "minutes": 60}
HALF_A_DAY = 43_200
STAMPS_AT_ONCE = 200_000
JITTER_RECOVERY_ROWS = 600  # a late or early timestamp is only jitter if the times recover within this many rows
LONGEST_STEP_BACK = 300  # in samples; a longer step back means that the clock was reset or wrapped round
COARSEST_STEP = 0.016  # as a share of the duration; coarser times cannot give the rate to within 1%
# A rate is a number on a line about sampling, or a number followed by "hertz" spelt out, which is how Apple writes it
# in every language.
RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate|abtastrate|messrate|\bfs\b)\D{0,12}(\d+(?:[.,]\d+)?)(?![\d.,]*\s*k)"
    r"|(\d+(?:[.,]\d+)?)\s*(?:hertz|гц|ヘルツ|赫)",
    re.IGNORECASE,
)
NOT_A_RATE = re.compile(r"filter|notch|mains|pass|band|heart|pulse|bpm", re.IGNORECASE)


def stated_rate(path: Path, preamble: Sequence[str], hints: Hints) -> float:
    """Return the sampling rate that the lines above the samples state, or 0 if they state no single rate."""
    lines = [line for line in preamble if not NOT_A_RATE.search(line)]
    # In `Rate,512,5 Hz` the first comma is a separator and the second is a decimal mark. The pattern allows for this.
    rates = {float("".join(found).replace(",", ".")) for line in lines for found in RATE.findall(line)}
    if len(rates) > 1 and not hints.rate:
        raise UserError(f"{path} names several frequencies above its samples. Give the sampling rate with --fs.")
    return rates.pop() if len(rates) == 1 else 0


def time_unit(title: Sequence[str]) -> float | None:
    """Return the seconds per unit if a column's title names a unit of time, or None."""
    words = re.findall(r"[^\W_]+", " ".join(reversed(title)).lower())
    return next((SECONDS_PER[word] for word in words if word in SECONDS_PER), None)


def rate_from_interval(title: Sequence[str]) -> float | None:
    """Return the rate from a sample interval in a column's title, such as PhysioNet's `0.0027777 sec`, or None.

    The interval is truncated, so the rate is rounded to a whole number if the digits allow that.
    """
    if not (found := re.search(r"(0[.,](\d*[1-9]\d*)) ?sec", " ".join(title))):
        return None
    interval = float(found[1].replace(",", "."))
    whole = round(1 / max(interval, 1e-9))
    return whole if not interval or abs(1 / whole - interval) < 10 ** -len(found[2]) else 1 / interval


def _resolution(steps: np.ndarray, largest_time: float) -> float:
    """Return the resolution of the times, which is the value of the last decimal place that they use."""
    for power in range(9, -10, -1):
        places = steps[:5000] / 10.0**power
        if (np.abs(places - np.round(places)) < 1e-3).all() and np.abs(places).min() > 0.5:
            return max(10.0**power, float(np.spacing(largest_time)))
    return 2 * float(np.spacing(largest_time))


def _usual_step(steps: np.ndarray, resolution: float) -> tuple[float, float]:
    """Return the longest time step that is certainly not a gap, and how much rounding may add to a step."""
    median = float(np.median(steps))
    multiples = steps / median
    if resolution < median / 2 and (np.abs(multiples - np.round(multiples).clip(1)) < 0.1).mean() > 0.99:
        return median, 1.01 * resolution
    # Double steps among single ones come from rounding if they are many or evenly spaced. Otherwise rows were lost.
    doubles = np.flatnonzero(np.abs(multiples - 2) < 0.01)
    evenly_spaced = len(doubles) > 3 and np.std(np.diff(doubles)) < 0.3 * np.mean(np.diff(doubles))
    exact = abs(median / resolution - 1) < 0.01 and len(doubles) < 0.03 * len(steps) and not evenly_spaced
    return float(np.quantile(steps, 0.9)), 0 if exact else 1.01 * resolution


def _gaps_and_resets(
    late: np.ndarray, ahead: np.ndarray, back: np.ndarray, step: float, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the steps `ahead` that are real gaps, and of the steps `back` that are resets of the clock.

    `late` is how much longer each step is than expected. The other jumps are jitter, which the times make up for within
    `reach` steps.
    """
    if not (ahead.any() or back.any()):
        return ahead, back
    after, before = -(reach // 2), (reach - 1) // 2
    lag = np.append(0, np.cumsum(late))
    recovered = maximum_filter1d(lag, reach, mode="nearest", origin=after)[1:] - lag[:-1] > late / 2
    late_before = lag[1:] >= minimum_filter1d(lag, reach, mode="nearest", origin=before)[:-1] + late / 2
    reset = back & ((late < -LONGEST_STEP_BACK * step) | ~(recovered | late_before))
    lag = np.append(0, np.cumsum(np.where(reset, 0, late)))
    lasting = minimum_filter1d(lag, reach, mode="nearest", origin=after)[1:]
    lasting -= maximum_filter1d(lag, reach, mode="nearest", origin=before)[:-1]
    return ahead & (lasting > step / 2), reset


class Clock:
    """An estimator of the sampling rate and the gaps, which is given a whole time column in chunks.

    No single step can be trusted, since times may be rounded, late, or given only once for each packet. A gap is
    therefore a jump that rounding cannot explain, and that the following times do not make up for.
    """

    def __init__(self, path: Path, period: float = np.inf, counts_rows: bool = False) -> None:
        """Start an estimate for a column that wraps to zero after each `period`, as a time of day or a counter may."""
        self.path, self.rows, self.steps_back, self._period, self._wraps = path, 0, 0, period, 0.0
        # Each gap is the row after it, and the rows and time that passed since the previous timestamp.
        self._gaps: list[tuple[int, int, float]] = []
        # `_pending` holds the timestamps that are not yet analysed: row numbers in its first row, times in its second.
        self._pending, self._latest = np.zeros((2, 0)), np.nan
        self._regular_rows, self._regular_time = 0.0, 0.0
        self._resolution = self._time_uncertainty = 0.0
        self._in_bursts = self._repeats = self._changes_rate = False
        self._counts_rows = counts_rows

    def _continues_evenly(self, times: np.ndarray) -> bool:
        """Return whether these times continue at the known step. Most of a long file does, and needs no analysis."""
        if not (self._regular_rows and len(times)) or self._repeats or self._in_bursts or self._wraps:
            return False
        if self._pending[0, :2].tolist() != [self.rows - 1]:
            return False
        steps = np.diff(times, prepend=self._latest) / self.step
        return bool(steps.min() > 0.5 and steps.max() < 1.5 and abs(steps.mean() - 1) < 0.001)

    def push(self, times: np.ndarray) -> None:
        """Add the next chunk of times, with NaN for a row that has none.

        Where consecutive rows have the same time, it is taken as the time of the first.
        """
        if self._continues_evenly(times):
            self._regular_rows += len(times)
            self._regular_time += float(times[-1] - self._latest)
            self.rows += len(times)
            self._latest = times[-1]
            self._pending = np.array([[self.rows - 1], [self._latest]])
            return
        rows = np.flatnonzero(np.isfinite(times))
        steps = np.diff(times[rows], prepend=self._latest)
        new = steps != 0
        self._repeats |= bool(len(rows) and new.mean() < 0.9)
        self._latest = times[rows[-1]] if len(rows) else self._latest
        if self._period < np.inf and len(rows):
            wrapped = steps < (-self._period / 4 if self._period == HALF_A_DAY else 0)
            wraps = self._wraps + np.cumsum(np.where(wrapped, np.ceil(-steps / self._period), 0))
            times, self._wraps = times.copy(), wraps[-1]
            times[rows] += wraps * self._period
        # Where times repeat, the first one may have begun before the file did.
        new[:1] &= not self._repeats or self.rows > 0
        self._pending = np.concatenate([self._pending, [self.rows + rows[new], times[rows[new]]]], axis=1)
        self.rows += len(times)
        if self._pending.shape[1] >= STAMPS_AT_ONCE:
            self._analyse_pending()

    def _without_bursts(self, rows: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Keep one timestamp for each packet, if the rows were stamped as their packets arrived.

        Such a file is recognised because nearly all of its time passes between packets.
        """
        steps = np.diff(times)
        between = steps > 5 * np.quantile(steps, 0.5)
        if not self._regular_rows:
            often = between.sum() > 10 and np.quantile(np.diff(np.flatnonzero(between)), 0.9) < 300
            self._in_bursts = bool(often and steps[between].sum() > 2 * steps[~between].sum())
        kept = np.append(True, between) if self._in_bursts else np.ones(len(rows), bool)
        return rows[kept], times[kept]

    def _analyse_pending(self) -> None:
        """Sort the pending time steps into regular steps, gaps and clock resets, and add them to the totals."""
        if self._pending.shape[1] < 2:
            return
        rows, times = self._pending
        # A timestamp that is far from both its neighbours is corrupt.
        valid = np.abs(times - median_filter(times, 5, mode="nearest")) <= LONGEST_STEP_BACK * np.median(
            np.abs(np.diff(times))
        )
        rows, times = rows[valid], times[valid]
        if len(rows) > 1:
            rows, times = self._without_bursts(rows, times)
        if len(rows) < 2:
            return
        self._pending = self._pending[:, self._pending[0] >= rows[-1]]
        counts, steps = np.diff(rows), np.diff(times)
        if not (steps > 0).any():
            return
        self._resolution = self._resolution or _resolution(steps, np.abs(times).max())
        usual, slack = _usual_step((steps / counts)[steps > 0], self._resolution)
        slack = 1.01 * self._resolution if self._repeats else 0 if self._counts_rows else slack
        regular = (steps > 0) & (steps <= np.maximum(1.6 * usual * counts, usual * counts + slack))
        reach = max(8, int(JITTER_RECOVERY_ROWS / np.median(counts)))
        for _ in range(2):
            step = (self._regular_time + steps[regular].sum()) / (self._regular_rows + counts[regular].sum())
            late = steps - counts * step
            jitter = 6 * float(np.median(np.abs(late)))
            gap, reset = _gaps_and_resets(late, late > max(step / 2, slack, jitter), steps < 0, step, reach)
            regular = ~gap & ~reset if steps[~gap & ~reset].sum() > 0 else regular
        # A capture often begins in the middle of a line, with half a timestamp.
        gap[0] &= bool(rows[0])
        if regular.sum() > 1000:
            parts = zip(*(np.array_split(values[regular], 5) for values in (steps, counts)), strict=True)
            self._changes_rate |= any(abs(time.sum() / count.sum() / step - 1) > 0.06 for time, count in parts)
        self._time_uncertainty = max(self._time_uncertainty, self._resolution, step, jitter)
        self._gaps += zip(rows[1:][gap].astype(int).tolist(), counts[gap].tolist(), steps[gap].tolist(), strict=True)
        self._regular_rows += float(counts[regular].sum())
        self._regular_time += float(steps[regular].sum())
        self.steps_back += int((steps < 0).sum())
        if self._in_bursts:
            self._resolution = max(self._resolution, float(np.median(steps)))

    @property
    def step(self) -> float:
        """Return the mean time between samples, in the column's units."""
        return self._regular_time / self._regular_rows

    def missing_before(self) -> dict[int, int]:
        """Return the number of samples missing in each gap, keyed by the row after the gap."""
        return {row: max(0, round(min(time / self.step, 1e18) - count)) for row, count, time in self._gaps}

    def rate(self, unit: float | None) -> tuple[float, str]:
        """Return the sampling rate and a note on how it was found, or (0, "") if the column may only count samples.

        `unit` is in seconds. If it is None it is inferred, since at most one unit gives a rate within the limits.
        """
        plausible = [
            name
            for name in ("s", "ms", "us", "ns")
            if 1 / HIGHEST_RATE <= self.step * SECONDS_PER[name] <= 1 / LOWEST_RATE
        ]
        if unit is None and (not plausible or abs(self.step - 1) < 1e-9):
            return 0, ""
        rate = min(1e18, 1 / self.step / (unit or SECONDS_PER[plausible[0]]))
        # Rounding makes the length of each unbroken stretch uncertain by up to one of the column's steps.
        uncertainty = rate * (len(self._gaps) + 1) * self._time_uncertainty / self._regular_time
        rate = round(rate) if abs(rate - round(rate)) < uncertainty else rate
        return rate, f"{rate:g} Hz from the time column" + ("" if unit else f", read as {plausible[0]}")

    def conclude(
        self, unit: float | None, stated: float, given: float | None
    ) -> tuple[float, dict[int, int], list[str]]:
        """Return the sampling rate (0 if unknown), the samples missing before each row, and notes for the user.

        `stated` is the rate that the file states, and `given` is the rate that the user gave.
        """
        with np.errstate(all="ignore"):
            self._analyse_pending()
        if self._changes_rate and not given:
            raise UserError(f"{self.path}: by its times, its rate changes along the way. Split it, or give --fs.")
        usable = 0 < self._regular_time < np.inf and self.steps_back < 0.25 * self.rows
        measured_rate, rate_note = self.rate(unit) if usable else (0, "")
        missing = self.missing_before() if usable else {}
        coarse = (self._repeats or self._in_bursts) and self._resolution > COARSEST_STEP * self._regular_time
        if not usable or coarse or (len(missing) > 10 and sum(missing.values()) > self.rows):
            if not (given or stated):
                problem = "are too coarse or uneven to give a rate" if usable else "do not advance"
                raise UserError(f"{self.path}: its times {problem}. Give the rate with --fs.")
            return 0, {}, ["the time column is too coarse or uneven to use, so gaps go unseen"]
        if measured_rate and stated and abs(measured_rate / stated - 1) > 0.02 and not given:
            raise UserError(
                f"{self.path} states {stated:g} Hz, but its times give {measured_rate:g} Hz. Say which with --fs."
            )
        notes = [rate_note] * bool(measured_rate and not given) + [f"{len(missing)} gaps in time"] * bool(missing)
        if self.steps_back:
            notes.append(f"steps back in the clock: {self.steps_back}; the samples were kept in the file's order")
        return measured_rate, missing, notes
