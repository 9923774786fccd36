"""Telling a heart that has stopped from a lead that is off, or whose beats have shrunk. Each is nearly a flat line."""

from collections import deque
from enum import Enum
from statistics import median
from typing import NamedTuple

from ecgrepro.inference.rhythm.episodes import ASYSTOLE, BESIDE_A_BEAT, Evidence, Witness

ASYSTOLE_SECONDS = 4
T_WAVE_SECONDS = 0.7
# These are shares of a usual second with beats. A second is still below this slope, and may hide a beat above that.
STILL_SLOPE, SUSPECT_SLOPE = 0.3, 0.55
STILL_MILLIVOLTS = 0.03
# Levelling makes lone P waves pass for beats. One so faint is a beat only if it is as sharp as one, and stands out.
FAINT_SLOPE, FAINT_PEAK, FAINTEST_QRS = 0.15, 0.35, 0.04
SHARP, LEAST_SHARPNESS, STANDS_OUT = 0.7, 0.45, 5.5
# An electrode comes off with a jolt, or leaves hum, or sends the amplifier to its rail.
JOLT, HUM, RAIL_SPAN, RAIL_DISTANCE = 3, 2.5, 0.03, 0.5
SHOCK_SECONDS = 30  # after a ventricular rhythm, a jolt may be a defibrillator's
LONGEST_UNSEEN = 10  # seconds from a plain ECG to a flat line that counts as asystole
LONGEST_DOUBT, LONGEST_WAIT_FOR_A_FIRST_BEAT = 6, 2.5
REMEMBERED_SECONDS, REMEMBER_EVERY, FAINT_SECONDS = 30, 4, 120


class Second(NamedTuple):
    """A row of `conditioning.Texture`, and then of the scanner's and the state network's answers."""

    peak: float
    slope: float
    bend: float
    mean_bend: float
    hiss: float
    span: float
    level: float
    first_beat: float
    last_beat: float
    is_present: bool
    is_surely_ecg: bool


class Verdict(Enum):
    MOVING = "the networks' answers stand"
    QUIET = "no beat, and no noise"
    STOPPED = "asystole is under way"
    LOST = "unreadable"


