"""Per-second tracking of what a lead shows: an ordinary ECG, a ventricular rhythm, asystole, or nothing readable."""

import numpy as np

from ecgrepro.inference.rhythm.asystole import Activity, AsystoleDetector, SecondSummary
from ecgrepro.inference.rhythm.episodes import VENTRICULAR, EpisodeCusum, OtherLeadCheck
from ecgrepro.inference.rhythm.scanner import Scan
from ecgrepro.signals.rolling_buffer import RollingBuffer

# A second is evidence of a ventricular rhythm above this probability. The threshold is in seconds of full certainty.
VENTRICULAR_NEUTRAL_PROBABILITY, VENTRICULAR_SECONDS = 0.3, 3.5
CERTAIN_ECG_THRESHOLD = 0.8
MIN_PEAK_TO_HUM = 0.15
PENDING_SECONDS = 2  # how many seconds before the current one have not been reported yet, and can still be changed
REMEMBERED_SECONDS = 8


def _evidence_weight(probability: np.ndarray, neutral: float) -> np.ndarray:
    """Map a probability to a weight from -1 to 1, which is 0 at `neutral`."""
    return (probability - neutral) / np.where(probability > neutral, 1 - neutral, neutral)


class SecondStates:
    """Rolling per-second flags and probabilities, with the detectors of ventricular rhythm and asystole."""

    def __init__(self, in_millivolts: bool, other_lead_check: OtherLeadCheck) -> None:
        self.ventricular = EpisodeCusum(VENTRICULAR, VENTRICULAR_SECONDS, 3 * VENTRICULAR_SECONDS)
        self.asystole = AsystoleDetector(in_millivolts, other_lead_check)
        self._other_lead_check = other_lead_check
        self.ecg = RollingBuffer()  # the probability of an ordinary ECG
        self.ventricular_probability = RollingBuffer()  # 0 unless it counts as evidence
        self.alarmed = RollingBuffer(bool)  # a ventricular episode is open
        self.unreadable = RollingBuffer(bool)
        self.beatless = RollingBuffer(bool)  # any beat that was detected in this second is discarded
        self.has_beats = RollingBuffer(bool)
        self.ends_asystole = RollingBuffer(bool)

    def _mark_unreadable(self, second: int, since: int) -> None:
        """Mark the seconds from `since` to `second` as unreadable and beatless, except those already reported."""
        first = max(0, since, second - PENDING_SECONDS)
        for buffer in (self.unreadable, self.beatless):
            buffer.values[first - buffer.origin : second + 1 - buffer.origin] = True

    def _add_ventricular(self, second: int, weight: float) -> None:
        """Add a second's evidence of a ventricular rhythm.

        If it would open an episode while another lead shows ordinary beats, the latest seconds are marked unreadable
        instead.
        """
        cusum = self.ventricular
        if cusum.would_open(weight) and self._other_lead_check(cusum.start, second + 1):
            cusum.close()
            self._mark_unreadable(second, 0)
            return
        cusum.add(second, second + 1, weight)
        if cusum.is_open:
            self.alarmed.values[second - self.alarmed.origin] = True
            self.asystole.note_alarm(second)

    def update(self, scan: Scan) -> None:
        """Append the scan's seconds to the buffers, and update the ventricular and asystole detectors."""
        ecg, noise, ventricular = scan.probabilities.T
        # Normalisation amplifies the mains hum that survives the filter, so hum alone must be recognised here.
        only_hum = scan.stats.peak < MIN_PEAK_TO_HUM * scan.stats.hf_noise
        present = (scan.missing < 0.5) & ~only_hum
        has_beats = np.isfinite(scan.first_beat)
        opening_weights = np.where(present, _evidence_weight(ventricular, VENTRICULAR_NEUTRAL_PROBABILITY), -1)
        # Noise is only weak evidence that an open episode has ended. Only an ordinary ECG is strong evidence.
        continuing_weights = np.where(present, np.maximum(opening_weights, ventricular - ecg - 0.25 * noise), -1)
        self.ecg.append(ecg)
        self.has_beats.append(has_beats)
        self.ventricular_probability.append(ventricular * (opening_weights > 0))
        self.unreadable.append(scan.incomplete | scan.noisy | only_hum | ((ecg < 0.5) & ~has_beats))
        self.beatless.append(only_hum)
        for buffer in (self.alarmed, self.ends_asystole):
            buffer.append(np.zeros(len(ecg), bool))
        columns = (*scan.stats, scan.first_beat, scan.last_beat, present, ecg > CERTAIN_ECG_THRESHOLD)
        rows = zip(map(SecondSummary, *(column.tolist() for column in columns)), opening_weights.tolist(), strict=True)
        origin = self.unreadable.origin
        for at, (summary, weight) in enumerate(rows):
            second = scan.first_second + at
            activity = Activity.ACTIVE
            if weight > 0:
                self.asystole.note_ventricular(second, summary)
            else:
                activity = self.asystole.assess(second, summary)
            if activity is Activity.QUIET:
                self.unreadable.values[second - origin] = scan.incomplete[at]
                self.beatless.values[second - origin] = True
            elif activity is not Activity.ACTIVE:
                is_new = self.asystole.is_waiting_for_a_first_beat
                self._mark_unreadable(second, int(np.ceil(self.asystole.last_beat)) if is_new else second)
            if self.asystole.has_just_ended:
                self.ends_asystole.values[second - origin] = True
            if weight > 0 or self.ventricular.total:
                continues = self.ventricular.is_open and activity not in (Activity.QUIET, Activity.ASYSTOLE)
                self._add_ventricular(second, float(continuing_weights[at]) if continues else weight)

    def forget_before(self, second: int) -> None:
        for buffer in (
            self.ecg,
            self.ventricular_probability,
            self.alarmed,
            self.unreadable,
            self.beatless,
            self.has_beats,
            self.ends_asystole,
        ):
            buffer.forget_before(second - REMEMBERED_SECONDS)
