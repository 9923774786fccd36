"""Synthetic rhythms and beats that too few patients in the databases have, made from a real recording's own waves.

They are used only for training. Each function may modify the signal that it is given. S is a supraventricular ectopic
beat, V a ventricular ectopic beat and N a normal beat.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter1d
from scipy.signal.windows import tukey

from ecgrepro.data.simulation.heart import ventricular_fibrillation
from ecgrepro.inference.reference import ASYSTOLE, ATRIAL, PLAIN, TACHYCARDIA
from ecgrepro.models.rhythm.annotated import SLOW_RUN, AnnotatedLead

MIN_SECONDS = 6


def steepest_slopes(signal: np.ndarray, rate: float) -> np.ndarray:
    """Return the largest change over 20 ms within each second of a signal."""
    step = max(1, round(0.02 * rate))
    smooth = uniform_filter1d(np.nan_to_num(signal), step)
    slope = np.abs(smooth - np.concatenate([smooth[:step], smooth[:-step]]))
    return np.maximum.reduceat(slope, np.arange(0, len(signal) - 0.5, rate).astype(int))


def _slice_around(lead: AnnotatedLead, at: float, before: float, after: float) -> slice:
    """Return the slice of samples from `before` seconds before the time `at` to `after` seconds after it."""
    return slice(max(0, round((at - before) * lead.rate)), max(0, round((at + after) * lead.rate)))


def _scale_waves(lead: AnnotatedLead, times: np.ndarray, before: float, after: float, factor: float) -> None:
    """Scale the wave around each of these times by `factor`, in place, tapering the change at the wave's edges."""
    for at in times:
        if len(wave := lead.signal[_slice_around(lead, at, before, after)]) > 4:
            wave += (factor - 1) * (wave - np.linspace(wave[0], wave[-1], len(wave))) * np.hanning(len(wave)) ** 0.5


