"""Detection of pauses, sustained bradycardia and sustained tachycardia from beat times."""

from ecgrepro.inference.rhythm.episodes import (
    BRADYCARDIA,
    NOISE,
    PAUSE,
    PAUSE_SECONDS,
    TACHYCARDIA,
    Episode,
    EpisodeCusum,
    OtherLeadCheck,
)

BRADYCARDIA_BPM, TACHYCARDIA_BPM, SUSTAINED_SECONDS = 40, 150, 30
# An episode does not continue across a longer stretch than this without usable beats.
MAX_GAP_SECONDS = 10


class SustainedRate(EpisodeCusum):
    """A detector of a heart rate that stays beyond a limit for `SUSTAINED_SECONDS`.

    It sums the seconds by which beats come later (for bradycardia) or sooner (for tachycardia) than they would at the
    limit. While the sum is positive, the mean rate since the start is beyond the limit.
    """

    def __init__(self, rhythm: str, ceiling: float) -> None:
        super().__init__(rhythm, threshold=0, ceiling=ceiling)

    def _has_enough(self) -> bool:
        return self.end - self.start >= SUSTAINED_SECONDS


class RateDetector:
    """A detector of pauses, extreme rates and noise episodes, which is given beats and unreadable seconds in order."""

    def __init__(self, other_lead_check: OtherLeadCheck) -> None:
        self._other_lead_check = other_lead_check
        # With these ceilings, a few ordinary beats end an episode, but one missed or early beat does not.
        self._slow = SustainedRate(BRADYCARDIA, 2.5)
        self._fast = SustainedRate(TACHYCARDIA, 1.2)
        self._pause = EpisodeCusum(PAUSE, 1, 1)
        self._noise = EpisodeCusum(NOISE, 1, 1)
        self.cusums = (self._pause, self._slow, self._fast, self._noise)
        self._last_beat = -float("inf")
        self._last_known = -float("inf")  # the end of the last RR interval that was readable throughout
        self._unreadable_to = -float("inf")

    def unreadable(self, second: int) -> None:
        """Record an unreadable second."""
        if second > self._unreadable_to:
            self._noise.close()
        self._noise.add(second, second + 1, 1)
        self._unreadable_to = second + 1

    def _record_pause(self, until: float) -> bool:
        """Record a pause since the last beat and return True, or noise and False if another lead shows beats."""
        start = self._last_beat
        if self._other_lead_check(start, until):
            self._noise.closed.append(Episode(start, until, NOISE))
            return False
        self._pause.add(start, until, 1)
        self._pause.close()
        return True

    def _close_rate_episodes(self) -> None:
        self._slow.close()
        self._fast.close()

    def beat(self, time: float, is_ventricular: bool, ends_asystole: bool) -> None:
        """Record a beat, and update the pause and rate episodes with the interval before it."""
        start, interval = self._last_beat, time - self._last_beat
        is_known = self._unreadable_to <= start and interval < float("inf")
        if is_known and interval >= PAUSE_SECONDS and not (ends_asystole or is_ventricular):
            is_known = self._record_pause(time)
        if is_ventricular or time - (interval if is_known else 0) - self._last_known > MAX_GAP_SECONDS:
            self._close_rate_episodes()
        if is_known and not is_ventricular:
            self._last_known = time
            if self._slow.total or interval > 60 / BRADYCARDIA_BPM:
                self._slow.add(start, time, interval - 60 / BRADYCARDIA_BPM)
            if self._fast.total or interval < 60 / TACHYCARDIA_BPM:
                self._fast.add(start, time, 60 / TACHYCARDIA_BPM - interval)
        self._last_beat = time

    def settle(self, to: float) -> None:
        """Close the episodes that can no longer continue, given that every row before `to` has been recorded."""
        if to > self._unreadable_to + 1:
            self._noise.close()
        if self._unreadable_to > self._last_beat and to - self._last_known > 2 * MAX_GAP_SECONDS:
            self._close_rate_episodes()

    def finish(self, end: float, in_asystole: bool) -> None:
        """Record a pause at the end of the signal, if there is one that is not already asystole."""
        if (
            not in_asystole
            and self._unreadable_to <= self._last_beat
            and PAUSE_SECONDS <= end - self._last_beat < float("inf")
        ):
            self._record_pause(end)
