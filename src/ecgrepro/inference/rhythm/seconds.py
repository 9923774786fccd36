"""What each second of an arriving lead holds: an ECG, a ventricular rhythm, a standstill, or nothing readable."""

import numpy as np

from ecgrepro.inference.rhythm.episodes import VENTRICULAR, Evidence, Witness
from ecgrepro.inference.rhythm.scanner import Scan
from ecgrepro.inference.rhythm.standstill import Second, Standstill, Verdict
from ecgrepro.signals.rolling_buffer import RollingBuffer

# Evidence counts in seconds of certainty.
VENTRICULAR_FROM, VENTRICULAR_SECONDS = 0.3, 3.5
SURELY = 0.8
LEAST_BESIDE_HUM = 0.15
UNSETTLED = 2  # the seconds before the present one whose rows have not been given yet
REMEMBERED = 8


def _weight(chance: np.ndarray, even: float) -> np.ndarray:
    """From -1 to 1, and 0 at `even`."""
    return (chance - even) / np.where(chance > even, 1 - even, even)


class Seconds:
    def __init__(self, in_millivolts: bool, witness: Witness) -> None:
        self.ventricular = Evidence(VENTRICULAR, VENTRICULAR_SECONDS, 3 * VENTRICULAR_SECONDS)
        self.standstill = Standstill(in_millivolts, witness)
        self._witness = witness
        self.ecg = RollingBuffer()  # the chance of an ordinary one
        self.ventricular_chance = RollingBuffer()  # 0 unless it counts as evidence
        self.alarmed = RollingBuffer(bool)  # a ventricular episode is open
        self.unreadable = RollingBuffer(bool)
        self.beatless = RollingBuffer(bool)  # whatever the detector found there
        self.has_beats = RollingBuffer(bool)
        self.ends_asystole = RollingBuffer(bool)

    def _lose(self, second: int, since: int) -> None:
        """From `since` to this second, as far as that can still be said."""
        first = max(0, since, second - UNSETTLED)
        for buffer in (self.unreadable, self.beatless):
            buffer.values[first - buffer.origin : second + 1 - buffer.origin] = True

    def _add_ventricular(self, second: int, weight: float) -> None:
        evidence = self.ventricular
        if evidence.would_open(weight) and self._witness(evidence.start, second + 1):
            evidence.close()
            self._lose(second, 0)
            return
        evidence.add(second, second + 1, weight)
        if evidence.is_open:
            self.alarmed.values[second - self.alarmed.origin] = True
            self.standstill.note_alarm(second)

    def follow(self, scan: Scan) -> None:
        ecg, noise, ventricular = scan.chances.T
        only_hum = scan.texture.peak < LEAST_BESIDE_HUM * scan.texture.hiss  # levelling makes its remains tall
        present = (scan.missing < 0.5) & ~only_hum
        has_beats = np.isfinite(scan.first_beat)
        opening = np.where(present, _weight(ventricular, VENTRICULAR_FROM), -1)
        # Noise says little against a rhythm that is under way. Only an ordinary ECG does.
        lasting = np.where(present, np.maximum(opening, ventricular - ecg - 0.25 * noise), -1)
        self.ecg.append(ecg)
        self.has_beats.append(has_beats)
        self.ventricular_chance.append(ventricular * (opening > 0))
        self.unreadable.append(scan.incomplete | scan.noisy | only_hum | ((ecg < 0.5) & ~has_beats))
        self.beatless.append(only_hum)
        for buffer in (self.alarmed, self.ends_asystole):
            buffer.append(np.zeros(len(ecg), bool))
        columns = (*scan.texture, scan.first_beat, scan.last_beat, present, ecg > SURELY)
        rows = zip(map(Second, *(column.tolist() for column in columns)), opening.tolist(), strict=True)
        origin = self.unreadable.origin
        for at, (own, for_it) in enumerate(rows):
            second = scan.first_second + at
            verdict = Verdict.MOVING
            if for_it > 0:
                self.standstill.note_ventricular(second, own)
            else:
                verdict = self.standstill.judge(second, own)
            if verdict is Verdict.QUIET:
                self.unreadable.values[second - origin] = scan.incomplete[at]
                self.beatless.values[second - origin] = True
            elif verdict is not Verdict.MOVING:
                is_new = self.standstill.is_waiting_for_a_first_beat
                self._lose(second, int(np.ceil(self.standstill.last_beat)) if is_new else second)
            if self.standstill.has_just_ended:
                self.ends_asystole.values[second - origin] = True
            if for_it > 0 or self.ventricular.total:
                goes_on = self.ventricular.is_open and verdict not in (Verdict.QUIET, Verdict.STOPPED)
                self._add_ventricular(second, float(lasting[at]) if goes_on else for_it)

    def forget_before(self, second: int) -> None:
        for buffer in (
            self.ecg,
            self.ventricular_chance,
            self.alarmed,
            self.unreadable,
            self.beatless,
            self.has_beats,
            self.ends_asystole,
        ):
            buffer.forget_before(second - REMEMBERED)