def _with_rhythm(lead: AnnotatedLead, name: str, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lead's rhythm annotations, with the rhythm `name` from `start` to `end`."""
    times, names = lead.rhythms
    before, after = times < start, times > end
    return (
        np.concatenate([times[before], [start, end], times[after]]),
        np.concatenate([names[before], [name], lead.rhythm_at(np.array([end])), names[after]]),
    )


def _with_standstill(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Add a ventricular standstill, in which the QRS complexes and T waves stop but the P waves continue."""
    assert lead.beats is not None
    times, start = lead.beats[0], rng.uniform(-3, lead.seconds - 3)
    removed = (times > start) & (times < start + rng.uniform(3, 30))
    for at, following in zip(times[removed], np.append(times[1:], np.inf)[removed], strict=True):
        wave = lead.signal[_slice_around(lead, at, 0.09, min(0.6, max(0.3, following - at - 0.22)))]
        wave[:] = np.linspace(wave[0], wave[-1], len(wave)) + rng.normal(0, 0.006, len(wave))
    if not removed.any():
        return lead
    rhythms = _with_rhythm(lead, ASYSTOLE, -2 if removed[0] else times[removed][0], times[removed][-1] + 0.3)
    return replace(lead, beats=(times[~removed], lead.beats[1][~removed]), rhythms=rhythms)


def _qrs_width(lead: AnnotatedLead, at: float) -> float:
    """Return a measure of QRS width: about 0.015 s for a narrow complex, and 0.03 s or more for a wide one."""
    wave, step = lead.signal[_slice_around(lead, at, 0.1, 0.1)], max(1, round(lead.rate / 100))
    return float(np.std(wave) / (np.std(wave[step:] - wave[:-step]) + 1e-9) * step / lead.rate)


def _with_ventricular_run(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Add a ventricular run by repeating one of the lead's own wide V beats.

    Few patients in the databases have a sustained run.
    """
    assert lead.beats is not None
    times, classes = lead.beats
    whole = (times > 0.3) & (times < lead.seconds - 0.6)
    ventricular, normal = (times[whole & (classes == name)] for name in "VN")
    if not (len(ventricular) and len(normal)):
        return lead
    source, interval = rng.choice(ventricular), np.exp(rng.uniform(np.log(0.26), np.log(0.75)))
    if _qrs_width(lead, source) < max(0.028, 1.35 * _qrs_width(lead, rng.choice(normal))):
        return lead
    start = rng.choice(times) + 0.45
    run = start + np.cumsum(interval * rng.normal(1, rng.uniform(0.005, 0.04), round(rng.uniform(4, 25) / interval)))
    run = run[run < lead.seconds - 0.6] - interval + 0.15
    if len(run) < 4:
        return lead
    wave = lead.signal[_slice_around(lead, source, 0.16, 0.46)]
    wave, end = (wave - np.linspace(wave[0], wave[-1], len(wave))) * tukey(len(wave), 0.3), run[-1] + 0.5
    replaced = lead.signal[_slice_around(lead, start, 0.05, end - start)]
    replaced[:] = np.linspace(replaced[0], replaced[-1], len(replaced)) + rng.normal(0, 0.01, len(replaced))
    for at in run:
        lead.signal[round((at - 0.16) * lead.rate) :][: len(wave)] += wave * rng.normal(1, 0.06)
    before, after = times < start - 0.05, times > end
    beats = np.r_[times[before], run, times[after]], np.r_[classes[before], np.full(len(run), "V"), classes[after]]
    # A slower run looks just like sinus rhythm with a bundle branch block, so only its beats can identify it.
    name = TACHYCARDIA if interval < 0.38 else SLOW_RUN if interval < 0.46 else PLAIN
    return replace(lead, beats=beats, rhythms=_with_rhythm(lead, name, start, end))


def _is_steady(lead: AnnotatedLead) -> bool:
    """Return whether the RR intervals are regular and no special rhythm is annotated."""
    assert lead.beats is not None
    rr = np.diff(lead.beats[0])
    return np.median(np.abs(np.diff(rr))) <= 0.06 * np.median(rr) and set(lead.rhythm_at(lead.beats[0])) == {PLAIN}


def _with_many_pauses(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Imitate a sick sinus node, whose few beats each trigger a run of S beats.

    A quarter of the draws give a counterexample instead: normal beats, of which some are dropped.
    """
    assert lead.beats is not None
    if not _is_steady(lead):
        return lead
    times, classes = lead.beats[0], lead.beats[1].copy()
    rr, normal = np.diff(times), classes[1:] == "N"
    late = normal & (rng.random(len(rr)) < rng.uniform(0.1, 0.4))
    if rng.random() < 0.25:
        return _retimed(lead, np.where(late, 2 * rr, rr), classes)
    interval = rng.uniform(0.45, 0.85)
    pauses = interval * rng.uniform(2.1, 3.2) * rng.normal(1, rng.uniform(0.04, 0.2), len(rr)).clip(0.75)
    classes[1:][normal & ~late] = "S"
    _scale_waves(lead, times[1:][[late, normal & ~late][rng.integers(2)]], 0.24, -0.05, rng.uniform(-1, 0.8))
    return _retimed(lead, np.where(late, pauses, interval * rng.normal(1, 0.03, len(rr))), classes)


def _with_premature_beats(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Turn some normal beats into premature S beats: singly, in bigeminy, in trigeminy or in a run.

    Too few patients in the databases have these patterns.
    """
    assert lead.beats is not None
    times, classes = lead.beats[0], lead.beats[1].copy()
    rr, number, pattern = np.diff(times), np.arange(1, len(times)), rng.integers(4)
    if not _is_steady(lead):
        return lead
    first, length = rng.integers(3, 3 + len(times) // 2), np.exp(rng.uniform(0.7, 4.5))
    within = (number >= first) & (number < first + length)
    early = [rng.random(len(rr)) < 0.12, number % 2 == first % 2, within & (number % 3 == 0), within][pattern]
    early &= (classes[1:] == "N") & (classes[:-1] == "N") & (rr > 0.58)
    share = rng.uniform(0.45, 0.74) if pattern == 3 else rng.uniform(0.58, 0.88)
    new_rr = np.where(early, np.maximum(0.33, rr * share * rng.normal(1, 0.025, len(rr))), rr)
    new_rr[1:] *= np.where(early[:-1] & ~early[1:], rng.uniform(1, 1.25), 1)
    classes[1:][early] = "S"
    # A beat from an ectopic focus has a different P wave.
    _scale_waves(lead, times[1:][early], 0.24, -0.05, rng.uniform(-1, 1))
    return _retimed(lead, new_rr, classes)


def _with_fibrillation(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Add atrial fibrillation that begins, and may end, within the excerpt. The databases hold few such transitions."""
    assert lead.beats is not None
    times, classes = lead.beats
    rr, first = np.diff(times), rng.integers(2, len(times) - 3)
    within = (np.arange(len(rr)) >= first) & (np.arange(len(rr)) < first + np.exp(rng.uniform(2.6, 4.5)))
    if set(lead.rhythm_at(times)) != {PLAIN} or (classes[1:][within] == "N").mean() < 0.9:
        return lead
    drawn = np.median(rr) * rng.uniform(0.55, 1) * np.exp(rng.normal(0, rng.uniform(0.13, 0.27), len(rr)))
    height = np.median(steepest_slopes(lead.signal, lead.rate))
    for at in times[1:][within]:
        wave = lead.signal[_slice_around(lead, at, 0.3, -0.06)]
        wave[:] = np.linspace(wave[0], wave[-1], len(wave)) if len(wave) else 0
    lead = _retimed(
        lead,
        np.where(within, drawn.clip(0.33), rr),
        np.where(np.append(False, within) & (classes == "S"), "N", classes),
    )
    assert lead.beats is not None
    start, end = lead.beats[0][[first, first + within.sum()]] + 0.2
    span = lead.signal[_slice_around(lead, start, 0, end - start)]
    span += (
        height
        * np.exp(rng.uniform(np.log(0.02), np.log(0.5)))
        * ventricular_fibrillation(lead.rate, end - start + 1, rng)[: len(span)]
    )
    return replace(lead, rhythms=_with_rhythm(lead, ATRIAL, start, end))


def _with_tachycardia(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Raise the heart rate while keeping the QRS width, which playing the signal faster would not do."""
    assert lead.beats is not None
    times, classes = lead.beats
    rr, interval = np.diff(times), rng.uniform(0.27, 0.6)
    if set(lead.rhythm_at(times)) != {PLAIN} or np.median(rr) < interval:
        return lead
    if interval < 0.42 and ((classes != "N").any() or _qrs_width(lead, times[len(times) // 2]) > 0.024):
        # A rhythm this fast with wide complexes would be ventricular tachycardia.
        return lead
    return _retimed(lead, np.maximum(0.25, rr * interval / np.median(rr)), classes)


def _with_bradycardia(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Slow the heart rate throughout, or add a few long pauses."""
    assert lead.beats is not None
    times, classes = lead.beats
    rr = np.diff(times)
    if set(lead.rhythm_at(times)) != {PLAIN}:
        return lead
    if rng.random() < 0.5:
        return _retimed(lead, rr * rng.uniform(1.3, 2.6) / np.median(rr), classes)
    paused = (rng.random(len(rr)) < 0.08) & (classes[1:] == "N")
    return _retimed(lead, np.where(paused, rng.uniform(2, 7, len(rr)), rr), classes)


def _shift_st_segments(lead: AnnotatedLead, rng: np.random.Generator) -> None:
    """Raise or depress the ST segments in place, as in an acute infarction, where they can merge with the QRS."""
    assert lead.beats is not None
    times = lead.beats[0]
    height = np.median([np.ptp(lead.signal[_slice_around(lead, at, 0.06, 0.06)]) for at in times[1:-1]])
    start, end = rng.uniform(-0.02, 0.06), min(rng.uniform(0.25, 0.42), 0.7 * np.median(np.diff(times)))
    shape = tukey(max(4, round((end - start) * lead.rate)), rng.uniform(0.1, 0.9))
    shape *= np.linspace(1, rng.uniform(0.3, 1.4), len(shape)) * height * rng.uniform(0.1, 0.8) * rng.choice([-1, 1])
    for at in times:
        wave = lead.signal[max(0, round((at + start) * lead.rate)) :][: len(shape)]
        wave += shape[: len(wave)]


def _retimed(lead: AnnotatedLead, new_rr: np.ndarray, classes: np.ndarray) -> AnnotatedLead:
    """Return the lead with new RR intervals and beat classes.

    The waves keep their durations as far as they fit, and the baseline between them is stretched or compressed.
    """
    assert lead.beats is not None
    times = lead.beats[0]
    new_times, room = times[0] + np.append(0, np.cumsum(new_rr)), np.minimum(np.diff(times), new_rr)
    after, before = np.minimum(0.36, 0.55 * room), np.minimum(0.22, 0.4 * room)
    old, new = (
        np.r_[0, np.column_stack([at[:-1] + after, at[1:] - before]).ravel(), at[-1] + lead.seconds - times[-1]]
        for at in (times, new_times)
    )
    places = np.interp(np.arange(round(new[-1] * lead.rate)) / lead.rate, new, old) * lead.rate
    signal = map_coordinates(lead.signal, [places], order=3, mode="nearest")
    return replace(lead, signal=signal, beats=(new_times, classes), rhythms=(np.zeros(1), np.array([PLAIN])))


def with_synthetic_rhythms(lead: AnnotatedLead, rng: np.random.Generator) -> AnnotatedLead:
    """Return the lead with a random choice of synthetic rhythms and changes of wave shape.

    A lead with fewer than three annotated beats is returned unchanged.
    """
    if lead.beats is None or len(times := lead.beats[0]) < 3:
        return lead
    transforms = (
        _with_premature_beats,
        _with_fibrillation,
        _with_tachycardia,
        _with_many_pauses,
        _with_bradycardia,
        None,
    )
    if (transform := transforms[rng.choice(len(transforms), p=(0.27, 0.14, 0.11, 0.04, 0.05, 0.39))]) and len(
        times
    ) > 6:
        lead = transform(lead, rng)
        assert lead.beats is not None
        times = lead.beats[0]
    if rng.random() < 0.15:
        _shift_st_segments(lead, rng)
    if rng.random() < 0.12:
        _scale_waves(lead, times, -0.08, min(0.5, 0.65 * np.median(np.diff(times))), rng.uniform(1.5, 3.5))
    if rng.random() < 0.12:
        _scale_waves(lead, times[rng.random(len(times)) < 0.08], 0.15, 0.2, rng.uniform(0.25, 0.6))
    if rng.random() < 0.07 and lead.seconds > MIN_SECONDS:
        return _with_standstill(lead, rng)
    return _with_ventricular_run(lead, rng) if rng.random() < 0.15 else lead
