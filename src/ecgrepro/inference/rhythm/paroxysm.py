"""Supraventricular tachycardia that outlasts a beat's neighbours. Too few people have one for a network to learn it."""

from collections import deque
from statistics import median

RUN, EARLIER, FEWEST_EARLIER = 6, 30, 10  # beats
SLOWEST, ABRUPT, REGULAR = 0.55, 0.75, 1.2  # seconds; of the earlier intervals; the run's longest over its shortest


class Paroxysm:
    """Sinus rhythm speeds up gradually, so a fast, regular rhythm that began at once is not sinus."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=EARLIER + RUN)
        self._longest, self._slow_beats = 0.0, 0

    def _begin(self) -> None:
        intervals = list(self._intervals)
        run = intervals[-RUN:]
        if max(run) < REGULAR * min(run) and max(run) < ABRUPT * (earlier := median(intervals[:-RUN])):
            self._longest, self._slow_beats = min(0.85 * earlier, 1.3 * median(run)), 0

    def includes(self, interval: float, fibrillating: bool) -> bool:
        """Of each beat in turn."""
        self._intervals.append(interval)
        if self._longest:
            self._slow_beats = self._slow_beats + 1 if interval > self._longest or fibrillating else 0
            self._longest *= self._slow_beats < 2  # one long interval may be a missed beat
        elif interval < SLOWEST and not fibrillating and len(self._intervals) >= FEWEST_EARLIER + RUN:
            self._begin()
        return bool(self._longest) and not self._slow_beats
