"""Rule-based detection of asystole.

Asystole, a detached electrode and beats that have become very small all look nearly flat. These rules tell them apart
by comparing each second with a usual second, which is the median of recent seconds with clear beats.
"""

from collections import deque
from enum import Enum
from statistics import median
from typing import NamedTuple

from ecgrepro.inference.rhythm.episodes import ASYSTOLE, BEAT_MARGIN_SECONDS, EpisodeCusum, OtherLeadCheck

ASYSTOLE_SECONDS = 4
T_WAVE_SECONDS = 0.7
# These are fractions of a usual second's slope. A second is flat below the first, and may hide a beat above the second.
FLAT_SLOPE, SUSPECT_SLOPE = 0.3, 0.55
FLAT_MILLIVOLTS = 0.03
# Normalisation can make isolated P waves look like beats. A wave this faint counts as a beat only if it is as sharp as
# a QRS complex and stands out from the rest of its second.
FAINT_SLOPE, FAINT_PEAK, FAINTEST_QRS = 0.15, 0.35, 0.04
RELATIVE_SHARPNESS, MIN_SHARPNESS, MIN_PROMINENCE = 0.7, 0.45, 5.5
# A detached electrode causes a jolt (a large, sudden swing), leaves mains hum, or saturates the amplifier at its rail.
JOLT_RATIO, HUM_RATIO, RAIL_SPAN, RAIL_DISTANCE = 3, 2.5, 0.03, 0.5
SHOCK_SECONDS = 30  # for this long after an alarm, a jolt may be a defibrillator shock
MAX_SECONDS_SINCE_CLEAR_ECG = 10  # a flat line is asystole only if it begins this soon after a clear ECG
MAX_SECONDS_WITHOUT_BEAT, MAX_SECONDS_TO_FIRST_BEAT = 6, 2.5
REMEMBERED_SECONDS, REMEMBER_EVERY, FAINT_SECONDS = 30, 4, 120


class SecondSummary(NamedTuple):
    """One second's `SignalStats`, followed by its first and last beat times and two flags.

    `is_present` means that the second is neither mostly missing nor only hum. `is_surely_ecg` means that the state
    network is confident of an ordinary ECG.
    """

    peak: float
    slope: float
    curvature: float
    mean_curvature: float
    hf_noise: float
    span: float
    offset: float
    first_beat: float
    last_beat: float
    is_present: bool
    is_surely_ecg: bool


class Activity(Enum):
    """The asystole detector's assessment of one second."""

    ACTIVE = "the networks' answers stand"
    QUIET = "no beat, and no noise"
    ASYSTOLE = "asystole is under way"
    UNREADABLE = "unreadable"


