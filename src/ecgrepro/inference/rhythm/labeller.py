"""The top level of the default model, which classifies each beat and detects rhythm episodes.

docs/studies/rhythm.md explains how the thresholds in this package were chosen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ecgrepro.inference.rhythm.beat_context import AHEAD_SECONDS
from ecgrepro.inference.rhythm.episodes import (
    ATRIAL_FIBRILLATION,
    VENTRICULAR,
    Episode,
    EpisodeCusum,
    OtherLeadCheck,
    no_other_leads,
)
from ecgrepro.inference.rhythm.rates import MAX_GAP_SECONDS, RateDetector
from ecgrepro.inference.rhythm.scanner import BatchPredictor, Scan, Scanner
from ecgrepro.inference.rhythm.second_states import PENDING_SECONDS, SecondStates
from ecgrepro.inference.rhythm.svt import SvtDetector
from ecgrepro.signals.rolling_buffer import RollingBuffer

UNREADABLE = "unreadable"
# A beat is evidence of atrial fibrillation (AF) above this probability. The threshold is in log odds times seconds.
AF_NEUTRAL_PROBABILITY, AF_THRESHOLD = 0.6, 5.5
# A short strip may end before the evidence reaches that threshold. A lower one applies if the evidence has been
# accumulating for most of the strip.
STRIP_SECONDS, STRIP_AF_THRESHOLD, MIN_STRIP_FRACTION = 20, 3, 0.6
AF_MIN_ECG_PROBABILITY = 0.75
# Five seconds of V beats with RR intervals under 0.6 s (faster than 100 bpm) make a ventricular episode.
RUN_SECONDS, MAX_RUN_INTERVAL = 5, 0.6


class Prediction(NamedTuple):
    """The label of one beat, window or unreadable second. An unreadable one has no probabilities."""

    start: float
    end: float  # equal to `start` for a beat
    label: str
    probabilities: np.ndarray | None


class Networks(NamedTuple):
    """The four networks of the default model."""

    detector: BatchPredictor  # decides whether a QRS candidate is a beat
    state: BatchPredictor  # classifies a second as ECG, noise or ventricular rhythm
    atrial: BatchPredictor  # decides whether a beat is in atrial fibrillation
    beats: BatchPredictor  # classifies a beat


def _value_at(buffer: RollingBuffer, times: np.ndarray) -> np.ndarray:
    """Return a per-second buffer's value at each time, or its first or latest value for a time beyond either end."""
    return buffer.windows(times.astype(int).clip(0, buffer.end - 1), 1)[:, 0]