class Standstill:
    def __init__(self, in_millivolts: bool, witness: Witness) -> None:
        self.evidence = Evidence(ASYSTOLE, ASYSTOLE_SECONDS, ASYSTOLE_SECONDS)
        self.has_just_ended = False
        self._witness = witness
        self._floor = STILL_MILLIVOLTS if in_millivolts else 0
        self._recent: deque[Second] = deque(maxlen=REMEMBERED_SECONDS)
        self._usual: Second | None = None
        self._sure_seconds = 0
        self._faint_seconds = 0
        self._faint_complexes = 0  # since the last beat
        self.last_beat = 0.0
        self._quiet_from = 0.0
        self._last_sure = 0
        self._level = 0.0
        self._lead_is_off = False
        self._trusted_to = -1.0

    @property
    def is_waiting_for_a_first_beat(self) -> bool:
        return self._usual is None

    def _remember(self, own: Second) -> None:
        self._sure_seconds += 1
        if self._sure_seconds < 8 or not self._sure_seconds % REMEMBER_EVERY:
            self._recent.append(own)
        if 1 < self._sure_seconds < 8 or not self._sure_seconds % 32:
            self._usual = Second(*map(median, zip(*self._recent, strict=True)))

    @staticmethod
    def _holds_a_qrs(own: Second, usual: Second) -> bool:
        is_sharp = own.bend > max(LEAST_SHARPNESS, SHARP * usual.bend / usual.slope) * own.slope
        return is_sharp and own.bend > STANDS_OUT * own.mean_bend and own.slope > FAINTEST_QRS * usual.slope

    def _has_real_beats(self, own: Second) -> bool:
        usual = self._usual
        if own.first_beat != own.first_beat or not own.is_present:
            return False
        faint = FAINT_SLOPE if own.is_surely_ecg else STILL_SLOPE
        if usual is None or own.slope > faint * usual.slope or own.peak > FAINT_PEAK / FAINT_SLOPE * faint * usual.peak:
            self._faint_seconds = 0
            return True
        self._faint_seconds += 1
        if self._faint_seconds > FAINT_SECONDS:  # nobody lives so long without a beat, so the lead has changed
            self._recent.clear()
            self._usual = None
            self._sure_seconds = 0
        return self._holds_a_qrs(own, usual)

    def _add_quiet(self, until: float) -> None:
        """The other leads are asked once, as the alarm is about to be raised."""
        evidence, start = self.evidence, self._quiet_from
        if not evidence.is_open and evidence.total + until - start >= ASYSTOLE_SECONDS:
            self._lead_is_off = self._witness(evidence.start if evidence.total else start, until)
        if self._lead_is_off:
            evidence.close()
        else:
            evidence.add(start + BESIDE_A_BEAT, until - BESIDE_A_BEAT, until - start)
        self._quiet_from = until

    def _is_a_jolt(self, second: int, own: Second) -> bool:
        return self._usual is not None and own.span > JOLT * self._usual.span and second > self._trusted_to

    def _beating(self, second: int, own: Second) -> Verdict:
        if self.evidence.total:
            if self._quiet_from == second:
                self._add_quiet(own.first_beat)
            self.has_just_ended = self.evidence.is_open
            self.evidence.close()
        self.last_beat = self._quiet_from = own.last_beat
        self._level = own.level
        self._faint_complexes = 0
        self._lead_is_off = self._is_a_jolt(second, own)
        if own.is_surely_ecg:
            self._last_sure = second
            self._remember(own)
        return Verdict.MOVING

    def _not_still(self, second: int, own: Second, usual: Second) -> Verdict:
        if second - self.last_beat < T_WAVE_SECONDS and not self._is_a_jolt(second, own):
            return Verdict.MOVING
        self._lead_is_off |= self._is_a_jolt(second, own)
        self.evidence.add(second, second + 1, -ASYSTOLE_SECONDS / (3 if self.evidence.is_open else 1))
        self._quiet_from = second + 1
        may_hide_a_beat = own.slope > SUSPECT_SLOPE * usual.slope or self._faint_complexes > 1
        return Verdict.LOST if may_hide_a_beat or second - self.last_beat > LONGEST_DOUBT else Verdict.MOVING

    def note_ventricular(self, second: int, own: Second) -> None:
        self.has_just_ended = False
        self._lead_is_off |= self._is_a_jolt(second, own)
        self.evidence.add(second, second + 1, -ASYSTOLE_SECONDS / (3 if self.evidence.is_open else 1))
        self.last_beat = self._quiet_from = second + 1

    def note_alarm(self, second: int) -> None:
        self._trusted_to = second + SHOCK_SECONDS
        self._last_sure = second
        self._lead_is_off = False

    def judge(self, second: int, own: Second) -> Verdict:
        self.has_just_ended = False
        if self._has_real_beats(own):
            return self._beating(second, own)
        usual = self._usual
        if usual is None:  # with no beats before it, a flat line is a lead that is not on yet
            self._quiet_from = second + 1
            is_late = second + 1 - self.last_beat > LONGEST_WAIT_FOR_A_FIRST_BEAT
            return Verdict.LOST if is_late or not own.slope else Verdict.MOVING
        is_still = own.slope <= max(STILL_SLOPE * usual.slope, self._floor)
        if is_still and self._holds_a_qrs(own, usual):
            self._faint_complexes += 1
            is_still = self._faint_complexes < 2  # one may be a crackle, or the foot of the next beat
        if not (is_still and own.is_present):
            return self._not_still(second, own, usual)
        is_at_rail = own.span < RAIL_SPAN * usual.span and abs(own.level - self._level) > RAIL_DISTANCE * usual.span
        is_out_of_noise = (
            not self.evidence.total and second - self._last_sure > LONGEST_UNSEEN and second > self._trusted_to
        )
        if not self.evidence.is_open and (is_at_rail or is_out_of_noise or own.hiss > HUM * usual.hiss):
            self._lead_is_off = True
        self._add_quiet(second + 1)
        if self.evidence.is_open:
            self.note_alarm(second)
            return Verdict.STOPPED
        return Verdict.LOST if self._lead_is_off else Verdict.QUIET