class AsystoleDetector:
    """A detector of asystole, which is given each second in turn."""

    def __init__(self, in_millivolts: bool, other_lead_check: OtherLeadCheck) -> None:
        self.cusum = EpisodeCusum(ASYSTOLE, ASYSTOLE_SECONDS, ASYSTOLE_SECONDS)
        self.has_just_ended = False
        self._other_lead_check = other_lead_check
        self._floor = FLAT_MILLIVOLTS if in_millivolts else 0
        self._recent: deque[SecondSummary] = deque(maxlen=REMEMBERED_SECONDS)
        self._usual: SecondSummary | None = None
        self._sure_seconds = 0
        self._faint_seconds = 0
        self._faint_complexes = 0  # since the last beat
        self.last_beat = 0.0
        self._quiet_from = 0.0
        self._last_sure = 0
        self._offset = 0.0
        self._lead_is_off = False
        self._trusted_to = -1.0

    @property
    def is_waiting_for_a_first_beat(self) -> bool:
        return self._usual is None

    def _update_usual(self, current: SecondSummary) -> None:
        """Count a second of clear ECG, and periodically update the usual second from a sample of such seconds."""
        self._sure_seconds += 1
        if self._sure_seconds < 8 or not self._sure_seconds % REMEMBER_EVERY:
            self._recent.append(current)
        if 1 < self._sure_seconds < 8 or not self._sure_seconds % 32:
            self._usual = SecondSummary(*map(median, zip(*self._recent, strict=True)))

    @staticmethod
    def _contains_qrs(current: SecondSummary, usual: SecondSummary) -> bool:
        """Return whether a second has a wave that is sharp, prominent and steep enough to be a faint QRS complex."""
        is_sharp = (
            current.curvature > max(MIN_SHARPNESS, RELATIVE_SHARPNESS * usual.curvature / usual.slope) * current.slope
        )
        return (
            is_sharp
            and current.curvature > MIN_PROMINENCE * current.mean_curvature
            and current.slope > FAINTEST_QRS * usual.slope
        )

    def _has_real_beats(self, current: SecondSummary) -> bool:
        """Return whether a second has detected beats that are too large or too sharp to be isolated P waves."""
        usual = self._usual
        if current.first_beat != current.first_beat or not current.is_present:
            return False
        faint = FAINT_SLOPE if current.is_surely_ecg else FLAT_SLOPE
        if (
            usual is None
            or current.slope > faint * usual.slope
            or current.peak > FAINT_PEAK / FAINT_SLOPE * faint * usual.peak
        ):
            self._faint_seconds = 0
            return True
        self._faint_seconds += 1
        # Nobody survives this long without a beat, so the lead's amplitude must have changed. Learn it again.
        if self._faint_seconds > FAINT_SECONDS:
            self._recent.clear()
            self._usual = None
            self._sure_seconds = 0
        return self._contains_qrs(current, usual)

    def _add_quiet(self, until: float) -> None:
        """Add the quiet time up to `until` as evidence of asystole, unless the lead is off.

        The other leads are checked only at the moment when the alarm would be raised.
        """
        cusum, start = self.cusum, self._quiet_from
        if not cusum.is_open and cusum.total + until - start >= ASYSTOLE_SECONDS:
            self._lead_is_off = self._other_lead_check(cusum.start if cusum.total else start, until)
        if self._lead_is_off:
            cusum.close()
        else:
            cusum.add(start + BEAT_MARGIN_SECONDS, until - BEAT_MARGIN_SECONDS, until - start)
        self._quiet_from = until

    def _is_a_jolt(self, second: int, current: SecondSummary) -> bool:
        """Return whether a second has a swing large enough to suggest a detached electrode, and no recent alarm."""
        return self._usual is not None and current.span > JOLT_RATIO * self._usual.span and second > self._trusted_to

    def _on_beats(self, second: int, current: SecondSummary) -> Activity:
        """Handle a second with real beats, which ends any asystole."""
        if self.cusum.total:
            if self._quiet_from == second:
                self._add_quiet(current.first_beat)
            self.has_just_ended = self.cusum.is_open
            self.cusum.close()
        self.last_beat = self._quiet_from = current.last_beat
        self._offset = current.offset
        self._faint_complexes = 0
        self._lead_is_off = self._is_a_jolt(second, current)
        if current.is_surely_ecg:
            self._last_sure = second
            self._update_usual(current)
        return Activity.ACTIVE

    def _on_activity_without_beats(self, second: int, current: SecondSummary, usual: SecondSummary) -> Activity:
        """Handle a second that has no real beat but is not flat, which is evidence against asystole."""
        if second - self.last_beat < T_WAVE_SECONDS and not self._is_a_jolt(second, current):
            return Activity.ACTIVE
        self._lead_is_off |= self._is_a_jolt(second, current)
        self.cusum.add(second, second + 1, -ASYSTOLE_SECONDS / (3 if self.cusum.is_open else 1))
        self._quiet_from = second + 1
        may_hide_a_beat = current.slope > SUSPECT_SLOPE * usual.slope or self._faint_complexes > 1
        return (
            Activity.UNREADABLE
            if may_hide_a_beat or second - self.last_beat > MAX_SECONDS_WITHOUT_BEAT
            else Activity.ACTIVE
        )

    def note_ventricular(self, second: int, current: SecondSummary) -> None:
        """Record a second that looks like a ventricular rhythm, which is evidence against asystole."""
        self.has_just_ended = False
        self._lead_is_off |= self._is_a_jolt(second, current)
        self.cusum.add(second, second + 1, -ASYSTOLE_SECONDS / (3 if self.cusum.is_open else 1))
        self.last_beat = self._quiet_from = second + 1

    def note_alarm(self, second: int) -> None:
        """Record that an alarm is open, so that a jolt soon afterwards is not taken for a detached electrode."""
        self._trusted_to = second + SHOCK_SECONDS
        self._last_sure = second
        self._lead_is_off = False

    def assess(self, second: int, current: SecondSummary) -> Activity:
        """Assess the next second, and update the evidence of asystole."""
        self.has_just_ended = False
        if self._has_real_beats(current):
            return self._on_beats(second, current)
        usual = self._usual
        # Before any beat has been seen, a flat line means that the lead is not attached yet.
        if usual is None:
            self._quiet_from = second + 1
            is_late = second + 1 - self.last_beat > MAX_SECONDS_TO_FIRST_BEAT
            return Activity.UNREADABLE if is_late or not current.slope else Activity.ACTIVE
        is_flat = current.slope <= max(FLAT_SLOPE * usual.slope, self._floor)
        if is_flat and self._contains_qrs(current, usual):
            self._faint_complexes += 1
            is_flat = self._faint_complexes < 2  # a single one may be an artefact, or the onset of the next beat
        if not (is_flat and current.is_present):
            return self._on_activity_without_beats(second, current, usual)
        is_at_rail = (
            current.span < RAIL_SPAN * usual.span and abs(current.offset - self._offset) > RAIL_DISTANCE * usual.span
        )
        follows_noise = (
            not self.cusum.total
            and second - self._last_sure > MAX_SECONDS_SINCE_CLEAR_ECG
            and second > self._trusted_to
        )
        if not self.cusum.is_open and (is_at_rail or follows_noise or current.hf_noise > HUM_RATIO * usual.hf_noise):
            self._lead_is_off = True
        self._add_quiet(second + 1)
        if self.cusum.is_open:
            self.note_alarm(second)
            return Activity.ASYSTOLE
        return Activity.UNREADABLE if self._lead_is_off else Activity.QUIET
