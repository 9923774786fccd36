"""Rule-based detection of supraventricular tachycardia (SVT) that lasts longer than a beat's context window.

Too few patients in the training data have such a run for a network to learn it.
"""

from collections import deque
from statistics import median

# The last RUN_BEATS intervals are compared with the earlier ones, of which there must be a minimum number.
RUN_BEATS, EARLIER_BEATS, MIN_EARLIER_BEATS = 6, 30, 10
# A run can begin at an interval under MAX_INTERVAL seconds. Its longest interval must be under ONSET_RATIO times the
# earlier median, and under REGULARITY_RATIO times its own shortest interval.
MAX_INTERVAL, ONSET_RATIO, REGULARITY_RATIO = 0.55, 0.75, 1.2


class SvtDetector:
    """A detector of fast, regular runs that begin abruptly. Sinus rhythm speeds up gradually, so they are not sinus."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=EARLIER_BEATS + RUN_BEATS)
        self._interval_limit, self._slow_beats = 0.0, 0

    def _check_onset(self) -> None:
        """Start a run if the latest intervals are regular and much shorter than the earlier ones."""
        intervals = list(self._intervals)
        run = intervals[-RUN_BEATS:]
        if max(run) < REGULARITY_RATIO * min(run) and max(run) < ONSET_RATIO * (
            earlier := median(intervals[:-RUN_BEATS])
        ):
            self._interval_limit, self._slow_beats = min(0.85 * earlier, 1.3 * median(run)), 0

    def includes(self, interval: float, fibrillating: bool) -> bool:
        """Add the next beat's RR interval, and return whether that beat is part of a run."""
        self._intervals.append(interval)
        if self._interval_limit:
            self._slow_beats = self._slow_beats + 1 if interval > self._interval_limit or fibrillating else 0
            # The run ends only at a second slow beat, because one long interval may be a missed beat.
            self._interval_limit *= self._slow_beats < 2
        elif interval < MAX_INTERVAL and not fibrillating and len(self._intervals) >= MIN_EARLIER_BEATS + RUN_BEATS:
            self._check_onset()
        return bool(self._interval_limit) and not self._slow_beats