class Labeller:
    """A streaming classifier of the beats and rhythm episodes in one lead."""

    def __init__(
        self,
        networks: Networks,
        classes: list[str],
        rate: float,
        in_millivolts: bool = False,
        other_lead_check: OtherLeadCheck = no_other_leads,
    ) -> None:
        self._networks = networks
        self._classes = classes
        self._rate = rate
        self._other_lead_check = other_lead_check
        self._scanner = Scanner(networks.detector, networks.state, rate)
        self._seconds = SecondStates(in_millivolts, other_lead_check)
        self._rates = RateDetector(other_lead_check)
        self._svt = SvtDetector()
        self._v_run = EpisodeCusum(VENTRICULAR, RUN_SECONDS, RUN_SECONDS)
        self._atrial = EpisodeCusum(ATRIAL_FIBRILLATION, AF_THRESHOLD, 8 * AF_THRESHOLD)
        self._asystole = self._seconds.asystole.cusum
        self._cusums = (self._seconds.ventricular, self._v_run, self._asystole, self._atrial, *self._rates.cusums)
        self._last_beat = -np.inf
        self._received = 0
        self._settled = 0  # the number of seconds that are final
        # For each second that the latest push made final, whether it is a readable ECG and not ventricular.
        self.ordinary = np.zeros(0, bool)

    def _in_ventricular(self, times: np.ndarray) -> np.ndarray:
        """Return whether a ventricular episode is open at each time, or `AHEAD_SECONDS` later."""
        seconds = self._seconds
        return _value_at(seconds.alarmed, times) | _value_at(seconds.alarmed, times + AHEAD_SECONDS)

    def _beat_probabilities(self, scan: Scan) -> np.ndarray:
        """Return each beat's class probabilities, shifted towards V during a ventricular episode.

        In such an episode every beat resembles its neighbours, which misleads the beat network. The state network's
        classification of the second therefore takes precedence.
        """
        probabilities = self._networks.beats.predict_many(scan.features)
        if "V" in self._classes:
            is_unusual = _value_at(self._seconds.ecg, scan.times) < 0.5
            share = np.maximum(_value_at(self._seconds.ventricular_probability, scan.times), 0.6 * is_unusual)
            share = (share * self._in_ventricular(scan.times))[:, None]
            probabilities = (1 - share) * probabilities + share * (np.array(self._classes) == "V")
        return probabilities

    def _atrial_weights(self, scan: Scan) -> np.ndarray:
        """Return each beat's evidence for atrial fibrillation, in log odds."""
        weights = logit(self._networks.atrial.predict_many(scan.features)[:, 1].clip(0.01, 0.995)) - logit(
            AF_NEUTRAL_PROBABILITY
        )
        # Noise and ventricular rhythms are irregular too, so only a clear ECG can give positive evidence.
        is_unclear = _value_at(self._seconds.ecg, scan.times) < AF_MIN_ECG_PROBABILITY
        weights[is_unclear] = weights[is_unclear].clip(max=0)
        return weights

    def _update_v_run(self, time: float, interval: float, is_fast: bool) -> None:
        """Update the evidence for a run of fast V beats, and discard the run if another lead shows ordinary beats."""
        if is_fast and self._v_run.would_open(interval) and self._other_lead_check(self._v_run.start, time):
            self._v_run.close()
        elif is_fast or self._v_run.total:
            self._v_run.add(time - min(interval, 1.2), time + 0.1, interval if is_fast else -RUN_SECONDS / 2)

    def _label_beats(self, scan: Scan) -> list[Prediction]:
        """Return the predictions for the scan's beats, and update the detectors that work beat by beat."""
        probabilities, rows = self._beat_probabilities(scan), []
        columns = (scan.times, self._atrial_weights(scan), probabilities.argmax(axis=1))
        for time, weight, best, row in zip(*(column.tolist() for column in columns), probabilities, strict=True):
            interval, label = time - self._last_beat, self._classes[best]
            if interval > MAX_GAP_SECONDS:
                self._atrial.close()
                self._v_run.close()
            if weight > 0 or self._atrial.total:
                counted = min(interval, 1.2)
                self._atrial.add(max(0, time - counted + 0.1), time + 0.1, weight * counted)
            fibrillating = weight > 0 or self._atrial.is_open
            if self._svt.includes(interval, fibrillating) and best == 0 and "S" in self._classes:
                row[self._classes.index("S")] += row[0]
                row[0], label = 0, "S"
            elif label == "S" and fibrillating:
                # Atrial fibrillation has no regular timing, so no beat in it can be premature.
                row[0], row[best], label = row[0] + row[best], 0, self._classes[0]
            elif label == "S":
                self._atrial.start = time + 0.1
            self._update_v_run(time, interval, label == "V" and interval < MAX_RUN_INTERVAL)
            self._last_beat = time
            rows.append(Prediction(time, time, label, row))
        if scan.settled_to - self._last_beat > MAX_GAP_SECONDS:
            self._atrial.close()
            self._v_run.close()
        return rows

    def _settle_seconds(self, to: float) -> list[Prediction]:
        """Finalise the seconds before `to`, set `ordinary` for them, and return a row for each unreadable one."""
        seconds = np.arange(self._settled, max(self._settled, int(np.ceil(min(to, self._seconds.unreadable.end)))))
        self._settled += len(seconds)
        unreadable = _value_at(self._seconds.unreadable, seconds)
        # A second without a beat counts as ECG only if the previous second was readable and a beat soon follows.
        beats = [_value_at(self._seconds.has_beats, seconds + ahead) for ahead in range(PENDING_SECONDS + 1)]
        follows_noise = _value_at(self._seconds.unreadable, seconds - 1)
        is_in_an_ecg = beats[0] | (np.any(beats, axis=0) & ~follows_noise)
        self.ordinary = ~unreadable & is_in_an_ecg & (_value_at(self._seconds.ventricular_probability, seconds) == 0)
        return [Prediction(second, second, UNREADABLE, None) for second in seconds[unreadable].tolist()]

    def _update_rates(self, rows: list[Prediction], times: np.ndarray) -> None:
        """Pass the beats and unreadable seconds, in order, to the detector of pauses and extreme rates."""
        flags = zip(
            _value_at(self._seconds.alarmed, times).tolist(),
            _value_at(self._seconds.ends_asystole, times).tolist(),
            strict=True,
        )
        for row in rows:
            if row.label == UNREADABLE:
                self._rates.unreadable(int(row.start))
            else:
                self._rates.beat(row.start, *next(flags))

    def _finish(self) -> None:
        """Close every episode at the end of the signal, after applying the lower AF threshold to a short strip."""
        end, atrial = self._received / self._rate, self._atrial
        self._rates.finish(end, self._asystole.is_open)
        fills_a_strip = end <= STRIP_SECONDS and atrial.end - atrial.start >= MIN_STRIP_FRACTION * end
        if fills_a_strip and not atrial.is_open and atrial.total >= STRIP_AF_THRESHOLD:
            atrial.open()
        for cusum in self._cusums:
            cusum.close()

    def push(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        """Add samples, and return the newly final beats and unreadable seconds in order, each at most 5 s late."""
        scan = self._scanner.push(samples, last)
        self._received += len(samples)
        self._seconds.forget_before(scan.first_second)
        self._seconds.update(scan)
        real = ~_value_at(self._seconds.beatless, scan.times)
        scan = scan._replace(times=scan.times[real], features=scan.features[real])
        rows = sorted([*self._settle_seconds(scan.settled_to), *self._label_beats(scan)], key=lambda row: row.start)
        self._update_rates(rows, scan.times)
        self._rates.settle(scan.settled_to if not last else 0)
        if last:
            self._finish()
        return rows

    @property
    def under_way(self) -> list[str]:
        """The rhythms that have an open episode."""
        return [cusum.rhythm for cusum in self._cusums if cusum.is_open]

    def take(self) -> tuple[list[Episode], list[Episode]]:
        """Return the episodes that have opened, and those that have closed, since the last call. They may overlap."""
        end = self._received / self._rate
        opened = sorted(one for cusum in self._cusums for one in cusum.opened)
        closed = [one._replace(end=min(one.end, end)) for cusum in self._cusums for one in cusum.closed]
        for cusum in self._cusums:
            cusum.opened, cusum.closed = [], []
        return opened, closed
