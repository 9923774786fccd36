"""Pauses, and heart rates that stay too slow or too fast, from the times of the beats."""

from ecgrepro.inference.rhythm.episodes import (
    BRADYCARDIA,
    NOISE,
    PAUSE,
    PAUSE_SECONDS,
    TACHYCARDIA,
    Episode,
    Evidence,
    Witness,
)

SLOWEST, FASTEST, SUSTAINED_SECONDS = 40, 150, 30
LONGEST_BLIND_SECONDS = 10


class SustainedRate(Evidence):
    """The sum is of the seconds by which beats come later, or sooner, than at the limit.

    While it stays above zero, the mean rate since the start is beyond the limit.
    """

    def __init__(self, rhythm: str, most: float) -> None:
        super().__init__(rhythm, to_open=0, most=most)

    def _has_enough(self) -> bool:
        return self.end - self.start >= SUSTAINED_SECONDS


class Rates:
    def __init__(self, witness: Witness) -> None:
        self._witness = witness
        # A few ordinary beats end either; one that was missed, or one early beat, does not.
        self._slow = SustainedRate(BRADYCARDIA, 2.5)
        self._fast = SustainedRate(TACHYCARDIA, 1.2)
        self._pause = Evidence(PAUSE, 1, 1)
        self._noise = Evidence(NOISE, 1, 1)
        self.evidence = (self._pause, self._slow, self._fast, self._noise)
        self._last_beat = -float("inf")
        self._last_known = -float("inf")  # the end of the last interval that was seen whole
        self._unreadable_to = -float("inf")

    def unreadable(self, second: int) -> None:
        if second > self._unreadable_to:
            self._noise.close()
        self._noise.add(second, second + 1, 1)
        self._unreadable_to = second + 1

    def _silence(self, until: float) -> bool:
        """Whether it was real."""
        start = self._last_beat
        if self._witness(start, until):
            self._noise.closed.append(Episode(start, until, NOISE))
            return False
        self._pause.add(start, until, 1)
        self._pause.close()
        return True

    def _end_rates(self) -> None:
        self._slow.close()
        self._fast.close()

    def beat(self, time: float, is_ventricular: bool, ends_asystole: bool) -> None:
        start, interval = self._last_beat, time - self._last_beat
        is_known = self._unreadable_to <= start and interval < float("inf")
        if is_known and interval >= PAUSE_SECONDS and not (ends_asystole or is_ventricular):
            is_known = self._silence(time)
        if is_ventricular or time - (interval if is_known else 0) - self._last_known > LONGEST_BLIND_SECONDS:
            self._end_rates()
        if is_known and not is_ventricular:
            self._last_known = time
            if self._slow.total or interval > 60 / SLOWEST:
                self._slow.add(start, time, interval - 60 / SLOWEST)
            if self._fast.total or interval < 60 / FASTEST:
                self._fast.add(start, time, 60 / FASTEST - interval)
        self._last_beat = time

    def settle(self, to: float) -> None:
        """Every row before `to` has been given."""
        if to > self._unreadable_to + 1:
            self._noise.close()
        if self._unreadable_to > self._last_beat and to - self._last_known > 2 * LONGEST_BLIND_SECONDS:
            self._end_rates()

    def finish(self, end: float, in_asystole: bool) -> None:
        if (
            not in_asystole
            and self._unreadable_to <= self._last_beat
            and PAUSE_SECONDS <= end - self._last_beat < float("inf")
        ):
            self._silence(end)
