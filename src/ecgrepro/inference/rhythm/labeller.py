"""The default model at work: a class for each beat, and episodes of the rhythms that matter.

docs/studies/rhythm.md says how the thresholds in this package were chosen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ecgrepro.inference.rhythm.beat_context import AHEAD_SECONDS
from ecgrepro.inference.rhythm.episodes import ATRIAL_FIBRILLATION, VENTRICULAR, Episode, Evidence, Witness, no_witness
from ecgrepro.inference.rhythm.paroxysm import Paroxysm
from ecgrepro.inference.rhythm.rates import LONGEST_BLIND_SECONDS, Rates
from ecgrepro.inference.rhythm.scanner import Network, Scan, Scanner
from ecgrepro.inference.rhythm.seconds import UNSETTLED, Seconds
from ecgrepro.signals.rolling_buffer import RollingBuffer

UNREADABLE = "unreadable"
ATRIAL_FROM, ATRIAL_ODDS = 0.6, 5.5  # evidence in log odds times seconds
# A strip may end before so much has gathered. Less will do if it has been gathering for most of the strip.
STRIP_SECONDS, STRIP_ODDS, MOST_OF_A_STRIP = 20, 3, 0.6
ATRIAL_NEEDS_ECG = 0.75
RUN_SECONDS, SLOWEST_RUN = 5, 0.6  # of V beats, faster than 100 a minute


class Prediction(NamedTuple):
    start: float
    end: float  # equal to `start` for a beat
    label: str
    probabilities: np.ndarray | None


class Networks(NamedTuple):
    detector: Network
    state: Network
    atrial: Network
    beats: Network


def _at(buffer: RollingBuffer, times: np.ndarray) -> np.ndarray:
    return buffer.windows(times.astype(int).clip(0, buffer.end - 1), 1)[:, 0]


class Labeller:
    def __init__(
        self,
        networks: Networks,
        classes: list[str],
        rate: float,
        in_millivolts: bool = False,
        witness: Witness = no_witness,
    ) -> None:
        self._networks = networks
        self._classes = classes
        self._rate = rate
        self._witness = witness
        self._scanner = Scanner(networks.detector, networks.state, rate)
        self._seconds = Seconds(in_millivolts, witness)
        self._rates = Rates(witness)
        self._paroxysm = Paroxysm()
        self._run = Evidence(VENTRICULAR, RUN_SECONDS, RUN_SECONDS)
        self._atrial = Evidence(ATRIAL_FIBRILLATION, ATRIAL_ODDS, 8 * ATRIAL_ODDS)
        self._asystole = self._seconds.standstill.evidence
        self._all = (self._seconds.ventricular, self._run, self._asystole, self._atrial, *self._rates.evidence)
        self._last_beat = -np.inf
        self._received = 0
        self._settled = 0  # seconds
        self.ordinary = np.zeros(0, bool)  # for each second that the latest push settled: readable, and not ventricular

    def _in_ventricular(self, times: np.ndarray) -> np.ndarray:
        seconds = self._seconds
        return _at(seconds.alarmed, times) | _at(seconds.alarmed, times + AHEAD_SECONDS)

    def _beat_chances(self, scan: Scan) -> np.ndarray:
        """Inside a ventricular rhythm every beat is like its neighbours, so the second's own verdict comes first."""
        chances = self._networks.beats.predict_many(scan.features)
        if "V" in self._classes:
            is_unusual = _at(self._seconds.ecg, scan.times) < 0.5
            share = np.maximum(_at(self._seconds.ventricular_chance, scan.times), 0.6 * is_unusual)
            share = (share * self._in_ventricular(scan.times))[:, None]
            chances = (1 - share) * chances + share * (np.array(self._classes) == "V")
        return chances

    def _atrial_weights(self, scan: Scan) -> np.ndarray:
        weights = logit(self._networks.atrial.predict_many(scan.features)[:, 1].clip(0.01, 0.995)) - logit(ATRIAL_FROM)
        # Noise and ventricular rhythms are irregular too.
        doubtful = _at(self._seconds.ecg, scan.times) < ATRIAL_NEEDS_ECG
        weights[doubtful] = weights[doubtful].clip(max=0)
        return weights

    def _add_to_run(self, time: float, interval: float, is_fast: bool) -> None:
        if is_fast and self._run.would_open(interval) and self._witness(self._run.start, time):
            self._run.close()
        elif is_fast or self._run.total:
            self._run.add(time - min(interval, 1.2), time + 0.1, interval if is_fast else -RUN_SECONDS / 2)

    def _follow_beats(self, scan: Scan) -> list[Prediction]:
        chances, rows = self._beat_chances(scan), []
        columns = (scan.times, self._atrial_weights(scan), chances.argmax(axis=1))
        for time, weight, best, row in zip(*(column.tolist() for column in columns), chances, strict=True):
            interval, label = time - self._last_beat, self._classes[best]
            if interval > LONGEST_BLIND_SECONDS:
                self._atrial.close()
                self._run.close()
            if weight > 0 or self._atrial.total:
                counted = min(interval, 1.2)
                self._atrial.add(max(0, time - counted + 0.1), time + 0.1, weight * counted)
            fibrillating = weight > 0 or self._atrial.is_open
            if self._paroxysm.includes(interval, fibrillating) and best == 0 and "S" in self._classes:
                row[self._classes.index("S")] += row[0]
                row[0], label = 0, "S"
            elif label == "S" and fibrillating:
                # In fibrillation no beat is early, since none is on time.
                row[0], row[best], label = row[0] + row[best], 0, self._classes[0]
            elif label == "S":
                self._atrial.start = time + 0.1
            self._add_to_run(time, interval, label == "V" and interval < SLOWEST_RUN)
            self._last_beat = time
            rows.append(Prediction(time, time, label, row))
        if scan.settled_to - self._last_beat > LONGEST_BLIND_SECONDS:
            self._atrial.close()
            self._run.close()
        return rows

    def _settle_seconds(self, to: float) -> list[Prediction]:
        seconds = np.arange(self._settled, max(self._settled, int(np.ceil(min(to, self._seconds.unreadable.end)))))
        self._settled += len(seconds)
        unreadable = _at(self._seconds.unreadable, seconds)
        # A second without a beat is part of an ECG only if the last could be read, and a beat soon follows.
        beats = [_at(self._seconds.has_beats, seconds + ahead) for ahead in range(UNSETTLED + 1)]
        follows_noise = _at(self._seconds.unreadable, seconds - 1)
        is_in_an_ecg = beats[0] | (np.any(beats, axis=0) & ~follows_noise)
        self.ordinary = ~unreadable & is_in_an_ecg & (_at(self._seconds.ventricular_chance, seconds) == 0)
        return [Prediction(second, second, UNREADABLE, None) for second in seconds[unreadable].tolist()]

    def _follow_rates(self, rows: list[Prediction], times: np.ndarray) -> None:
        flags = zip(
            _at(self._seconds.alarmed, times).tolist(), _at(self._seconds.ends_asystole, times).tolist(), strict=True
        )
        for row in rows:
            if row.label == UNREADABLE:
                self._rates.unreadable(int(row.start))
            else:
                self._rates.beat(row.start, *next(flags))

    def _finish(self) -> None:
        end, atrial = self._received / self._rate, self._atrial
        self._rates.finish(end, self._asystole.is_open)
        fills_a_strip = end <= STRIP_SECONDS and atrial.end - atrial.start >= MOST_OF_A_STRIP * end
        if fills_a_strip and not atrial.is_open and atrial.total >= STRIP_ODDS:
            atrial.open()
        for evidence in self._all:
            evidence.close()

    def push(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        """Beats, and unreadable seconds, in order. Each comes within 5 s."""
        scan = self._scanner.push(samples, last)
        self._received += len(samples)
        self._seconds.forget_before(scan.first_second)
        self._seconds.follow(scan)
        real = ~_at(self._seconds.beatless, scan.times)
        scan = scan._replace(times=scan.times[real], features=scan.features[real])
        rows = sorted([*self._settle_seconds(scan.settled_to), *self._follow_beats(scan)], key=lambda row: row.start)
        self._follow_rates(rows, scan.times)
        self._rates.settle(scan.settled_to if not last else 0)
        if last:
            self._finish()
        return rows

    @property
    def under_way(self) -> list[str]:
        return [evidence.rhythm for evidence in self._all if evidence.is_open]

    def take(self) -> tuple[list[Episode], list[Episode]]:
        """The episodes that have opened, and those that have closed, since the last call. They may overlap."""
        end = self._received / self._rate
        opened = sorted(one for evidence in self._all for one in evidence.opened)
        closed = [one._replace(end=min(one.end, end)) for evidence in self._all for one in evidence.closed]
        for evidence in self._all:
            evidence.opened, evidence.closed = [], []
        return opened, closed
